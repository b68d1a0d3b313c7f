"""The tables of a forecast, from its result. With replicates, each figure is a median."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.results.rounding import Whole
from fasst.scenario.reference_points import is_f

_RANGE = {"p05": 0.05, "p95": 0.95}
_AT_THE_LIMIT = 1e-7  # a target is met to about this share, so that much past it is no risk


def reference_values(result: xr.Dataset) -> dict[str, float]:
    """The reference points, by name."""
    if "reference_value" not in result:
        return {}
    return dict(
        zip(
            result["reference_point"].values.tolist(), result["reference_value"].values, strict=True
        )
    )


def totals(result: xr.Dataset) -> xr.Dataset:
    """The whole stock's and fishery's, by option, replicate and year."""
    names = ["catch", "landings", "discards", "fbar", "recruits", "ssb", "ssb_next_year"]
    return result[names].sum(["fleet", "region"])


def by_year_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each option and year."""
    each = totals(result)
    columns = dict(each.median("replicate").data_vars)
    if result.sizes["replicate"] > 1:
        for name in ("fbar", "ssb_next_year"):
            for end, share in _RANGE.items():
                columns[f"{name}_{end}"] = (
                    each[name].quantile(share, "replicate").drop_vars("quantile")
                )
        for name in reference_values(result):
            values = result.get("replicate_reference_value", result["reference_value"])
            value = values.sel(reference_point=name, drop=True)
            if is_f(name):
                at_risk, side = each["fbar"] > value * (1 + _AT_THE_LIMIT), "above"
            else:
                at_risk, side = each["ssb_next_year"] < value * (1 - _AT_THE_LIMIT), "below"
            columns[f"probability_{side}_{name}"] = at_risk.mean("replicate")
    for name in result["population"].values if "population" in result.dims else ():
        own = result["population_ssb_next_year"].sel(population=name, drop=True)
        columns[f"ssb_next_year_of_{name}"] = own.median("replicate")
    table = xr.Dataset({**columns, "note": result["note"]})
    return table.to_dataframe(["option", "year"]).reset_index()


def catch_options_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each option, in the advice year."""
    years, advice_year = by_year_table(result), result.attrs["advice_year"]
    table = years[years["year"] == advice_year].drop(columns=["year", "recruits", "note"])
    table = table.rename(columns={"ssb": "ssb_advice_year"}).reset_index(drop=True)
    changes = {
        "ssb_change": table["ssb_next_year"] / table["ssb_advice_year"] - 1,
        "catch_change": table["catch"] / result.attrs.get("previous_quota", np.nan) - 1,
    }
    for place, (name, change) in enumerate(changes.items(), 7):
        table.insert(place, name, change.round(8) + 0.0)
    noted = years[(years["year"] >= advice_year) & (years["note"] != "")]
    first = noted.drop_duplicates("option")[["option", "year", "note"]].values
    notes = {name: note if year == advice_year else f"{year}: {note}" for name, year, note in first}
    return table.assign(note=[notes.get(name, "") for name in table["option"]])


def allocation_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each option, year, fleet and region, but for fleets that never fish there."""
    amounts = result[["landings", "discards"]]
    amounts = amounts.assign(catch=amounts["landings"] + amounts["discards"])
    table = amounts.median("replicate").to_dataframe(["option", "year", "fleet", "region"])
    table = table.reset_index()
    fishes = table.groupby(["fleet", "region"])["catch"].transform("max") > 0
    return table[fishes][["option", "year", "fleet", "region", "catch", "landings", "discards"]]


def for_reading(options: pd.DataFrame, result: xr.Dataset, *, brief: bool = False) -> pd.DataFrame:
    """The catch options under an advice sheet's headers. `brief` fits them to a terminal."""
    year, has_discards = result.attrs["advice_year"], options["discards"].any()
    shown = {"Option": options["option"]}
    if not brief:
        shown["Basis"] = pd.Series(result["basis"].values)
    shown[f"Catch {year}"] = whole(options["catch"])
    if has_discards and not brief:
        shown |= {name.title(): whole(options[name]) for name in ("landings", "discards")}
    shown[f"Fbar {year}"] = options["fbar"]
    shown[f"SSB {year + 1}"] = whole(options["ssb_next_year"])
    for name in result["population"].values if "population" in result.dims else ():
        shown[f"SSB {year + 1}, {name}"] = whole(options[f"ssb_next_year_of_{name}"])
    shown["SSB change, %"] = (100 * options["ssb_change"]).round(1) + 0.0
    if options["catch_change"].notna().any():
        shown["Quota change, %"] = (100 * options["catch_change"]).round(1) + 0.0
    risks = [name for name in options if name.startswith("probability_below_")]
    limit = [name for name in risks if name.endswith("_b_lim")]
    for name in limit or risks[:1]:
        shown[f"P(SSB < {name.removeprefix('probability_below_')}), %"] = 100 * options[name]
    if options["note"].any() and not brief:
        shown["Note"] = options["note"]
    return pd.DataFrame(shown)


def whole(amounts: pd.Series) -> pd.Series:
    """Tonnes as an advice sheet gives them: whole, unless they are few."""
    if not 1000 <= amounts.max() < 1e15:
        return amounts
    return pd.Series([Whole(round(each)) for each in amounts], amounts.index, dtype=object)

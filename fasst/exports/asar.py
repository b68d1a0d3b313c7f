"""The standard table that NOAA's R packages asar and stockplotr read.

Its columns and labels are those that stockplotr's `convert_output` gives a Stock Synthesis model.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fasst.errors import warn
from fasst.io.tables.names import clean
from fasst.models.stock.stored import StockResult
from fasst.results.summary import yearly_totals

# fmt: off
COLUMNS = (
    "label", "estimate", "year", "fleet", "sex", "area", "growth_pattern", "uncertainty",
    "module_name", "uncertainty_label", "time", "era", "month", "season", "subseason", "birthseas",
    "initial", "likelihood", "platoon", "age", "bio_pattern", "settlement", "morph", "beg_mid",
    "type", "factor", "part", "kind", "nsim", "bin", "age_a", "length_bins", "count", "block",
)
# fmt: on
_DIMENSIONS = {"region": "area", "whole_age": "age", "population": "growth_pattern"}
_OF_THE_FIT = {
    "spawning_biomass_unfished": "total_spawning_biomass_unfished",
    "spawning_biomass_msy": "total_spawning_biomass_msy",
    "f_msy": "fbar_msy",  # in the terms of `fishing_mortality`, which is Fbar
    "catch_msy": "msy",
}
_THOUSAND = 1000


def _rows(
    module: str, label: str, values: xr.DataArray, error: Any = None, unit: float = 1.0
) -> pd.DataFrame:
    both = xr.Dataset({"estimate": values / unit}).reset_coords(drop=True)
    both["uncertainty"] = (
        values.dims,
        np.broadcast_to(np.nan if error is None else error, values.shape) / unit,
    )
    rows = both.to_dataframe().reset_index() if values.dims else both.to_pandas().to_frame().T
    era = "time" if "year" in values.dims else None
    return rows.rename(columns=_DIMENSIONS).assign(module_name=module, label=label, era=era)


def _derived(result: xr.Dataset) -> list[pd.DataFrame]:
    module, years = "DERIVED_QUANTITIES", result["year"]
    dead = (result["catch"] + result["discards"]).sum(["fleet", "region"])
    biomass = result["biomass"].sum("region").sel(time=years)
    recruits = yearly_totals(result["recruits"].sum("region"))
    return [
        _rows(module, "spawning_biomass", result["ssb"].sum("region"), result.get("total_ssb_se")),
        _rows(module, "biomass", biomass),
        _rows(module, "recruitment", recruits, result.get("yearly_recruits_se"), _THOUSAND),
        _rows(module, "fishing_mortality", result["fbar"], result.get("fbar_se")),
        _rows(module, "catch", yearly_totals(dead)),
        *(
            _rows(module, label, result[name], result.get(f"{name}_se"))
            for label, name in _OF_THE_FIT.items()
            if name in result
        ),
    ]


def _catches(source: StockResult) -> list[pd.DataFrame]:
    """Those that a fleet was given count as observed."""
    result, fleets = source.result, source.scenario.spec.fleets
    given = [k for k, v in fleets.items() if v.catch is not None and v.fishing_mortality is None]
    amounts = {
        "landings_predicted_weight": result["catch"],
        "landings_observed_weight": (result["catch"] + result["catch_shortfall"]).sel(fleet=given),
        "discard_predicted": result["discards"],
    }
    parts = [_rows("CATCH", label, yearly_totals(values)) for label, values in amounts.items()]
    return [rows[rows.groupby(["fleet", "area"])["estimate"].transform("any")] for rows in parts]


def _parameters(result: xr.Dataset) -> list[pd.DataFrame]:
    if "estimate" not in result:
        return []
    names = {"parameter": "label", "standard_error": "uncertainty"}
    rows = result[["estimate", "standard_error"]].to_dataframe().reset_index().rename(columns=names)
    return [rows.assign(module_name="PARAMETERS")]


def _standard_errors(rows: pd.DataFrame, indices: Any) -> pd.Series:
    """Of an index's values. A normal one has its `se` in the unit of its own table."""
    errors = rows.reindex(columns=["se_log", "se"])
    named = indices if isinstance(indices, dict) else {"indices": indices}
    scale = rows["set"].str.removeprefix("indices.").map({k: v.scale for k, v in named.items()})
    return (rows["observed"] * errors["se_log"]).fillna(errors["se"] * scale)


def _indices(source: StockResult) -> list[pd.DataFrame]:
    if (file := source.beside("residuals.csv")) is None:
        if source.result.attrs["content"] == "fit":
            warn("The table has no indices, which are in the fit's residuals.csv. Give its folder.")
        return []
    rows = pd.read_csv(file, dtype={"set": str, "region": str}, keep_default_na=False, na_values="")
    rows = rows[rows["set"].str.fullmatch(r"indices(\..*)?")]
    if rows.empty:
        return []
    place = {
        "module_name": "INDEX_2",
        "era": "time",
        "time": rows["time"],
        "year": np.floor(rows["time"] + 1e-6),
        "fleet": rows["set"].str.removeprefix("indices."),
        "area": rows["region"].map(clean, na_action="ignore"),
    }
    error = {"uncertainty": _standard_errors(rows, source.scenario.spec.observations.indices)}
    return [
        pd.DataFrame({**place, "label": "index_observed", "estimate": rows["observed"], **error}),
        pd.DataFrame({**place, "label": "index_predicted", "estimate": rows["expected"]}),
    ]


def asar_table(source: StockResult) -> pd.DataFrame:
    """A row for each figure. Fish are in thousands."""
    result = source.result
    numbers = _rows("NUMBERS_AT_AGE", "abundance", result["numbers_at_age"], unit=_THOUSAND)
    parts = [*_derived(result), *_catches(source), numbers.assign(beg_mid="B")]
    parts += [*_parameters(result), *_indices(source)]
    filled = [part.dropna(axis=1, how="all") for part in parts if len(part)]
    table = pd.concat(filled, ignore_index=True).reindex(columns=COLUMNS)
    table["uncertainty_label"] = table["uncertainty"].notna().map({True: "se"})
    return table.astype({"year": "Int64", "age": "Int64", "estimate": float})

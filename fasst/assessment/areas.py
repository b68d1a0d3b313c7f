"""The status of larger areas, such as EEZs. A region counts by the share of it that lies in one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from fasst.geography.region_map import RegionMap
from fasst.processes.arrays import Array
from fasst.results.intervals import interval
from fasst.results.summary import harvest_rate, ratio
from fasst.results.variables import Variable

_V, _YEARLY = Variable, "year area_name"
# fmt: off
AREA_STATUS = {
    "area_ssb": _V(_YEARLY, "t", "SSB", "As `ssb`, within each of `regions.areas`."),
    "area_depletion": _V(_YEARLY, "1", "Depletion", "That over the area's own unfished SSB."),
    "area_ssb_over_msy": _V(_YEARLY, "1", "SSB/SSB_MSY",
        "That over the area's SSB when the whole stock is at MSY."),
    "area_ssb_share": _V(_YEARLY, "1", "Share of the SSB", "That over the whole stock's SSB."),
    "area_biomass": _V(_YEARLY, "t", "Biomass", "Of all fish in the area, on 1 January."),
    "area_recruits": _V(_YEARLY, "count", "Recruits", "Those that enter it within the year."),
    "area_catch": _V(_YEARLY, "t", "Catch", "What was landed from it within the year."),
    "area_harvest_rate": _V(_YEARLY, "year-1", "Harvest rate", "That over its mean biomass."),
}
# fmt: on


def _by_area(by_region: Array, regions: RegionMap) -> Array:
    return by_region @ np.transpose(list(regions.area_shares.values()))


def area_status(stock: Mapping[str, Array], regions: RegionMap) -> dict[str, Array]:
    """From `Evaluation.stock`, all but the ratio to SSB_MSY; nothing without areas."""
    if not regions.area_shares:
        return {}
    names = "ssb", "spawning_biomass_unfished", "biomass", "recruits", "catch"
    ssb, unfished, biomass, recruits, catch = (_by_area(stock[name], regions) for name in names)
    by_year = len(ssb), len(catch) // len(ssb), -1
    return {
        "area_ssb": ssb,
        "area_depletion": ratio(ssb, unfished),
        "area_ssb_share": ratio(ssb, stock["ssb"].sum(axis=1, keepdims=True)),
        "area_biomass": biomass[:-1].reshape(by_year)[:, 0],
        "area_recruits": recruits.reshape(by_year).sum(axis=1),
        "area_catch": catch.reshape(by_year).sum(axis=1),
        "area_harvest_rate": harvest_rate(catch, biomass, len(ssb)),
    }


def areas_against_msy(ssb: Array, at_msy: Array, regions: RegionMap) -> dict[str, Array]:
    """That ratio, from the SSB (year, region) and that at MSY."""
    if not regions.area_shares:
        return {}
    return {"area_ssb_over_msy": ratio(_by_area(ssb, regions), _by_area(at_msy, regions))}


def areas_against_msy_slopes(
    ssb: Array, at_msy: Array, of_ssb: Array, of_msy: Array, regions: RegionMap
) -> dict[str, Array]:
    """The slopes (..., direction) of that ratio, from those of its two parts."""
    shares = np.array(list(regions.area_shares.values()))
    return {
        name: ratio(shares @ of_ssb - own[..., None] * (shares @ of_msy), shares @ at_msy[:, None])
        for name, own in areas_against_msy(ssb, at_msy, regions).items()
    }


def area_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each area and year, with each quantity's standard error and 95% interval."""
    names = [name for name in AREA_STATUS if name in result]
    errors = [f"{name}_se" for name in names if f"{name}_se" in result]
    rows = result[names + errors].to_dataframe(["area_name", "year"]).reset_index()
    columns = {"area": rows["area_name"], "year": rows["year"]}
    for name in names:
        short = name.removeprefix("area_")
        columns[short] = rows[name]
        if (error := rows.get(f"{name}_se")) is not None:
            low, high = map(pd.Series, interval(rows[name], error))
            high = high.clip(upper=1) if name == "area_ssb_share" else high
            columns |= {f"{short}_se": error, f"{short}_low": low, f"{short}_high": high}
    return pd.DataFrame(columns)

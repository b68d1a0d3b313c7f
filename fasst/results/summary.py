"""Results by calendar year, and the rows of summary.csv."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fasst.results.ssb_basis import SsbBasis

# Decimal years are sums of steps, so 2001 may arrive as 2000.9999999999998.
_ROUNDING = 1e-7


def calendar_year(decimal_years: xr.DataArray | np.ndarray) -> np.ndarray:
    """The year that each instant falls in."""
    return np.floor(np.asarray(decimal_years) + _ROUNDING).astype(int)


def instant_in_words(decimal_year: float) -> str:
    """A time as a phrase: "the start of 2020", or "2020.25"."""
    whole = abs(decimal_year - round(decimal_year)) <= _ROUNDING
    return f"the start of {round(decimal_year)}" if whole else f"{decimal_year:.2f}"


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """One amount over another; NaN where the whole is zero."""
    return part / np.where(whole > 0, whole, np.nan)


def share(part: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """One amount over another; NaN where the whole is zero."""
    return part / whole.where(whole > 0)


def harvest_rate(catch: np.ndarray, biomass: np.ndarray, years: int) -> np.ndarray:
    """Each year's landings (step, ...) over its mean biomass (time, ...); NaN without fish.

    Recruits join at the end of a step, so its two ends overstate its mean biomass a little.
    """
    by_year = (years, -1, *catch.shape[1:])
    mean = ((biomass[:-1] + biomass[1:]) / 2).reshape(by_year).mean(axis=1)
    return catch.reshape(by_year).sum(axis=1) / np.where(mean > 0, mean, np.nan)


def at_year_starts(array: xr.DataArray) -> xr.DataArray:
    """A variable along `time`, on the first day of each `year`."""
    years = calendar_year(array["time"])
    starts = np.flatnonzero(np.abs(array["time"].values - years) <= _ROUNDING)
    return array.isel(time=starts).rename(time="year").assign_coords(year=years[starts])


def yearly_totals(array: xr.DataArray) -> xr.DataArray:
    """A variable along `step`, summed within each `year`."""
    years, firsts = np.unique(calendar_year(array["step"]), return_index=True)
    totals = np.add.reduceat(array.values, firsts, axis=array.get_axis_num("step"))
    return array.isel(step=firsts).copy(data=totals).rename(step="year").assign_coords(year=years)


def annual_summary(
    dataset: xr.Dataset, biomasses: Sequence[str] = ("spawning_biomass",)
) -> pd.DataFrame:
    """Biomasses at the start of each year and the year's catch, by region, fleet and any species.

    A fleet has rows only for the regions and species in which it ever catches something. Dead
    discards and shortfalls are listed in the same way, so a run without any has no such rows.
    """
    labels = [name for name in ("fleet", "species") if name in dataset.dims]
    parts = [_rows(at_year_starts(dataset[name]), labels, idle_too=True) for name in biomasses]
    basis = SsbBasis.of(dataset)
    parts = [part.replace({"quantity": {"spawning_biomass": basis.quantity}}) for part in parts]
    if basis.is_late:
        parts.append(_rows(dataset["ssb"], labels, idle_too=True))
    for name in filter(dataset.__contains__, ("catch", "discards", "catch_shortfall")):
        parts.append(_rows(yearly_totals(dataset[name]), labels, idle_too=False))
    rows = pd.concat([part for part in parts if len(part)])
    rows = rows.sort_values(["year", "region"], kind="stable", ignore_index=True)
    return rows.assign(region=dataset["region"].values[rows["region"].to_numpy()])


def _rows(yearly: xr.DataArray, labels: Sequence[str], idle_too: bool) -> pd.DataFrame:
    """`region` is a position, so that rows can be sorted in the scenario's order."""
    yearly = yearly.transpose("year", "region", ...)
    kept = np.broadcast_to(idle_too | (yearly.values > 0).any(axis=0), yearly.shape)
    index = dict(zip(yearly.dims, np.nonzero(kept), strict=True))
    names = {name: yearly[name].values[index[name]] if name in index else "" for name in labels}
    where = {"year": yearly["year"].values[index["year"]], "region": index["region"], **names}
    return pd.DataFrame({"quantity": yearly.name, **where, "tonnes": yearly.values[kept]})

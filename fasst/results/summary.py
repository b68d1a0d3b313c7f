"""Results by calendar year, and the rows of summary.csv."""

import numpy as np
import pandas as pd
import xarray as xr

# Decimal years are sums of steps, so 2001 may arrive as 2000.9999999999998.
_ROUNDING = 1e-7


def calendar_year(decimal_years: xr.DataArray | np.ndarray) -> np.ndarray:
    """The year that each instant falls in."""
    return np.floor(np.asarray(decimal_years) + _ROUNDING).astype(int)


def instant_in_words(decimal_year: float) -> str:
    """A time as a phrase: "the start of 2020", or "2020.25"."""
    whole = abs(decimal_year - round(decimal_year)) <= _ROUNDING
    return f"the start of {round(decimal_year)}" if whole else f"{decimal_year:.2f}"


def share(part: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """One amount over another; NaN where the whole is zero."""
    return part / whole.where(whole > 0)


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


def annual_summary(dataset: xr.Dataset) -> pd.DataFrame:
    """Spawning biomass at the start of each year and the year's catch, by region and fleet.

    A fleet has rows only in the regions where it ever catches something. Dead discards and
    shortfalls are listed in the same way, so a run without any has no such rows.
    """
    spawning = at_year_starts(dataset["spawning_biomass"]).transpose("year", "region")
    years, regions = spawning["year"].values, spawning["region"].values
    year, region = np.indices(spawning.shape).reshape(2, -1)
    parts = [_rows("spawning_biomass", years[year], region, "", spawning.values.ravel())]
    for quantity in ("catch", "discards", "catch_shortfall"):
        if quantity in dataset:
            totals = yearly_totals(dataset[quantity]).transpose("year", "region", "fleet")
            ever = np.broadcast_to((totals.values > 0).any(axis=0), totals.shape)
            year, region, fleet = np.nonzero(ever)
            fleets = totals["fleet"].values[fleet]
            parts.append(
                _rows(quantity, totals["year"].values[year], region, fleets, totals.values[ever])
            )
    rows = pd.concat([part for part in parts if len(part)])
    rows = rows.sort_values(["year", "region"], kind="stable", ignore_index=True)
    return rows.assign(region=regions[rows["region"].to_numpy()])


def _rows(
    quantity: str, year: np.ndarray, region: np.ndarray, fleet: np.ndarray | str, tonnes: np.ndarray
) -> pd.DataFrame:
    return pd.DataFrame(
        {"quantity": quantity, "year": year, "region": region, "fleet": fleet, "tonnes": tonnes}
    )

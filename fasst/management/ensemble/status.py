"""The fits' series and status, and their mixture by weight."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fasst.errors import listing, warn
from fasst.management.ensemble.members import Member
from fasst.management.ensemble.variables import ENSEMBLE_VARIABLES, SERIES
from fasst.processes.arrays import Array
from fasst.results.intervals import (
    QUADRANTS,
    QUANTILES,
    interval,
    kobe_probabilities,
    mixture_interval,
)
from fasst.results.ssb_basis import SsbBasis
from fasst.results.variables import build_dataset

_IN_A_FIT = {
    "ssb": "total_ssb",
    "fbar": "fbar",
    "recruits": "yearly_recruits",
    "depletion": "total_depletion",
    "ssb_over_msy": "spawning_biomass_over_msy",
    "f_over_f_msy": "f_over_f_msy",
}
_DEFINED_BY = {"ssb": "unit of SSB", "fbar": "ages of Fbar", "recruits": "age of recruits"}


def _by_year(result: xr.Dataset, name: str, years: Array) -> Array:
    """Missing outside the fit's years. What is known at every instant is taken at a year's end."""
    if name not in result:
        return np.full(len(years), np.nan)
    series = result[name]
    if "time" in series.dims:
        series = series.sel(time=result["year"] + 1, method="nearest")
    return series.reindex(year=years).values


def _meanings(result: xr.Dataset) -> dict[str, Any]:
    """What each series stands for, if the fit has it."""
    ages = {"fbar": tuple(result["fbar"].attrs["ages"])} if "fbar" in result else {}
    return {"ssb": SsbBasis.of(result).unit, "recruits": float(result["age"][0]), **ages}


def _unlike(members: Sequence[Member]) -> set[str]:
    """The series that do not mean the same in all the fits that count, with a warning of each."""
    counted, unlike = [member for member in members if member.weight], set()
    for name, what in _DEFINED_BY.items():
        each = [(m.weight, own[name]) for m in members if name in (own := _meanings(m.result))]
        label = SERIES[name].label
        if len({meaning for weight, meaning in each if weight}) > 1:
            unlike.add(name)
            warn(f"The fits differ in the {what}, so the ensemble has no {label}.")
        elif len({meaning for _, meaning in each}) > 1:
            warn(f"The fits that are shown differ in the {what}. Do not compare their {label}.")
    if early := [m.name for m in counted if not m.source.has_ages]:
        warn(
            f"These fits are from an earlier release: {listing(early)}. They have no Fbar, their "
            "recruits count as certain, and their Kobe probabilities take SSB and F as "
            "independent. Fit them again for those."
        )
    if len({SsbBasis.of(m.result).spawning_time for m in counted}) > 1:
        warn("The fits count their SSB at different times of the year. Each keeps its own.")
    if lacking := [m.name for m in counted if "f_over_f_msy" not in m.result]:
        warn(f"The ensemble has no status against MSY, as there is no MSY in {listing(lacking)}.")
    if certain := [m.name for m in counted if "total_ssb_se" not in m.result]:
        warn(f"These fits have no standard errors, and count as certain: {listing(certain)}.")
    return unlike


def _kobe(result: xr.Dataset) -> Array:
    if "kobe_probability" in result:
        return result["kobe_probability"].values
    if "f_over_f_msy" not in result:
        return np.full(len(QUADRANTS), np.nan)
    names = "spawning_biomass_over_msy", "f_over_f_msy"
    ratios = [float(result[name][-1]) for name in names]
    errors = [float(result[f"{name}_se"][-1]) if f"{name}_se" in result else 0.0 for name in names]
    return np.array(kobe_probabilities(ratios, np.nan_to_num(errors), 0.0))


def ensemble_dataset(members: Sequence[Member]) -> xr.Dataset:
    """Each fit's series, and the ensemble's in the years that all its counted fits have."""
    every = np.concatenate([member.result["year"].values for member in members])
    years = np.arange(every.min(), every.max() + 1)
    weights = np.array([member.weight for member in members])
    counted = [member for member in members if member.weight]
    unlike, counts = _unlike(members), weights > 0
    kobe = np.array([_kobe(member.result) for member in members])
    arrays = {"weight": weights, "fit_kobe_probability": kobe}
    arrays["kobe_probability"] = weights[counts] @ kobe[counts]
    for name, own in _IN_A_FIT.items():
        values, errors = (
            np.array([_by_year(member.result, variable, years) for member in members])
            for variable in (own, f"{own}_se")
        )
        errors = np.nan_to_num(errors)
        low, high = interval(values, errors)
        arrays[f"fit_{name}"] = np.stack([low, values, high], axis=1)
        arrays[name] = mixture_interval(values[counts], errors[counts], weights[counts])
        if name in unlike:
            arrays[name] = np.full_like(arrays[name], np.nan)
    coords = {
        "fit": [member.name for member in members],
        "quantile": QUANTILES,
        "year": years,
        "quadrant": QUADRANTS,
    }
    last_year = {"status_year": int(counted[0].result["year"][-1])}
    dataset = build_dataset(arrays, coords, ENSEMBLE_VARIABLES, last_year)
    return SsbBasis.of(counted[0].result).marked(dataset)


def status_table(result: xr.Dataset) -> pd.DataFrame:
    """The ensemble by year: medians, and the ends of 95% intervals."""
    columns = {"year": result["year"].values}
    for name in SERIES:
        low, median, high = result[name].values
        columns |= {name: median, f"{name}_low": low, f"{name}_high": high}
    return pd.DataFrame(columns).dropna(subset=list(SERIES), how="all")


def fits_table(result: xr.Dataset, members: Sequence[Member]) -> pd.DataFrame:
    """A row for each fit, in the last year that all have, with the change from the row before."""
    year = min(int(member.result["year"][-1]) for member in members)
    now = result.sel(year=year, quantile=0.5)
    table = pd.DataFrame({"fit": result["fit"].values, "weight": result["weight"].values})
    table["last_year"] = [int(member.result["year"][-1]) for member in members]
    table["converged"] = [member.result.attrs["converged"] for member in members]
    table["year"] = year
    for name in SERIES:
        table[name] = now[f"fit_{name}"].values
    units = pd.Series([SsbBasis.of(member.result).unit for member in members])
    table["ssb_change"] = (table["ssb"] / table["ssb"].shift() - 1).where(units == units.shift())
    table["msy"] = [float(member.result.get("msy", np.nan)) for member in members]
    return table

"""Fits without the last years' observations: how estimates shift, and how well they forecast."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.assessment.derived import derived
from fasst.assessment.diagnostics.refits import Base, Refit, refit
from fasst.assessment.diagnostics.series import time_series
from fasst.assessment.diagnostics.variables import DIAGNOSTIC_VARIABLES
from fasst.assessment.fitting import Fit
from fasst.assessment.optimiser import Optimum
from fasst.assessment.problem import FitData
from fasst.assessment.tuning import solve
from fasst.errors import listing, warn
from fasst.parallel.execution import Execution
from fasst.processes.arrays import Array
from fasst.results.variables import build_dataset

_ROUNDING = 1e-6


def _search(base: Base, end: int) -> tuple[Optimum, FitData]:
    """Weights and the bias adjustment are tuned again, as an assessment of that year would have."""
    data = base.objective.problem.until(base.data, end)
    solution = solve(base.objective, data, base.optimum.point, base.most)
    return solution.optimum, solution.data


def mohns_rho(peeled: Array, full: Array, per_year: int = 1) -> float:
    """The mean relative error of each peel's last value. Row p has lost p + 1 years."""
    last = len(full) - 1 - per_year * np.arange(1, len(peeled) + 1)
    later = np.where(full[last] > 0, full[last], np.nan)
    errors = peeled[np.arange(len(peeled)), last] / later - 1
    return float(errors[np.isfinite(errors)].mean()) if np.isfinite(errors).any() else np.nan


def forecasts(series: pd.DataFrame, end: int) -> pd.DataFrame:
    """The rows of `time_series` in the year after `end`, with the `naive` forecast of each.

    That is the series' latest earlier value in the same season or, failing that, in any.
    """
    series = series.assign(season=(series["time"] % 1).round(6))
    known = series[series["time"] + series["duration"] <= end + _ROUNDING]
    ahead = series[series["time"].between(end - _ROUNDING, end + 1 - _ROUNDING)]
    alike = known.groupby(["series", "season"])["observed"].last().rename("naive")
    ahead = ahead.join(alike, on=["series", "season"])
    latest = ahead["series"].map(known.groupby("series")["observed"].last())
    return ahead.assign(naive=ahead["naive"].fillna(latest)).dropna(subset="naive")


def hindcast_skill(rows: pd.DataFrame) -> pd.DataFrame:
    """By series, the mean absolute scaled error of its `forecasts`, and their number."""
    errors = pd.DataFrame(
        {name: (rows["observed"] - rows[name]).abs() for name in ("expected", "naive")}
    ).groupby(rows["series"], sort=False)
    means = errors.mean()
    scaled = means["expected"] / means["naive"].where(means["naive"] > 0)
    return pd.DataFrame({"mase": scaled, "forecasts": errors.size()})


def _hindcasts(fit: Fit, peels: list[Refit], ends: list[int]) -> pd.DataFrame:
    frames = []
    for index, (found, data) in enumerate(zip(fit.problem.sets, fit.data.sets, strict=True)):
        for peel, end in zip(peels, ends, strict=True) if found.hindcast else ():
            rows = forecasts(time_series(found, data, peel.evaluation.predictions[index]), end)
            frames.append(rows.assign(series=f"{found.name}: " + rows["series"]))
    frames = [frame for frame in frames if len(frame)]
    return hindcast_skill(pd.concat(frames, ignore_index=True)) if frames else pd.DataFrame()


def retrospective_dataset(fit: Fit, count: int, most: int, execution: Execution) -> xr.Dataset:
    """Take off one year after another. The catch and effort of those years stay known."""
    calendar = fit.problem.inputs.calendar
    ends = [calendar.start + calendar.years - peel for peel in range(1, count + 1)]
    peels = refit(fit, _search, ends, most, execution, "Retrospective")
    if failed := [end - 1 for end, peel in zip(ends, peels, strict=True) if not peel.converged]:
        warn(
            f"The retrospective fits with data up to {listing(failed)} did not converge. Their "
            "best points count towards Mohn's rho and the hindcast all the same."
        )

    def quantities(stock: dict[str, Array]) -> dict[str, Array]:
        return {
            "spawning_biomass": stock["total_spawning_biomass"],
            "harvest_rate": stock["total_harvest_rate"],
            "recruits": stock["total_recruits"].reshape(calendar.years, -1).sum(axis=1),
        }

    arrays = {"peel_converged": np.array([peel.converged for peel in peels], dtype=np.int8)}
    for name, full in quantities(derived(fit.evaluation.stock, calendar)).items():
        arrays[f"peel_{name}"] = peeled = np.array([quantities(p.stock)[name] for p in peels])
        per_year = calendar.steps_per_year if name == "spawning_biomass" else 1
        arrays[f"mohns_rho_{name}"] = np.array(mohns_rho(peeled, full, per_year))
    years = calendar.start + np.arange(calendar.years)
    coords = {"peel": np.arange(1, count + 1), "time": calendar.times, "year": years}
    if len(skill := _hindcasts(fit, peels, ends)):
        coords["hindcast"] = skill.index.to_numpy()
        arrays |= {name: column.to_numpy() for name, column in skill.items()}
    return build_dataset(arrays, coords, DIAGNOSTIC_VARIABLES)

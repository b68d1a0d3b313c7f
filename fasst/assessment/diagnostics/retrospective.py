"""Fits without the last years' observations: how estimates shift, and how well they forecast."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from fasst.assessment.at_age import at_age
from fasst.assessment.diagnostics.refits import Base, Refit, refit
from fasst.assessment.diagnostics.residuals import time_series
from fasst.assessment.diagnostics.variables import DIAGNOSTIC_VARIABLES
from fasst.assessment.fitting import Fit
from fasst.assessment.information import information
from fasst.assessment.optimiser import Optimum
from fasst.assessment.problem import FitData
from fasst.assessment.selection import DEVIATIONS
from fasst.assessment.tuning import covariance_factor, data_end, peeled, solve
from fasst.assessment.variables import derived
from fasst.errors import listing, warn
from fasst.parallel.execution import Execution
from fasst.processes.arrays import Array
from fasst.results.variables import build_dataset

_ROUNDING = 1e-6


def _search(base: Base, end: int) -> tuple[Optimum, FitData]:
    """Weights and the bias adjustment are tuned again, as an assessment of that year would have."""
    data = peeled(base.objective.problem, base.data, end)
    optimum = base.optimum
    hessian = optimum.hessian if base.objective.problem.random_effects else None
    solution = solve(base.objective, data, optimum.point, base.max_iterations, hessian=hessian)
    return solution.optimum, solution.data


def mohns_rho(peels: ArrayLike, full: ArrayLike) -> float:
    """The mean relative error of the peels' last values, against the full fit's for those times."""
    errors = np.asarray(peels) / np.where(np.asarray(full) > 0, full, np.nan) - 1
    return float(errors[np.isfinite(errors)].mean()) if np.isfinite(errors).any() else np.nan


def last_year_class(fit: Fit, peel: Refit, end: int) -> Array:
    """A mask (step, region) of the recruits that a peel saw, in the last year in which it saw any.

    If it estimates no deviation from its data, they are all the recruits of its last year.
    """
    problem, calendar = fit.problem, fit.problem.inputs.calendar
    seen = np.zeros(peel.stock["recruits"].shape, dtype=bool)
    for series in problem.deviations:
        if series.path == DEVIATIONS[0] and np.isfinite(peel.point).all():
            fisher = information(fit.objective, peel.point, peel.data, exact=True)
            factor = covariance_factor(problem, peel.point, fisher)
            by_period = series.seen(problem.parameters.values(peel.point), factor)
            steps = calendar.steps_per_year // series.series.spec.per_year
            first = round((series.series.times[0] - calendar.start) * calendar.steps_per_year)
            by_step = np.repeat(by_period, steps, axis=0)[max(-first, 0) :]
            seen[max(first, 0) :][: len(by_step)] = by_step
    years = calendar.year_of_step
    if not seen.any():
        seen[years < end] = True
    return seen & (years == years[seen.any(axis=1)].max())[:, None]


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


def retrospective_dataset(
    fit: Fit, count: int, max_iterations: int, execution: Execution
) -> xr.Dataset:
    """Take off one year of observations after another. Given catch and effort stay known."""
    calendar = fit.problem.inputs.calendar
    ends = (data_end(fit.problem) - np.arange(1, count + 1)).tolist()
    peels = refit(fit, _search, ends, max_iterations, execution, "Retrospective")
    if failed := [end - 1 for end, peel in zip(ends, peels, strict=True) if not peel.converged]:
        warn(
            f"The retrospective fits with data up to {listing(failed)} did not converge. Their "
            "best points count towards Mohn's rho and the hindcast all the same."
        )
    full = derived(fit.evaluation.stock, fit.problem.inputs)
    classes = [last_year_class(fit, peel, end) for peel, end in zip(peels, ends, strict=True)]
    years_kept = np.array(ends) - calendar.start

    def each(name: str) -> Array:
        return np.array([peel.stock[name] for peel in peels])

    def rho(name: str, places: Array | list[Array]) -> float:
        own = [values[at].sum() for values, at in zip(each(name), places, strict=True)]
        return mohns_rho(own, [full[name][at].sum() for at in places])

    arrays = {
        "peel_converged": np.array([peel.converged for peel in peels], dtype=np.int8),
        "peel_last_year": np.array(ends) - 1,
        "peel_last_recruits_year": [calendar.year_of_step[c.any(axis=1)][0] for c in classes],
        "peel_spawning_biomass": each("total_spawning_biomass"),
        "peel_harvest_rate": each("total_harvest_rate"),
        "peel_recruits": each("total_recruits").reshape(count, calendar.years, -1).sum(axis=2),
        "mohns_rho_spawning_biomass": rho(
            "total_spawning_biomass", years_kept * calendar.steps_per_year
        ),
        "mohns_rho_harvest_rate": rho("total_harvest_rate", years_kept - 1),
        "mohns_rho_recruits": rho("recruits", classes),
    }
    fbars = np.array([at_age(fit.problem, peel.point, fit.data)["fbar"] for peel in peels])
    fitted = at_age(fit.problem, fit.optimum.point, fit.data)["fbar"]
    arrays["peel_fbar"] = fbars
    arrays["mohns_rho_fbar"] = mohns_rho(
        fbars[range(count), years_kept - 1], fitted[years_kept - 1]
    )
    if fit.problem.inputs.recruitment.spawning_time is not None:
        arrays["peel_ssb"] = each("total_ssb")
        arrays["mohns_rho_spawning_biomass"] = rho("total_ssb", years_kept - 1)
    years = calendar.start + np.arange(calendar.years)
    coords = {"peel": np.arange(1, count + 1), "time": calendar.times, "year": years}
    if len(skill := _hindcasts(fit, peels, ends)):
        coords["hindcast"] = skill.index.to_numpy()
        arrays |= {name: column.to_numpy() for name, column in skill.items()}
    return build_dataset(arrays, coords, DIAGNOSTIC_VARIABLES)

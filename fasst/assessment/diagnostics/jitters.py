"""Fits from jittered starts, which show whether the optimum is the best one."""

import numpy as np
import xarray as xr

from fasst.assessment import fitting
from fasst.assessment.diagnostics.refits import Base, Refit, refit
from fasst.assessment.diagnostics.variables import DIAGNOSTIC_VARIABLES, SAME_NLL
from fasst.assessment.fitting import Fit
from fasst.assessment.optimiser import Optimum, minimise
from fasst.assessment.parameters import Vector
from fasst.assessment.problem import LAPLACE, FitData, FitProblem
from fasst.assessment.starting import feasible_start
from fasst.errors import warn
from fasst.parallel.execution import Execution
from fasst.processes.noise import stream
from fasst.results.variables import build_dataset

SPREAD = 0.3
"""The sd of a start on the optimiser's scale: about 30% of a positive number."""
_MAX_TRIES = 200


def jittered(problem: FitProblem, point: Vector, number: int) -> Vector:
    """A valid start around a point. It depends on the seed and its number alone."""
    generator, parameters = stream(problem.scenario.spec.seed, "jitter", number), problem.parameters
    for tries in range(_MAX_TRIES):
        spread = SPREAD * (1 - tries / _MAX_TRIES)
        start = point + spread * generator.standard_normal(len(point))
        start[problem.fixed_effects :] = point[problem.fixed_effects :]
        # Reflected, since a start on a bound would be the same start for many.
        start += 2 * (np.clip(start, parameters.lower, parameters.upper) - start)
        start = np.clip(start, parameters.lower, parameters.upper)
        if problem.allows(start):
            return start
    return point


def _search(base: Base, number: int) -> tuple[Optimum, FitData]:
    start = jittered(base.objective.problem, base.optimum.point, number)
    start = feasible_start(base.objective, base.data, start)
    return minimise(base.objective, base.data, start, max_iterations=base.max_iterations), base.data


def run_jitters(fit: Fit, count: int, max_iterations: int, execution: Execution) -> list[Refit]:
    """Fit from `count` starts. The fit's weights stay, so that likelihoods compare."""
    return refit(fit, _search, range(1, count + 1), max_iterations, execution, "Jittered starts")


def best_fit(fit: Fit, jitters: list[Refit], standard_errors: bool, max_iterations: int) -> Fit:
    """The fit, or a new one from the best jittered start if that did better."""
    gains = np.nan_to_num([fit.optimum.nll - found.evaluation.nll for found in jitters])
    best = int(gains.argmax())
    if gains[best] < SAME_NLL:
        return fit
    warn(
        f"Jittered start {best + 1} ended {gains[best]:.3g} lower in negative log likelihood "
        "than the scenario's own start did. All results are from that better point."
    )
    point = jitters[best].point
    return fitting.fit(
        fit.objective,
        fit.data,
        point,
        standard_errors=standard_errors,
        max_iterations=max_iterations,
    )


def _nll(fit: Fit, found: Refit) -> float:
    """Under the fit's data, which a better start may have tuned anew since the search."""
    laplace = found.evaluation.components.get(LAPLACE, 0.0)
    return float(fit.objective.evaluate(found.point, fit.data).nll + laplace)


def jitter_dataset(fit: Fit, jitters: list[Refit]) -> xr.Dataset:
    """Where each start ended, against the fit."""
    nlls = np.array([_nll(fit, found) for found in jitters])
    arrays = {
        "jitter_misfit": nlls - fit.optimum.nll,
        "jitter_converged": np.array([found.converged for found in jitters], dtype=np.int8),
        "jitter_spawning_biomass": [found.stock["total_spawning_biomass"] for found in jitters],
    }
    coords = {"jitter": np.arange(1, len(jitters) + 1), "time": fit.problem.inputs.calendar.times}
    return build_dataset(arrays, coords, DIAGNOSTIC_VARIABLES)

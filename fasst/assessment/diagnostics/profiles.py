"""Likelihood profiles: the best fit with one parameter held at each of a row of values."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from fasst.assessment.diagnostics.refits import Base, refit
from fasst.assessment.diagnostics.variables import DIAGNOSTIC_VARIABLES, SAME_NLL
from fasst.assessment.fitting import Fit
from fasst.assessment.optimiser import Optimum, minimise
from fasst.assessment.problem import FitData
from fasst.errors import warn
from fasst.parallel.execution import Execution
from fasst.processes.arrays import Array
from fasst.results.intervals import Z_95
from fasst.results.variables import build_dataset

_REACH, _STEPS = 3, 4
_WIDEST_LOG = 0.5  # of one standard error, so that a vague parameter's values stay sensible
_MISSED = 0.02  # of the scale


def _scale(fit: Fit, position: int) -> float:
    """A change that matters: the standard error or, without one, a tenth of the value."""
    error = np.nan if fit.uncertainty is None else fit.uncertainty.standard_errors[position]
    value = fit.values[fit.problem.parameters.names[position]]
    return float(error) if np.isfinite(error) else abs(value) / 10 or 0.1


def default_values(value: float, scale: float, low: float, high: float) -> Array:
    """Out to three standard errors, or a bound, on each side; in logs for a positive number."""
    positive = low >= 0 and value > 0
    reach = _REACH * np.array([-1, 1])
    ends = (
        value * np.exp(reach * min(scale / value, _WIDEST_LOG))
        if positive
        else value + reach * scale
    )
    spaced = np.geomspace if positive else np.linspace
    return np.unique(spaced(value, np.clip(ends, low, high), _STEPS + 1).clip(low, high))


def _search(base: Base, item: tuple[int, float, float]) -> tuple[Optimum, FitData]:
    """A loose hold first lets the other parameters follow, and keeps the stock alive on the way."""
    position, value, scale = item
    loose, tight = (base.data.pinned(position, value, scale * part) for part in (0.3, 1e-3))
    near = minimise(
        base.objective, loose, base.optimum.point, roughly=True, max_iterations=base.max_iterations
    )
    return minimise(
        base.objective, tight, near.point, max_iterations=base.max_iterations
    ), base.data


def profile_interval(values: Array, rises: Array, best: float) -> tuple[float, float]:
    """Where the nll has risen by 1.92 on each side of the `best` value; NaN if it has not.

    The root of the rise is interpolated, which is exact for a normal likelihood.
    """
    ends = []
    for side in (-1, 1):
        used = np.isfinite(rises) & (side * (values - best) > 0)
        order = np.argsort(side * values[used])
        at = np.append(best, values[used][order])
        root = np.append(0.0, np.sqrt(2 * np.maximum(rises[used][order], 0)))
        beyond = int(np.argmax(root >= Z_95))
        pair = slice(beyond - 1, beyond + 1)
        ends.append(float(np.interp(Z_95, root[pair], at[pair])) if beyond else np.nan)
    return ends[0], ends[1]


def profile_dataset(
    fit: Fit, asked: Mapping[str, Array | None], max_iterations: int, execution: Execution
) -> xr.Dataset:
    """Profile each parameter over its values, or the default ones. The weights stay the fit's."""
    parameters, items, places = fit.problem.parameters, [], []
    for row, (name, values) in enumerate(asked.items()):
        position = parameters.names.index(name)
        scale = _scale(fit, position)
        if values is None:
            values = default_values(fit.values[name], scale, *parameters.bounds[:, position])
        items += [(position, float(value), scale) for value in values]
        places += [(row, column) for column in range(len(values))]
    refits = refit(fit, _search, items, max_iterations, execution, "Profiles")

    best, shape = fit.evaluation.components, (len(asked), max(c for _, c in places) + 1)
    held, final, converged = np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, "i1")
    rises = np.full((*shape, len(best)), np.nan)
    for place, (position, value, scale), found in zip(places, items, refits, strict=True):
        held[place] = value
        if abs(parameters.values(found.point)[position] - value) < _MISSED * scale:
            rises[place] = [found.evaluation.components[name] - best[name] for name in best]
            spawns = fit.problem.inputs.recruitment.spawning_time is not None
            final[place] = found.stock["total_ssb" if spawns else "total_spawning_biomass"][-1]
            converged[place] = found.converged
    total = rises.sum(axis=-1)
    for name, values, rise, good in zip(asked, held, total, converged, strict=True):
        _warn_of(name, values, rise, good)
    estimates = [fit.values[name] for name in asked]
    ends = np.array(list(map(profile_interval, held, total, estimates)))
    arrays = {
        "profile_value": held,
        "profile_misfit": rises,
        "profile_converged": converged,
        "profile_spawning_biomass": final,
        "profile_lower": ends[:, 0],
        "profile_upper": ends[:, 1],
    }
    coords = {"profile": list(asked), "component": list(best)}
    return build_dataset(arrays, coords, DIAGNOSTIC_VARIABLES)


def _warn_of(name: str, values: Array, rise: Array, converged: Array) -> None:
    if (failed := values[np.isfinite(values) & (converged == 0)]).size:
        listed = ", ".join(f"{value:.4g}" for value in failed)
        warn(f"The profile of {name} did not converge at {listed}, so it is not reliable there.")
    if (rise < -SAME_NLL).any():
        warn(
            f"The profile of {name} fits better at {values[np.nanargmin(rise)]:.4g} than the fit "
            f"does, by {-np.nanmin(rise):.3g}. Start the fit from there, or try jittered starts."
        )

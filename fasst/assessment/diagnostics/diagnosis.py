"""The diagnostics of a fit: the request, checked before the fit starts, and their results."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
import xarray as xr

from fasst.assessment.diagnostics.jitters import jitter_dataset
from fasst.assessment.diagnostics.profiles import profile_dataset
from fasst.assessment.diagnostics.refits import Refit
from fasst.assessment.diagnostics.residuals import runs_tests, time_series
from fasst.assessment.diagnostics.retrospective import retrospective_dataset
from fasst.assessment.diagnostics.variables import DIAGNOSTIC_VARIABLES
from fasst.assessment.fitting import Fit
from fasst.assessment.optimiser import GRADIENT_LIMIT
from fasst.assessment.problem import FitProblem
from fasst.assessment.tuning import data_end
from fasst.errors import InputError, Problems, listing, unknown_name, warn
from fasst.parallel.execution import Execution
from fasst.processes.arrays import Array
from fasst.results.variables import build_dataset

Profiles = str | Iterable[str] | Mapping[str, Iterable[float] | None]
"""Paths of estimated numbers, or a map from each to its values; None chooses them."""
_MAX_FITS = 10_000


@dataclass(frozen=True)
class Request:
    """How many years to peel, what to profile, and how many starts to jitter."""

    retrospective: int
    profiles: dict[str, Array | None]
    jitters: int

    def __bool__(self) -> bool:
        return bool(self.retrospective or self.profiles or self.jitters)

    def __str__(self) -> str:
        profiles = {name: None if v is None else v.tolist() for name, v in self.profiles.items()}
        return f"{self.retrospective} {profiles} {self.jitters}"


def _profile_values(problem: FitProblem, name: str, given: Iterable[float] | None) -> Array | None:
    parameters = problem.parameters
    if name in parameters.names[problem.fixed_effects :]:
        raise InputError(f"{name} is a random effect, and has no profile. Profile its sd instead.")
    if name not in parameters.names:
        if under := [path for path in parameters.names if path.startswith(f"{name}.")]:
            raise InputError(
                f"A profile is of one number. For {name}, choose from {listing(under)}."
            )
        if name in problem.inputs.numbers:
            raise InputError(f"{name} is not estimated. Add it to `estimate` to profile it.")
        raise InputError(unknown_name("parameter to profile", str(name), parameters.names))
    if given is None:
        return None
    try:
        values = np.unique(np.array([] if isinstance(given, str) else list(given), dtype=float))
    except (TypeError, ValueError):
        values = np.array([])
    if not (values.size and np.isfinite(values).all()):
        raise InputError(f"The profile of {name} has the values {given!r}. Give a list of numbers.")
    position = parameters.names.index(name)
    low, high = parameters.bounds[:, position]
    own = parameters.numbers[position].bounds
    if (outside := (values < low) | (values > high) | (own.above & (values == own.minimum))).any():
        raise InputError(
            f"The profile of {name} cannot reach {listing(f'{v:g}' for v in values[outside])}. "
            f"Give values between {low:g} and {high:g}."
        )
    return values


def _max_peels(problem: FitProblem) -> int:
    """A peel must keep some observation."""
    end = data_end(problem)
    years = end - problem.inputs.calendar.start
    for peel in range(1, years):
        data = problem.until(problem.data, end - peel)
        if not any(part.weight.any() for part in data.sets):
            return peel - 1
    return years - 1


def read_request(
    problem: FitProblem, retrospective: int, profiles: Profiles, jitters: int
) -> Request:
    """The request, or an InputError with all that is wrong with it."""
    problems = Problems()
    for name, count in (("retrospective", retrospective), ("jitters", jitters)):
        if (
            isinstance(count, bool)
            or not isinstance(count, Integral)
            or not 0 <= count <= _MAX_FITS
        ):
            problems.add(f"{name} is {count!r}. Give a whole number from 0 to {_MAX_FITS:,}.")
        elif name == "retrospective" and count and count > (limit := _max_peels(problem)):
            problems.add(
                f"retrospective is {count}, which would leave no observations. "
                f"Give at most {limit}."
            )
    if not isinstance(profiles, Mapping):
        profiles = dict.fromkeys([profiles] if isinstance(profiles, str) else profiles)
    values = {}
    for name, given in profiles.items():
        with problems.gather():
            values[name] = _profile_values(problem, name, given)
    problems.raise_if_any()
    return Request(int(retrospective), values, int(jitters))


def fitted_series(fit: Fit) -> dict[str, pd.DataFrame]:
    """The `time_series` of each set at the best point."""
    sets = zip(fit.problem.sets, fit.data.sets, fit.evaluation.predictions, strict=True)
    return {found.name: time_series(found, data, prediction) for found, data, prediction in sets}


def diagnose(
    fit: Fit, request: Request, jitters: list[Refit], max_iterations: int, execution: Execution
) -> dict[str, xr.DataArray]:
    """The runs tests, and whatever was asked for."""
    tests = runs_tests(fitted_series(fit)).set_index("series")
    parts = [build_dataset(tests.to_dict("list"), {"series": tests.index}, DIAGNOSTIC_VARIABLES)]
    if jitters:
        parts.append(jitter_dataset(fit, jitters))
    if fit.optimum.largest_gradient >= GRADIENT_LIMIT:
        if request.retrospective or request.profiles:
            warn("No retrospective or profile was run, as there is no optimum to compare with.")
    else:
        if request.retrospective:
            parts.append(
                retrospective_dataset(fit, request.retrospective, max_iterations, execution)
            )
        if request.profiles:
            parts.append(profile_dataset(fit, request.profiles, max_iterations, execution))
    return {str(name): array for part in parts for name, array in part.data_vars.items()}

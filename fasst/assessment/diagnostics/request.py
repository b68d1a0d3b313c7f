"""The diagnostics that were asked for, checked before any time is spent on the fit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from fasst.assessment.problem import FitProblem
from fasst.assessment.tuning import data_end
from fasst.errors import InputError, Problems, listing, unknown_name
from fasst.processes.arrays import Array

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


def _most_peels(problem: FitProblem) -> int:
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
        elif name == "retrospective" and count and count > (most := _most_peels(problem)):
            problems.add(
                f"retrospective is {count}, which would leave no observations. Give at most {most}."
            )
    if not isinstance(profiles, Mapping):
        profiles = dict.fromkeys([profiles] if isinstance(profiles, str) else profiles)
    values = {}
    for name, given in profiles.items():
        with problems.gather():
            values[name] = _profile_values(problem, name, given)
    problems.raise_if_any()
    return Request(int(retrospective), values, int(jitters))

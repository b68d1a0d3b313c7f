"""From a scenario's `random_effects` to their quantities."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from operator import mul
from typing import Any

import numpy as np

from fasst.errors import InputError, Key, Problem, dotted, unknown_name
from fasst.parameters.indexing import Indexed
from fasst.parameters.quantities import Combined, Constant, Quantity
from fasst.parameters.random_effects.effects import KEY, RandomEffects
from fasst.parameters.random_effects.matern import MaternSpec
from fasst.parameters.random_effects.random_walk import WalkSpec
from fasst.parameters.random_effects.spec import AXES, RECRUITMENT, RandomEffectsSpec
from fasst.parameters.random_effects.structure import Structure, Whitening
from fasst.parameters.values import ValueReader
from fasst.processes.calendar import Calendar
from fasst.processes.schedule import Steps
from fasst.scenario.bounds import ANY, POSITIVE

MAX_EFFECTS = 20_000
"""Of one entry."""
_MAX_EFFECT = 100.0


def read_effects(
    name: str, spec: RandomEffectsSpec, reader: ValueReader, ages: Sequence[int], first_year: int
) -> RandomEffects:
    """One entry. It can act on these whole `ages`, and by default begins in `first_year`."""
    key: Key = (KEY, name)
    if "." in name:
        raise InputError("cannot have a dot in its name. Name it freely, and add `parameter`.")
    years, period = _periods(spec, reader.calendar, first_year)
    groups = _groups(spec, ages, spec.parameter or name)
    reader = replace(reader, lowest={"age": groups[0]})
    regions = reader.regions.names
    members: dict[str, Sequence[object]] = {
        "region": regions if spec.region and len(regions) > 1 else (),
        "year": years if spec.year else (),
        "season": range(1, spec.per_year + 1) if spec.per_year > 1 else (),
        "age": groups if spec.age else (),
    }
    labels = {axis: [str(label) for label in own] for axis, own in members.items() if own}
    if (count := math.prod(map(len, labels.values()))) > MAX_EFFECTS:
        raise InputError(f"has {count:,} effects, and the most is {MAX_EFFECTS:,}. Group some.")
    if spec.sd is not None and not labels:
        raise InputError("varies only by region, and there is one. Add year or age, or regions.")
    shape = (len(labels.get("region", [0])), -1, len(labels.get("age", [0])))
    cells = np.arange(count).reshape(shape).swapaxes(0, 1)

    sd = driven = None
    faults = len(reader.problems.found)
    if spec.sd is not None:
        along = {axis for axis in ("age", "region") if getattr(spec, axis)}
        sd = reader.read(spec.sd, (*key, "sd"), bounds=POSITIVE, along=along)
    if spec.covariate is not None and spec.slope is not None:
        covariate = reader.read(spec.covariate, (*key, "covariate"), bounds=ANY, stated=False)
        slope = reader.read(spec.slope, (*key, "slope"), bounds=ANY, along={"age", "region", "sex"})
        driven = Combined(mul, (slope, covariate))
    structures = tuple(
        (position, *_read_structure(structure, (*key, axis), cells.shape[position], reader))
        for position, axis in enumerate(AXES)
        if (structure := getattr(spec, axis)) is not None
    )
    none = np.empty((0, 1, 1), dtype=object)
    effects = RandomEffects(
        name, spec, none, None, period, groups, tuple(labels), sd, structures, driven
    )
    if sd is None:
        return effects

    keys: list[Key] = [(*key, "given", *label) for label in product(*labels.values())]
    stated = dict(_given(spec.given or {}, list(labels.items()), (*key, "given")))
    values = np.array([stated.get(own, np.nan) for own in keys])
    if len(reader.problems.found) == faults:
        values[cells] = _completed(effects, values[cells])
    pairs = zip(values.tolist(), keys, strict=True)
    numbers = tuple(Constant(value, dotted(own), own, ANY, stated=False) for value, own in pairs)
    given = Indexed(numbers, cells[:, :, None, :, None], np.maximum(period, 0))
    return replace(effects, numbers=np.array(numbers, dtype=object)[cells], given=given)


def _read_structure(
    spec: Structure | MaternSpec, key: Key, count: int, reader: ValueReader
) -> tuple[Whitening, Quantity]:
    """The structure of `count` effects along one axis, and its correlation or range."""
    if isinstance(spec, MaternSpec):
        return spec.on(reader.regions), reader.read(
            spec.range, (*key, "range"), bounds=POSITIVE, along=()
        )
    if (correlation := getattr(spec, "correlation", None)) is None:
        return spec, Constant(0.0)
    bounds = spec.correlations(count)
    return spec, reader.read(correlation, (*key, "correlation"), bounds=bounds, along=())


def _periods(spec: RandomEffectsSpec, calendar: Calendar, first_year: int) -> tuple[range, Steps]:
    """The years with effects, and the period of each step. A random walk stays where it ended."""
    if spec.year is None:
        return range(0), np.where(calendar.year_of_step >= first_year, 0, -1)
    if calendar.steps_per_year % spec.per_year:
        message = f"must divide time.steps_per_year, {calendar.steps_per_year}. Change either."
        raise InputError(Problem(message, ("per_year",)))
    first, last = spec.years or (first_year, calendar.last_year)
    if not calendar.start <= first <= last <= calendar.last_year:
        cure = f"Choose years from {calendar.start} to {calendar.last_year}."
        raise InputError(Problem(f"reach outside the run. {cure}", ("years",)))
    period = np.arange(calendar.steps) * spec.per_year // calendar.steps_per_year
    period -= (first - calendar.start) * spec.per_year
    count = (last + 1 - first) * spec.per_year
    later = count - 1 if isinstance(spec.year, WalkSpec) else -1
    return range(first, last + 1), np.where(period < count, np.maximum(period, -1), later)


def _groups(spec: RandomEffectsSpec, ages: Sequence[int], path: str) -> tuple[int, ...]:
    if spec.age is not None and path == RECRUITMENT:
        raise InputError(Problem("does not apply: recruits have one age. Remove it.", ("age",)))
    if spec.ages and not set(spec.ages) <= set(ages):
        message = f"must lie from {ages[0]} to {ages[-1]} for {path}. Remove the others."
        raise InputError(Problem(message, ("ages",)))
    return tuple(spec.ages or ages) if spec.age else (ages[0],)


def _given(
    given: Any, labels: list[tuple[str, list[str]]], key: Key
) -> Iterator[tuple[Key, float]]:
    """Each number in a nest of maps, with its key."""
    if not labels:
        if isinstance(given, bool) or not (
            isinstance(given, int | float) and abs(given) <= _MAX_EFFECT
        ):
            message = f"must be a number from {-_MAX_EFFECT:g} to {_MAX_EFFECT:g}. Correct it."
            raise InputError(Problem(message, key[2:]))
        yield key, float(given)
        return
    axis, known = labels[0]
    if not isinstance(given, Mapping):
        message = f"must be a map by {axis}, as in {{{known[0]}: ...}}. Correct or remove it."
        raise InputError(Problem(message, key[2:]))
    for label, part in given.items():
        if str(label) in known:
            yield from _given(part, labels[1:], (*key, str(label)))
        elif not (axis == "year" and str(label).isdecimal()):  # a shorter run has fewer years
            cure = "If the effects have changed since a fit wrote these, make `given` null."
            message = f"{unknown_name(axis, str(label), known)} {cure}"
            raise InputError(Problem(message, (*key[2:], str(label))))


def _completed(effects: RandomEffects, values: Any) -> Any:
    """The effects with their expectation for each that is not given."""
    process, stated = effects.process({}), np.isfinite(values)
    known = len(values) - np.argmax(np.append(stated.any(axis=(1, 2))[::-1], True))
    earlier = np.where(stated, values, process.mean)[:known]
    return np.concatenate([earlier, process.continued(earlier, np.zeros(values[known:].shape))])

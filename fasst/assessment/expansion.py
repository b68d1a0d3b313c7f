"""Writes blocks, random walks and deviations into the scenario as ordinary numbers.

Each becomes a map by first year, so every parameter has a path, the fitted scenario runs as it is,
and a table of draws can change any of them. A scenario that was expanded before keeps its values.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fasst.assessment.selection import DEVIATIONS, entries, named_by, pattern
from fasst.errors import InputError, Key, Problem, Problems, dotted, warn
from fasst.io.document import copy_data
from fasst.io.document_keys import value_at
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.schema.biology import DeviationsSpec
from fasst.parameters.quantities import Constant, Points
from fasst.parameters.values import TIME_AND_REGION, ValueReader
from fasst.processes.calendar import Calendar
from fasst.scenario.bounds import ANY
from fasst.scenario.estimate import ParameterSpec
from fasst.scenario.scenario import Scenario


@dataclass(frozen=True)
class DeviationSeries:
    """The estimated deviations under one path."""

    entry: ParameterSpec
    spec: DeviationsSpec
    names: list[list[str]]
    """By period, and then by region or for all regions together."""
    times: list[float]
    """The start of each period."""


@dataclass
class Expansion:
    """Values to write into the scenario, and the series of numbers that they make."""

    values: dict[Key, Any] = field(default_factory=dict)
    deviations: dict[str, DeviationSeries] = field(default_factory=dict)
    walks: dict[str, tuple[float, list[str]]] = field(default_factory=dict)
    """The standard deviation of each random walk, and its numbers in order."""


def with_values(scenario: Scenario, values: Mapping[Key, Any]) -> Scenario:
    """The scenario with each of these keys replaced whole."""
    if not values:
        return scenario
    data = copy_data(scenario.document.data)
    for key, value in values.items():
        value_at(data, key[:-1])[key[-1]] = value
    return Scenario.from_document(replace(scenario.document, data=data), type(scenario.spec))


def explicit_catchabilities(
    scenario: Scenario, regions: Mapping[Key, list[str]], count: int
) -> dict[Key, Any]:
    """Numbers for the indices whose `shared` or `by_region` catchability is to be estimated.

    `regions` are those, of `count` in all, in which each index has rows.
    """
    values: dict[Key, Any] = {}
    for key, names in regions.items():
        path, word = dotted((*key, "catchability")), value_at(scenario.document.data, key)
        word = word.get("catchability", "shared")
        for _, entry in entries(scenario.spec):
            match = pattern(entry.parameter).fullmatch(path)
            if isinstance(word, str) and match and not match["rest"] and not entry.fixed:
                last = names[-1] if len(names) == count else "default"
                apart = word == "by_region" and names != [""]
                each = dict.fromkeys([*names[:-1], last], 1.0)
                values[*key, "catchability"] = each if apart else 1.0
    return values


def _refuse_outside(years: Sequence[int], calendar: Calendar, key: str) -> None:
    if min(years) < calendar.start or max(years) > calendar.last_year:
        cure = f"Choose years from {calendar.start} to {calendar.last_year}."
        raise InputError(Problem(f"reach outside the run. {cure}", (key,)))


def _year_range(entry: ParameterSpec, calendar: Calendar) -> range:
    first, last = entry.years or (calendar.start, calendar.last_year)
    _refuse_outside((first, last), calendar, "years")
    return range(first, last + 1)


def _through_time(
    entry: ParameterSpec, number: Constant, data: Any, inputs: StockInputs, expansion: Expansion
) -> None:
    """Turn one number, or the map by year that it is in, into blocks or a random walk."""
    key, name, siblings = number.key, str(number.name), value_at(data, number.key[:-1])
    calendar, regions = inputs.calendar, inputs.regions.names  # a region may be called 1
    known = {calendar.start: number.value}
    if isinstance(siblings, dict) and all(y.isdecimal() and y not in regions for y in siblings):
        known = {int(year): value for year, value in siblings.items()}
        key, name = key[:-1], name.rpartition(".")[0]
    if entry.random_walk is not None:
        years = list(_year_range(entry, calendar)[:: entry.random_walk.every][1:])
    else:
        years = entry.blocks or []
        _refuse_outside(years, calendar, "blocks")
    years = sorted({*known, *years})
    expansion.values[key] = {
        str(y): known[max((k for k in known if k <= y), default=min(known))] for y in years
    }
    if entry.random_walk is not None:
        expansion.walks[name] = entry.random_walk.sd, [f"{name}.{year}" for year in years]


def _deviations(entry: ParameterSpec, inputs: StockInputs, expansion: Expansion) -> None:
    calendar, regions, path = inputs.calendar, inputs.regions.names, entry.parameter
    key: Key = (*path.split("."), "given")
    spec: DeviationsSpec | None = getattr(inputs.spec.stock.recruitment, str(key[2]))
    if spec is None or not spec.sd:
        raise InputError(f"needs their standard deviation. Add {path}: {{sd: 0.6}}, or another.")
    for name in ("prior", "blocks", "random_walk"):
        if getattr(entry, name) is not None:
            message = f"does not apply to deviations. Remove it: {path}.sd is their prior."
            raise InputError(Problem(message, (name,)))
    reader = ValueReader(calendar, inputs.regions, Problems())
    given = reader.read(spec.given or 0.0, key, bounds=ANY, along=TIME_AND_REGION)
    schedule = Points({}, {}).schedule(given, calendar.steps)
    start = schedule.values[schedule.period].reshape(calendar.years, calendar.steps_per_year, -1)
    apart = spec.by_region or path == DEVIATIONS[1]
    if start.shape[-1] > 1 and not apart:
        raise InputError(f"starts from deviations by region. Add by_region: true to {path}.")
    start = start * np.ones(len(regions) if apart else 1)
    years = _year_range(entry, calendar)

    def by_year(values: Any) -> dict[str, Any]:
        written: dict[str, Any] = {}
        previous = None
        for year, steps in enumerate(values, calendar.start):
            if year in years:
                parts = steps.reshape(spec.per_year, -1).mean(axis=1).tolist()
            else:
                parts = steps.tolist() if np.ptp(steps) else steps[:1].tolist()
            if year in years or year - 1 in years or parts != previous:
                written[str(year)] = parts[0] if len(parts) == 1 else {"seasons": parts}
            previous = parts
        return written | {str(calendar.start + calendar.years): 0.0}

    series = [by_year(start[..., place]) for place in range(start.shape[-1])]
    expansion.values[key] = dict(zip(regions, series, strict=True)) if apart else series[0]
    stems = [f"{path}.given.{region}" for region in regions] if apart else [f"{path}.given"]
    endings = [f".seasons.{i}" for i in range(spec.per_year)] if spec.per_year > 1 else [""]
    names = [[f"{stem}.{year}{end}" for stem in stems] for year in years for end in endings]
    times = [year + i / spec.per_year for year in years for i in range(spec.per_year)]
    expansion.deviations[path] = DeviationSeries(entry, spec, names, times)


def _without_random_deviations(inputs: StockInputs, expansion: Expansion) -> None:
    """Random deviations are for simulating. In a fit they would be errors that it cannot undo."""
    after = inputs.calendar.start + inputs.calendar.years
    for path in DEVIATIONS:
        spec = getattr(inputs.spec.stock.recruitment, path.rpartition(".")[2])
        if spec is not None and spec.sd and (spec.random_from is None or spec.random_from < after):
            expansion.values[*path.split("."), "random_from"] = after
            if path not in expansion.deviations:
                warn(
                    f"The fit has no random {path}. To estimate them, add that path to `estimate`."
                )


def expand(
    scenario: Scenario, inputs: StockInputs, numbers: Mapping[str, Constant], problems: Problems
) -> Expansion:
    """What the entries of `estimate` add to a scenario with these numbers."""
    expansion = Expansion()
    for key, entry in entries(scenario.spec):
        with problems.gather(key):
            stated = entry.model_fields_set
            if "bias_adjustment" in stated and entry.parameter != DEVIATIONS[0]:
                message = f"applies only to {DEVIATIONS[0]}. Remove it."
                raise InputError(Problem(message, ("bias_adjustment",)))
            if entry.parameter in DEVIATIONS:
                if entry.fixed:
                    expansion.deviations.pop(entry.parameter, None)
                else:
                    _deviations(entry, inputs, expansion)
                continue
            if entry.years is not None and entry.random_walk is None:
                message = "applies only to deviations and random walks. Remove it, or use blocks."
                raise InputError(Problem(message, ("years",)))
            if entry.blocks is not None or entry.random_walk is not None:
                for name in named_by(entry.parameter, numbers):
                    data = scenario.document.data
                    _through_time(entry, numbers[name], data, inputs, expansion)
    _without_random_deviations(inputs, expansion)
    return expansion

"""Blocks, random walks and deviations: arrays of numbers in the place of a scenario's single ones.

Each number is named by the key at which `fitted.yaml` will hold it, in a map by first year. So the
fitted scenario runs as it is, a table of draws can change any of them, and it can be fitted again.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from fasst.assessment.free_ages import free_ages
from fasst.assessment.selection import (
    DEVIATIONS,
    INITIAL_DEVIATIONS,
    REGIME,
    entries,
    named_by_entry,
    pattern,
)
from fasst.errors import InputError, Key, Problem, Problems, dotted, warn
from fasst.io.document import copy_data
from fasst.io.document_keys import value_at
from fasst.models.stock.inputs.deviations import LogDeviations, deviations_in
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.inputs.start import EquilibriumStart
from fasst.models.stock.observations.indices import Index
from fasst.models.stock.observations.observation_set import ObservationSet
from fasst.models.stock.schema.biology import DeviationsSpec
from fasst.parameters.indexing import Indexed, by_step_and_region, substitute
from fasst.parameters.quantities import ByName, ByTime, Constant, Quantity, constants
from fasst.parameters.values import TIME_AND_REGION
from fasst.processes.arrays import Array
from fasst.scenario.bounds import ANY, POSITIVE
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


def in_years(time: float, years: tuple[float, float]) -> bool:
    """Whether a time lies from the start of the first year to the end of the last."""
    return years[0] <= time + 1e-3 < years[1] + 1


def with_values(scenario: Scenario, values: Mapping[Key, Any]) -> Scenario:
    """The scenario with each of these keys replaced whole, in order."""
    data = copy_data(scenario.document.data)
    for key, value in values.items():
        value_at(data, key[:-1])[key[-1]] = copy_data(value)
    return Scenario.from_document(replace(scenario.document, data=data), type(scenario.spec))


def _inside(number: Constant, *parts: str | int, value: float) -> Constant:
    """A number like this one, under its key."""
    name = ".".join(map(str, (number.name, *parts)))
    return replace(number, value=value, name=name, key=(*number.key, *parts), stated=True)


@dataclass
class Expansion:
    """A scenario's inputs and observations, in which `expand` substitutes the arrays."""

    scenario: Scenario
    inputs: StockInputs
    sets: tuple[ObservationSet, ...]
    layout: dict[Key, Any] = field(default_factory=dict)
    """What `fitted.yaml` needs at each key to have a place for every number."""
    deviations: dict[str, DeviationSeries] = field(default_factory=dict)
    walks: dict[str, tuple[float, list[str]]] = field(default_factory=dict)
    """The standard deviation of each random walk, and the names of its numbers in order."""
    _splits: dict[Constant, list[int]] = field(default_factory=dict)
    """The years at which the entries so far split each number."""

    def quantities(self) -> list[Quantity]:
        """Everything that the model and its observations are made of."""
        own = [quantity for found in self.sets for quantity in found.quantities()]
        return [*self.inputs.quantities(), *own]

    def expand(self, problems: Problems) -> None:
        """Substitute the arrays that the entries of `estimate` ask for."""
        self.sets = tuple(self._with_catchability(found) for found in self.sets)
        for key, entry in entries(self.scenario.spec):
            if entry.ages is not None and entry.parameter not in DEVIATIONS:
                with problems.gather(key):
                    self._free_ages(entry)
            elif entry.parameter == DEVIATIONS[0] and not entry.fixed:
                with problems.gather(key):
                    self._free_earlier_classes(entry)
        numbers = constants(self.quantities())
        arrays: dict[Quantity, Quantity] = {}
        for key, entry in entries(self.scenario.spec):
            with problems.gather(key):
                self._check_recruitment_keys(entry)
                if entry.parameter in DEVIATIONS:
                    self._choose_deviations(entry)
                elif entry.blocks or entry.random_walk or entry.years:
                    for name in named_by_entry(entry.model_copy(update={"years": None}), numbers):
                        arrays |= self._through_time(entry, numbers[name])
        self.inputs, self.sets = substitute((self.inputs, self.sets), arrays.get)
        for path in DEVIATIONS:
            self._replace_random_deviations(path)

    def _free_ages(self, entry: ParameterSpec) -> None:
        split: dict[Quantity, Quantity] = {}
        for old, new, sources in free_ages(entry, self.quantities(), self.inputs.grid):
            split[old] = new
            if isinstance(old, Constant):
                values = [old.value] * len(sources)
            else:
                values = [self._written((*new.key, "ages", age)) for age in sources]
            self.layout[new.key] = {"ages": dict(zip(new.ages, values, strict=True))}
        self.inputs, self.sets = substitute((self.inputs, self.sets), split.get)

    def _earlier_classes(self, entry: ParameterSpec) -> dict[int, int]:
        """The age at the start of each year class from before it that has a deviation."""
        inputs, start = self.inputs, self.inputs.calendar.start
        if entry.parameter != DEVIATIONS[0] or entry.years is None or entry.years[0] >= start:
            return {}
        # Recruits that enter as a step ends are still in the first class at the next New Year.
        age_now = int(inputs.grid.whole_ages[0]) - (inputs.recruitment.spawning_time is None)
        years = range(math.floor(entry.years[0]), min(math.floor(entry.years[1]) + 1, start))
        return {year: age_now + start - year for year in years}

    def _free_earlier_classes(self, entry: ParameterSpec) -> None:
        spec, start = self._deviations_spec(entry.parameter), self.inputs.start
        if spec is None or not (ages := list(self._earlier_classes(entry).values())):
            return
        first, oldest = self.inputs.calendar.start, int(self.inputs.grid.whole_ages[-1])
        given = start.deviations if isinstance(start, EquilibriumStart) else None
        if given is None or not given.only_chooses or given.along - {"age"}:
            cure = f"Write {INITIAL_DEVIATIONS}: 0, or numbers by age, or begin in {first}."
        elif spec.per_year > 1 or spec.by_region:
            cure = f"That needs one deviation a year for all regions. Begin in {first}."
        elif self.inputs.populations:
            cure = f"Begin in {first}, and estimate {INITIAL_DEVIATIONS} by population."
        elif ages[0] > oldest:
            cure = f"The plus group is the class of {first + ages[-1] - oldest - 1}. Begin there."
        else:
            self._free_ages(ParameterSpec(parameter=INITIAL_DEVIATIONS, ages=(ages[-1], ages[0])))
            return
        raise InputError(Problem(f"begin before the run. {cure}", ("years",)))

    def _written(self, key: Key) -> Any:
        """What `fitted.yaml` has at a key, so far."""
        above = next((k for k in reversed(self.layout) if key[: len(k)] == k), None)
        if above is None:
            return value_at(self.scenario.document.data, key)
        return value_at(self.layout[above], key[len(above) :])

    def _parts(self) -> list[Quantity]:
        return [part for quantity in self.quantities() for part in quantity.walk()]

    def _years(self, years: Sequence[int], key: str) -> list[int]:
        calendar = self.inputs.calendar
        if min(years) < calendar.start or max(years) > calendar.last_year:
            cure = f"Choose years from {calendar.start} to {calendar.last_year}."
            raise InputError(Problem(f"reach outside the run. {cure}", (key,)))
        return list(years)

    def _year_range(self, entry: ParameterSpec) -> range:
        calendar = self.inputs.calendar
        first: float = calendar.start + (
            entry.parameter in DEVIATIONS and self._first_recruits_given()
        )
        first, last = entry.years or (first, calendar.last_year)
        if self._earlier_classes(entry):
            first = calendar.start
            if last < first:
                return range(0)
        whole = self._years([math.floor(first), math.ceil(last)], "years")
        return range(whole[0], whole[1] + 1)

    def _first_recruits_given(self) -> bool:
        """Whether the first state holds all the recruits of the first year, which has no more."""
        inputs, seasons = self.inputs, self.inputs.calendar.steps_per_year
        recruitment = inputs.recruitment
        if not (
            inputs.start.has_recruits and recruitment.spawning_time and inputs.calendar.years > 1
        ):
            return False
        return not by_step_and_region(recruitment.season, inputs.calendar.steps)[1:seasons].any()

    def _with_catchability(self, found: ObservationSet) -> ObservationSet:
        """An index whose `shared` or `by_region` catchability is estimated gets numbers for it."""
        key = (*found.key, "catchability")
        paths = [entry.parameter for _, entry in entries(self.scenario.spec) if not entry.fixed]
        matches = (pattern(path).fullmatch(dotted(key)) for path in paths)
        named = any(match and not match["rest"] for match in matches)
        if not (named and isinstance(found, Index) and found.catchability is None):
            return found
        shared = Constant(1.0, dotted(key), key, POSITIVE, may_vary=TIME_AND_REGION)
        regions, names = self.inputs.regions.names, list(found.units["region"].unique())
        if found.spec.catchability != "by_region" or names == [""]:
            self.layout[key] = 1.0
            return replace(found, catchability=shared)
        if not set(names) <= set(regions):
            cure = "Leave it out of estimate: the fit then finds the best one of each."
            raise InputError(f"{shared.name} is by larger areas. {cure}")
        members: dict[str, tuple[int, ...]] = {name: (regions.index(name),) for name in names[:-1]}
        rest = tuple(i for i, name in enumerate(regions) if name not in members)
        members[names[-1] if len(rest) == 1 else "default"] = rest
        self.layout[key] = dict.fromkeys(members, 1.0)
        options = tuple((_inside(shared, name, value=1.0), at) for name, at in members.items())
        return replace(found, catchability=ByName("region", options))

    def _through_time(self, entry: ParameterSpec, number: Constant) -> dict[Quantity, Quantity]:
        """Split one number, or each of the map by year that it is in, into blocks or a walk."""
        calendar, years = self.inputs.calendar, entry.blocks or []
        if "time" not in number.may_vary:
            cure = "Estimate it without years, blocks or a random walk."
            raise InputError(f"{number.name} cannot vary with time. {cure}")
        if entry.random_walk is not None:
            years = list(self._year_range(entry)[:: entry.random_walk.every][1:])
        elif entry.years is not None:  # the year after the last keeps its value
            years = list(self._year_range(entry))
            years.append(min(years[-1] + 1, calendar.last_year))
            years += self._splits.get(number, [])
        else:
            self._years(years, "blocks")
        self._splits[number] = years
        maps = (part for part in self._parts() if isinstance(part, ByTime))
        in_map = isinstance(number.key[-1], str) and next(
            (part for part in maps if number in part.options), None
        )
        whole, known, originals = number, {calendar.start: number.value}, {calendar.start: number}
        if in_map:
            whole = replace(number, name=str(number.name).rpartition(".")[0], key=number.key[:-1])
            written = self._written(whole.key)
            known = {int(year): value for year, value in written.items()}
            siblings = [part for part in in_map.options if isinstance(part, Constant)]
            originals = {int(part.key[-1]): part for part in siblings if part.name}
        arrays: dict[Quantity, Quantity] = {}
        values = dict(known)
        for first, original in originals.items():
            end = min((year for year in known if year > first), default=np.inf)
            own = sorted({first, *(year for year in years if first < year < end)})
            values |= dict.fromkeys(own, original.value)
            split = [_inside(whole, str(year), value=original.value) for year in own]
            block = np.searchsorted(own[1:], calendar.year_of_step, side="right")
            arrays[original] = Indexed.by_step([[split[i] for i in block]])
        self.layout[whole.key] = {str(year): values[year] for year in sorted(values)}
        if entry.random_walk is not None:
            names = [f"{whole.name}.{year}" for year in sorted(values)]
            self.walks[str(whole.name)] = entry.random_walk.sd, names
        return arrays

    def _check_recruitment_keys(self, entry: ParameterSpec) -> None:
        stated = sorted({"bias_adjustment", "sum_to_zero"} & entry.model_fields_set)
        if stated and entry.parameter != DEVIATIONS[0]:
            raise InputError(Problem(f"applies only to {DEVIATIONS[0]}. Remove it.", (stated[0],)))
        weighted = entry.parameter == DEVIATIONS[0] or (
            entry.parameter == REGIME and not isinstance(entry.weight, dict)
        )
        if "weight" in entry.model_fields_set and not weighted:
            message = f"applies only to {DEVIATIONS[0]} and, as a number, to {REGIME}. Remove it."
            raise InputError(Problem(message, ("weight",)))
        spec = self._deviations_spec(entry.parameter) if entry.parameter in DEVIATIONS else None
        for name in ("years", "sum_to_zero"):
            periods = np.array(getattr(entry, name) or ()) * (spec.per_year if spec else 1)
            if not np.allclose(periods, periods.round(), rtol=0, atol=0.01):
                message = "must be whole, or begin with one of the several deviations of a year."
                raise InputError(Problem(message, (name,)))
        calendar = self.inputs.calendar
        first, last = entry.years or (calendar.start, calendar.last_year)
        if entry.sum_to_zero and not first <= entry.sum_to_zero[0] <= entry.sum_to_zero[1] <= last:
            message = f"must lie within the years that are estimated, {first} to {last}."
            raise InputError(Problem(message, ("sum_to_zero",)))

    def _choose_deviations(self, entry: ParameterSpec) -> None:
        path = entry.parameter
        self.deviations.pop(path, None)
        if entry.fixed and (entry.years or entry.ages):
            raise InputError(
                "fixes some of the deviations. Give `years` to those that are estimated."
            )
        if entry.fixed:
            return
        if (spec := self._deviations_spec(path)) is None:
            cure = f"Add {path}: {{sd: 0.6}}, or another."
            raise InputError(f"needs their standard deviation. {cure}")
        for name in ("prior", "blocks", "random_walk", "ages", "same_as"):
            if getattr(entry, name) is not None:
                message = f"does not apply to deviations. Remove it: {path}.sd is their prior."
                raise InputError(Problem(message, (name,)))
        places, given = self._noisy(path).places, self._noisy(path).given
        apart = places != ("",)
        if by_step_and_region(given, self.inputs.calendar.steps).shape[1] > 1 and not apart:
            raise InputError(f"starts from deviations by region. Add by_region: true to {path}.")
        years, per_year = self._year_range(entry), spec.per_year
        stems = [f"{path}.given.{place}" for place in places] if apart else [f"{path}.given"]
        endings = [f".seasons.{i}" for i in range(per_year)] if per_year > 1 else [""]
        earlier = self._earlier_classes(entry).items()
        names = {float(year): [f"{INITIAL_DEVIATIONS}.ages.{age}"] for year, age in earlier}
        for year, (period, ending) in product(years, enumerate(endings)):
            time = year + period / per_year
            if entry.years is None or in_years(time, entry.years):
                names[time] = [f"{stem}.{year}{ending}" for stem in stems]
        self.deviations[path] = DeviationSeries(entry, spec, list(names.values()), list(names))

    def _deviations_spec(self, path: str) -> DeviationsSpec | None:
        spec = getattr(self.inputs.spec.stock.recruitment, path.rpartition(".")[2])
        return spec if spec is not None and spec.sd else None

    def _noisy(self, path: str) -> LogDeviations:
        """The deviations as they were read."""
        return deviations_in(self.inputs.quantities())[path.rpartition(".")[2]]

    def _replace_random_deviations(self, path: str) -> None:
        """Random deviations are for simulating. In a fit they would be errors beyond its reach."""
        if (spec := self._deviations_spec(path)) is None:
            return
        noisy, after = self._noisy(path), self.inputs.calendar.last_year + 1
        given = noisy.given
        if path in self.deviations:
            key, apart = (*path.split("."), "given"), noisy.places != ("",)
            given = self.array(
                Constant(0.0, dotted(key), key, ANY),
                start=by_step_and_region(given, self.inputs.calendar.steps),
                years=self._year_range(self.deviations[path].entry),
                per_year=spec.per_year,
                by_region=apart,
                names=noisy.places,
            )
            for by_year in self.layout[key].values() if apart else [self.layout[key]]:
                by_year[str(after)] = 0.0
        if spec.random_from is None or spec.random_from < after:
            self.layout[*path.split("."), "random_from"] = after
            if path not in self.deviations:
                cure = "To estimate them, add that path to `estimate`."
                warn(f"The fit has no random {path}. {cure}")
        later = spec.model_copy(update={"random_from": after})
        arrays: dict[Quantity, Quantity] = {noisy: replace(noisy, spec=later, given=given)}
        self.inputs = substitute(self.inputs, arrays.get)

    def array(
        self,
        whole: Constant,
        *,
        start: Array,
        years: range,
        per_year: int,
        by_region: bool,
        names: Sequence[str] = (),
    ) -> Indexed:
        """Numbers under the key of `whole`: `per_year` in each of `years`, and few for the others.

        They begin at `start`, (step, region or 1). The `names` of populations replace the regions'.
        """
        calendar, regions = self.inputs.calendar, names or self.inputs.regions.names

        def in_one_place(stem: Constant, values: Array) -> tuple[list[Constant], dict[str, Any]]:
            steps: list[Constant] = []
            written: dict[str, Any] = {}
            previous = None
            for year, row in enumerate(values.reshape(calendar.years, -1), calendar.start):
                count = per_year if year in years else len(row) if np.ptp(row) else 1
                parts = row.reshape(count, -1)
                parts = (parts.mean(axis=1) if year in years else parts[:, 0]).tolist()
                if year in years or year - 1 in years or parts != previous:
                    written[str(year)] = parts[0] if count == 1 else {"seasons": parts}
                    ends = [("seasons", i) for i in range(count)] if count > 1 else [()]
                    pairs = zip(ends, parts, strict=True)
                    numbers = [_inside(stem, str(year), *end, value=v) for end, v in pairs]
                steps += [number for number in numbers for _ in range(len(row) // count)]
                previous = parts
            return steps, written

        stems = [_inside(whole, name, value=0.0) for name in regions] if by_region else [whole]
        steps, maps = zip(*map(in_one_place, stems, (start * np.ones(len(stems))).T), strict=True)
        self.layout[whole.key] = dict(zip(regions, maps, strict=True)) if by_region else maps[0]
        return Indexed.by_step(steps)

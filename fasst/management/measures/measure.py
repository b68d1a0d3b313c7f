"""What every measure has: a scope, and a way to act on the plan of a year."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, WithJsonSchema

from fasst.errors import Key, Problem, Problems, listing, unknown_name
from fasst.io.fields import OneOrMore, Section, as_list
from fasst.io.scalars import source_text
from fasst.management.fishing import GearChange
from fasst.management.mixed.economics import Economics
from fasst.management.operating import Baseline, Fishery
from fasst.management.plan import MONTHS, Scope, Slices, YearPlan
from fasst.parameters.values import ValueReader, check_range
from fasst.processes.arrays import Array
from fasst.scenario.bounds import FRACTION, Bounds
from fasst.scenario.values import KnifeEdgeSpec, Value

ABOVE_EVERY_FISH = "is above every fish of the model. Check its unit, or use a closure."


def _year_and_month(value: object) -> tuple[int, int | None]:
    if isinstance(value, tuple):
        return value
    found = re.fullmatch(r"(-?\d{1,6})(?:-(0?[1-9]|1[0-2]))?", source_text(value).strip())
    if found is None:
        raise ValueError("must be a year, such as 2025, or a year and a month, such as 2025-07.")
    return int(found[1]), int(found[2]) if found[2] else None


Months = Annotated[
    list[Annotated[int, Field(ge=1, le=MONTHS, strict=True)]],
    BeforeValidator(as_list),
    Field(min_length=1),
]
Date = Annotated[
    tuple[int, int | None],
    BeforeValidator(_year_and_month),
    WithJsonSchema({"type": ["integer", "string"]}),
]


@dataclass(frozen=True)
class MeasureContext:
    """The fishery that a measure is for. Faults go to `problems`, and the work goes on."""

    fishery: Fishery
    years: int
    problems: Problems
    economics: Economics | None = field(default=None, kw_only=True)

    @property
    def first_year(self) -> int:
        """The first year of the projection."""
        return self.fishery.calendar.start + self.fishery.calendar.years

    def chosen(self, what: str, names: Sequence[str] | None, key: Key, areas: bool = True) -> Array:
        """Which of the regions, fleets or species are named; all, if `names` is None.

        With `areas`, a larger area stands for its regions.
        """
        fishery = self.fishery
        known = {"region": fishery.regions.names, "fleet": fishery.fleets}.get(
            what, fishery.species
        )
        if names is None:
            return np.ones(len(known) or int(what == "species"), dtype=bool)
        if what == "species" and not known:
            self.problems.add("is for several species, and this is a single stock. Remove it.", key)
            return np.ones(1, dtype=bool)
        offered = fishery.regions.places if what == "region" and areas else known
        for name in names:
            if name not in offered:
                self.problems.add(unknown_name(what, name, offered), key)
        chosen = np.isin(known, names)
        for place in range(len(known), len(offered)):
            chosen[fishery.regions.members[place]] |= offered[place] in names
        return chosen

    def curve(self, value: Value, key: Key, bounds: Bounds) -> Array:
        """A value as an array (region, 1, kind, age, size)."""
        fishery, points = self.fishery, self.fishery.points
        reader = ValueReader(
            fishery.calendar,
            fishery.regions,
            self.problems,
            fishery.sexes,
            fishery.fleets,
            fishery.lowest,
            species=fishery.species,
            populations=fishery.populations,
            sizes=tuple(axis for axis in ("length", "weight") if axis in points.positions),
        )
        along = {"region", "species" if fishery.species else "sex", *points.positions}
        quantity = reader.read(value, key, bounds=bounds, along=along)
        check_range(quantity, bounds, key, points, 1, self.problems)
        with np.errstate(all="ignore"):
            return points.value(quantity)[0][:, None]

    def share_at_least(self, axis: str, size: float, key: Key) -> Array:
        """The share of each size bin that has at least this length or weight, as a `curve`."""
        if axis not in self.fishery.points.positions:
            self.problems.add(self._lacks(axis), key)
            return np.ones((1,) * 5)
        edge = KnifeEdgeSpec.model_validate({"model": "knife_edge", axis: size})
        share = self.curve(edge, key, FRACTION)
        if not share.any():
            self.problems.add(ABOVE_EVERY_FISH, key)
        return share

    def _lacks(self, axis: str) -> str:
        """Why a size of this kind cannot be used, and the cure."""
        if others := {"length", "weight"}.intersection(self.fishery.points.positions):
            return f"is a {axis}, but this model's fish are held by {min(others)}. Give that."
        return (
            "needs sizes, but the stock has no lengths. Use `measure: selectivity` with a "
            "`retention` by age, or add stock.growth to the scenario."
        )


class Measure(Section):
    """The keys that every measure takes."""

    sets: ClassVar[Literal["effort", "gear", "catch", "behaviour"]]
    """What it acts on, which decides the models that can take it."""
    exclusive: ClassVar[str | None] = None
    """What it sets, if two measures that set it may not meet."""
    needs_ages: ClassVar[bool] = False
    """Whether a stock's ages must be kept apart for it, though no rate depends on them."""
    _key: Key = PrivateAttr(default=())
    _scope: Scope = PrivateAttr()

    measure: str
    """Which measure it is."""
    regions: OneOrMore | None = None
    """Where it acts: regions, or any of `regions.areas`. By default, everywhere."""
    fleets: OneOrMore | None = None
    """On whom it acts; by default, on all."""
    months: Months | None = None
    """In which months of each year it acts, from 1 to 12; by default, in all."""
    start: Date | None = None
    """Its first year, or year and month, as in 2025-07; by default, the projection's."""
    end: Date | None = None
    """Its last year, or year and month; by default, the projection's."""

    @property
    def key(self) -> Key:
        """Where it stands in the study."""
        return self._key

    def placed(self, key: Key, **numbers: float) -> "Measure":
        """A copy that knows its place, with these of its numbers replaced."""
        copy = self.model_copy(update=numbers)
        copy._key = key
        return copy

    @property
    def scope(self) -> Scope:
        """Where and when it acts. Only a measure from `scoped` has one."""
        return self._scope

    def prepare(self, context: MeasureContext) -> None:
        """Look up and check what it needs of the fishery, once it has a scope."""

    def apply(self, plan: YearPlan) -> None:
        """Write what it asks for into a year's plan."""
        raise NotImplementedError

    def check_plan(self, plan: YearPlan, context: MeasureContext) -> None:
        """Add a problem if it cannot act in a plan to which all measures have been applied."""

    def check_option(self, measures: Sequence["Measure"], problems: Problems) -> None:
        """Add a problem if the option lacks another measure that this one needs."""

    def action(self) -> str:
        """What it does, in a few words for the report."""
        raise NotImplementedError

    def objection(self, other: "Measure") -> str | None:
        """Why it cannot stand beside another measure whose scope it meets, if it cannot."""
        if self.exclusive is None or other.exclusive != self.exclusive or other.key > self.key:
            return None
        if not (self.scope.species & other.scope.species).any() and self.sets != "catch":
            return None
        return f"both set {self.exclusive} for the same fleet, region and month"

    def faults_after_history(self, baseline: Baseline) -> Iterator[Problem]:
        """What only the reference points can show to be wrong."""
        return iter(())

    @property
    def is_random(self) -> bool:
        """Whether it differs between replicates."""
        return False

    @property
    def is_cap(self) -> bool:
        """Whether it sets a catch that the fleets need not reach."""
        return False

    @property
    def removes_effort(self) -> bool:
        """Whether no effort of its scope is left anywhere."""
        return False

    def keys_for_no_reference_points(self) -> str | None:
        """The keys that it still needs where there are no reference points, if any."""
        return None

    def scoped(self, context: MeasureContext) -> Self:
        """A copy with its scope in a fishery."""
        regions, fleets, species = (
            context.chosen(what, getattr(self, key, None), (*self.key, key))
            for what, key in (("region", "regions"), ("fleet", "fleets"), ("species", "species"))
        )
        if context.fishery.stocks and hasattr(self, "species") and species.any():
            fleets = fleets & context.fishery.catches[:, species].any(axis=1)
        months = np.isin(np.arange(1, MONTHS + 1), self.months or range(1, MONTHS + 1))
        first, last = context.first_year, context.first_year + context.years - 1
        start, end = self.start or (first, None), self.end or (last, None)
        index = np.arange(first * MONTHS, (last + 1) * MONTHS).reshape(-1, MONTHS) + 1
        when = months & (index >= start[0] * MONTHS + (start[1] or 1))
        when &= index <= end[0] * MONTHS + (end[1] or MONTHS)
        span = f"The projection runs from {first} to {last}."
        if start[0] < first:
            context.problems.add(f"is in the past. {span}", (*self.key, "start"))
        elif not when.any():
            message = f"never acts: none of its months lies between its start and its end. {span}"
            context.problems.add(message, self.key)
        copy = self.model_copy()
        copy._scope = Scope(regions[:, None] & fleets, species, months, when)
        return copy

    def describe(self) -> str:
        """The measure in a sentence."""
        parts = [self.action()]
        for word, key in (("of", "species"), ("for", "fleets"), ("in", "regions")):
            if names := getattr(self, key, None):
                parts.append(f"{word} {listing(names)}")
        if self.months:
            parts.append(f"in {listing(month_name(month) for month in self.months)}")
        for word, date in (("from", self.start), ("to", self.end)):
            if date is not None:
                parts.append(f"{word} {month_name(date[1]) + ' ' if date[1] else ''}{date[0]}")
        return " ".join(parts) + "."


class GearMeasure(Measure):
    """A measure that changes what the gear catches or keeps."""

    sets = "gear"
    _change: GearChange = PrivateAttr()

    species: OneOrMore | None = None
    """The species of a community, or the `stocks`, that it is for; by default, all."""

    def curves(self, context: MeasureContext) -> dict[str, Any]:
        """The fields of its `GearChange`."""
        raise NotImplementedError

    def prepare(self, context: MeasureContext) -> None:
        where = (self.scope.where[..., None] & self.scope.species)[..., None, None]
        self._change = GearChange(where, **self.curves(context))

    def apply(self, plan: YearPlan) -> None:
        plan.gears.append((self.scope, self._change))


def check_whole_steps(measure: Measure, context: MeasureContext) -> None:
    """Note a measure of catch that acts in only part of a time step."""
    slices = Slices(context.fishery.calendar.steps_per_year)
    share = slices.by_season(measure.scope.when[:, slices.month])
    if (cut := (share > 1e-9) & (share < 1 - 1e-9)).any():
        month = slices.month[slices.season == np.argwhere(cut)[0, 1]][0]
        context.problems.add(
            f"acts in only part of the time step that begins in {month_name(month + 1)}, and a "
            f"catch is solved for whole steps. Add `set: {{time.steps_per_year: {MONTHS}}}` to "
            "the study, or choose months that fill their steps.",
            measure.key,
        )


def month_name(month: int) -> str:
    """The English name of a month from 1 to 12, whatever the machine's language."""
    names = "January February March April May June July August September October November December"
    return names.split()[month - 1]


def number(value: Any) -> float:
    """A `Sweep` of an option whose sweeps have been expanded."""
    return float(value)

"""What every measure has: a scope, and a way to become a rule."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, WithJsonSchema

from fasst.errors import Key, Problem, Problems, listing, unknown_name
from fasst.io.fields import OneOrMore, Section, as_list
from fasst.io.scalars import source_text
from fasst.management.operating import Baseline, Fishery
from fasst.management.plan import MONTHS, Rule, Scope
from fasst.processes.arrays import Array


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
    """The fishery that a measure is fitted to. Faults go to `problems`, and the work goes on."""

    fishery: Fishery
    years: int
    problems: Problems

    @property
    def first_year(self) -> int:
        """The first year of the projection."""
        return self.fishery.calendar.start + self.fishery.calendar.years

    def chosen(self, what: str, names: Sequence[str] | None, key: Key) -> Array:
        """Which of the regions, fleets or species are named; all, if `names` is None."""
        fishery = self.fishery
        known = {"region": fishery.regions.names, "fleet": fishery.fleets}.get(
            what, fishery.species
        )
        if names is None:
            return np.ones(len(known) or int(what == "species"), dtype=bool)
        if what == "species" and not known:
            self.problems.add("is for a community, and this is a single stock. Remove it.", key)
            return np.ones(1, dtype=bool)
        for name in names:
            if name not in known:
                self.problems.add(unknown_name(what, name, known), key)
        return np.isin(known, names)


class Measure(Section):
    """The keys that every measure takes."""

    exclusive: ClassVar[str | None] = None
    """What it sets, if two measures that set it may not meet."""
    _key: Key = PrivateAttr(default=())

    measure: str
    """Which measure it is."""
    regions: OneOrMore | None = None
    """Where it acts; by default, everywhere."""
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

    def fitted_to(self, setting: MeasureContext) -> Self:
        """The measure with whatever it must look up in the fishery, besides its scope."""
        return self

    def rule(self, scope: Scope, setting: MeasureContext) -> Rule:
        """The measure, ready to act on each year's plan."""
        raise NotImplementedError

    def action(self) -> str:
        """What it does, in a few words for the report."""
        raise NotImplementedError

    def objection(self, scope: Scope, other: "Measure", other_scope: Scope) -> str | None:
        """Why it cannot stand beside another measure whose scope it meets, if it cannot."""
        if self.exclusive is None or other.exclusive != self.exclusive or other.key > self.key:
            return None
        if not (scope.species & other_scope.species).any() and self.exclusive != "the catch":
            return None
        return f"both set {self.exclusive} for the same fleet, region and month"

    def faults_after_history(self, scope: Scope, baseline: Baseline) -> Iterator[Problem]:
        """What only the reference points can show to be wrong."""
        return iter(())

    @property
    def is_random(self) -> bool:
        """Whether it differs between replicates."""
        return False

    def scope(self, setting: MeasureContext) -> Scope:
        """Where and when it acts."""
        regions, fleets, species = (
            setting.chosen(what, getattr(self, key, None), (*self.key, key))
            for what, key in (("region", "regions"), ("fleet", "fleets"), ("species", "species"))
        )
        months = np.isin(np.arange(1, MONTHS + 1), self.months or range(1, MONTHS + 1))
        first, last = setting.first_year, setting.first_year + setting.years - 1
        start, end = self.start or (first, None), self.end or (last, None)
        index = np.arange(first * MONTHS, (last + 1) * MONTHS).reshape(-1, MONTHS) + 1
        when = months & (index >= start[0] * MONTHS + (start[1] or 1))
        when &= index <= end[0] * MONTHS + (end[1] or MONTHS)
        span = f"The projection runs from {first} to {last}."
        if start[0] < first:
            setting.problems.add(f"is in the past. {span}", (*self.key, "start"))
        elif not when.any():
            message = f"never acts: none of its months lies between its start and its end. {span}"
            setting.problems.add(message, self.key)
        return Scope(regions[:, None] & fleets, species, months, when)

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


def month_name(month: int) -> str:
    """The English name of a month from 1 to 12, whatever the machine's language."""
    names = "January February March April May June July August September October November December"
    return names.split()[month - 1]


def number(value: Any) -> float:
    """A `Sweep` of an option whose sweeps have been expanded."""
    return float(value)

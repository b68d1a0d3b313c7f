"""A place for a value in a scenario, and what the readers of its forms know of the run."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from fasst.errors import Key, Problems, listing
from fasst.geography.region_map import RegionMap
from fasst.io.tables.series import Axes
from fasst.parameters.quantities import ByName, Constant, Quantity
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.scenario.bounds import Bounds
from fasst.scenario.values import Value

SIZES = frozenset({"length", "weight", "size"})
POOL = "pool"
"""Among the axes of a value of recruitment: population, held on the axis of the regions."""

Measure = Literal["rate", "amount", "effort", "catch"]
"""An amount or a catch must name its regions; effort or a catch is zero where it is not given."""


@dataclass(frozen=True)
class Slot:
    """A place for a value, and what may stand there."""

    key: Key
    name: Key
    bounds: Bounds
    along: frozenset[str]
    measure: Measure
    stated: bool
    fleet: str | None
    direction: str | None
    unit: str | None
    covariate: Quantity | None = None

    def inside(self, part: str | int, without: Collection[str] = ()) -> "Slot":
        """The place of one of its parts, which cannot vary along the axes `without`."""
        along = self.along - set(without)
        return replace(self, key=(*self.key, part), name=(*self.name, part), along=along)

    @property
    def zero_by_default(self) -> bool:
        """Whether the value is 0 where it is not given."""
        return self.measure in ("effort", "catch")


def in_words(axis: str) -> str:
    """An axis as a message names it."""
    return "population" if axis == POOL else axis


def stretch(shape: Array, low: Array, high: Array) -> Array:
    """`low` where the shape is 0, and `high` where it is 1."""
    return low + (high - low) * shape


@dataclass(frozen=True)
class ValueContext(ABC):
    """The run's years and names, and the problems found so far."""

    calendar: Calendar
    regions: RegionMap
    problems: Problems
    sexes: tuple[str, ...] = ()
    """Empty for one sex."""
    fleets: tuple[str, ...] = ()
    lowest: Mapping[str, float] = field(default_factory=dict)
    """The `age`, `length` or `weight` from which a table's rows must begin."""
    species: tuple[str, ...] = ()
    """Those of a community. They stand where a stock has its sexes."""
    sizes: tuple[str, ...] = ("length",)
    """Which of `SIZES` the model has."""
    oldest: float = np.inf
    """The age of the plus group."""
    shifts: tuple[tuple[str, Quantity], ...] = ()
    """Random effects and covariates, each with the path of the value that it is added to."""
    maturity: Quantity | None = None
    """The stock's, once it has been read. It weights a map of `immature` and `mature`."""
    populations: tuple[str, ...] = ()
    """Empty for one. What may vary with sex may vary with population too."""

    @abstractmethod
    def read_at(self, value: Value, slot: Slot) -> Quantity:
        """A value in any form, with its random effects and covariates."""

    def axes(self, with_regions: bool = True) -> Axes:
        """What a table is read against."""
        regions = self.regions
        names = regions.names if with_regions else regions.names[:1]
        locate = regions.locate if with_regions and regions.areas is not None else None
        return Axes(
            self.calendar.given,
            names,
            self.sexes,
            self.fleets,
            locate,
            self.species,
            self.sizes,
            areas=tuple(regions.area_shares),
        )

    def kinds_of(self, axis: str, members: tuple[int, ...]) -> tuple[int, ...]:
        """Where some sexes or populations lie on the axis of kinds, which holds both."""
        sexes = len(self.sexes) or 1
        kinds = range(len(self.populations) * sexes)
        own = (kind % sexes if axis == "sex" else kind // sexes for kind in kinds)
        return tuple(kind for kind, member in enumerate(own) if member in members)

    def by_member(self, axis: str, options: list[tuple[Quantity, tuple[int, ...]]]) -> Quantity:
        """One quantity from those of the members of an axis, such as its regions."""
        if self.populations and axis in ("sex", "population"):
            options = [(part, self.kinds_of(axis, members)) for part, members in options]
        return ByName("region" if axis == POOL else axis, tuple(options))

    def refuse(self, message: str, key: Key) -> Quantity:
        """Note a problem, and give a harmless number in the value's place."""
        self.problems.add(message, key)
        return Constant(1.0)

    def must_name_regions(self, slot: Slot) -> bool:
        """Whether one number could be taken for the total or for each region's own."""
        several = len(self.regions.names) > 1
        return several and "region" in slot.along and slot.measure in ("amount", "catch")

    def name_regions_message(self, slot: Slot) -> str:
        """The message for an amount that does not name its regions."""
        first, second = self.regions.names[:2]
        pooled = " For one total, add pooling: global and share: area."
        return (
            "could be the total or each region's own. Give it by region, as "
            f"{{{first}: ..., {second}: ...}} or in a table with a region column."
        ) + pooled * (slot.key[:2] == ("stock", "recruitment"))

    def name_populations_message(self) -> str:
        """The message for an amount that does not name its populations."""
        first, second = self.populations[:2]
        cure = f"Give it by population, as {{{first}: ..., {second}: ...}}."
        return f"could be the total or each population's own. {cure}"

    def cannot_vary(self, axis: str, slot: Slot) -> str:
        """The message for a value that varies along an axis that its place lacks."""
        along = sorted(map(in_words, slot.along - SIZES.difference(self.sizes)))
        allowed = f"only with {listing(along)}" if along else "with nothing"
        return f"cannot vary with {axis} here; it can vary {allowed}. Give a number."

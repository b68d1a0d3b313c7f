"""One entry of `random_effects` as a quantity, and how it changes the value that it acts on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.parameters.quantities import Points, Quantity
from fasst.parameters.random_effects.process import Process
from fasst.parameters.random_effects.spec import RandomEffectsSpec
from fasst.parameters.random_effects.structure import Whitening
from fasst.processes.arrays import Array
from fasst.processes.schedule import Steps

KEY = "random_effects"


@dataclass(frozen=True, eq=False)
class RandomEffects(Quantity):
    """The effects plus the slope times the covariate: what is added to a value on its own scale."""

    name: str
    spec: RandomEffectsSpec
    numbers: NDArray[Any]
    """The `Constant` of each effect, (period, region or 1, group of ages or 1); maybe none."""
    given: Quantity | None
    """Those numbers by step, with the groups along the axis of ages."""
    period: Steps
    """The period of each step, or -1 where it has no effects."""
    ages: tuple[float, ...]
    """The first age of each group."""
    columns: tuple[str, ...]
    """What the keys of `given` are, from the outermost: region, year, season and age."""
    sd: Quantity | None
    structures: tuple[tuple[int, Whitening, Quantity], ...]
    """Each with its axis, and its correlation or range."""
    driven: Quantity | None
    """The slope times the covariate."""

    @property
    def path(self) -> str:
        """What the effects act on."""
        return self.spec.parameter or self.name

    @property
    def switch(self) -> str:
        """A key which, among the changes, leaves the effects out and only any covariate in."""
        return f"<without {self.name}>"

    @property
    def first_steps(self) -> Steps:
        """The step with which each period begins."""
        return np.argmax(self.period == np.arange(len(self.numbers))[:, None], axis=1)

    @property
    def variance_parameters(self) -> list[Quantity]:
        """The standard deviation, and any correlations and range."""
        return [*filter(None, [self.sd]), *(dependence for _, _, dependence in self.structures)]

    def parts(self) -> tuple[Quantity, ...]:
        return (*filter(None, (self.given, self.driven)), *self.variance_parameters)

    def own_axes(self) -> set[str]:
        return {"time"} if self.period.any() else set()

    def own_period(self) -> Steps:
        return self.period + 1

    def at_groups(self, points: Points) -> Points:
        """The points at the first age of each group."""
        ages = np.reshape(self.ages, (1, 1, 1, -1, 1))
        return Points({"age": ages}, {"age": 0.0}, points.changes, points.steps)

    def groups(self, ages: Array) -> NDArray[np.intp]:
        """The group of each age, or -1 for one that is too young to have any."""
        return np.searchsorted(self.ages, np.ravel(ages) + 1e-6) - 1

    def evaluate(self, points: Points) -> Array:
        driven = np.zeros((1,) * 5) if self.driven is None else points.value(self.driven)
        if self.given is None or self.switch in points.changes:
            return driven
        effects = points.value(self.given)
        if self.period.min() < 0:
            effects = effects * (self.period[points.steps] >= 0).reshape(-1, 1, 1, 1, 1)
        if self.spec.age is not None and "age" in points.positions:
            group = self.groups(points.positions["age"])
            if not np.array_equal(group, np.arange(len(self.ages))):
                effects = effects[..., np.maximum(group, 0), :] * (group >= 0)[:, None]
        return effects if self.driven is None else effects + driven

    def values(self, changes: Mapping[str, Array]) -> Array:
        """The effects, (period, region, group)."""
        assert self.given is not None
        return Points({}, {}, changes, self.first_steps).value(self.given)[:, :, 0, :, 0]

    def process(self, changes: Mapping[str, Array]) -> Process:
        """The effects' distribution."""
        assert self.sd is not None
        points = self.at_groups(Points({}, {}, changes))
        sd = points.value(self.sd)[:, :, 0, :, 0]
        structures = tuple(
            (axis, structure, points.value(dependence).reshape(()))
            for axis, structure, dependence in self.structures
        )
        mean = -(sd**2) / 2 if self.spec.bias_correction else 0.0
        return Process(structures, sd, mean, self.spec.first_year == "flat")

    def labels(self) -> list[dict[str, Any]]:
        """For each effect its entry's name, and its place under each of the `columns`."""
        places = (zip(self.columns, number.key[3:], strict=True) for number in self.numbers.flat)
        return [{"effect": self.name, **dict(place)} for place in places]

    def written(self, values: Array) -> dict[str, Any]:
        """The entry's `given` with these effects."""
        given: dict[str, Any] = {}
        for number, value in zip(self.numbers.flat, np.ravel(values).tolist(), strict=True):
            within = given
            for part in number.key[3:-1]:
                within = within.setdefault(part, {})
            within[number.key[-1]] = value
        return given

    def drawn(self, generator: np.random.Generator) -> Array:
        """New effects. Those that have a flat prior stay as they are given."""
        process = self.process({})
        kept = self.values({})[: int(process.flat)]
        scores = generator.standard_normal(self.numbers.shape)[len(kept) :]
        return np.concatenate([kept, process.continued(kept, scores)])


@dataclass(frozen=True, eq=False)
class MeanOverAges(Quantity):
    """The mean of the effects' groups of ages."""

    effects: RandomEffects

    def parts(self) -> tuple[Quantity, ...]:
        return (self.effects,)

    @property
    def along(self) -> frozenset[str]:
        return self.effects.along - {"age"}

    def evaluate(self, points: Points) -> Array:
        return self.effects.at_groups(points).value(self.effects).mean(axis=3, keepdims=True)


def effects_in(quantities: Iterable[Quantity]) -> dict[str, RandomEffects]:
    """The entries that act on any of these quantities, by name."""
    parts = (part for quantity in quantities for part in quantity.walk())
    return {part.name: part for part in parts if isinstance(part, RandomEffects)}

"""A scenario's values once their files are read: pure functions of where and when.

A quantity is evaluated on `Points` and gives an array (period, region, sex, age, length), with
length 1 along whatever it does not vary with; a community has species for sex and weight for
length. Any of its numbers can be replaced by name, with NumPy or JAX values, which is how studies
draw parameters and how fits differentiate them.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.errors import Key
from fasst.io.tables.series import Series
from fasst.processes.arrays import Array, namespace, stack, summed
from fasst.processes.bins import row_weights
from fasst.processes.schedule import Schedule, Steps, shared_periods
from fasst.scenario.bounds import Bounds

AXES = {"region": 1, "sex": 2, "species": 2, "population": 2}
COVARIATE = "covariate"
_UNIFORM = (1, 1, 1, 1, 1)
_ROUNDED_AGE = 1e-3  # a row for age 0.167 is meant for fish of two months


Changes = Mapping[str, Any]
"""Numbers, or arrays of them, that stand in for a scenario's own."""


@dataclass(frozen=True)
class Points:
    """Where quantities are evaluated."""

    positions: Mapping[str, Array]
    """Five-dimensional arrays of `age`, `length` or `weight`."""
    widths: Mapping[str, float]
    """The bins around the positions, over which steps in a value are averaged; 0 for none."""
    changes: Changes = field(default_factory=dict)
    """Numbers to use in place of the scenario's, by `Constant.name`; see also `indexing`."""
    steps: Steps = field(default_factory=lambda: np.zeros(1, dtype=np.int64))
    """One step for each period."""
    memo: dict["Quantity", Array] = field(default_factory=dict)

    def value(self, quantity: "Quantity") -> Array:
        """A quantity here. What does not vary with length is worked out only once."""
        if "length" in quantity.along:
            return quantity.evaluate(self)
        if quantity not in self.memo:
            self.memo[quantity] = quantity.evaluate(self)
        return self.memo[quantity]

    def at_lengths(self, lengths: Array) -> "Points":
        """The same steps and ages at other lengths."""
        return replace(self, positions={**self.positions, "length": lengths})

    def over(self, quantities: "list[Quantity]", steps: int) -> "tuple[Points, Steps]":
        """These points once for each period that the quantities share, and each step's period."""
        first, period = shared_periods((p for q in quantities for p in q.periods()), steps)
        return replace(self, steps=first, memo={}), period

    def schedule(self, quantity: "Quantity", steps: int) -> Schedule:
        """A quantity through a run of `steps` steps."""
        points, period = self.over([quantity], steps)
        return Schedule(points.value(quantity), period)


class Quantity:
    """A number that may vary with time, region, sex, age and length."""

    chooses = False
    """Whether it only passes on the values of its parts."""

    def evaluate(self, points: Points) -> Array:
        """The five-dimensional array. Call `points.value` instead."""
        raise NotImplementedError

    def parts(self) -> "tuple[Quantity, ...]":
        """The quantities that this one is made of."""
        return ()

    def own_axes(self) -> set[str]:
        """What it varies with, its parts aside."""
        return set()

    def own_period(self) -> Steps | None:
        """Which steps are alike, its parts aside."""
        return None

    @cached_property
    def along(self) -> frozenset[str]:
        """All that it varies with."""
        return frozenset(self.own_axes()).union(*(part.along for part in self.parts()))

    @cached_property
    def only_chooses(self) -> bool:
        """Whether each of its values is just one of the scenario's numbers."""
        if isinstance(self, ByTime) and not np.isin(self.weights, (0, 1)).all():
            return False
        return self.chooses and all(part.only_chooses for part in self.parts())

    def walk(self) -> "Iterator[Quantity]":
        """This quantity and all that it is made of."""
        yield self
        for part in self.parts():
            yield from part.walk()

    def periods(self) -> list[Steps]:
        """The periods of everything in it that changes with time."""
        found = (part.own_period() for part in self.walk()) if "time" in self.along else ()
        return [period for period in found if period is not None]


@dataclass(frozen=True, eq=False)
class Constant(Quantity):
    """One number of the scenario."""

    value: float
    name: str | None = None
    """Its dotted path, such as stock.growth.k.west; None for a number that no key gives."""
    key: Key = ()
    """Where it stands in the file."""
    bounds: Bounds = field(default_factory=Bounds)
    stated: bool = True
    """False for a default."""
    may_vary: frozenset[str] = frozenset()
    """The axes along which a value at its key may vary."""

    chooses = True

    def evaluate(self, points: Points) -> Array:
        value = points.changes.get(self.name or "", self.value)
        return namespace(value).full(_UNIFORM, value, dtype=float)


@dataclass(frozen=True, eq=False)
class ByName(Quantity):
    """A quantity for each region or kind of fish. A part serves the members listed with it."""

    axis: str
    options: tuple[tuple[Quantity, tuple[int, ...]], ...]

    chooses = True

    def parts(self) -> tuple[Quantity, ...]:
        return tuple(part for part, _ in self.options)

    def own_axes(self) -> set[str]:
        return {self.axis}

    def evaluate(self, points: Points) -> Array:
        axis = AXES[self.axis]
        values = []
        for part, members in self.options:
            lengths, here = points.positions.get("length"), points
            own = (slice(None),) * axis + (np.array(members),)
            nested = any(AXES.get(name) == axis for name in part.along)  # a population's sexes
            by_length = "length" in part.along and not nested
            if by_length and lengths is not None and lengths.shape[axis] > 1:
                here = points.at_lengths(lengths[own])
            value = here.value(part)
            values.append(value[own] if nested and value.shape[axis] > 1 else value)
        xp = namespace(*values)
        shapes = {(*value.shape[:axis], 1, *value.shape[axis + 1 :]) for value in values}
        shape = np.broadcast_shapes(*shapes)
        blocks = [
            xp.broadcast_to(value, (*shape[:axis], len(members), *shape[axis + 1 :]))
            for value, (_, members) in zip(values, self.options, strict=True)
        ]
        order = np.argsort(np.concatenate([members for _, members in self.options]))
        return xp.concatenate(blocks, axis=axis)[(slice(None),) * axis + (order,)]


@dataclass(frozen=True, eq=False)
class ByTime(Quantity):
    """Blocks of years, or seasons: each step has the parts in the mix `weights[period[step]]`."""

    options: tuple[Quantity, ...]
    weights: NDArray[np.float64]
    period: Steps

    chooses = True

    def parts(self) -> tuple[Quantity, ...]:
        return self.options

    def own_axes(self) -> set[str]:
        return {"time"}

    def own_period(self) -> Steps:
        return self.period

    def evaluate(self, points: Points) -> Array:
        weights = self.weights[self.period[points.steps]].T[..., None, None, None, None]
        return summed(w * points.value(part) for w, part in zip(weights, self.options, strict=True))


@dataclass(frozen=True, eq=False)
class ByAge(Quantity):
    """A quantity for each group of ages, which holds from its age up to the next group's."""

    options: tuple[Quantity, ...]
    ages: tuple[str, ...]
    """In order, as the file has them."""
    name: str
    """The dotted path of the whole value."""
    key: Key

    chooses = True

    @property
    def edges(self) -> NDArray[np.float64]:
        """The first age of each group."""
        return np.array(self.ages, dtype=float)

    def parts(self) -> tuple[Quantity, ...]:
        return self.options

    def own_axes(self) -> set[str]:
        return {"age"}

    def evaluate(self, points: Points) -> Array:
        weights = row_weights(points.positions["age"], points.widths["age"], self.edges)
        return (weights * stack([points.value(part) for part in self.options], axis=-1)).sum(-1)


@dataclass(frozen=True, eq=False)
class Curve(Quantity):
    """A curve's function, whose arguments are quantities, or tuples of them."""

    function: Callable[..., Array]
    axis: str
    arguments: Mapping[str, Quantity | tuple[Quantity, ...]]
    settings: Mapping[str, Any] = field(default_factory=dict)
    rising: Mapping[str, Any] = field(default_factory=dict)
    """If one argument must exceed another: the two quantities by their keys, the lower first."""
    covariate: Quantity | None = None
    """What the curve is a function of, if its `axis` is `COVARIATE`."""

    def parts(self) -> tuple[Quantity, ...]:
        groups = (a if isinstance(a, tuple) else (a,) for a in self.arguments.values())
        return (*(part for group in groups for part in group), *filter(None, [self.covariate]))

    def own_axes(self) -> set[str]:
        return {self.axis} - {COVARIATE}

    def evaluate(self, points: Points) -> Array:
        return self.at(points, [points.value(part) for part in self.parts()])

    def at(self, points: Points, of_parts: Iterable[Array]) -> Array:
        """The curve with these values of its `parts`."""
        given = iter(of_parts)
        values = {
            name: [next(given) for _ in part] if isinstance(part, tuple) else next(given)
            for name, part in self.arguments.items()
        }
        if self.covariate is not None:
            return self.function(next(given), 0.0, **values, **self.settings)
        x, width = points.positions[self.axis], points.widths[self.axis]
        return self.function(x, width, **values, **self.settings)


@dataclass(frozen=True, eq=False)
class Combined(Quantity):
    """A function of other quantities, point by point."""

    function: Callable[..., Array]
    operands: tuple[Quantity, ...]

    def parts(self) -> tuple[Quantity, ...]:
        return self.operands

    def evaluate(self, points: Points) -> Array:
        return self.function(*(points.value(operand) for operand in self.operands))


@dataclass(frozen=True, eq=False)
class Rescaled(Quantity):
    """A curve over its maximum, or its geometric mean, among the sexes and some ages or sizes."""

    curve: Quantity
    axis: str
    at: tuple[float, ...]
    to_maximum: bool

    def parts(self) -> tuple[Quantity, ...]:
        return (self.curve,)

    def evaluate(self, points: Points) -> Array:
        axis = 3 if self.axis == "age" else 4
        at = np.expand_dims(self.at, [other for other in range(5) if other != axis])
        positions, widths = {**points.positions, self.axis: at}, {**points.widths, self.axis: 0.0}
        there = replace(points, positions=positions, widths=widths, memo={}).value(self.curve)
        xp = namespace(there)
        if self.to_maximum:
            return points.value(self.curve) / (there.max(axis=(2, axis), keepdims=True) + 1e-200)
        mean = xp.log(there + 1e-200).mean(axis=(2, axis), keepdims=True)
        return points.value(self.curve) * xp.exp(-mean)


@dataclass(frozen=True, eq=False)
class Tabulated(Quantity):
    """A table's values. A bin that several rows of age or size cover gets their mean."""

    series: Series
    scale: Constant | None = None
    """The table's `scale`, which the series already holds."""

    def parts(self) -> tuple[Quantity, ...]:
        return () if self.scale is None else (self.scale,)

    def own_axes(self) -> set[str]:
        sizes = zip(("time", *self.series.dimensions), self.series.values.shape, strict=True)
        return {axis for axis, size in sizes if size > 1}

    def own_period(self) -> Steps:
        return self.series.period

    def evaluate(self, points: Points) -> Array:
        series = self.series
        values = series.values
        if len(values) > 1:
            values = values[series.period[points.steps]]
        if series.ages is not None and "age" in self.along:
            width = points.widths["age"]
            ages = points.positions["age"].ravel() + (0 if width else _ROUNDED_AGE)
            values = row_weights(ages, width, series.ages) @ values
        if series.sizes is not None and (size := series.dimensions[-1]) in self.along:
            weights = row_weights(points.positions[size], points.widths[size], series.sizes)
            values = (weights @ values[..., None])[..., 0]
        if self.scale is not None and self.scale.name in points.changes:
            return values * (points.value(self.scale) / self.scale.value)
        return values


def constants(quantities: list[Quantity]) -> dict[str, Constant]:
    """Every number that `Points.changes` can replace, by name."""
    found = (part for quantity in quantities for part in quantity.walk())
    return {part.name: part for part in found if isinstance(part, Constant) and part.name}

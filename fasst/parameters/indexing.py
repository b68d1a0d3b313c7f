"""Quantities that take their values from arrays: a fit's parameter vector, or its data.

A scenario is read once. These are then substituted in its inputs, so that building the model is a
pure function of the arrays in `Points.changes`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from operator import is_, mul
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fasst.parameters.quantities import ByAge, Combined, Constant, Points, Quantity, Tabulated
from fasst.processes.arrays import Array, namespace
from fasst.processes.bins import row_weights
from fasst.processes.schedule import Steps

PARAMETERS = "<parameters>"
"""The key of the vector of estimated values in `Points.changes`."""
Inputs = TypeVar("Inputs")


@dataclass(frozen=True, eq=False)
class Indexed(Quantity):
    """An array of numbers: in each step, `numbers[index[period[step]]]`.

    However many they are, the estimated ones are one lookup in the parameter vector. Taken one by
    one, a deviation for each year would take JAX longer to compile than the rest of the model.
    """

    numbers: tuple[Constant, ...]
    index: NDArray[np.intp]
    """(period, region, sex, age, length), with length 1 along what it does not vary with."""
    period: Steps
    positions: NDArray[np.intp] | None = None
    """Each number's place in the parameter vector, or -1 if it is not estimated."""
    ages: NDArray[np.float64] | None = None
    """The first age of each group along the `index`, if it varies with age."""

    chooses = True

    @classmethod
    def by_step(cls, series: Sequence[Sequence[Constant]]) -> "Indexed":
        """From the number of each step, in each region or in all together."""
        numbers = dict.fromkeys(number for steps in series for number in steps)
        order = {number: i for i, number in enumerate(numbers)}
        rows = np.array([[order[number] for number in steps] for steps in series]).T
        index, period = np.unique(rows, axis=0, return_inverse=True)
        return cls(tuple(numbers), index[..., None, None, None], period.ravel())

    def parts(self) -> tuple[Quantity, ...]:
        return self.numbers

    def own_axes(self) -> set[str]:
        sizes = zip(("time", "region", "sex", "age", "length"), self.index.shape, strict=True)
        by_age = set() if self.ages is None else {"age"}
        return {axis for axis, size in sizes if size > 1} | by_age

    def own_period(self) -> Steps:
        return self.period

    def evaluate(self, points: Points) -> Array:
        values = self._by_group(points)
        if self.ages is None:
            return values
        weights = row_weights(points.positions["age"], points.widths["age"], self.ages)
        return (weights * values.swapaxes(-1, -2)[..., None, :, :]).sum(axis=-1)

    def _index(self, points: Points) -> NDArray[np.intp]:
        return self.index[self.period[points.steps]] if len(self.index) > 1 else self.index

    def lookup(self, points: Points) -> tuple[NDArray[np.intp], Array]:
        """Each value's place in the parameter vector, and the values of those that have none."""
        assert self.positions is not None
        held = np.array([number.value for number in self.numbers]) * (self.positions < 0)
        return self.positions[self._index(points)], held[self._index(points)]

    def _by_group(self, points: Points) -> Array:
        vector = points.changes.get(PARAMETERS)
        if vector is None or self.positions is None:
            values = np.array([points.value(number).item() for number in self.numbers])
            return values[self._index(points)]
        positions, held = self.lookup(points)
        if (positions >= 0).all():
            return vector[positions]
        return namespace(vector).where(positions >= 0, vector[positions], held)


@dataclass(frozen=True, eq=False)
class Supplied(Quantity):
    """Values (step, region) that `Points.changes` holds under `name`, or else the scenario's."""

    name: str
    as_read: Quantity
    steps: int

    def parts(self) -> tuple[Quantity, ...]:
        return (self.as_read,)

    def own_axes(self) -> set[str]:
        return {"time", "region"}

    def own_period(self) -> Steps:
        return np.arange(self.steps)

    def evaluate(self, points: Points) -> Array:
        if self.name not in points.changes:
            return points.value(self.as_read)
        return points.changes[self.name][points.steps][..., None, None, None]


def by_step_and_region(quantity: Quantity, steps: int) -> NDArray[np.float64]:
    """The values (step, region or 1) of a quantity that varies with nothing else."""
    schedule = Points({}, {}).schedule(quantity, steps)
    return schedule.values[schedule.period].reshape(steps, -1)


def substitute(inputs: Inputs, replacement: Callable[[Quantity], Quantity | None]) -> Inputs:
    """The inputs with each quantity in them that has a `replacement` replaced, outermost first.

    It looks inside dataclasses, tuples, lists and dicts. What two places shared, they still share.
    """
    done: dict[int, Any] = {}

    def visit(item: Any) -> Any:
        if id(item) not in done:
            new = replacement(item) if isinstance(item, Quantity) else None
            done[id(item)] = rebuilt(item) if new is None else new
        return done[id(item)]

    def rebuilt(item: Any) -> Any:
        old: dict[Any, Any] = {}
        if is_dataclass(item) and not isinstance(item, type):
            old = {field.name: getattr(item, field.name) for field in fields(item)}
        elif isinstance(item, tuple | list | dict):
            old = item if isinstance(item, dict) else dict(enumerate(item))
        new = {name: visit(part) for name, part in old.items()}
        if all(map(is_, new.values(), old.values())):
            return item
        if isinstance(item, tuple | list):
            return getattr(item, "_make", type(item))(new.values())
        return new if isinstance(item, dict) else replace(item, **new)

    return visit(inputs)


def with_parameters(inputs: Inputs, positions: Mapping[str, int], steps: int) -> Inputs:
    """The inputs with each number that `positions` names taken from the parameter vector.

    Names that have the same position share one parameter.
    """

    def indexed(quantity: Quantity) -> Quantity | None:
        numbers = tuple(dict.fromkeys(p for p in quantity.walk() if isinstance(p, Constant)))
        places = np.array([positions.get(str(number.name), -1) for number in numbers])
        if not (places >= 0).any():
            return quantity
        if isinstance(quantity, Tabulated) and (scale := quantity.scale) is not None:
            table = Tabulated(replace(quantity.series, values=quantity.series.values / scale.value))
            return Combined(mul, (table, indexed(scale) or scale))
        if not quantity.only_chooses:
            return None
        # With each number standing for its own rank, the quantity gives its array of indices.
        edges = [part.edges for part in quantity.walk() if isinstance(part, ByAge)]
        ages = np.unique(np.concatenate(edges)) if edges else None
        at_ages = {} if ages is None else {"age": ages.reshape(1, 1, 1, -1, 1)}
        points, period = Points(at_ages, {"age": 0.0}).over([quantity], steps)
        points.memo.update({n: np.full((1,) * 5, float(i)) for i, n in enumerate(numbers)})
        return Indexed(numbers, points.value(quantity).astype(np.intp), period, places, ages)

    return substitute(inputs, indexed)

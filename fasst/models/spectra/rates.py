"""A scenario's numbers, curves and tables as functions of a spectrum's one axis of size."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fasst.errors import InputError, Key, Problem, Problems
from fasst.geography.region_map import RegionMap
from fasst.parameters.quantities import Points, Quantity
from fasst.parameters.value_slots import SIZES
from fasst.parameters.values import ValueReader
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.scenario.values import CurveSpec, FormulaSpec, SeasonsSpec, Value

_HEADERS = {"weight": ("weight",), "size": ("size", "weight", "length")}
"""What a table may call the spectrum's own axis."""


@dataclass(frozen=True)
class RateReader:
    """Reads values whose tables have a `column` of sizes."""

    calendar: Calendar
    column: Literal["weight", "size"]
    smallest: float = 0.0
    """The size from which a table's rows must begin."""

    def fixed(self, value: Value, key: Key) -> Callable[[Array], Array]:
        """A rate that does not change with time, as a function of sizes of any shape."""
        quantity = self._read(value, key, SIZES)
        return lambda sizes: self._evaluate(quantity, sizes, key)[0][0]

    def through_time(self, value: Value, key: Key, samples: Array) -> Array:
        """The mean over each bin's `samples` (bin, sample): (step, bin), or (1, bin) if steady."""
        values, period = self._evaluate(self._read(value, key, SIZES | {"time"}), samples, key)
        means = values.mean(axis=-1)
        return means[period] if len(means) > 1 else means

    def _read(self, value: Value, key: Key, along: frozenset[str]) -> Quantity:
        problems = Problems()
        if self.column == "weight":
            _refuse_lengths(value, key, problems)
        problems.raise_if_any()
        reader = ValueReader(
            self.calendar,
            RegionMap(("all",)),
            problems,
            lowest=dict.fromkeys(SIZES, self.smallest),
            sizes=_HEADERS[self.column],
        )
        quantity = reader.read(value, key, along=along)
        problems.raise_if_any()
        return quantity

    def _evaluate(self, quantity: Quantity, sizes: Array, key: Key) -> tuple[Array, np.ndarray]:
        along = sizes.reshape(1, 1, 1, 1, -1)
        points = Points(dict.fromkeys(SIZES, along), dict.fromkeys(SIZES, 0.0))
        with np.errstate(all="ignore"):
            schedule = points.schedule(quantity, self.calendar.steps)
        values = schedule.values.reshape(len(schedule.values), -1)
        values = np.broadcast_to(values, (len(values), sizes.size))
        if not np.isfinite(values).all():
            size = sizes.ravel()[np.isfinite(values).all(axis=0).argmin()]
            message = (
                f"is infinite at {self.column} {size:g}, where its integral diverges or cannot be "
                "computed. Use a curve that is finite there, such as linear or spline."
            )
            raise InputError(Problem(message, key))
        return values.reshape(-1, *sizes.shape), schedule.period


def _refuse_lengths(value: Any, key: Key, problems: Problems) -> None:
    """A curve that does not say what it is of is taken to be of weight."""
    parts: Iterable[tuple[str | int, Any]] = ()
    if isinstance(value, dict | list):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
    elif isinstance(value, CurveSpec | FormulaSpec | SeasonsSpec):
        parts = value
    if isinstance(value, CurveSpec) and value.axis == "length":
        by_default = "by" in type(value).model_fields.keys() - value.model_fields_set
        if not by_default:
            problems.add(
                "is by length, and this model has no lengths. "
                "Give it in g, with w50 and w95, weight, or by: weight.",
                key,
            )
    for name, part in parts:
        _refuse_lengths(part, (*key, name), problems)

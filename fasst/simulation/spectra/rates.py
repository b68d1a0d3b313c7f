"""A scenario's numbers, curves and tables as functions of a spectrum's one axis of size."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fasst.errors import InputError, Key, Problem, Problems
from fasst.geography.region_map import RegionMap
from fasst.processes.calendar import Calendar
from fasst.scenario.tables.spec import TableSpec
from fasst.scenario.tables.table import read_table
from fasst.scenario.values import CurveSpec, SeasonsSpec, Value
from fasst.simulation.quantities import Points, Quantity
from fasst.simulation.values import ValueReader
from fasst.spectrum.grid import Array

_SIZE = frozenset({"length", "weight"})
"""The axes that curves and tables have for size. Here both stand for the spectrum's own."""
_NOT_WEIGHT = "is by length, and this spectrum has only weights."


@dataclass(frozen=True)
class RateReader:
    """Reads values whose tables have a `column` of sizes."""

    calendar: Calendar
    column: Literal["weight", "size"]

    def fixed(self, value: Value, key: Key) -> Callable[[Array], Array]:
        """A rate that does not change with time, as a function of sizes of any shape."""
        quantity = self._read(value, key, _SIZE)
        return lambda sizes: self._evaluate(quantity, sizes, key)[0][0]

    def through_time(self, value: Value, key: Key, samples: Array) -> Array:
        """The mean over each bin's `samples` (bin, sample): (step, bin), or (1, bin) if steady."""
        values, period = self._evaluate(self._read(value, key, _SIZE | {"time"}), samples, key)
        means = values.mean(axis=-1)
        return means[period] if len(means) > 1 else means

    def _read(self, value: Value, key: Key, along: frozenset[str]) -> Quantity:
        problems = Problems()
        value = self._on_own_axis(value, key, problems)
        problems.raise_if_any()
        reader = ValueReader(self.calendar, RegionMap(("all",)), problems)
        quantity = reader.read(value, key, along=along)
        problems.raise_if_any()
        return quantity

    def _evaluate(self, quantity: Quantity, sizes: Array, key: Key) -> tuple[Array, np.ndarray]:
        along = sizes.reshape(1, 1, 1, 1, -1)
        points = Points(dict.fromkeys(_SIZE, along), dict.fromkeys(_SIZE, 0.0))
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

    def _on_own_axis(self, value: Any, key: Key, problems: Problems) -> Any:
        """Point each table at its column of sizes, and refuse what is in centimetres."""
        if isinstance(value, dict):
            return {k: self._on_own_axis(v, (*key, k), problems) for k, v in value.items()}
        if isinstance(value, list):
            return [self._on_own_axis(v, (*key, i), problems) for i, v in enumerate(value)]
        if isinstance(value, TableSpec):
            with problems.gather(key):
                return self._table(value)
        if not isinstance(value, CurveSpec | SeasonsSpec):
            return value
        given = value.model_fields_set
        by_default = "by" in type(value).model_fields and "by" not in given
        by_length = isinstance(value, CurveSpec) and value.axis == "length" and not by_default
        if by_length and self.column == "weight":
            problems.add(
                f"{_NOT_WEIGHT} Give it in g, with w50 and w95, weight, or by: weight.", key
            )
        parts = {k: self._on_own_axis(getattr(value, k), (*key, k), problems) for k in given}
        return value.model_copy(update=parts)

    def _table(self, spec: TableSpec) -> TableSpec:
        columns = dict(spec.columns)
        header = columns.pop(self.column, None)
        if header is None:
            table = read_table(spec.model_copy(update={"columns": columns}))
            known = (self.column, "weight") if self.column == "size" else (self.column,)
            header = next((name for name in known if table.has(name) and name != spec.column), None)
            if header is None and self.column == "weight" and table.has("length"):
                raise InputError(f"{table.file} {_NOT_WEIGHT} Give a column `weight`, in g.")
        if header is not None:
            columns["length"] = header
        return spec.model_copy(update={"columns": columns})

"""Reads a scenario's values, with their tables, into quantities, and notes every problem."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from fasst.errors import Key, Problems, dotted, warn
from fasst.io.missing_codes import LOOKS_MISSING, missing_codes
from fasst.io.tables.spec import TableSpec
from fasst.parameters.links import shifted
from fasst.parameters.quantities import Constant, Points, Quantity
from fasst.parameters.value_curves import read_curve, read_formula
from fasst.parameters.value_files import read_file
from fasst.parameters.value_maps import read_ages, read_map, read_seasons
from fasst.parameters.value_slots import POOL, SIZES, Measure, Slot, ValueContext
from fasst.scenario.bounds import NOT_NEGATIVE, Bounds
from fasst.scenario.regions import GriddedSpec
from fasst.scenario.values import AgesSpec, CurveSpec, FormulaSpec, SeasonsSpec, Value

EVERY_AXIS = frozenset({"time", "region", "sex", "age", "length"})
TIME_AND_REGION = frozenset({"time", "region"})


@dataclass(frozen=True)
class ValueReader(ValueContext):
    """Reads a value in any of its forms. One with a problem is read as a harmless number."""

    def read(
        self,
        value: Value,
        key: Key,
        *,
        bounds: Bounds = NOT_NEGATIVE,
        along: Collection[str] = EVERY_AXIS,
        measure: Measure = "rate",
        name: Key | None = None,
        stated: bool = True,
        fleet: str | None = None,
        direction: str | None = None,
        unit: str | None = None,
        covariate: Quantity | None = None,
    ) -> Quantity:
        """The value at `key`, which may vary only `along` these axes. A catch is read per year.

        `name` is the path of its numbers if that is not `key`; `stated` is False for a default;
        `fleet` is whose value it is; `direction` is east or north for a current;
        `unit` is what a table's values must be in, as `check_unit` names it;
        `covariate` is what a curve here is a function of, in place of length or age.
        """
        along = frozenset(along) - (frozenset() if self.sizes else SIZES)
        if not self.populations:
            along -= {"population"}
        elif "sex" in along:
            along |= {"population"}
        slot = Slot(key, name or key, bounds, along, measure, stated, fleet, direction, unit)
        return self.read_at(value, replace(slot, covariate=covariate))

    def read_at(self, value: Value, slot: Slot) -> Quantity:
        quantity = self._as_written(value, slot)
        return self.with_shifts(
            quantity, slot.key, bounds=slot.bounds, along=slot.along, name=slot.name
        )

    def with_shifts(
        self,
        quantity: Quantity,
        key: Key,
        *,
        bounds: Bounds,
        along: frozenset[str],
        name: Key | None = None,
    ) -> Quantity:
        """The value at `key` with its random effects and covariates. `read` adds these itself."""
        for shift in (shift for path, shift in self.shifts if path == dotted(name or key)):
            for axis in sorted(shift.along - along):
                cure = f"Take {'year' if axis == 'time' else axis} out of its random_effects."
                self.problems.add(f"cannot vary with {axis}. {cure}", key)
            if shift.along <= along:
                quantity = shifted(quantity, shift, bounds)
        return quantity

    def _as_written(self, value: Value, slot: Slot) -> Quantity:
        if isinstance(value, dict):
            return read_map(self, value, slot)
        if isinstance(value, SeasonsSpec):
            return read_seasons(self, value, slot)
        if isinstance(value, AgesSpec):
            return read_ages(self, value, slot)
        if isinstance(value, CurveSpec):
            return read_curve(self, value, slot)
        if isinstance(value, FormulaSpec):
            return read_formula(self, value, slot)
        if isinstance(value, TableSpec | GriddedSpec):
            return read_file(self, value, slot)
        if not slot.bounds.holds(value):
            return self.refuse(f"must be {slot.bounds}, but is {value:g}.", slot.key)
        if value != 0 and self.must_name_regions(slot):
            return self.refuse(self.name_regions_message(slot), slot.key)
        if value != 0 and POOL in slot.along and slot.measure == "amount":
            return self.refuse(self.name_populations_message(), slot.key)
        if value < 0 and missing_codes(value):
            warn(f"{dotted(slot.key)}: {value:g} {LOOKS_MISSING} Correct or remove it.")
        return Constant(value, dotted(slot.name), slot.key, slot.bounds, slot.stated, slot.along)


def check_range(
    quantity: Quantity, bounds: Bounds, key: Key, points: Points, steps: int, problems: Problems
) -> None:
    """A curve whose own numbers are in range can still leave the range of what it stands for."""
    with np.errstate(all="ignore"):
        values = points.schedule(quantity, steps).values.round(12)
    if (outside := values[~(bounds.holds(values) & np.isfinite(values))]).size:
        problems.add(f"must be {bounds}, but reaches {outside[0]:.4g}. Correct it.", key)

"""Measures that change what the gear catches or keeps: size limits, and new selectivities."""

from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fasst.io.fields import Number, OneOrMore
from fasst.management.fishing import GearChange
from fasst.management.measures.measure import Measure, MeasureContext, number
from fasst.management.plan import Rule, Scope, YearPlan
from fasst.parameters.values import ValueReader, check_range
from fasst.processes.arrays import Array
from fasst.scenario.bounds import FRACTION, NOT_NEGATIVE, Bounds
from fasst.scenario.study import Sweep
from fasst.scenario.values import KnifeEdgeSpec, Value


class _GearMeasure(Measure):
    species: OneOrMore | None = None
    """In a community, the species that it is for; by default, all."""

    def _curve(
        self, value: Value | None, key: str, bounds: Bounds, setting: MeasureContext
    ) -> Array:
        """A value as an array (region, 1, kind, age, size)."""
        if value is None:
            return None
        fishery, place = setting.fishery, (*self.key, key)
        points, problems = fishery.points, setting.problems
        sizes = tuple(axis for axis in ("length", "weight") if axis in points.positions)
        reader = ValueReader(
            fishery.calendar,
            fishery.regions,
            problems,
            fishery.sexes,
            fishery.fleets,
            fishery.lowest,
            species=fishery.species,
            sizes=sizes,
        )
        along = {"region", "species" if fishery.species else "sex", *points.positions}
        quantity = reader.read(value, place, bounds=bounds, along=along)
        check_range(quantity, bounds, place, points, 1, problems)
        with np.errstate(all="ignore"):
            return points.value(quantity)[0][:, None]

    def _rule(self, scope: Scope, **curves: Array) -> Rule:
        where = (scope.where[..., None] & scope.species)[..., None, None]
        return partial(_change_gear, scope, GearChange(where, **curves))


def _change_gear(scope: Scope, change: GearChange, plan: YearPlan) -> None:
    plan.gears.append((scope, change))


class MinimumSize(_GearMeasure):
    """Smaller fish are still caught, but are thrown back, and some of them die."""

    exclusive = "a minimum size"
    measure: Literal["minimum_size"]
    length: Sweep | None = None
    """The smallest length that may be landed, in cm."""
    weight: Sweep | None = None
    """For a community, the smallest weight that may be landed, in place of `length`."""
    discard_mortality: Number = Field(ge=0, le=1)
    """The share of the undersized fish that dies. With 0, it is as if fishers avoided them."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.length is None) == (self.weight is None):
            raise ValueError("give the smallest fish that may be landed, as in `length: 60`.")
        return self

    @property
    def _axis(self) -> str:
        return "length" if self.weight is None else "weight"

    def rule(self, scope: Scope, setting: MeasureContext) -> Rule:
        size = {self._axis: number(getattr(self, self._axis))}
        edge = KnifeEdgeSpec.model_validate({"model": "knife_edge", **size})
        legal = self._curve(edge, self._axis, FRACTION, setting)
        if not legal.any():
            message = "is above every fish of the model. Check its unit, or use a closure."
            setting.problems.add(message, (*self.key, self._axis))
        return self._rule(scope, legal=legal, release_mortality=self.discard_mortality)

    def action(self) -> str:
        size = f"{number(getattr(self, self._axis)):,.6g}{' cm' if self.weight is None else ' g'}"
        return f"Minimum {self._axis} of {size} ({self.discard_mortality:.0%} of discards die)"


class NewSelectivity(_GearMeasure):
    """Other gear. Effort, the fishing mortality on fully selected fish, stays as it was."""

    exclusive = "the gear"
    measure: Literal["selectivity"]
    selectivity: Value | None = None
    """The new selectivity, written as a fleet's is."""
    retention: Value | None = None
    """The new share of the fish caught that is landed."""
    discard_mortality: Value | None = None
    """The new share of the fish thrown back that dies; by default, the fleet's own."""

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if (self.selectivity, self.retention, self.discard_mortality) == (None,) * 3:
            raise ValueError("give the new selectivity, retention or discard_mortality.")
        return self

    def rule(self, scope: Scope, setting: MeasureContext) -> Rule:
        bounds = {"selectivity": NOT_NEGATIVE, "retention": FRACTION, "discard_mortality": FRACTION}
        curves = {key: self._curve(getattr(self, key), key, bounds[key], setting) for key in bounds}
        return self._rule(scope, **curves)

    def action(self) -> str:
        keys = ("selectivity", "retention", "discard_mortality")
        changed = (key.replace("_", " ") for key in keys if getattr(self, key) is not None)
        return f"New {' and '.join(changed)}"

"""What indices, catches and mean sizes share: one value for each unit, and its errors.

Those are lognormal unless a set asks for normal ones, and either may have Student's tails.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Key, Problem, listing
from fasst.models.stock.history import History
from fasst.models.stock.inputs.points import at_step_start
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.lognormal_specs import AtAgeSpec, LognormalSpec
from fasst.models.stock.observations.lognormal_tables import (
    LognormalRows,
    warn_of_wide_errors,
)
from fasst.models.stock.observations.observation_set import ObservationSet, SetData
from fasst.models.stock.observations.places import ALL, Indices, Places, StepWeights, distinct
from fasst.models.stock.observations.surveys import timing_of
from fasst.parameters.quantities import Constant, Points, Quantity
from fasst.processes.arrays import Array, namespace
from fasst.processes.likelihoods.correlated_normal import (
    correlated_normal,
    from_neighbours,
    from_partial_correlations,
)
from fasst.processes.likelihoods.likelihood import Likelihood
from fasst.processes.likelihoods.lognormal import Lognormal
from fasst.processes.likelihoods.normal import Normal
from fasst.processes.likelihoods.student import Student
from fasst.scenario.bounds import POSITIVE, Bounds

MIN_AMOUNT = 1e-30  # keeps the logarithm finite where a region is empty
_CORRELATION = Bounds(-0.9999, 0.9999)


@dataclass(frozen=True)
class UnitCells:
    """Where each unit lies in the model. The units of one period and place differ in age."""

    place: Indices
    """Its unit of the footprint."""
    step: Indices
    """The step that holds the middle of its period."""
    region: Indices
    classes: NDArray[np.bool_] | None = None
    """The age classes (unit, class) that it counts; None for all."""
    periods: Indices | int = 1
    """Of which it is the mean."""

    @property
    def first_class(self) -> Indices:
        """The youngest of them."""
        return np.zeros_like(self.step) if self.classes is None else self.classes.argmax(axis=1)

    def value(self, quantity: Quantity, points: Points, steps: int) -> Array:
        """A value by time, region and age, for each unit."""
        schedule = points.schedule(quantity, steps)
        indices = schedule.period[self.step], self.region, self.first_class
        values = schedule.values[:, :, 0, :, 0]
        return values[tuple(i * (n > 1) for i, n in zip(indices, values.shape, strict=True))]


@dataclass(frozen=True)
class Errors:
    """The keys of `AtAgeSpec` that describe the errors, as they were read."""

    extra_variance: Quantity
    se_log: Quantity | None = None
    variance_power: Quantity | None = None
    correlation: Quantity | None = None
    partial_correlations: tuple[Quantity, ...] = ()
    """The lower triangle, row by row."""
    extra_sd: Quantity | None = None

    def quantities(self) -> list[Quantity]:
        """Those that are given."""
        single = self.extra_variance, self.se_log, self.variance_power, self.correlation
        return [*filter(None, (*single, self.extra_sd)), *self.partial_correlations]


@dataclass(frozen=True, eq=False)
class LognormalSet(ObservationSet):
    """One value for each unit."""

    in_projections = True

    spec: LognormalSpec
    footprint: StepWeights
    cells: UnitCells
    errors: Errors

    def quantities(self) -> list[Quantity]:
        return self.errors.quantities()

    def axes(self) -> set[str]:
        return super().axes() | self.kept_axes

    @property
    def drawn_scale(self) -> float:
        """A power and a normal error act on the table's own unit, which must then be kept."""
        has_power = getattr(self.spec, "power", None) is not None or self.errors.variance_power
        return self.spec.scale if has_power or self.spec.likelihood == "normal" else 1.0

    @property
    def kept_axes(self) -> set[str]:
        """The axes along which the amounts of a place make several units."""
        return set() if self.cells.classes is None else {"age"}

    def log_by_unit(self, amounts: Array) -> Array:
        """The log of each unit's amount, from those (place, 1, age, 1) of the footprint."""
        by_age, classes = amounts[self.cells.place, 0, :, 0], self.cells.classes
        total = by_age[:, 0] if classes is None else (by_age * classes).sum(axis=1)
        return namespace(total).log(total / self.cells.periods + MIN_AMOUNT)

    def value(self, history: History, quantity: Quantity) -> Array:
        """A value of the scenario, for each unit."""
        points = at_step_start(history.grid, history.changes)
        return self.cells.value(quantity, points, history.model.calendar.steps)

    def se_log(self, data: SetData, points: Points, steps: int) -> Array:
        """The standard error of each unit's log, with any estimate in `points` in its place."""
        key = self.errors.se_log
        # A plain number stays data, so that changing it compiles nothing.
        if key is None or (isinstance(key, Constant) and key.name not in points.changes):
            return data.se_log
        stated = self.units[self.spec.error_column].to_numpy()
        return data.se_log / stated * self.cells.value(key, points, steps)

    def variance(self, history: History, data: SetData) -> Array:
        """That of the log of each unit, unless it follows the prediction."""
        points = at_step_start(history.grid, history.changes)
        se_log = self.se_log(data, points, history.model.calendar.steps)
        if self.errors.extra_sd is not None:
            se_log = se_log + self.value(history, self.errors.extra_sd)
        return se_log**2 + self.value(history, self.errors.extra_variance)

    def _independent(self, mean: Array, variance: Array) -> Normal:
        if (degrees := self.spec.degrees_of_freedom) is None:
            return Normal(mean[:, None], variance[:, None])
        return Student(mean[:, None], variance[:, None], np.array(float(degrees)))

    def normal_around(self, mean: Array, history: History, data: SetData) -> Normal:
        """The distribution of values that have normal errors around this mean."""
        return self._independent(mean, self.variance(history, data) * self.spec.scale**2)

    def around(self, mean: Array, history: History, data: SetData) -> Likelihood:
        """The distribution of values whose prediction has this log."""
        if self.spec.likelihood == "normal":
            return self.normal_around(history.xp.exp(mean), history, data)
        xp, errors, variance = history.xp, self.errors, self.variance(history, data)
        if errors.variance_power is not None:
            power = self.value(history, errors.variance_power)
            as_in_table = mean - np.log(self.spec.scale)
            following = xp.logaddexp(0.0, xp.log(variance) + (power - 2) * as_in_table)
            variance = xp.where(power > 0, following, variance)
        independent = self._independent(mean, variance)
        if errors.correlation is None and not errors.partial_correlations:
            return Lognormal(independent)
        classes, position = np.unique(self.cells.first_class, return_inverse=True)
        matrix = self._correlations(history, classes)
        return Lognormal(correlated_normal(independent, matrix, self.cells.place, position))

    def _correlations(self, history: History, classes: Indices) -> Array:
        """Between the errors of the table's ages, which begin at these classes."""
        grid, xp, errors = history.grid, history.xp, self.errors
        points = at_step_start(grid, history.changes)
        if errors.correlation is None:
            partial = [points.value(number).reshape(()) for number in errors.partial_correlations]
            return from_partial_correlations(xp.stack(partial), len(classes))
        by_class = xp.broadcast_to(points.value(errors.correlation).ravel(), (grid.ages,))
        birthdays = grid.into_whole_ages.argmax(axis=1)
        used = np.searchsorted(birthdays, classes)
        return from_neighbours(by_class[birthdays[:-1]])[np.ix_(used, used)]


def unit_cells(places: Places, setting: ObservationContext) -> UnitCells:
    """Those of units that each have a place of their own, and count all ages."""
    step = np.minimum(places.middle_step(setting.calendar), setting.calendar.steps - 1)
    first_region = np.array([members[0] for members in setting.inputs.regions.members])
    return UnitCells(np.arange(len(places)), step, first_region[places.region])


def axes_of_values(rows: LognormalRows, setting: ObservationContext) -> set[str]:
    """What a value that is taken for each unit can vary with."""
    single = (rows.places.region != ALL) & (rows.places.region < setting.inputs.grid.regions)
    by = {"time": True, "region": single.all(), "age": rows.ages is not None}
    return {axis for axis, known in by.items() if known}


def lognormal_fields(
    spec: LognormalSpec,
    key: Key,
    rows: LognormalRows,
    setting: ObservationContext,
    timing: Any = None,
) -> dict[str, Any]:
    """The fields of a `LognormalSet` that has a unit for each of the rows."""
    grid, places = setting.inputs.grid, rows.places
    cells, errors, by_age = unit_cells(places, setting), _read_errors(spec, key, rows, setting), {}
    if spec.super_periods:
        cells = replace(cells, periods=spec.periods_in(places))
    if rows.ages is not None:
        first, place = distinct(places.columns())
        own, whole = rows.ages[:, None], grid.whole_ages[grid.into_whole_ages.argmax(axis=0)]
        classes = (whole == own) | ((whole > own) & (own == rows.plus_group))
        cells, places = replace(cells, place=place, classes=classes), places.take(first)
        by_age = {"age": rows.ages}
    se_log = rows.se_log
    if se_log is None:
        assert errors.se_log is not None
        se_log = cells.value(errors.se_log, at_step_start(grid), setting.calendar.steps)
    if errors.variance_power is None and spec.likelihood == "lognormal":
        warn_of_wide_errors(rows.table, se_log)
    units = setting.units(rows.places, **by_age, **{spec.error_column: se_log})
    return {
        "key": key,
        "spec": spec,
        "units": units.drop(columns="sex", errors="ignore"),
        "observed": rows.values[:, None],
        "bins": np.zeros(1),
        "footprint": spec.footprint(places, timing_of(timing, places), setting),
        "cells": cells,
        "errors": errors,
    }


def _read_errors(
    spec: LognormalSpec, key: Key, rows: LognormalRows, setting: ObservationContext
) -> Errors:
    def optional(name: str, **options: Any) -> Quantity | None:
        return None if getattr(spec, name) is None else setting.value(spec, key, name, **options)

    if not isinstance(spec, AtAgeSpec):
        # It counts as a default, so that only its own path has it estimated.
        se_log = optional(spec.error_column, bounds=POSITIVE, stated=False)
        extra_variance = setting.value(spec, key, "extra_variance")
        return Errors(extra_variance, se_log, extra_sd=optional("extra_sd"))
    along = axes_of_values(rows, setting)
    return Errors(
        extra_variance=setting.value(spec, key, "extra_variance", along=along),
        se_log=optional("se_log", bounds=POSITIVE, along=along),
        extra_sd=optional("extra_sd", along=along),
        variance_power=optional("variance_power", along={"age"}),
        correlation=optional("correlation", bounds=_CORRELATION, along={"age"}),
        partial_correlations=_read_partial_correlations(spec, key, rows, setting),
    )


def _read_partial_correlations(
    spec: AtAgeSpec, key: Key, rows: LognormalRows, setting: ObservationContext
) -> tuple[Quantity, ...]:
    triangle, name = spec.partial_correlations, "partial_correlations"
    if triangle is None:
        return ()
    assert rows.ages is not None
    ages = np.unique(rows.ages)
    if [len(row) for row in triangle] != list(range(1, len(ages))):
        start = [[0] * count for count in range(1, len(ages))]
        message = (
            f"needs a row for each age after the first, of {listing(ages)}, with a number for "
            f"each younger one. Start from {start}."
        )
        raise InputError(Problem(message, (name,)))
    return tuple(
        setting.values.read(number, (*key, name, i, j), bounds=_CORRELATION, along=())
        for i, row in enumerate(triangle)
        for j, number in enumerate(row)
    )

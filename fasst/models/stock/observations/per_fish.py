"""The values for one fish, such as its weight and selectivity, when a set was observed."""

from functools import cached_property
from typing import Literal

import numpy as np

from fasst.models.stock.history import History, pick
from fasst.models.stock.inputs.mean_length import keys_at
from fasst.models.stock.inputs.points import at_ages, at_step_start
from fasst.models.stock.observations.part_steps import Shares
from fasst.models.stock.observations.places import Indices, StepWeights, distinct
from fasst.parameters.fleets import by_fleet
from fasst.parameters.quantities import Constant, Points, Quantity
from fasst.processes.arrays import Array
from fasst.processes.schedule import Schedule
from fasst.processes.units import KG_PER_TONNE

Share = Literal["selectivity", "retention", "discard_mortality"]


def subseason_start(history: History, passed: Shares) -> Shares:
    """The shares of a step at which fish are measured, for instants after these shares of it.

    A step has two subseasons, unless a fixed spread's growth curve states more.
    """
    curve = history.inputs.growth and history.inputs.growth.curve
    parts = max(curve.spec.subseasons, 2) if curve and history.model.spread else 2
    return np.minimum(np.floor(passed * parts + 1e-5), parts - 1) / parts


class PerFish:
    """The values of each entry's step, (entry or 1, sex, age, length).

    With a fixed spread they are by length, not the means at age with which the model runs. Fish
    have the lengths that they reach when the share `passed` of the step has.
    """

    def __init__(self, history: History, entries: StepWeights, passed: float = 0.5):
        self.history = history
        self.entries = entries
        self._passed = passed
        self._at_start = passed < 0.5
        self._source = history.model.spread or history.model
        self.depends_on: list[Indices] = [0 * entries.step]
        """Columns in which two entries agree only if all the values given so far do."""

    def of_entries(self, rows: Indices) -> "PerFish":
        """The same for some of the entries."""
        return type(self)(self.history, self.entries.take(rows), self._passed)

    def value(self, quantity: Quantity) -> Array:
        """A value of the scenario."""
        return self._pick(self.history.schedule(quantity))

    def weight(self) -> Array:
        """Tonnes for a fish of the stock."""
        return self._pick(self._source.weight if self._at_start else self._source.catch_weight)

    def spawning_weight(self) -> Array:
        """What a fish adds to the SSB."""
        inputs = self.history.inputs
        output = self.weight() if inputs.fecundity is None else self._opening(inputs.fecundity)
        output = output * self._opening(inputs.maturity)
        if not inputs.before_spawning:
            return output
        step, region = self.entries.step, self.entries.region
        self.depends_on += [step, region]
        fishing, rates = self.history.fishing_mortality[step], self.history.model.rates(step)
        of_a_substep, _ = rates.mortality.decay(fishing.mean(axis=1))
        survival = rates.until_spawning(of_a_substep) ** fishing.shape[1]
        return output * survival[np.arange(len(step)), region]

    def share(self, name: Share) -> Array:
        """That of each entry's fleet. Only a model where some fleet discards has a retention."""
        return self._pick(getattr(self._source.fleets, name), self.entries.fleet)

    def catch_weight(self, discarded: bool) -> Array:
        """Tonnes for a fish that each entry's fleet lands, or discards."""
        fleets = self._source.fleets
        own = fleets.discard_weight if discarded else fleets.landed_weight
        return self.weight() if own is None else self._pick(own, self.entries.fleet)

    def age_length_key(self) -> Array | None:
        """The share of each age in each length bin, if the stock has a fixed spread."""
        spread = self.history.model.spread
        if spread is None:
            return None
        history, growth = self.history, self.history.inputs.growth
        if self._passed in (0, 0.5) or growth is None or growth.curve is None:
            return self._pick(spread.at_start if self._at_start else spread.during)
        steps = history.model.calendar.steps
        return self._pick(keys_at(growth.curve, history.grid, history.changes, steps, self._passed))

    def _opening(self, quantity: Quantity) -> Array:
        points = at_step_start(self.history.grid, self.history.changes)
        return self._pick(points.schedule(quantity, self.history.model.calendar.steps))

    def _pick(self, schedule: Schedule, *fleet: Indices) -> Array:
        indices = schedule.period[self.entries.step], self.entries.region, *fleet
        sizes = zip(indices, schedule.values.shape, strict=False)
        self.depends_on += [index for index, size in sizes if size > 1]
        return pick(schedule, self.entries.step, self.entries.region, *fleet)


class PerFishWithinSteps(PerFish):
    """In the joint model, fish have the ages of the part of the step that an entry covers."""

    def value(self, quantity: Quantity) -> Array:
        return self._pick(self._points().schedule(quantity, self._steps))

    def weight(self) -> Array:
        return self.value(self.history.inputs.weight) / KG_PER_TONNE

    def share(self, name: Share) -> Array:
        fleets = self.history.inputs.fleets
        return self._of_fleets([getattr(fleet, name) or Constant(1.0) for fleet in fleets])

    def catch_weight(self, discarded: bool) -> Array:
        inputs = self.history.inputs
        own = [fleet.discard_weight if discarded else fleet.weight for fleet in inputs.fleets]
        if not any(own):
            return self.weight()
        return self._of_fleets([weight or inputs.weight for weight in own]) / KG_PER_TONNE

    def _opening(self, quantity: Quantity) -> Array:
        return self._pick(self._points(at_start=True).schedule(quantity, self._steps))

    @property
    def _steps(self) -> int:
        return self.history.model.calendar.steps

    @cached_property
    def _seasons(self) -> tuple[Indices, Indices]:
        return distinct([self.entries.start, self.entries.end])

    def _points(self, at_start: bool = False) -> Points:
        """Points whose age axis holds the classes once for each distinct part of a step."""
        first, _ = self._seasons
        start, end = self.entries.start[first], self.entries.end[first]
        return points_within(self.history, start, start if at_start else end)

    def _of_fleets(self, curves: list[Quantity]) -> Array:
        used, fleet = np.unique(self.entries.fleet, return_inverse=True)
        return self._pick(by_fleet([curves[i] for i in used], self._points(), self._steps), fleet)

    def _pick(self, schedule: Schedule, *fleet: Indices) -> Array:
        *leading, ages, lengths = schedule.values.shape
        if ages == 1:
            return super()._pick(schedule, *fleet)
        first, season = self._seasons
        by_season = schedule.values.reshape(*leading, len(first), -1, lengths)
        moved = Schedule(by_season.swapaxes(-3, -4), schedule.period)
        return super()._pick(moved, *fleet, season)


def points_within(history: History, start: Shares, end: Shares) -> Points:
    """The grid's points with each class at its ages in each part of a step, one after another."""
    grid = history.grid
    ages = grid.class_ages + (start + end)[:, None] / 2 * grid.age_step
    return at_ages(grid, ages, float((end - start).min()) * grid.age_step, history.changes)

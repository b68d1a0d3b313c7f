"""Predation and food by weight, and their values at the weights of a stock's fish."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fasst.parameters.quantities import Points, Quantity
from fasst.processes.arrays import Array, namespace
from fasst.processes.schedule import Steps
from fasst.processes.units import GRAMS_PER_KG
from fasst.processes.weight_grid import WeightGrid

NO_PREDATION = 1e-4
"""Less mortality a year counts as this much: a ratio of two traces would say nothing."""
_NO_FOOD = 1e-6


class Conditions(NamedTuple):
    """What an ecosystem holds for a fish, (..., region, weight)."""

    predation: Array
    """Mortality a year."""
    food: Array
    """Grams eaten a year."""

    def over(self, baseline: "Conditions") -> "Conditions":
        """Both as multiples of a baseline's."""
        now, usual = (np.maximum(each.predation, NO_PREDATION) for each in (self, baseline))
        fed = baseline.food > 0
        food = np.where(fed, self.food / np.where(fed, baseline.food, 1.0), 1.0)
        return Conditions(now / usual, np.maximum(food, _NO_FOOD))


def stacked(parts: Sequence[Conditions]) -> Conditions:
    """Conditions along a new first axis."""
    return Conditions(*(np.stack(np.broadcast_arrays(*each)) for each in zip(*parts, strict=True)))


def mean(parts: Sequence[Conditions]) -> Conditions:
    """The mean of some steps."""
    return Conditions(*(values.mean(axis=0) for values in stacked(parts)))


def place_on(grid: WeightGrid, grams: Array) -> Array:
    """Where weights lie on a grid, in bins from its first. Those past an end lie at that end."""
    xp = namespace(grams)
    above = xp.log(xp.maximum(grams, grid.smallest)) - math.log(grid.smallest)
    return xp.clip(above / grid.step, 0, grid.bins - 1)


@dataclass(frozen=True, eq=False)
class AtWeight(Quantity):
    """Values on an ecosystem's grid, read at each fish's weight: linear in its logarithm."""

    values: Array
    """(period, region, weight)."""
    period: Steps | None
    """Of each step. With None there is one step, and the first axis holds replicates."""
    grid: WeightGrid
    weight: Quantity
    """In kg."""

    def parts(self) -> tuple[Quantity, ...]:
        return (self.weight,)

    def own_axes(self) -> set[str]:
        timed = self.period is not None and len(self.values) > 1
        return {*["time"] * timed, *["region"] * (self.values.shape[1] > 1)}

    def own_period(self) -> Steps | None:
        return self.period

    def evaluate(self, points: Points) -> Array:
        place = place_on(self.grid, GRAMS_PER_KG * points.value(self.weight))
        xp = namespace(place)
        timed = self.period is not None and len(self.values) > 1
        rows = self.period[points.steps] if timed else np.arange(len(self.values))  # type: ignore[index]
        _, regions, bins = self.values.shape
        first = bins * (regions * rows[:, None] + np.arange(regions))[..., None, None, None]
        lower = xp.minimum(place.astype(int), bins - 2)
        flat = xp.asarray(self.values.ravel())
        low, high = flat[first + lower], flat[first + lower + 1]
        return low + (place - lower) * (high - low)

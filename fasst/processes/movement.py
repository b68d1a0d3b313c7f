"""Movement between regions: the matrix exponential of the rates, whole, in tiles or by jumps.

Rates are (..., link, kind, age, size), per year; see `cells`.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from operator import mul
from typing import Any

import numpy as np

from fasst.processes.arrays import Array, Index, matrix_exponential, multiply, namespace
from fasst.processes.calendar import Calendar
from fasst.processes.cells import at_age, flatten
from fasst.processes.jumps import (
    by_link,
    by_variant,
    jump_matrix,
    jump_series,
    leaving,
    poisson_weights,
)
from fasst.processes.links import Links
from fasst.processes.schedule import Schedule, combined, constant
from fasst.processes.tiles import TiledTransition, Tiling, plan_tiling, tile_probabilities

_FEW_REGIONS = 500
_MAX_DENSE_REGIONS = 3000
_MANY_JUMPS = 100.0  # jumps in a sub-step; so many reach everywhere, and are slow to sum
_MAX_PROBABILITIES = 64e6
_MAX_PROBABILITIES_PER_REGION = 16_000
_STRIP_VALUES = 60_000  # that take all their jumps together, within the cache


def diffusion_rate(
    diffusivity_from: Array, diffusivity_to: Array, conductance: Array, preference: Array
) -> Array:
    """D * border / (area * distance) * exp((H_to - H_from) / 2), per year.

    `conductance` is the fraction, in 1/km2, and `preference` the difference in habitat. D is the
    harmonic mean of the two sides, so a region that fish cannot cross is a wall.
    """
    xp = namespace(diffusivity_from, diffusivity_to, preference)
    both = diffusivity_from + diffusivity_to
    mean = 2 * diffusivity_from * diffusivity_to / xp.where(both > 0, both, 1.0)
    mean = xp.where(both > 0, mean, both / 2)  # or a fit that reached 0 would find no way back
    return mean * conductance * xp.exp(preference / 2)


def drift_rate(outflow: Array, area: Array) -> Array:
    """The upwind rate, per year, of a current that carries `outflow` km2 a year over a border."""
    return namespace(outflow).maximum(outflow, 0.0) / area


@dataclass(frozen=True)
class DenseTransition:
    """Moves fish by probabilities (..., kind, age, size, from, to)."""

    probability: Array

    def __call__(self, numbers: Array) -> Array:
        """The numbers after the move."""
        if self.probability.shape[-5:-2] == (1, 1, 1):
            moved = self.probability[..., 0, 0, 0, :, :].mT @ flatten(numbers)
            return moved.reshape(moved.shape[:-1] + numbers.shape[-3:])
        xp = namespace(numbers, self.probability)
        return xp.moveaxis(multiply(xp.moveaxis(numbers, -4, -1), self.probability), -1, -4)

    def at_age(self, age: Index) -> "DenseTransition":
        """The move of one age class."""
        return DenseTransition(at_age(self.probability, age, axis=-4))


@dataclass(frozen=True)
class SparseTransition:
    """Moves fish jump by jump, for rates that vary too much to keep their exponentials."""

    links: Links
    expected: Array
    """The rates times the duration."""

    def __call__(self, numbers: Array) -> Array:
        """The numbers after the move."""
        arranged, restore = by_variant(numbers, self.expected.shape)
        jump, weights = self._series
        columns = arranged.reshape(jump.shape[0], -1)
        moved = np.empty(columns.shape)
        width = max(_STRIP_VALUES // len(columns), 16)
        for first in range(0, columns.shape[1], width):
            strip = np.s_[:, first : first + width]
            moved[strip] = jump_series(columns[strip], weights, jump.dot)
        return restore(moved)

    def at_age(self, age: Index) -> "SparseTransition":
        """The move of one age class."""
        if self.expected.shape[-2] == 1:
            return self
        return SparseTransition(self.links, at_age(self.expected, age))

    @cached_property
    def _series(self) -> tuple[Any, Array]:
        expected = by_link(self.expected)
        uniformisation_rate = float(leaving(self.links, expected).max())
        return jump_matrix(self.links, expected, uniformisation_rate), poisson_weights(
            uniformisation_rate
        )


Transition = DenseTransition | TiledTransition | SparseTransition


@dataclass(frozen=True)
class Movement:
    """Movement through a run, over sub-steps of `duration` years."""

    links: Links
    rates: Schedule
    duration: float
    probability: Schedule | None
    """The matrix exponentials, unless they would be too large."""
    tiling: Tiling | None = None
    """How `probability` is laid out, if not as whole matrices."""
    by_shares: bool = False
    """Whether fish move at one instant. `rates` are then the shares over the length of a step."""

    def at(self, step: Index) -> Transition:
        """The move of a sub-step within `step`."""
        if self.probability is None:
            return SparseTransition(self.links, self.rates.at(step) * self.duration)
        if self.tiling is not None:
            return TiledTransition(self.tiling, self.probability.at(step))
        return DenseTransition(self.probability.at(step))


def max_probabilities(regions: int) -> float:
    """How many entries of matrix exponentials a run may keep."""
    return max(_MAX_PROBABILITIES, _MAX_PROBABILITIES_PER_REGION * regions)


def plan_movement(links: Links, rates: Schedule, duration: float) -> Movement:
    """Movement at the given rates, in the fastest form that fits in memory."""
    expected = rates.map(lambda values: values * duration)
    if _suits_dense(links, expected.values):
        return Movement(links, rates, duration, expected.map(partial(transition_matrices, links)))
    tiling = plan_tiling(links, expected.values, max_probabilities(links.regions))
    probabilities = (
        None if tiling is None else expected.map(partial(tile_probabilities, links, tiling=tiling))
    )
    return Movement(links, rates, duration, probabilities, tiling)


def yearly_movement(
    links: Links, shares: Schedule, calendar: Calendar, season: int | None
) -> Movement:
    """Movement of `shares` (period, link, ...) at the end of one step of each year, or of all."""
    moves = (np.arange(calendar.steps) % calendar.steps_per_year == season) | (season is None)
    when = constant(np.ones((1,) * 4), calendar.steps)
    if not moves.all():
        when = Schedule(np.arange(2.0).reshape(2, 1, 1, 1, 1), moves.astype(np.int64))
    shares = combined(mul, shares, when)
    probability = shares.map(lambda values: np.eye(links.regions) + _generator(links, values))
    rates = shares.map(lambda values: values * calendar.steps_per_year)
    return Movement(links, rates, calendar.step_length, probability, by_shares=True)


def _suits_dense(links: Links, expected: Array) -> bool:
    if namespace(expected) is not np:
        return True
    if expected.size // len(links.source) * links.regions**2 > _MAX_PROBABILITIES:
        return False
    if links.regions <= _FEW_REGIONS:
        return True
    fast = leaving(links, by_link(expected)).max() > _MANY_JUMPS
    return fast and links.regions <= _MAX_DENSE_REGIONS


def _generator(links: Links, expected: Array) -> Array:
    """The moves along links as matrices (..., kind, age, size, from, to) whose rows add up to 0."""
    xp = namespace(expected)
    last = xp.moveaxis(expected, -4, -1)
    link_of_pair = np.full((links.regions,) * 2, len(links.source))
    link_of_pair[links.source, links.target] = np.arange(len(links.source))
    moves = xp.concatenate([last, xp.zeros_like(last[..., :1])], axis=-1)[..., link_of_pair]
    return moves - np.eye(links.regions) * moves.sum(axis=-1, keepdims=True)


def transition_matrices(links: Links, expected: Array) -> Array:
    """Probabilities (..., kind, age, size, from, to), from rates times their duration."""
    xp = namespace(expected)
    probability = matrix_exponential(_generator(links, expected))
    probability = xp.where(probability < 0, 0.0, probability)  # rounding error
    return probability / probability.sum(axis=-1, keepdims=True)

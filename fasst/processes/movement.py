"""Movement between regions: the matrix exponential of the rates, whole, in tiles or by jumps.

Rates are (..., link, kind, age, size), per year; see `cells`.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from operator import mul
from typing import Any

import numpy as np

from fasst.processes.arrays import Array, Index, multiply, namespace, summed
from fasst.processes.calendar import Calendar
from fasst.processes.cells import at_age, changes_with_age, flatten
from fasst.processes.exponential import generator, transition_matrices
from fasst.processes.jumps import (
    MAX_ESTIMATED_JUMPS,
    by_link,
    by_variant,
    jump_matrix,
    jump_series,
    leaving,
    poisson_weights,
    series_terms,
)
from fasst.processes.links import Indices, Links
from fasst.processes.schedule import Schedule, combined, constant
from fasst.processes.tiles import TiledTransition, Tiling, plan_tiling, tile_probabilities

_FEW_REGIONS = 500
_MAX_DENSE_REGIONS = 3000
_MANY_JUMPS = 100.0  # jumps in a sub-step; so many reach everywhere, and are slow to sum
_MAX_PROBABILITIES = 64e6
_MAX_PROBABILITIES_PER_REGION = 16_000
_MIN_REGIONS_FOR_GROUPS = 16
_MAX_AGE_GROUPS = 12
_FEW_ESTIMATED_REGIONS = 32
_MAX_LINKS_OF_A_REGION = 24  # for jumps under JAX, which gives every region room for the most
_SEARCH_MARGIN = 2.0  # by which a fit may well raise the rates
_JUMP_COST = 40.0  # of one value, backward pass included, in multiplications of a dense product
_PRODUCTS_OF_AN_EXPONENTIAL = 11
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
        if namespace(numbers, self.expected) is not np:
            from fasst.processes.jumps_jax import move_by_jumps

            return move_by_jumps(self.links, self.expected, numbers)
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


@dataclass(frozen=True)
class GroupedTransition:
    """Moves groups of age classes alike, by a transition whose age axis holds the groups."""

    transition: "Transition"
    groups: int
    group: Array
    """That of each age class."""

    def __call__(self, numbers: Array) -> Array:
        """The numbers after the move."""
        xp = namespace(numbers, self.group)
        numbers = xp.broadcast_to(
            numbers, (*numbers.shape[:-2], len(self.group), numbers.shape[-1])
        )
        if namespace(self.group) is not np:  # tagged fish, whose ages change within JAX's loop
            return summed(
                self.transition.at_age(group)(numbers) * (self.group == group)[:, None]
                for group in range(self.groups)
            )
        edges = np.flatnonzero(np.diff(self.group, prepend=-1, append=-1))
        parts = [
            self.transition.at_age(self.group[first])(numbers[..., first:end, :])
            for first, end in pairwise(edges)
        ]
        return namespace(*parts).concatenate(parts, axis=-2)

    def at_age(self, age: Index) -> "Transition":
        """The move of one age class, or of a list of them."""
        group = namespace(age).asarray(self.group)[age]
        return replace(self, group=group) if np.ndim(age) else self.transition.at_age(group)


Transition = DenseTransition | TiledTransition | SparseTransition | GroupedTransition


@dataclass(frozen=True)
class Hints:
    """What is known of rates that are JAX's, whose values cannot be looked at."""

    cells: int = 1
    """The values that a region moves in a step."""
    jumps: float = 1.0
    """The most that a fish expects in a sub-step, at the scenario's own values."""
    age_changes: Array | None = None
    """Whether the rates may differ between each age class and the next; None if all may."""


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
    age_group: Indices | None = None
    """The group of each age class, if `probability` is by groups of classes that move alike."""
    hints: Hints | None = None

    def at(self, step: Index) -> Transition:
        """The move of a sub-step within `step`."""
        if self.probability is None:
            return SparseTransition(self.links, self.rates.at(step) * self.duration)
        probability = self.probability.at(step)
        transition: Transition = DenseTransition(probability)
        if self.tiling is not None:
            transition = TiledTransition(self.tiling, probability)
        if self.age_group is None:
            return transition
        return GroupedTransition(transition, int(self.age_group[-1]) + 1, self.age_group)


def max_probabilities(regions: int) -> float:
    """How many entries of matrix exponentials a run may keep."""
    return max(_MAX_PROBABILITIES, _MAX_PROBABILITIES_PER_REGION * regions)


def plan_movement(
    links: Links, rates: Schedule, duration: float, hints: Hints | None = None
) -> Movement:
    """Movement at the given rates, in the fastest form that fits in memory."""
    by_jumps = Movement(links, rates, duration, probability=None, hints=hints)
    expected = rates.map(lambda values: values * duration)
    changes: Array | None
    if namespace(rates.values) is np:
        hints, changes = None, changes_with_age(rates.values)
    else:
        hints = hints or Hints()
        changes = hints.age_changes
    if (age_group := _age_groups(links, changes)) is not None:
        first = np.unique(age_group, return_index=True)[1]
        expected = expected.map(lambda values: values[..., first, :])
    if _dense_is_faster(links, expected, hints) if hints else _suits_dense(links, expected.values):
        probability = expected.map(partial(transition_matrices, links))
        return replace(by_jumps, probability=probability, age_group=age_group)
    limit = max_probabilities(links.regions)
    if hints or (tiling := plan_tiling(links, expected.values, limit)) is None:
        return by_jumps
    probability = expected.map(partial(tile_probabilities, links, tiling=tiling))
    return replace(by_jumps, probability=probability, tiling=tiling, age_group=age_group)


def yearly_movement(
    links: Links, shares: Schedule, calendar: Calendar, season: int | None
) -> Movement:
    """Movement of `shares` (period, link, ...) at the end of one step of each year, or of all."""
    moves = (np.arange(calendar.steps) % calendar.steps_per_year == season) | (season is None)
    when = constant(np.ones((1,) * 4), calendar.steps)
    if not moves.all():
        when = Schedule(np.arange(2.0).reshape(2, 1, 1, 1, 1), moves.astype(np.int64))
    shares = combined(mul, shares, when)
    probability = shares.map(lambda values: np.eye(links.regions) + generator(links, values))
    rates = shares.map(lambda values: values * calendar.steps_per_year)
    return Movement(links, rates, calendar.step_length, probability, by_shares=True)


def _age_groups(links: Links, changes: Array | None) -> Indices | None:
    """The group of each age class, if so few differ that grouping them pays."""
    if changes is None or links.regions < _MIN_REGIONS_FOR_GROUPS:
        return None
    group = np.concatenate([[0], changes.cumsum()])
    return group if group[-1] < min(len(group) // 2, _MAX_AGE_GROUPS) and len(group) > 2 else None


def _dense_is_faster(links: Links, expected: Schedule, hints: Hints) -> bool:
    """For estimated rates, whose exponentials would be worked out anew in every run."""
    regions, jumps = links.regions, _SEARCH_MARGIN * hints.jumps
    if regions <= _FEW_ESTIMATED_REGIONS or jumps > MAX_ESTIMATED_JUMPS:
        return True
    if max(len(links.outgoing), len(links.incoming)) > _MAX_LINKS_OF_A_REGION:
        return True
    matrices = expected.values.size // len(links.source)
    moved = hints.cells * len(expected.period)
    dense = _PRODUCTS_OF_AN_EXPONENTIAL * matrices * regions**2 + moved * regions
    return bool(dense < moved * series_terms(jumps) * _JUMP_COST)


def _suits_dense(links: Links, expected: Array) -> bool:
    if expected.size // len(links.source) * links.regions**2 > _MAX_PROBABILITIES:
        return False
    if links.regions <= _FEW_REGIONS:
        return True
    fast = leaving(links, by_link(expected)).max() > _MANY_JUMPS
    return fast and links.regions <= _MAX_DENSE_REGIONS

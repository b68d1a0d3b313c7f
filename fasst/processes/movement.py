"""Movement between regions: the matrix exponential of the rates, or its sparse action.

Rates are (..., link, kind, age, size), per year; see `cells`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array, matrix_exponential, multiply, namespace
from fasst.processes.cells import at_age, flatten
from fasst.processes.schedule import Schedule

_MOST_DENSE_REGIONS = 1500
_MOST_DENSE_BYTES = 512e6
_MOST_JUMPS = 200.0  # expected in one series; exp(-jumps) must not underflow


@dataclass(frozen=True)
class Links:
    """The ordered pairs of regions between which fish move."""

    regions: int
    source: NDArray[np.int64]
    target: NDArray[np.int64]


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

    def at_age(self, age: Array) -> "DenseTransition":
        """The move of one age class."""
        return DenseTransition(at_age(self.probability, age, axis=-4))


@dataclass(frozen=True)
class SparseTransition:
    """Moves fish by uniformisation: a Poisson-weighted sum of single jumps, for NumPy alone.

    Every term is positive, so unlike a Taylor or Krylov series it never gives negative fish.
    """

    links: Links
    expected: Array
    """The rates times the duration."""

    def __call__(self, numbers: Array) -> Array:
        """The numbers after the move."""
        pace = self._pace
        repeats = math.ceil(pace / _MOST_JUMPS)
        for _ in range(repeats):
            mean, jumps = pace / repeats, 0
            weight = weights = math.exp(-mean)
            term, numbers = numbers, numbers * weight
            while jumps < mean or weight > 1e-17:
                jumps += 1
                weight *= mean / jumps
                term = self._jump(term)
                numbers = numbers + weight * term
                weights += weight
            numbers /= weights
        return numbers

    def at_age(self, age: Array) -> "SparseTransition":
        """The move of one age class."""
        return (
            self
            if self.expected.shape[-2] == 1
            else (SparseTransition(self.links, at_age(self.expected, age)))
        )

    @cached_property
    def _leaving(self) -> Array:
        return _across_regions(self._incidence(self.links.source), self.expected)

    @cached_property
    def _pace(self) -> float:
        return float(self._leaving.max())

    @cached_property
    def _arrivals(self) -> Any:
        return self._incidence(self.links.target)

    @cached_property
    def _uniform_jump(self) -> Any:
        from scipy.sparse import csr_array, diags_array

        links = self.links
        chance = self.expected.ravel() / self._pace
        moves = csr_array((chance, (links.target, links.source)), shape=(links.regions,) * 2)
        return (moves + diags_array(1 - self._leaving.ravel() / self._pace)).tocsr()

    def _incidence(self, region: NDArray[np.int64]) -> Any:
        from scipy.sparse import csr_array

        count = len(region)
        return csr_array((np.ones(count), (region, np.arange(count))), (self.links.regions, count))

    def _jump(self, numbers: Array) -> Array:
        if self.expected.size == len(self.links.source):
            return _across_regions(self._uniform_jump, numbers)
        flows = numbers[..., self.links.source, :, :, :] * (self.expected / self._pace)
        return numbers * (1 - self._leaving / self._pace) + _across_regions(self._arrivals, flows)


def _across_regions(matrix: Any, values: Array) -> Array:
    """A sparse matrix times the region or link axis."""
    first = np.moveaxis(values, -4, 0)
    product = matrix @ first.reshape(first.shape[0], -1)
    return np.moveaxis(product.reshape(-1, *first.shape[1:]), 0, -4)


Transition = DenseTransition | SparseTransition


@dataclass(frozen=True)
class Movement:
    """Movement through a run, over sub-steps of `duration` years."""

    links: Links
    rates: Schedule
    duration: float
    probability: Schedule | None
    """The matrix exponentials, unless they would be too large."""

    def at(self, step: Array) -> Transition:
        """The move of a sub-step within `step`."""
        if self.probability is None:
            return SparseTransition(self.links, self.rates.at(step) * self.duration)
        return DenseTransition(self.probability.at(step))


def plan_movement(links: Links, rates: Schedule, duration: float) -> Movement:
    """Movement at the given rates, dense where that is faster and fits in memory."""
    matrices = rates.values.size // len(links.source)
    dense = namespace(rates.values) is not np or (
        links.regions <= _MOST_DENSE_REGIONS
        and 8 * matrices * links.regions**2 <= _MOST_DENSE_BYTES
    )
    probability = rates.map(lambda r: transition_matrices(links, r * duration)) if dense else None
    return Movement(links, rates, duration, probability)


def transition_matrices(links: Links, expected: Array) -> Array:
    """Probabilities (..., kind, age, size, from, to), from rates times their duration."""
    xp = namespace(expected)
    by_link = xp.moveaxis(expected, -4, -1)
    link_of_pair = np.full((links.regions,) * 2, len(links.source))
    link_of_pair[links.source, links.target] = np.arange(len(links.source))
    moves = xp.concatenate([by_link, xp.zeros_like(by_link[..., :1])], axis=-1)[..., link_of_pair]
    generator = moves - np.eye(links.regions) * moves.sum(axis=-1, keepdims=True)
    probability = matrix_exponential(generator)
    probability = xp.where(probability < 0, 0.0, probability)  # rounding error
    return probability / probability.sum(axis=-1, keepdims=True)

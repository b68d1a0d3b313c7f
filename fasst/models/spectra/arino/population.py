"""The rates of equations 1 and 2, averaged over equal bins of size.

The state is the amount in each bin. The paper's sizes have no end, so one more bin holds all that
has outgrown the grid, with the rates of the largest size.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from fasst.models.spectra.numerics import gauss_nodes
from fasst.processes.arrays import Array

Rate = Callable[[Array], Array]
"""Sizes to a rate at each."""
Kernel = Callable[[Array, Array], Array]
"""Prey and predator sizes, which broadcast, to l(s, u)."""

_ORDER = 3
_NEAR_ZERO = 1e-9
"""The share of a bin at which growth from food is taken as that of size 0."""


@dataclass(frozen=True)
class SizeGrid:
    """Equal bins from size 0."""

    largest: float
    bins: int

    @property
    def width(self) -> float:
        """Of one bin."""
        return self.largest / self.bins

    @cached_property
    def edges(self) -> Array:
        """The lower edge of each bin, and of the open one past the grid."""
        return self.width * np.arange(self.bins + 1, dtype=np.float64)

    @cached_property
    def sizes(self) -> Array:
        """The middle of each bin, then the largest size for the open bin."""
        return np.append(self.edges[:-1] + self.width / 2, self.largest)

    def means(self, rate: Rate) -> Array:
        """The mean of a rate over each bin, then its value at the largest size."""
        nodes, weights = gauss_nodes(0, 1, _ORDER)
        inside = rate((self.edges[:-1, None] + self.width * nodes).ravel()).reshape(-1, _ORDER)
        return np.append(inside @ weights, rate(self.edges[-1:]))


@dataclass(frozen=True)
class Cannibalism:
    """Matrices that take the state to rates per year."""

    mortality: Array
    """(prey bin, predator bin)"""
    food: Array
    """(predator's size at each edge, prey bin): eaten per unit of predator."""
    newborn_food: float = 0.0
    """Food at size 0 per unit of density there; not 0 only if l is singular, as in equation 7."""
    factors: tuple[Array, Array] | None = None
    """By prey bin and predator bin, if `mortality` above its diagonal is their product."""

    def eaten(self, state: Array) -> Array:
        """mortality @ state, as a running sum where that is possible."""
        if self.factors is None:
            return self._compact @ state
        prey, predator = self.factors
        rates = self._within_bins * state
        rates[:-1] += prey[:-1] * np.cumsum((predator * state)[:0:-1])[::-1]
        return rates

    @cached_property
    def _within_bins(self) -> Array:
        return self.mortality.diagonal().copy()

    @cached_property
    def _compact(self) -> Array | sparse.csr_array:
        few = np.count_nonzero(self.mortality) < self.mortality.size / 20
        return sparse.csr_array(self.mortality) if few else self.mortality


def general_cannibalism(grid: SizeGrid, kernel: Kernel) -> Cannibalism:
    """Every size u eats every smaller size s, at the rate l(s, u)."""
    nodes, weights = gauss_nodes(0, 1, _ORDER)
    bins, lower = grid.bins, grid.edges[:-1]
    points = lower[:, None] + grid.width * nodes
    mortality = np.zeros((bins + 1, bins + 1))
    for prey, prey_weight in zip(points.T, weights, strict=True):
        mortality[:-1, -1] += prey_weight * kernel(prey, grid.edges[-1:])
        for predator, weight in zip(points.T, weights, strict=True):
            mortality[:-1, :-1] += prey_weight * weight * kernel(prey[:, None], predator)
    mortality = np.triu(mortality, 1)

    # Within a bin only the larger of two fish eats: integrate over that triangle.
    nodes, weights = gauss_nodes(0, 1, 4 * _ORDER)
    for node, weight in zip(nodes, weights, strict=True):
        predator = lower[:, None] + grid.width * node
        within = kernel(lower[:, None] + grid.width * node * nodes, predator) @ weights
        mortality[range(bins), range(bins)] += weight * node * within
    mortality[-1, -1] = kernel(grid.edges[-1:], grid.edges[-1:])[0] / 2
    tiny = np.array([_NEAR_ZERO * grid.width])
    newborn_food = float(tiny[0] * kernel(tiny * nodes, tiny) @ weights)
    return Cannibalism(mortality, _food(grid, kernel), newborn_food)


def product_cannibalism(grid: SizeGrid, prey: Rate, predator: Rate) -> Cannibalism:
    """The general form, for l(s, u) = prey(s) predator(u)."""
    general = general_cannibalism(grid, lambda s, u: prey(s) * predator(u))
    return replace(general, factors=(grid.means(prey), grid.means(predator)))


def _food(grid: SizeGrid, kernel: Kernel) -> Array:
    """The density is taken as a line within each bin. Taking it as flat is only first order
    where l is steep, as it is near size 0 in section 3.3.2.
    """
    bins = grid.bins
    level, tilt = np.zeros((2, bins, bins))
    for node, weight in zip(*gauss_nodes(0, 1, 2 * _ORDER), strict=True):
        eaten = weight * kernel(grid.edges[:-1] + grid.width * node, grid.edges[1:, None])
        level += eaten
        tilt += (node - 0.5) * eaten
    slopes = sparse.csr_array(np.gradient(np.eye(bins), axis=0, edge_order=2))
    return np.pad(np.tril(level) + np.tril(tilt) @ slopes, [(1, 0), (0, 1)])


def fixed_ratio_cannibalism(grid: SizeGrid, rate: Rate, size_ratio: float) -> Cannibalism:
    """Size s is eaten only by size ratio * s: its mortality is l(s) ratio N(ratio s).

    Fish past the grid have no known size, and so eat nothing.
    """
    bins, edges, width = grid.bins, grid.edges, grid.width
    reached = np.clip(size_ratio * edges[:, None] - edges[:-1], 0, width) / width
    mortality = np.zeros((bins + 1, bins + 1))
    mortality[:-1, :-1] = grid.means(rate)[:-1, None] * np.diff(reached, axis=0) / width

    prey = edges / size_ratio
    position = np.clip(prey / width - 0.5, 0, bins - 1)
    nearness = np.maximum(1 - np.abs(position[:, None] - np.arange(bins + 1)), 0.0)
    return Cannibalism(mortality, rate(prey)[:, None] * nearness / width)


@dataclass(frozen=True)
class Population:
    """Rates by bin, the open one included."""

    grid: SizeGrid
    growth: Array
    """f, apart from what cannibalism adds."""
    newborn_growth: float
    """f(0), likewise."""
    mortality: Array
    fecundity: Array
    cannibalism: Cannibalism | None = None
    efficiency: float = 0.0
    """gamma of section 3.3.2: the share of the food that becomes growth."""

    @classmethod
    def from_rates(
        cls,
        grid: SizeGrid,
        growth: Rate,
        mortality: Rate,
        fecundity: Rate,
        cannibalism: Cannibalism | None = None,
        efficiency: float = 0.0,
    ) -> "Population":
        """Average the rates over the bins."""
        newborn = float(growth(np.zeros(1))[0])
        by_bin = grid.means(mortality), grid.means(fecundity)
        return cls(grid, grid.means(growth), newborn, *by_bin, cannibalism, efficiency)

    def predation(self, state: Array) -> Array:
        """Mortality from cannibalism in each bin."""
        return self.cannibalism.eaten(state) if self.cannibalism else np.zeros_like(state)

    def growth_rates(self, state: Array) -> tuple[Array, float, float]:
        """Growth in each closed bin; and a, b such that f(0) = a + b N(0)."""
        if not (self.cannibalism and self.efficiency):
            return self.growth[:-1], self.newborn_growth, 0.0
        fed = self.efficiency * np.maximum(self.cannibalism.food @ state, 0.0)
        singular = self.efficiency * self.cannibalism.newborn_food
        newborn = self.newborn_growth + fed[0]
        fed[0] += singular * max(3 * state[0] - state[1], state[0]) / (2 * self.grid.width)
        return self.growth[:-1] + (fed[:-1] + fed[1:]) / 2, newborn, singular

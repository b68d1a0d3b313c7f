"""Steady states with cannibalism (equation 4), and the bounds of theorem 6.1.

A fecundity may have several steady states, but a total has one fecundity. So the branch is
followed by its total, which also takes it round folds.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from fasst.errors import RunError
from fasst.models.spectra.arino.population import Population
from fasst.models.spectra.arino.renewal import time_in_bins
from fasst.processes.arrays import Array

_TOLERANCE = 1e-11
_MEMORY = 6


@dataclass(frozen=True)
class SteadyState:
    """The amount in each bin, and the multiple of the fecundity that holds it steady."""

    state: Array
    fecundity_multiplier: float

    @property
    def total(self) -> float:
        """Of all sizes."""
        return float(self.state.sum())


def _renew(population: Population, fishing: Array, state: Array) -> tuple[Array, float]:
    """The distribution that these rates would keep up at the same total, and its N(0)."""
    growth, newborn_growth, per_newborn = population.growth_rates(state)
    loss = population.mortality + fishing + population.predation(state)
    years = np.minimum(time_in_bins(growth, loss, population.grid.width), 1e100)
    births = state.sum() / years.sum()
    root = newborn_growth + math.sqrt(newborn_growth**2 + 4 * per_newborn * births)
    return births * years, 2 * births / root if root else math.inf


def steady_state_of_total(
    population: Population, fishing: Array, total: float, guess: Array | None = None
) -> SteadyState:
    """Iterate distribution and rates to agreement, with Anderson's acceleration."""
    shares = np.ones(fishing.size) if guess is None else guess
    shares = shares / shares.sum()
    outputs: list[Array] = []
    misses: list[Array] = []
    for _ in range(500):
        state, newborn = _renew(population, fishing, total * shares)
        miss = state / total - shares
        if np.abs(miss).sum() < _TOLERANCE:
            offspring = float(population.fecundity @ state)
            return SteadyState(state, newborn / offspring if offspring else math.inf)
        outputs = [*outputs[-_MEMORY:], shares + 0.7 * miss]
        misses = [*misses[-_MEMORY:], miss]
        mix = np.linalg.lstsq(np.diff(misses, axis=0).T, miss, rcond=1e-10)[0]
        shares = np.maximum(outputs[-1] - mix @ np.diff(outputs, axis=0), 0.1 * outputs[-1])
        shares /= shares.sum()
    raise RunError(f"No steady size distribution was found for a total of {total:.4g}.")


def _rising_totals(population: Population, fishing: Array) -> Iterator[SteadyState]:
    """Steady states from where cannibalism is negligible upwards."""
    if population.cannibalism is None or not population.cannibalism.mortality.any():
        return
    typical_rate = max(float(np.mean(population.mortality + fishing)), 1e-3)
    total = 1e-6 * typical_rate / population.cannibalism.mortality.max()
    guess = None
    for _ in range(120):
        try:
            found = steady_state_of_total(population, fishing, total, guess)
        except RunError:
            return
        yield found
        guess, total = found.state, total * math.sqrt(2)


def branch(population: Population, fishing: Array) -> tuple[list[SteadyState], list[SteadyState]]:
    """The branch to well past the given fecundity, and its states at that fecundity."""
    points: list[SteadyState] = []
    crossings: list[SteadyState] = []
    for point in _rising_totals(population, fishing):
        if not math.isfinite(point.fecundity_multiplier):
            break
        if points and (points[-1].fecundity_multiplier > 1) != (point.fecundity_multiplier > 1):
            crossings.append(_crossing(population, fishing, points[-1], point))
        points.append(point)
        rising = len(points) > 1 and point.fecundity_multiplier > points[-2].fecundity_multiplier
        if rising and point.fecundity_multiplier > 2 * max(1, points[0].fecundity_multiplier):
            break
    return points, crossings


def _crossing(
    population: Population, fishing: Array, before: SteadyState, after: SteadyState
) -> SteadyState:
    def at(total: float) -> SteadyState:
        return steady_state_of_total(population, fishing, total, before.state)

    bracket = before.total, after.total
    return at(brentq(lambda total: at(total).fecundity_multiplier - 1, *bracket, xtol=1e-300))


@dataclass(frozen=True)
class SteadyStateBounds:
    """Theorem 6.1."""

    total: float
    """R of equation 19: in the long run the total is no more than this."""
    attractor: bool
    """Whether equation 20 holds, which is enough for a compact attractor."""


def long_run_bounds(
    population: Population, fishing: Array, least: float, greatest: float
) -> SteadyStateBounds:
    """`least` (above 0) and `greatest` are the extremes of l(s, u) for s <= u."""
    lowest_mortality = float((population.mortality + fishing).min())
    surplus = population.newborn_growth * float(population.fecundity.max()) - lowest_mortality
    return SteadyStateBounds(
        max(2 * surplus / least, 0.0), 4 * surplus * greatest / least < lowest_mortality
    )

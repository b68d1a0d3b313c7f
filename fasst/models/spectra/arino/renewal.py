"""A sparse population, in which cannibalism is nothing: sections 4 and 6.1.

Rates are constant within a bin, so survival across it is an exact exponential. Nothing here is
shared with the time stepper, and each checks the other.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from fasst.models.spectra.arino.population import Population
from fasst.processes.arrays import Array

_LARGEST_RATE = 1e6


def time_in_bins(growth: Array, loss: Array, width: float) -> Array:
    """The years that a newborn can expect to spend in each bin, the open one last.

    A fish stays for good in the open bin, or in the first where it does not grow. If nothing is
    lost there, the time is infinite.
    """
    last = int(np.argmax(np.append(growth, 0.0) <= 0))
    crossing = width / growth[:last]
    hazard = loss[:last] * crossing
    years = np.zeros(loss.size)
    with np.errstate(over="ignore", invalid="ignore"):
        reaching = np.exp(-np.concatenate([[0.0], np.cumsum(hazard)]))
        years[:last] = reaching[:-1] * crossing * exprel(-hazard)
        years[last] = reaching[-1] / loss[last] if loss[last] > 0 else math.inf
    return np.nan_to_num(years, nan=math.inf, posinf=math.inf)


def lifetime_offspring(population: Population, extra_loss: Array | float = 0.0) -> float:
    """The integral of equations 9 and 21; the population persists if it is above 1."""
    loss = population.mortality + extra_loss
    years = time_in_bins(population.growth[:-1], loss, population.grid.width)
    breeding = population.fecundity > 0
    if not population.newborn_growth:
        return 0.0
    with np.errstate(over="ignore"):
        return population.newborn_growth * float(population.fecundity[breeding] @ years[breeding])


def _surplus(population: Population, extra_loss: Array | float) -> float:
    """Has the sign of offspring - 1, and stays finite."""
    return 0.5 - 1 / (1 + lifetime_offspring(population, extra_loss))


def growth_rate(population: Population, fishing: Array) -> tuple[float, Array | None]:
    """The root of equation 9, and the share of each bin in the stable distribution (10).

    If the oldest fish die more slowly than any root, they outlast the rest: the rate is minus
    their mortality, and there is no stable distribution.
    """
    growth, loss = population.growth[:-1], population.mortality + fishing
    slowest = -float(loss[np.argmax(np.append(growth, 0.0) <= 0)])
    lowest = slowest + 1e-12 * max(1.0, -slowest)
    if _surplus(population, fishing + lowest) <= 0:
        return slowest, None
    highest = population.newborn_growth * population.fecundity.max() + 1.0
    rate = brentq(lambda rate: _surplus(population, fishing + rate), lowest, highest, xtol=1e-13)
    years = time_in_bins(growth, loss + rate, population.grid.width)
    return rate, years / years.sum()


def collapse_multiplier(population: Population, selectivity: Array) -> float | None:
    """The multiple of this fishing pattern at which the growth rate is 0.

    It is 0 if the population dies out unfished, and None if those that breed before they can be
    caught are enough to keep it going.
    """
    if _surplus(population, 0.0) <= 0:
        return 0.0
    if _surplus(population, _LARGEST_RATE * selectivity) > 0:
        return None
    return brentq(
        lambda factor: _surplus(population, factor * selectivity), 0, _LARGEST_RATE, xtol=1e-13
    )

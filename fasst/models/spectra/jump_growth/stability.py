"""How small waves exp(i k x) on the power law grow, fade and travel (equations 14 and 16)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq, minimize_scalar

from fasst.models.spectra.jump_growth.feeding import Feeding
from fasst.processes.arrays import Array

SMALLEST_WAVENUMBER = 0.2
"""Longer waves do not fit into the twelve or so decades of a real spectrum."""
_NEUTRAL = 1e-9
"""Growth rates this close to zero are within the error of the integrals."""
_BLOCK = 256


@dataclass(frozen=True)
class Stability:
    """The eigenvalue spectrum in brief. Rates are in units of search volume times abundance."""

    stable: bool
    wavenumber: float
    """Of the wave that grows fastest, or fades slowest."""
    eigenvalue: complex
    largest_unstable: float | None
    """None if no wave grows, or if ever shorter ones do."""

    @property
    def wave_speed(self) -> float:
        """How fast the crests of that wave move up the spectrum, in ln(weight)."""
        return -self.eigenvalue.imag / self.wavenumber


def eigenvalues(feeding: Feeding, wavenumbers: ArrayLike) -> NDArray[np.complex128]:
    """lambda(k) for each wavenumber."""
    k = np.atleast_1d(np.asarray(wavenumbers, dtype=float))
    alpha = feeding.search_exponent
    values = np.empty(k.size, dtype=complex)
    for start in range(0, k.size, _BLOCK):
        block = k[start : start + _BLOCK, None]
        ratio, weights = feeding.quadrature(alpha, float(np.abs(block).max()))
        phase = np.exp(1j * block * ratio)
        terms = (feeding.growth_term(ratio, alpha - 1j * block) - phase) * (1 + phase.conj())
        values[start : start + _BLOCK] = terms @ weights - feeding.mortality
    return values


def wavenumbers_to_search(feeding: Feeding) -> Array:
    """From 0.2 to the paper's 30, or further for a narrow diet, with many to each oscillation."""
    largest = min(max(30.0, 5 / feeding.width), 500.0)
    spacing = min(0.1, 0.4 / (abs(feeding.log_ratio) + feeding.width))
    return np.linspace(SMALLEST_WAVENUMBER, largest, math.ceil(largest / spacing))


def stability(feeding: Feeding) -> Stability:
    """Find the most unstable wave, and the shortest one that grows."""

    def growth(wavenumber: float) -> float:
        return eigenvalues(feeding, wavenumber)[0].real

    k = wavenumbers_to_search(feeding)
    rates = eigenvalues(feeding, k).real
    padded = np.pad(rates, 1, constant_values=-np.inf)
    crests = np.flatnonzero((rates >= padded[:-2]) & (rates >= padded[2:]))

    def summit(crest: int) -> tuple[float, float]:
        bounds = k[max(crest - 1, 0)], k[min(crest + 1, k.size - 1)]
        found = minimize_scalar(lambda at: -growth(at), bounds=bounds, options={"xatol": 1e-7})
        return max((-found.fun, found.x), (rates[crest], k[crest]))

    # A crest that is sampled just below zero may still rise above it between two samples.
    margin = np.pad(-np.diff(rates, 2) / 4, 1)
    near = crests[rates[crests] + margin[crests] >= min(rates.max(), _NEUTRAL)]
    highest = near[np.argsort(rates[near] + margin[near])[-4:]]
    peak, wavenumber = max(summit(crest) for crest in highest)

    largest = None
    if peak > _NEUTRAL and feeding.equation != "von_foerster" and rates[-1] < 0:
        last = next(at for rate, at in map(summit, near[::-1]) if rate > _NEUTRAL)
        beyond = k[(k > last) & (rates < 0)][0]
        largest = brentq(growth, last, beyond)
    stable = bool(peak < -_NEUTRAL)
    return Stability(stable, float(wavenumber), eigenvalues(feeding, wavenumber)[0], largest)

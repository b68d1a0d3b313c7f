"""Who eats whom in the jump-growth model, and the power law that follows from it.

r is the log ratio of predator to prey weight. The search exponent alpha is one less than the
exponent gamma of the steady state, which makes every rate the same at all sizes. Rates are in the
paper's unit, search volume times abundance.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from fasst.errors import InputError, Problem
from fasst.models.spectra.numerics import gauss_nodes
from fasst.processes.arrays import Array
from fasst.processes.kernels import bin_overlap, unit_gaussian

Equation = Literal["jump", "von_foerster", "diffusion"]

_TAIL = 6.5
"""Standard deviations of the Gaussian that are kept."""
_STEEPEST = 12.0


@dataclass(frozen=True)
class Feeding:
    """The parameters of the paper: K, beta, sigma and eta."""

    efficiency: float
    log_ratio: float
    width: float
    mortality: float = 0.0
    preference: Literal["gaussian", "box"] = "gaussian"
    equation: Equation = "jump"

    def support(self, alpha: float) -> tuple[float, float]:
        """The log ratios that matter: growth weighs the preference by up to exp((alpha - 1) r)."""
        centre, width = self.log_ratio, self.width
        if self.preference == "box":
            return centre - width, centre + width
        return (
            centre - _TAIL * width + width**2 * min(alpha - 2, 0),
            centre + _TAIL * width + width**2 * max(alpha - 1, 0),
        )

    def quadrature(self, alpha: float, wavenumber: float = 0.0) -> tuple[Array, Array]:
        """Nodes r and weights s(r) dr, exact for waves up to `wavenumber`."""
        lowest, highest = self.support(alpha)
        if self.preference == "box":
            panels = math.ceil((highest - lowest) * (wavenumber + 8) / 8)
            ratio, weights = gauss_nodes(lowest, highest, 16, panels)
            return ratio, weights / (2 * self.width)
        spacing = math.pi / (wavenumber + 4 / self.width + 6)
        ratio = np.arange(lowest, highest, spacing)
        return ratio, spacing * unit_gaussian(ratio, self.log_ratio, self.width)

    def on_grid(self, step: float) -> tuple[NDArray[np.intp], Array, Array]:
        """Prey as whole bins below the predator, with the weights for eating and being eaten.

        Both are s(r) dr. They differ only by the error of the sum, which is scaled out of each
        so that the power law is an exact steady state on the grid.
        """
        lowest, highest = self.support(self.search_exponent)
        offsets = np.arange(round(lowest / step), round(highest / step) + 1)
        ratio = step * offsets.astype(np.float64)
        if self.preference == "box":
            weights = bin_overlap(ratio, step, lowest, highest)
        else:
            weights = unit_gaussian(ratio, self.log_ratio, self.width)
        inflow = weights @ self.growth_term(ratio, self.search_exponent)
        return offsets, weights * (1 + self.mortality) / inflow, weights / weights.sum()

    def jump(self, ratio: Array) -> Array:
        """psi: the predator's gain in ln(weight) from one meal."""
        return np.log1p(self.efficiency * np.exp(-ratio))

    def growth_term(self, ratio: Array, power: float | NDArray) -> NDArray:
        """What meals at these ratios add to a size class, where fish go as exp(-power x).

        It is exp(alpha r) (exp(power psi) - 1), or that to first or second order in K. In the
        steady state `power` is alpha; for a wave it is alpha - ik.
        """
        encounters = np.exp(ratio * np.real(power))
        if self.equation == "jump":
            return encounters * np.expm1(power * self.jump(ratio))
        gain = self.efficiency * np.exp(-ratio)
        second = power * (power - 1) * gain**2 / 2 if self.equation == "diffusion" else 0.0
        return encounters * (power * gain + second)

    @cached_property
    def search_exponent(self) -> float:
        """alpha, the root of equation 8 or 9."""

        def imbalance(alpha: float) -> float:
            ratio, weights = self.quadrature(alpha)
            return float(weights @ self.growth_term(ratio, alpha)) - 1 - self.mortality

        with np.errstate(over="ignore", invalid="ignore"):
            for highest in np.arange(0.25, _STEEPEST, 0.25):
                if 0 < imbalance(highest) < math.inf:
                    return brentq(imbalance, highest - 0.25, highest, xtol=1e-14)
        message = (
            f"growth cannot balance mortality at any exponent up to {_STEEPEST + 1:g}, or its "
            "integral overflows. Raise the efficiency or log_ratio, or narrow the preference."
        )
        raise InputError(Problem(message, ("predation",)))

    @property
    def exponent(self) -> float:
        """gamma: fish per unit of weight go as weight^-gamma."""
        return self.search_exponent + 1

    @property
    def growth(self) -> float:
        """Weight gained per unit of weight and time in the steady state."""
        alpha = self.search_exponent
        ratio, weights = self.quadrature(alpha)
        return self.efficiency * float(weights @ np.exp((alpha - 1) * ratio))

"""Predation on a power-law spectrum u = abundance * w^slope, where everything has a closed form.

u is fish per m3 per unit of x = ln(w), w is in grams and time in years. q is the log ratio of
predator to prey weight.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel, gammaln, logsumexp

from fasst.errors import InputError, Problem
from fasst.models.spectra.numerics import gauss_nodes
from fasst.processes.arrays import Array

_STEEPEST = 12.0
"""Slopes are sought within this of zero; beyond it, densities overflow on the paper's grid."""


@dataclass(frozen=True)
class Predation:
    """A fish of weight w searches A w^alpha m3 a year, and turns a share K of food into growth."""

    search_volume: float
    search_exponent: float
    efficiency: float
    log_ratio: float
    """q0, where the preference peaks."""
    sharpness: float
    """n"""
    log_ratio_range: tuple[float, float] | None = None
    """If given, nothing is eaten outside it."""

    def log_preference(self, log_ratio: Array) -> Array:
        """ln of equation 5, (q/q0)^n exp(n - n q/q0), before it is cut to the range."""
        scaled = np.maximum(log_ratio / self.log_ratio, 1e-300)
        return np.where(log_ratio > 0, self.sharpness * (np.log(scaled) + 1 - scaled), -np.inf)

    @property
    def tail_decay(self) -> float:
        """The paper's gamma: the integral of exp(s q) times the preference needs s below it."""
        return math.inf if self.log_ratio_range else self.sharpness / self.log_ratio

    def log_moment(self, power: float) -> float:
        """ln of the integral of exp(power * q) times the preference."""
        if self.log_ratio_range:
            q, weights = gauss_nodes(*self.log_ratio_range, order=16, panels=16)
            return float(logsumexp(power * q + self.log_preference(q), b=weights))
        n = self.sharpness
        peak = n - n * math.log(self.log_ratio)
        return peak + gammaln(n + 1) - (n + 1) * math.log(self.tail_decay - power)

    @property
    def diet_width(self) -> float:
        """The standard deviation of q under the preference."""
        if not self.log_ratio_range:
            return math.sqrt(self.sharpness + 1) / self.tail_decay
        q, weights = gauss_nodes(*self.log_ratio_range, order=16, panels=16)
        log_preference = self.log_preference(q)
        weights = weights * np.exp(log_preference - log_preference.max())
        return math.sqrt(np.cov(q, aweights=weights, ddof=0))

    @property
    def finite_slopes(self) -> tuple[float, float]:
        """Outside these slopes, the food (below) or the predation mortality (above) diverges."""
        return -self.tail_decay - 1, self.tail_decay - self.search_exponent

    def dispersivity(self, growth_cv: float) -> float:
        """Diffusivity over growth rate, in units of x, for fish that differ in how they grow.

        A fish that grows at (1 + c z) times the mean rate g, with z a unit random variable that
        is forgotten over a time T, spreads with diffusivity (c g)^2 T (Taylor's dispersion). We
        take T as the time to outgrow its diet, diet_width / g.
        """
        return growth_cv**2 * self.diet_width


@dataclass(frozen=True)
class PowerLaw:
    """The stationary spectrum, with the life of a fish in it (section 3.5)."""

    predation: Predation
    abundance: float
    """u0: the density at 1 g."""
    dispersivity: float = 0.0

    @cached_property
    def slope(self) -> float:
        """The root of equation 11, with the term that diffusion adds to it."""
        predation = self.predation
        alpha = predation.search_exponent

        def imbalance(slope: float) -> float:
            supply = math.log(predation.efficiency * self._net_inflow(slope))
            return predation.log_moment(alpha + slope) - predation.log_moment(-slope - 1) - supply

        lowest, highest = predation.finite_slopes
        if lowest >= min(highest, -alpha / 2):
            raise _no_slope(
                "the integral for food or for predation mortality diverges at every slope, "
                "because search_exponent is not below 1 + 2 sharpness / ln(mass_ratio). "
                "Lower it, raise sharpness, or give mass_ratio_range.",
                "search_exponent",
            )
        lowest, highest = max(lowest, -_STEEPEST) + 1e-12, min(highest, -alpha / 2) - 1e-12
        if not imbalance(lowest) < 0 < imbalance(highest):
            raise _no_slope(
                f"no slope between {lowest:.3g} and {highest:.3g} balances growth and predation. "
                "Raise the efficiency or the mass_ratio.",
                "efficiency",
            )
        return brentq(imbalance, lowest, highest, xtol=1e-15)

    def _net_inflow(self, slope: float) -> float:
        """The gain of a size class by growth and diffusion, over the growth rate."""
        exponent = self.predation.search_exponent + 2 * slope
        return -exponent * (1 - self.dispersivity * (exponent + 1))

    @property
    def rate_exponent(self) -> float:
        """Growth in log weight and mortality both go as weight to this power."""
        return self.predation.search_exponent + self.slope

    def _rate(self, weight: Array, power: float) -> Array:
        encounters = self.predation.search_volume * self.abundance
        return encounters * math.exp(self.predation.log_moment(power)) * weight**self.rate_exponent

    def density(self, weight: Array) -> Array:
        """Fish per m3 per unit of ln(weight)."""
        return self.abundance * weight**self.slope

    def growth(self, weight: Array) -> Array:
        """Equation 9: the rise of ln(weight) per year."""
        return self.predation.efficiency * self._rate(weight, -self.slope - 1)

    def mortality(self, weight: Array) -> Array:
        """Equation 7: predation mortality per year."""
        return self._rate(weight, self.rate_exponent)

    def ration(self, weight: Array) -> Array:
        """Grams eaten in a year."""
        return weight * self.growth(weight) / self.predation.efficiency

    def age(self, weight: Array, birth_weight: float) -> Array:
        """Equation 12 inverted: years to grow from the birth weight."""
        distance = np.log(weight / birth_weight)
        first_growth = self.growth(np.asarray(birth_weight))
        return distance * exprel(-self.rate_exponent * distance) / first_growth

    def life_expectancy(self, weight: Array) -> Array:
        """C0 / (C3 - C4): the years that a fish growing at the mean rate has left."""
        return 1 / (self.mortality(weight) + self.rate_exponent * self.growth(weight))

    @property
    def decay_rate(self) -> float:
        """C u0 of section 3.3.1: the spectrum u0 w^-alpha falls as 1 / (1 + C u0 t)."""
        predation = self.predation
        alpha = predation.search_exponent
        if alpha - 1 >= predation.tail_decay:
            message = (
                "the food of the decaying spectrum diverges, because search_exponent is not "
                "below 1 + sharpness / ln(mass_ratio). Lower it, or give mass_ratio_range."
            )
            raise _no_slope(message, "search_exponent")
        inflow = alpha * (1 - self.dispersivity * (1 - alpha))
        gain = inflow * predation.efficiency * math.exp(predation.log_moment(alpha - 1))
        return predation.search_volume * self.abundance * (math.exp(predation.log_moment(0)) - gain)


def _no_slope(message: str, key: str) -> InputError:
    return InputError(Problem(message, ("predation", key)))

"""Student's t likelihood, which is less swayed by outliers than the normal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array, namespace, special
from fasst.processes.likelihoods.likelihood import Information, Summary
from fasst.processes.likelihoods.normal import Normal


@dataclass(frozen=True, eq=False)
class Student(Normal):
    """The `mean` plus t times the root of `variance`, which is so the square of a scale.

    The `degrees` of freedom are given, never estimated. Residuals are in units of the scale.
    """

    degrees: Array

    def nll(self, observed: Array) -> Array:
        xp = namespace(self.mean, self.variance, observed)
        squares = (observed - self.mean) ** 2 / (self.degrees * self.variance)
        return ((self.degrees + 1) * xp.log1p(squares) + xp.log(self.variance))[:, 0] / 2

    def nll_constant(self, observed: Array) -> Array:
        half, gammaln = np.asarray(self.degrees) / 2, special(np).gammaln
        constant = np.log(2 * np.pi * half) / 2 + gammaln(half) - gammaln(half + 0.5)
        return np.full(len(observed), constant)

    def information(self, observed: Array) -> Information:
        (mean, precision), (spread, of_spread) = super().information(observed)
        return [
            (mean, precision * (self.degrees + 1) / (self.degrees + 3)),
            (spread, of_spread * self.degrees / (self.degrees + 3)),
        ]

    def quantile_residuals(self, observed: Array, weight: Array, uniforms: Array) -> Array:
        from scipy.special import ndtri, stdtr

        scores = super().quantile_residuals(observed, weight, uniforms)
        return -np.sign(scores) * ndtri(stdtr(self.degrees, -abs(scores)))

    def summary(self, observed: Array, bins: Array) -> Summary:
        """Its variance is that of the normal with the same 95% interval."""
        from scipy.special import ndtri, stdtrit

        plain = super().summary(observed, bins)
        wider = stdtrit(self.degrees, 0.975) / ndtri(0.975)
        return plain._replace(variance=plain.variance * wider**2)

    def francis_ratio(self, observed: Array, bins: Array, units: NDArray[np.bool_]) -> float:
        ones = np.ones(observed.shape)
        return float(np.mean(self.quantile_residuals(observed, ones, ones)[units] ** 2))

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        scores = generator.standard_t(self.degrees, self.mean.shape)
        return self.mean + np.sqrt(self.variance) * scores

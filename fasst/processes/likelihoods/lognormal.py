"""The lognormal likelihood."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array, namespace
from fasst.processes.likelihoods.likelihood import Information, Likelihood, Summary
from fasst.processes.likelihoods.normal import Normal


@dataclass(frozen=True, eq=False)
class Lognormal(Likelihood):
    """A normal distribution for the logarithm of each unit. The fitted value is the median.

    The density is that of the logarithm, so it does not depend on the unit of the observations.
    """

    log_scale = True

    log: Normal

    def nll(self, observed: Array) -> Array:
        return self.log.nll(namespace(observed).log(observed))

    def nll_constant(self, observed: Array) -> Array:
        return self.log.nll_constant(observed)

    def information(self, observed: Array) -> Information:
        return self.log.information(namespace(observed).log(observed))

    def expected(self, observed: Array) -> Array:
        return np.exp(self.log.mean)

    def residuals(self, observed: Array) -> Array:
        return self.log.residuals(np.log(observed))

    def quantile_residuals(self, observed: Array, weight: Array, uniforms: Array) -> Array:
        return self.log.quantile_residuals(np.log(observed), weight, uniforms)

    def summary(self, observed: Array, bins: Array) -> Summary:
        return self.log.summary(np.log(observed), bins)

    def francis_ratio(self, observed: Array, bins: Array, units: NDArray[np.bool_]) -> float:
        return self.log.francis_ratio(np.log(observed), bins, units)

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        return np.exp(self.log.draw(observed, generator))

"""The Poisson likelihood."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array, namespace, special
from fasst.processes.likelihoods.likelihood import Information, Likelihood, Summary
from fasst.processes.likelihoods.normal import Normal


def saturated(observed: Array) -> Array:
    """n log n - n: the log likelihood of a count that is fitted exactly, without its log n!."""
    return special(namespace(observed)).xlogy(observed, observed) - observed


@dataclass(frozen=True, eq=False)
class Poisson(Likelihood):
    """Counts around a `mean` (unit, 1). Its `nll` is 0 for a count that is fitted exactly."""

    additive = True

    mean: Array

    @property
    def variance(self) -> Array:
        """Of each count."""
        return self.mean

    def nll(self, observed: Array) -> Array:
        log = namespace(self.mean).log
        return (saturated(observed) + self.mean - observed * log(self.mean))[:, 0]

    def nll_constant(self, observed: Array) -> Array:
        return (special(namespace(observed)).gammaln(observed + 1) - saturated(observed))[:, 0]

    def information(self, observed: Array) -> Information:
        return [(namespace(self.mean).sqrt(self.mean), np.full((1, 1), 4.0))]

    def expected(self, observed: Array) -> Array:
        return self.mean

    def residuals(self, observed: Array) -> Array:
        return (observed - self.mean) / np.sqrt(self.variance)

    def summary(self, observed: Array, bins: Array) -> Summary:
        return Normal(self.mean, self.variance).summary(observed, bins)

    def francis_ratio(self, observed: Array, bins: Array, units: NDArray[np.bool_]) -> float:
        """A ratio of sums, as single counts with tiny means would swamp a mean of ratios."""
        return float(((observed - self.mean)[units] ** 2).sum() / self.variance[units].sum())

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        return np.asarray(generator.poisson(self.mean), dtype=float)

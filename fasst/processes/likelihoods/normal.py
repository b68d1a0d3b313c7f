"""The normal likelihood."""

from dataclasses import dataclass

import numpy as np

from fasst.processes.arrays import Array, namespace
from fasst.processes.likelihoods.likelihood import Information, Likelihood, Summary


@dataclass(frozen=True, eq=False)
class Normal(Likelihood):
    """A normal distribution for each unit; both fields are (unit, 1)."""

    mean: Array
    variance: Array

    def nll(self, observed: Array) -> Array:
        log = namespace(self.variance).log
        return ((observed - self.mean) ** 2 / self.variance + log(self.variance))[:, 0] / 2

    def nll_constant(self, observed: Array) -> Array:
        return np.full(len(observed), np.log(2 * np.pi) / 2)

    def information(self, observed: Array) -> Information:
        xp = namespace(self.variance)
        return [(self.mean, 1 / self.variance), (xp.log(self.variance), np.full((1, 1), 0.5))]

    def expected(self, observed: Array) -> Array:
        return self.mean

    def residuals(self, observed: Array) -> Array:
        return (observed - self.mean) / np.sqrt(self.variance)

    def quantile_residuals(self, observed: Array, weight: Array, uniforms: Array) -> Array:
        return self.residuals(observed) * np.sqrt(weight)

    def summary(self, observed: Array, bins: Array) -> Summary:
        columns = np.broadcast_arrays(observed, self.mean, self.variance, 1.0)
        return Summary(*(column[:, 0] for column in columns))

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        return generator.normal(self.mean, np.sqrt(self.variance))

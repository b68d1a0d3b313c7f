"""What every structure of random effects has. To add one, subclass it and list it in `spec`."""

from typing import Protocol

import numpy as np

from fasst.io.fields import Section
from fasst.processes.arrays import Array, namespace
from fasst.scenario.bounds import Bounds

MAX_CORRELATION = 0.9999


class Whitening(Protocol):
    """Turns correlated effects with a standard deviation of 1 into independent ones."""

    def whitened(self, effects: Array, dependence: Array) -> Array:
        """Independent standard normals (position, ...), given the correlation or the range."""

    def log_spreads(self, count: int, dependence: Array) -> Array:
        """Terms (position,) that add up to half the log determinant of the effects' covariance."""


class Structure(Section):
    """How a row of effects with a standard deviation of 1 depend on each other."""

    model: str

    def expected(self, effects: Array, correlation: Array) -> Array:
        """The mean of each effect (position, ...) given those before it."""
        raise NotImplementedError

    def variances(self, count: int, correlation: Array) -> Array:
        """The variance of each of `count` effects given those before it."""
        return np.ones(count)

    def whitened(self, effects: Array, dependence: Array) -> Array:
        """The innovations (position, ...), each over its standard deviation."""
        variances = self.variances(len(effects), dependence)
        new = effects - self.expected(effects, dependence)
        return new * (variances**-0.5).reshape(-1, *[1] * (effects.ndim - 1))

    def log_spreads(self, count: int, dependence: Array) -> Array:
        """The log of each effect's standard deviation, given those before it."""
        variances = self.variances(count, dependence)
        return namespace(variances).log(variances) / 2

    def correlations(self, count: int) -> Bounds:
        """The range in which a `correlation` between `count` effects must lie."""
        return Bounds(-MAX_CORRELATION, MAX_CORRELATION)

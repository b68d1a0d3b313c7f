"""What every structure of random effects has. To add one, subclass it and list it in `spec`."""

import numpy as np

from fasst.io.fields import Section
from fasst.processes.arrays import Array
from fasst.scenario.bounds import Bounds

MAX_CORRELATION = 0.9999


class Structure(Section):
    """How a row of effects with a standard deviation of 1 depend on each other."""

    model: str

    def expected(self, effects: Array, correlation: Array) -> Array:
        """The mean of each effect (position, ...) given those before it."""
        raise NotImplementedError

    def variances(self, count: int, correlation: Array) -> Array:
        """The variance of each of `count` effects given those before it."""
        return np.ones(count)

    def correlations(self, count: int) -> Bounds:
        """The range in which a `correlation` between `count` effects must lie."""
        return Bounds(-MAX_CORRELATION, MAX_CORRELATION)

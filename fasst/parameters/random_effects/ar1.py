"""First-order autoregression."""

from typing import Literal

import numpy as np

from fasst.io.fields import Number
from fasst.parameters.random_effects.random_walk import previous
from fasst.parameters.random_effects.structure import Structure
from fasst.processes.arrays import Array


class Ar1Spec(Structure):
    """Effects that lie k apart have the correlation to the power k. `sd` is that of each effect."""

    model: Literal["ar1"]
    correlation: Number
    """Between neighbours."""

    def expected(self, effects: Array, correlation: Array) -> Array:
        return correlation * previous(effects)

    def variances(self, count: int, correlation: Array) -> Array:
        return 1 - correlation**2 * (np.arange(count) > 0)

"""One correlation between any two effects: compound symmetry."""

from typing import Literal

import numpy as np

from fasst.io.fields import Number
from fasst.parameters.random_effects.structure import MAX_CORRELATION, Structure
from fasst.processes.arrays import Array
from fasst.scenario.bounds import Bounds


def _weights(count: int, correlation: Array) -> Array:
    """The weight that each effect's mean gives to every effect before it."""
    return correlation / (1 + np.maximum(np.arange(count) - 1, 0) * correlation)


class ExchangeableSpec(Structure):
    """Any two effects have the same correlation (compound symmetry)."""

    model: Literal["exchangeable"]
    correlation: Number
    """Between any two."""

    def expected(self, effects: Array, correlation: Array) -> Array:
        count = len(effects)
        weights = np.tri(count, k=-1) * _weights(count, correlation)[:, None]
        return (weights @ effects.reshape(count, -1)).reshape(effects.shape)

    def variances(self, count: int, correlation: Array) -> Array:
        return 1 - np.arange(count) * correlation * _weights(count, correlation)

    def correlations(self, count: int) -> Bounds:
        return Bounds(-MAX_CORRELATION / max(count - 1, 1), MAX_CORRELATION)

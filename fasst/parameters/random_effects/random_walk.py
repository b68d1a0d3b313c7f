"""A random walk."""

from typing import Literal

import numpy as np

from fasst.parameters.random_effects.structure import Structure
from fasst.processes.arrays import Array, namespace


def previous(effects: Array) -> Array:
    """The effect before each along the first axis, and 0 before the first."""
    return namespace(effects).concatenate([np.zeros((1, *effects.shape[1:])), effects[:-1]])


class WalkSpec(Structure):
    """Each effect is the one before it plus a step, whose standard deviation is `sd`."""

    model: Literal["random_walk"]

    def expected(self, effects: Array, correlation: Array) -> Array:
        return previous(effects)

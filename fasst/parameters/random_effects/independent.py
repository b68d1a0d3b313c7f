"""Independent effects."""

from typing import Literal

import numpy as np

from fasst.parameters.random_effects.structure import Structure
from fasst.processes.arrays import Array


class IndependentSpec(Structure):
    """Each effect is drawn by itself."""

    model: Literal["independent"]

    def expected(self, effects: Array, correlation: Array) -> Array:
        return np.zeros(())

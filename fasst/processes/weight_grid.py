"""Body weights spaced evenly in their logarithm."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fasst.processes.arrays import Array

_ROUNDING = 1e-9
"""A weight this share of a bin below a node counts as lying on it."""


@dataclass(frozen=True)
class WeightGrid:
    """`bins` nodes at weights smallest * exp(k * step); each is the lower edge of its bin."""

    smallest: float
    step: float
    bins: int

    @classmethod
    def spanning(cls, smallest: float, largest: float, bins: int) -> "WeightGrid":
        """The grid whose first node is `smallest` and whose last is `largest`."""
        return cls(smallest, math.log(largest / smallest) / (bins - 1), bins)

    @cached_property
    def log_weight(self) -> Array:
        """Natural logarithm of the weight at each node."""
        return math.log(self.smallest) + self.step * np.arange(self.bins)

    @cached_property
    def weight(self) -> Array:
        """Weight at each node."""
        return self.smallest * np.exp(self.step * np.arange(self.bins))

    @cached_property
    def width(self) -> Array:
        """Weight from each node to the next."""
        return self.weight * math.expm1(self.step)

    def extended(self, below: int = 0, above: int = 0) -> "WeightGrid":
        """The same nodes, with more at either end."""
        smallest = self.smallest * math.exp(-below * self.step)
        return WeightGrid(smallest, self.step, self.bins + below + above)

    def bin_of(self, weight: ArrayLike) -> NDArray[np.intp]:
        """The last node at or below each weight; outside 0 .. bins - 1 beyond the grid."""
        position = np.log(np.asarray(weight) / self.smallest) / self.step
        return np.floor(position + _ROUNDING).astype(np.intp)

"""Values that change with time, stored once for each period of steps that share them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array, namespace

Steps = NDArray[np.int64]


@dataclass(frozen=True)
class Schedule:
    """`values[period[step]]` holds during a step."""

    values: Array
    period: Steps

    def at(self, step: Array) -> Array:
        """The values of a step. Several steps give a leading axis, unless nothing changes."""
        if self.values.shape[0] == 1:
            return self.values[0]
        xp = namespace(step)
        if xp is np:
            return self.values[self.period[step]]
        return xp.asarray(self.values)[xp.asarray(self.period)[step]]

    def map(self, function: Callable[[Array], Array]) -> "Schedule":
        """The same periods with other values."""
        return Schedule(function(self.values), self.period)


def constant(values: Array, steps: int) -> Schedule:
    """The same values in every step."""
    return Schedule(values[None], np.zeros(steps, dtype=np.int64))


def shared_periods(periods: Iterable[Steps], steps: int) -> tuple[Steps, Steps]:
    """Group the steps alike in all `periods`: each group's first step, and each step's group."""
    first, group = np.zeros(1, dtype=np.int64), np.zeros(steps, dtype=np.int64)
    for period in periods:
        if period.any():
            pairs = group * (period.max() + 1) + period
            _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    return first, group

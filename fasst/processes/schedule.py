"""Values that change with time, stored once for each period of steps that share them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array, Index, namespace

Steps = NDArray[np.int64]


@dataclass(frozen=True)
class Schedule:
    """`values[period[step]]` holds during a step."""

    values: Array
    period: Steps

    def at(self, step: Index) -> Array:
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

    def ahead(self, steps_per_year: int) -> "Schedule":
        """The schedule in which each step has the values of the next."""
        steps = len(self.period)
        return Schedule(
            self.values, self.period[next_step(np.arange(steps), steps, steps_per_year)]
        )


def constant(values: Array, steps: int) -> Schedule:
    """The same values in every step."""
    return Schedule(values[None], np.zeros(steps, dtype=np.int64))


def combined(function: Callable[..., Array], *schedules: Schedule) -> Schedule:
    """A function of several schedules' values, worked out once for each period that they share."""
    first, period = shared_periods((s.period for s in schedules), len(schedules[0].period))
    values = (s.values if len(s.values) == 1 else s.values[s.period[first]] for s in schedules)
    return Schedule(function(*values), period)


def map_schedules(parameters: Any, function: Callable[[Schedule], Schedule]) -> Any:
    """Parameters with every schedule among them, in dataclasses at any depth, replaced."""
    if isinstance(parameters, Schedule):
        return function(parameters)
    if not is_dataclass(parameters) or isinstance(parameters, type):
        return parameters
    old = {field.name: getattr(parameters, field.name) for field in fields(parameters)}
    new = {name: map_schedules(part, function) for name, part in old.items()}
    return parameters if all(new[name] is old[name] for name in old) else replace(parameters, **new)


def next_step(step: Index, steps: int, steps_per_year: int) -> Index:
    """The step after each. That after the last of `steps` repeats the one a year before it."""
    return step + 1 - steps_per_year * (step + 1 >= steps)


def shared_periods(periods: Iterable[Steps], steps: int) -> tuple[Steps, Steps]:
    """Group the steps alike in all `periods`: each group's first step, and each step's group."""
    first, group = np.zeros(1, dtype=np.int64), np.zeros(steps, dtype=np.int64)
    for period in periods:
        if period.any():
            pairs = group * (period.max() + 1) + period
            _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    return first, group

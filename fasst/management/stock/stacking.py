"""Models that differ only in their numbers, joined into one with a leading axis."""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from fasst.processes.arrays import stack
from fasst.processes.schedule import Schedule, shared_periods

Part = TypeVar("Part")


def stacked(parts: Sequence[Part]) -> Part:
    """One model, or part of one, for all. What they share is held once, without the new axis."""
    first: Any = parts[0]
    if len(parts) == 1:
        return first
    if isinstance(first, Schedule):
        return _schedule(parts)  # type: ignore[return-value]
    if is_dataclass(first) and not isinstance(first, type):
        names = [field.name for field in fields(first) if field.init]
        return replace(first, **{n: stacked([getattr(p, n) for p in parts]) for n in names})  # type: ignore[return-value]
    if isinstance(first, np.ndarray) and not all(np.array_equal(first, p) for p in parts):  # type: ignore[arg-type]
        return stack(parts, axis=0)  # type: ignore[arg-type, return-value]
    return first


def _schedule(parts: Sequence[Any]) -> Schedule:
    first = parts[0]
    if all(np.array_equal(first.period, part.period) for part in parts):
        if all(np.array_equal(first.values, part.values) for part in parts):
            return first
        return Schedule(stack((part.values for part in parts), axis=1), first.period)
    steps, period = shared_periods((part.period for part in parts), len(first.period))
    return Schedule(stack((part.values[part.period[steps]] for part in parts), axis=1), period)

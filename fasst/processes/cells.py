"""Sums over the fish of a region.

Fish are held as (..., region, kind, age, size): any leading axes, then the region, then three
axes that make up a *cell*. The stock's cells are sex, age and length. A value for each fish has
the same axes, with length 1 wherever it does not vary.
"""

import numpy as np

from fasst.processes.arrays import Array, Index, multiply, namespace


def lump(numbers: Array, cell: tuple[int, ...]) -> Array:
    """Add up the numbers along each cell axis that has length 1 in the shape `cell`."""
    if cell[-2] == 1 and numbers.shape[-2] > 1 and isinstance(numbers, np.ndarray):
        numbers = np.ones((1, numbers.shape[-2])) @ numbers  # three times as fast as sum()
    for axis in (-2, -3, -1):
        if cell[axis] == 1 and numbers.shape[axis] > 1:
            numbers = numbers.sum(axis=axis, keepdims=True)
    return numbers


def flatten(cells: Array) -> Array:
    """The three cell axes as one."""
    *leading, kinds, ages, sizes = cells.shape
    return cells.reshape((*leading, kinds * ages * sizes))


def totals(numbers: Array, per_fish: Array) -> Array:
    """Totals (..., region, k) of k values for each fish, (..., region, k, kind, age, size)."""
    return multiply(flatten(lump(numbers, per_fish.shape)), flatten(per_fish).mT)


def total(numbers: Array, per_fish: Array) -> Array:
    """The total (..., region) of one value for each fish."""
    return totals(numbers, per_fish[..., None, :, :, :])[..., 0]


def at_age(values: Array, age: Index, axis: int = -2) -> Array:
    """The values of one age class, keeping the axis, or of a list of classes."""
    if values.shape[axis] == 1:
        return values
    rest = (slice(None),) * (-axis - 1)
    chosen = namespace(values, age).asarray(values)[(..., age, *rest)]
    return chosen if np.ndim(age) else chosen[(..., None, *rest)]


def changes_with_age(values: Array) -> Array:
    """Whether any of the values (..., age, size) differs between each age class and the next."""
    differs = np.moveaxis(values[..., 1:, :] != values[..., :-1, :], -2, 0)
    return differs.any(axis=tuple(range(1, differs.ndim))) if len(differs) else np.zeros(1, bool)

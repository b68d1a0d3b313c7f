"""Bins of a sample that are fitted as one: its thin tails, and the sexes of its small fish."""

import numpy as np
from numpy.typing import NDArray

from fasst.models.stock.observations.places import Indices
from fasst.processes.arrays import Array, add_up


def pooled(values: Array, into: Indices) -> Array:
    """The values (unit, bin), each added to the cell that it is pooled `into`."""
    return add_up(values.ravel(), into.ravel(), into.size).reshape(into.shape)


def is_fitted(into: Indices) -> NDArray[np.bool_]:
    """The cells that others are pooled into, or that stand alone."""
    return np.bincount(into.ravel(), minlength=into.size).reshape(into.shape) > 0


def pooling(observed: Array, sexes: int, unsexed_bins: int, tail: float | None) -> Indices:
    """For each (unit, bin), the flat index of the cell in which it is fitted.

    With 2 `sexes`, units alternate between a sample's females and males, and the males of the
    first `unsexed_bins` count as females. Each unit's end bins are then pooled inwards until they
    hold more than the share `tail` of the sample, unless it has fish in under two bins.
    """
    units, bins = observed.shape
    into = np.arange(observed.size).reshape(units, bins)
    if sexes == 2:
        into[1::2, :unsexed_bins] = into[::2, :unsexed_bins]
    if tail is None:
        return into
    fish = pooled(observed, into)
    limit = tail * np.repeat(fish.reshape(units // sexes, -1).sum(axis=1), sexes)[:, None]
    spread = (fish > 0).sum(axis=1, keepdims=True) > 1
    below = (fish.cumsum(axis=1) <= limit).sum(axis=1, keepdims=True)
    above = (fish[:, ::-1].cumsum(axis=1) <= limit).sum(axis=1, keepdims=True)
    first = np.minimum(below * spread, bins - 1)
    kept = np.clip(np.arange(bins), first, np.maximum(bins - 1 - above * spread, first))
    return (kept + bins * np.arange(units)[:, None]).ravel()[into]

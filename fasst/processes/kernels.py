"""Who eats whom by size: preference kernels, and their sums over a grid.

A preference is a function of the log ratio ln(predator weight / prey weight). On a grid that is
even in log weight it depends only on the distance between two nodes, so sums over prey or over
predators are products with one Toeplitz matrix. Unlike an unpadded FFT they never wrap round the
grid, and they keep their relative accuracy where densities span many orders of magnitude.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from fasst.processes.arrays import Array
from fasst.processes.weight_grid import WeightGrid

Preference = Callable[[Array], Array]
"""Log ratios (n,) to preferences (..., n); the leading axes may be species."""

_NEGLIGIBLE = 1e-100
"""Smaller preferences are dropped: their products turn subnormal, which is many times slower."""


def gaussian(log_ratio: Array, centre: ArrayLike, width: ArrayLike) -> Array:
    """exp(-(log_ratio - centre)^2 / (2 width^2)), which peaks at 1."""
    return np.exp(-0.5 * ((log_ratio - np.asarray(centre)) / np.asarray(width)) ** 2)


def unit_gaussian(log_ratio: Array, centre: ArrayLike, width: ArrayLike) -> Array:
    """The Gaussian whose integral over the log ratio is 1."""
    return gaussian(log_ratio, centre, width) / (np.asarray(width) * math.sqrt(2 * math.pi))


def box(log_ratio: Array, lowest: ArrayLike, highest: ArrayLike) -> Array:
    """1 for log ratios from `lowest` to `highest`, else 0."""
    return ((log_ratio >= np.asarray(lowest)) & (log_ratio <= np.asarray(highest))).astype(float)


def kernel_matrix(preference: Preference, predators: WeightGrid, prey: WeightGrid) -> Array:
    """The preference of each predator node for each prey node: (..., predator, prey).

    The grids share their step. With K this matrix, `food @ K.T` sums over prey for each predator
    and `search @ K` sums over predators for each prey. Neither includes the bin widths.
    """
    if not math.isclose(predators.step, prey.step):
        raise ValueError("Predator and prey grids must have the same step.")
    offset = math.log(predators.smallest / prey.smallest) / prey.step
    if abs(offset - round(offset)) < 1e-6:
        offset = round(offset)  # so that equal weights have a log ratio of exactly 0
    distance = offset + np.arange(1 - prey.bins, predators.bins)
    values = np.asarray(preference(distance * prey.step), dtype=float)
    values = np.where(np.abs(values) < _NEGLIGIBLE, 0.0, values)
    return sliding_window_view(values, prey.bins, axis=-1)[..., ::-1].copy()


def bin_overlap(log_ratio: Array, step: float, lowest: float, highest: float) -> Array:
    """The share of the bin around each log ratio that lies from `lowest` to `highest`.

    Sums with it are second order in the step, where `box` at the nodes is first order.
    """
    inside = np.minimum(log_ratio + step / 2, highest) - np.maximum(log_ratio - step / 2, lowest)
    return np.maximum(inside / step, 0.0)

"""Growth as advection and diffusion in length, solved along its characteristics.

Upwind differences would spread length at age two or three times too wide on 2 cm bins, and a
matrix of normal probabilities by several per cent. Here each bin's centre is carried along its
own characteristic, and is laid back on the grid with exactly its mean and its variance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fasst.processes.arrays import Array, Index, multiply, namespace, recomputed, scan, stack
from fasst.processes.cells import at_age
from fasst.processes.threads import for_each

RateOfLength = Callable[[Array], Array]

_RUNGE_KUTTA_STEPS_A_YEAR = 12
# Of each stage: its weight, the share of a step at which the next is taken, and 1 for the last.
_RUNGE_KUTTA_STAGES = np.array([[1 / 6, 0.5, 0], [1 / 3, 0.5, 0], [1 / 3, 1, 0], [1 / 6, 0, 1]])
_ROUNDING = 1e-14
_CACHED_VALUES = 100_000  # of many regions' matrices, worked out at a time
_PANEL_BINS = 16
_MIN_AGES_FOR_PANELS = 16
_MIN_PRODUCTS_FOR_PANELS = 1_000_000  # with fewer, the calls cost more than the zeros
_MAX_FILL_FOR_PANELS = 0.6


def length_moments(
    lengths: Array,
    width: float,
    growth: RateOfLength,
    dispersion: RateOfLength,
    duration: float,
    *,
    centred: bool = False,
) -> tuple[Array, Array]:
    """Mean (cm) and variance (cm2), after `duration` years, of fish that start at `lengths`.

        dm/dt = g + g'' v / 2 + d'        dv/dt = 2 d + 2 (g' + 3 d'' / 2) v

    g is the growth rate in cm a year and d the dispersion in cm2 a year. Derivatives are taken
    over the spread of the fish themselves, so that tables with steps in them need no smoothing.
    If `centred`, g is taken to hold the drift d' already, so that the mean follows g alone.
    """
    at_start = growth(lengths), dispersion(lengths)
    xp = namespace(*at_start)
    shape = np.broadcast_shapes(lengths.shape, *(rate.shape for rate in at_start))
    count = shape[-1]

    def differences(rate: RateOfLength, points: Array, reach: Array) -> tuple[Array, Array, Array]:
        values = xp.broadcast_to(rate(points), points.shape)
        low, mid, high = (values[..., i * count : (i + 1) * count] for i in range(3))
        return mid, (high - low) / (2 * reach), (high + low - 2 * mid) / reach**2

    def change(moments: Array) -> Array:
        mean, variance = xp.maximum(moments[0], width / 4), xp.maximum(moments[1], 0.0)
        reach = xp.minimum(xp.sqrt(3 * variance + width**2 / 4), 0.9 * mean)
        points = xp.concatenate([mean - reach, mean, mean + reach], axis=-1)
        g, g_slope, g_bend = differences(growth, points, reach)
        d, d_slope, d_bend = differences(dispersion, points, reach)
        if centred:
            return xp.stack([g + g_bend * variance / 2, 2 * d + (2 * g_slope + d_bend) * variance])
        spreading = 2 * d + (2 * g_slope + 3 * d_bend) * variance
        return xp.stack([g + g_bend * variance / 2 + d_slope, spreading])

    substeps = math.ceil(duration * _RUNGE_KUTTA_STEPS_A_YEAR - 1e-9)
    h = duration / substeps

    def stage(sums: tuple[Array, Array, Array], index: Array) -> tuple[Any, None]:
        """One of Runge and Kutta's four, as a step of the loop, so that JAX compiles only one."""
        before, trial, after = sums
        weight, reach, last = xp.asarray(_RUNGE_KUTTA_STAGES)[index % 4]
        move = h * change(trial)
        after = after + weight * move
        before = xp.where(last > 0, after, before)
        return (before, before + reach * move, after), None

    start = stack([xp.broadcast_to(lengths, shape), xp.zeros(shape)], axis=0)
    (moments, *_), _ = scan(xp, recomputed(xp, stage), (start,) * 3, range(4 * substeps))
    return moments[0], xp.maximum(moments[1], 0.0)


def growth_matrices(mean: Array, variance: Array, width: float) -> Array:
    """The probabilities (..., from, to) of moving between length bins.

    Each row is a quadratic B-spline, which has the exact mean and a variance of a quarter bin
    squared, convolved with the discrete Gaussian exp(-t) I_n(t) that supplies the rest. In the
    cosine basis that convolution is a product, and both ends are mirrors, so no fish is lost.
    """
    bins = mean.shape[-1]
    if namespace(mean, variance) is not np or mean.size * bins <= _CACHED_VALUES:
        return _matrices(mean, variance, width)
    shape = np.broadcast_shapes(mean.shape, variance.shape)
    means, variances = (np.broadcast_to(m, shape).reshape(-1, bins) for m in (mean, variance))
    matrices = np.empty((len(means), bins, bins))

    def fill(rows: slice) -> None:
        matrices[rows] = _matrices(means[rows], variances[rows], width)

    count = max(_CACHED_VALUES // bins**2, 1)
    for_each(fill, (slice(first, first + count) for first in range(0, len(means), count)))
    return matrices.reshape(*shape, bins)


def _matrices(mean: Array, variance: Array, width: float) -> Array:
    xp = namespace(mean, variance)
    bins = mean.shape[-1]
    position = xp.clip(mean / width - 0.5, 0, bins - 1)
    nearest = xp.floor(position + 0.5)
    offset = (position - nearest)[..., None]
    remaining = xp.maximum(variance / width**2 - 0.25, 0.0)[..., None]

    frequency = np.pi * np.arange(bins) / bins
    turns = np.outer(2 * np.arange(-1, bins + 1) + 1, np.arange(bins)) % (4 * bins)
    cosines = xp.asarray(np.cos(np.pi * turns / (2 * bins)))  # for bins -1 to `bins`
    row = nearest.astype(int)
    spline = (
        (0.5 - offset) ** 2 / 2 * cosines[row]
        + (0.75 - offset**2) * cosines[row + 1]
        + (0.5 + offset) ** 2 / 2 * cosines[row + 2]
    )
    inverse = (cosines[1:-1] * np.where(frequency == 0, 1.0, 2.0) / bins).T
    matrices = multiply(spline * xp.exp(remaining * (np.cos(frequency) - 1)), inverse)
    matrices = xp.where(matrices < _ROUNDING, 0.0, matrices)
    return matrices / matrices.sum(axis=-1, keepdims=True)


def needed_refinement(variance: float, length_bin: float) -> float:
    """By how much bins must be split before a step's variance is a quarter bin squared."""
    return math.ceil(length_bin / (2 * math.sqrt(variance)) - 1e-9) if variance > 0 else math.inf


@dataclass(frozen=True)
class Growth:
    """Grows fish by matrices (..., region, sex, age, from, to).

    A fish reaches few bins in a step, so most of a matrix is zero. NumPy takes the band around
    the diagonal a panel at a time, which is two or three times as fast as the whole product.
    """

    matrices: Array

    def __call__(self, numbers: Array) -> Array:
        """The numbers after a step of growth."""
        ages, bins = numbers.shape[-2:]
        large = ages >= _MIN_AGES_FOR_PANELS and numbers.size * bins >= _MIN_PRODUCTS_FOR_PANELS
        large |= self.matrices.size >= _MIN_PRODUCTS_FOR_PANELS  # even one age must read them all
        if not (large and namespace(numbers, self.matrices) is np and self._panels):
            return multiply(numbers, self.matrices)
        numbers = np.ascontiguousarray(numbers)
        grown = np.empty(np.broadcast_shapes(numbers.shape, self.matrices.shape[:-1]))

        def fill(part: tuple[slice, slice, Array]) -> None:
            sources, targets, panel = part
            np.matmul(numbers[..., sources], panel, out=grown[..., targets])

        for_each(fill, self._panels)
        return grown

    def at_age(self, age: Index) -> "Growth":
        """The growth of one age class."""
        if self.matrices.shape[-3] == 1:
            return self
        return Growth(at_age(self.matrices, age, axis=-3))

    @cached_property
    def _panels(self) -> list[tuple[slice, slice, Array]]:
        """Runs of bins, each with those from which fish reach it; none if that gains nothing."""
        *_, ages, _, bins = self.matrices.shape
        if ages > 1:
            return []
        reaches, panels = np.asarray(self.matrices.reshape(-1, bins, bins).any(axis=0)), []
        for first in range(0, bins, _PANEL_BINS):
            targets = slice(first, first + _PANEL_BINS)
            found = np.flatnonzero(reaches[:, targets].any(axis=1))
            sources = slice(found.min(initial=bins), found.max(initial=0) + 1)
            panels.append((sources, targets, self.matrices[..., 0, sources, targets].copy()))
        fill = sum(panel.size for *_, panel in panels) / self.matrices.size
        return panels if fill <= _MAX_FILL_FOR_PANELS else []

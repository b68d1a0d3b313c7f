"""The bins of one spectrum: their sizes, and what each adds to its totals and its shape."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fasst.errors import InputError, Problem
from fasst.processes.arrays import Array

SAMPLES = (np.arange(16) + 0.5) / 16
"""Places within a bin, so that a sharp edge in the fishing counts in part."""
MIN_BINS = 3


def measured_bins(sizes: Array, size_range: tuple[float, float]) -> np.ndarray:
    """Which bins the slope and curvature are fitted to."""
    lowest, highest = size_range
    inside = (sizes >= lowest * (1 - 1e-9)) & (sizes <= highest * (1 + 1e-9))
    if inside.sum() < MIN_BINS:
        message = (
            f"{lowest:g} to {highest:g} holds fewer than {MIN_BINS} bins of the grid, which "
            f"runs from {sizes[0]:.3g} to {sizes[-1]:.3g}. Give a wider range within it."
        )
        raise InputError(Problem(message, ("size_range",)))
    return inside


@dataclass(frozen=True)
class Bins:
    """What each bin of the state stands for."""

    axis: Literal["weight", "size"]
    sizes: Array
    """The middle of each bin that has a width."""
    samples: Array
    """(bin, sample): sizes spread evenly through each bin, over which fishing is averaged."""
    size_range: tuple[float, float]
    density: Array | float
    """The density for each unit of the state; likewise `amount` and `catch`."""
    amount: Array
    catch: Array

    @property
    def unit(self) -> str:
        """What follows a size in a message."""
        return " g" * (self.axis == "weight")

    def densities(self, states: Array) -> Array:
        """(..., size) from (..., bin)."""
        return states[..., : self.sizes.size] * self.density

    def shape(self, states: Array) -> dict[str, Array]:
        """The slope and curvature of (time, bin) states."""
        measured = measured_bins(self.sizes, self.size_range)
        fits = slope_and_curvature(
            np.log(self.sizes[measured]), self.densities(states)[:, measured]
        )
        return dict(zip(("slope", "curvature"), fits, strict=True))


def slope_and_curvature(log_size: Array, density: Array) -> tuple[Array, Array]:
    """Least-squares fits of ln(density) (time, bin) on ln(size), leaving out empty bins.

    The slope is that of a straight line, and the curvature is the second derivative of a
    parabola. Both are 0 at a time when fewer than three bins hold anything.
    """
    held = density > 0
    enough = held.sum(axis=1) >= MIN_BINS
    held = held[enough]
    log_density = np.log(np.where(held, density[enough], 1.0))
    powers = np.vander(log_size - log_size.mean(), 3, increasing=True)
    normal = np.einsum("tb,bi,bj->tij", held, powers, powers)
    right = (log_density @ powers)[..., None]
    slope, curvature = np.zeros((2, len(density)))
    slope[enough] = np.linalg.solve(normal[:, :2, :2], right[:, :2])[:, 1, 0]
    curvature[enough] = 2 * np.linalg.solve(normal, right)[:, 2, 0]
    return slope, curvature

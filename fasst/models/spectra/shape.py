"""The slope and curvature of a spectrum on logarithmic axes."""

import numpy as np

from fasst.processes.weight_grid import Array

FEWEST_BINS = 3


def slope_and_curvature(log_size: Array, density: Array) -> tuple[Array, Array]:
    """Least-squares fits of ln(density) (time, bin) on ln(size), leaving out empty bins.

    The slope is that of a straight line, and the curvature is the second derivative of a
    parabola. Both are 0 at a time when fewer than three bins hold anything.
    """
    held = density > 0
    enough = held.sum(axis=1) >= FEWEST_BINS
    held = held[enough]
    log_density = np.log(np.where(held, density[enough], 1.0))
    powers = np.vander(log_size - log_size.mean(), 3, increasing=True)
    normal = np.einsum("tb,bi,bj->tij", held, powers, powers)
    right = (log_density @ powers)[..., None]
    slope, curvature = np.zeros((2, len(density)))
    slope[enough] = np.linalg.solve(normal[:, :2, :2], right[:, :2])[:, 1, 0]
    curvature[enough] = 2 * np.linalg.solve(normal, right)[:, 2, 0]
    return slope, curvature

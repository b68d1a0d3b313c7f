"""Gauss-Legendre nodes, for integrals over prey sizes."""

import numpy as np

from fasst.processes.weight_grid import Array


def gauss_nodes(lowest: float, highest: float, order: int, panels: int = 1) -> tuple[Array, Array]:
    """Nodes and weights for the interval, with `order` nodes in each of its equal panels."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    width = (highest - lowest) / panels
    placed = lowest + width * (np.arange(panels)[:, None] + (nodes + 1) / 2)
    return placed.ravel(), np.tile(weights * width / 2, panels)

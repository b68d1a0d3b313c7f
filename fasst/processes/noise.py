"""Seeded random numbers that depend on what they are for, and on nothing else."""

import hashlib

import numpy as np
from numpy.typing import NDArray


def stream(seed: int, *labels: object) -> np.random.Generator:
    """The generator for one purpose. Adding or reordering other purposes does not change it."""
    digest = hashlib.sha256(repr([str(label) for label in labels]).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16])])


def autocorrelated(normals: NDArray[np.float64], correlation: float) -> NDArray[np.float64]:
    """A stationary AR(1) series of variance 1 along the first axis, from standard normals."""
    series = normals.copy()
    for index in range(1, len(series)):
        series[index] = (
            correlation * series[index - 1] + np.sqrt(1 - correlation**2) * series[index]
        )
    return series

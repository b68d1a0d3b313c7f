"""Batches of replicates, and their random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fasst.processes.arrays import Array, Numeric
from fasst.processes.noise import autocorrelated, stream

_LARGEST_BATCH = 100
_LARGEST_DRAWN_BATCH = 25  # each of these also holds a model of its own
_CELLS_IN_A_BATCH = 400_000


@dataclass(frozen=True)
class Replicates:
    """Some replicates of a study. A replicate's numbers depend on the seed and its index alone."""

    seed: int
    indices: range
    labels: tuple[str, ...] = ()
    """What sets these numbers apart from others of the same replicates, such as a stock's name."""

    def __len__(self) -> int:
        return len(self.indices)

    def normals(self, count: int, *labels: object) -> Array:
        """Standard normals (replicate, count) for one purpose. More of them leave the first."""
        return np.array([self.stream(i, *labels).standard_normal(count) for i in self.indices])

    def stream(self, index: int, *labels: object) -> np.random.Generator:
        """The random numbers of one replicate for one purpose."""
        return stream(self.seed, index, *self.labels, *labels)

    def recruitment(
        self, years: int, sd: Numeric, autocorrelation: float, places: Sequence[str] = ("",)
    ) -> Array:
        """Lognormal AR(1) factors of mean 1, (year, replicate, place)."""
        normals = np.stack([self.normals(years, "recruitment", name).T for name in places], axis=-1)
        return lognormal(autocorrelated(normals, autocorrelation), sd)


def lognormal(normals: Array, sd: Numeric) -> Array:
    """Factors of mean 1 whose logarithms have this standard deviation."""
    return np.exp(sd * normals - sd**2 / 2)


def batches(count: int, cells: int, drawn: bool) -> list[range]:
    """Batches that cover `count` replicates; the last may reach past it.

    Where the cuts fall does not depend on `count`. Rounding in a matrix product depends on its
    shape, so only thus is a replicate the same to the last bit however many are run.
    """
    most = _LARGEST_DRAWN_BATCH if drawn else _LARGEST_BATCH
    size = max(1, min(most, _CELLS_IN_A_BATCH // cells))
    cuts = [0, *(cut for cut in (10, 50) if cut < size), *range(size, count + size, size)]
    return [range(low, high) for low, high in pairwise(cuts) if low < count]

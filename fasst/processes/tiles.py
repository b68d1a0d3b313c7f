"""The matrix exponential of many regions, kept as dense tiles around its diagonal.

A tile is a compact group of regions, with the probabilities of arriving there from its *halo*:
every region from which a fish could get there within a sub-step, down to rounding error. Faster
fish need a deeper halo. The whole matrix is never formed, so the cost per region levels off.
A tile is one product in BLAS, several times faster than the sparse jumps that it stands for.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fasst.processes.arrays import Array, Index, multiply, namespace
from fasst.processes.cells import at_age, flatten
from fasst.processes.jumps import by_link, jump_matrix, jump_series, leaving, poisson_weights
from fasst.processes.links import Indices, Links, partition
from fasst.processes.threads import for_each

_UNREACHED = 1e-15  # the probability of entering a tile below which a region is not in its halo
_TILE_REGIONS = 144  # fewer have a smaller halo, but pay more often for picking it out
_TILES_MULTIPLE = 12  # so that 2, 3, 4 or 6 workers get equal shares
_NEARLY_ALL = 0.8  # picking out a halo this large costs more than it saves
_STRIP_VALUES = 2_000_000  # of a halo, picked out at once


class Tile(NamedTuple):
    """The probabilities (..., kind, age, size, to, from) of moving from `halo` to `regions`."""

    regions: Indices
    halo: Indices
    probabilities: Array


@dataclass(frozen=True)
class Tiling:
    """The regions of each tile and of its halo, both in rising order."""

    regions: list[Indices]
    halos: list[Indices]

    @property
    def size(self) -> int:
        """The number of probabilities in all tiles."""
        return sum(len(a) * len(b) for a, b in zip(self.regions, self.halos, strict=True))

    def tiles(self, probabilities: Array) -> Iterator[Tile]:
        """The tiles, as views of probabilities that are laid end to end along the last axis."""
        start = 0
        for regions, halo in zip(self.regions, self.halos, strict=True):
            end = start + len(regions) * len(halo)
            shape = (*probabilities.shape[:-1], len(regions), len(halo))
            yield Tile(regions, halo, probabilities[..., start:end].reshape(shape))
            start = end


@dataclass(frozen=True)
class TiledTransition:
    """Moves fish by the probabilities (..., kind, age, size, entry) of a tiling."""

    tiling: Tiling
    probabilities: Array
    one_age: bool = False
    """Whether it moves a single age class, which fills only a part of the sizes."""

    def __call__(self, numbers: Array) -> Array:
        """The numbers after the move."""
        if (xp := namespace(numbers, self.probabilities)) is not np:
            tiles = self.tiling.tiles(self.probabilities)
            parts = [
                _product(tile.probabilities, numbers[..., tile.halo, :, :, :]) for tile in tiles
            ]
            order = np.argsort(np.concatenate(self.tiling.regions))
            return xp.concatenate(parts, axis=-4)[..., order, :, :, :]
        *leading, kinds, ages, sizes, _ = self.probabilities.shape
        moved = np.empty(np.broadcast_shapes(numbers.shape, (*leading, 1, kinds, ages, sizes)))
        filled = _filled_sizes(numbers) if self.one_age and sizes == 1 else slice(None)
        if filled != slice(None):
            moved[...] = numbers
        numbers = np.ascontiguousarray(numbers[..., filled])

        def fill(tile: Tile) -> None:
            moved[..., tile.regions, :, :, filled] = arrivals(
                tile.probabilities, numbers, tile.halo
            )

        for_each(fill, self.tiling.tiles(self.probabilities))
        return moved

    def at_age(self, age: Index) -> "TiledTransition":
        """The move of one age class."""
        probabilities = at_age(self.probabilities, age, axis=-3)
        return TiledTransition(self.tiling, probabilities, one_age=not np.ndim(age))


def _filled_sizes(numbers: Array) -> slice:
    """The sizes that hold more than rounding error, from the first to the last."""
    most = abs(numbers).max(axis=-4).reshape(-1, numbers.shape[-1])
    filled = np.flatnonzero((most > _UNREACHED * most.max(axis=1, keepdims=True)).any(axis=0))
    return slice(filled[0], filled[-1] + 1) if len(filled) else slice(0, 1)


def arrivals(probabilities: Array, numbers: Array, halo: Indices) -> Array:
    """The fish of one tile after the move; `halo` says where its sources are in `numbers`."""
    unbroken = halo[-1] - halo[0] == len(halo) - 1
    rows = slice(halo[0], halo[-1] + 1) if unbroken else halo
    if probabilities.shape[-5:-2] != (1, 1, 1):
        return _product(probabilities, numbers[..., rows, :, :, :])
    matrix, flat = probabilities[..., 0, 0, 0, :, :], flatten(numbers)
    leading, cells = np.broadcast_shapes(matrix.shape[:-2], flat.shape[:-2]), flat.shape[-1]
    moved = np.empty((*leading, matrix.shape[-2], cells))
    width = cells if unbroken else max(_STRIP_VALUES // len(halo), 128)
    for first in range(0, cells, width):
        strip = slice(first, first + width)
        np.matmul(matrix, flat[..., rows, strip], out=moved[..., strip])
    return moved.reshape(moved.shape[:-1] + numbers.shape[-3:])


def _product(probabilities: Array, sources: Array) -> Array:
    xp = namespace(probabilities, sources)
    return xp.moveaxis(multiply(xp.moveaxis(sources, -4, -1), probabilities.mT), -1, -4)


def plan_tiling(links: Links, expected: Array, limit: float) -> Tiling | None:
    """Tiles whose halos serve all the given rates; None if they need over `limit` entries."""
    variants = by_link(expected).T
    count = _TILES_MULTIPLE * math.ceil(links.regions / (_TILES_MULTIPLE * _TILE_REGIONS))
    if len(variants) * links.regions**2 / count > limit:
        return None
    parts = partition(links, count)
    reached = np.zeros((links.regions, len(parts)), dtype=bool)
    for rates in variants:
        jump, weights = _backward_jumps(links, rates)
        # The expected visits to a tile are at least the probability of entering it. That of
        # ending there would not do: it misses the way that fish take in a current.
        at_least = weights[::-1].cumsum()[::-1]
        for first in range(0, len(parts), _TILES_MULTIPLE):
            batch = parts[first : first + _TILES_MULTIPLE]
            inside = np.zeros((links.regions, len(batch)))
            for column, regions in enumerate(batch):
                inside[regions, column] = 1.0
            visits = jump_series(inside, at_least, jump.dot)
            reached[:, first : first + len(batch)] |= visits > _UNREACHED
        if len(variants) * reached.sum() * links.regions / len(parts) > limit:
            return None
    reached[:, reached.mean(axis=0) > _NEARLY_ALL] = True
    return Tiling(parts, [np.flatnonzero(column) for column in reached.T])


def tile_probabilities(links: Links, expected: Array, tiling: Tiling) -> Array:
    """The probabilities (..., kind, age, size, entry), from rates times their duration."""
    variants = by_link(expected).T
    probabilities = np.empty((len(variants), tiling.size))
    for rates, entries in zip(variants, probabilities, strict=True):
        for_each(partial(_fill, *_backward_jumps(links, rates)), tiling.tiles(entries))
    return probabilities.reshape(*expected.shape[:-4], *expected.shape[-3:], -1)


def _fill(jump: Any, weights: Array, tile: Tile) -> None:
    regions, halo, matrix = tile
    within = jump[halo][:, halo]
    diagonal = np.searchsorted(halo, regions), np.arange(len(regions))
    columns = np.zeros(matrix.T.shape)
    for weight in weights[::-1]:  # Horner's rule
        columns = within @ columns
        columns[diagonal] += weight
    matrix[...] = columns.T


def _backward_jumps(links: Links, rates: Array) -> tuple[Array, Array]:
    """The jump matrix (from, to) of one variant, and the weights of its powers."""
    uniformisation_rate = float(leaving(links, rates[:, None]).max())
    return jump_matrix(links, rates[:, None], uniformisation_rate).T.tocsr(), poisson_weights(
        uniformisation_rate
    )

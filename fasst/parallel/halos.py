"""Cuts the regions into blocks, and finds each block's halo and the movement out of it.

A halo is the regions from which fish can reach a block within a sub-step, its own included.
"""

from dataclasses import replace

import numpy as np

from fasst.processes.jumps import by_link, leaving, poisson_weights
from fasst.processes.links import Indices, Links, partition
from fasst.processes.movement import Movement
from fasst.processes.tiles import Tile, Tiling


def cut(regions: int, movement: Movement | None, count: int) -> list[Indices]:
    """The regions, in rising order, of `count` equally large and compact blocks."""
    if movement is None or count == 1:
        return np.array_split(np.arange(regions), count)
    if movement.tiling is None:
        return partition(movement.links, count)
    tiles = movement.tiling.regions
    if len(tiles) % count == 0:
        each = len(tiles) // count
        parts = [np.concatenate(tiles[i : i + each]) for i in range(0, len(tiles), each)]
    else:
        parts = np.array_split(np.concatenate(tiles), count)
    return [np.sort(part) for part in parts]


def inflow(movement: Movement | None, block: Indices) -> tuple[Indices, Movement | None]:
    """A block's halo, in rising order, and a movement among the regions of that halo.

    The numbers after that movement are right in the block's own regions, and only there.
    """
    if movement is None or len(block) == movement.links.regions:
        return block, movement
    if movement.probability is None:
        halo = _within_reach(movement, block)
        within = _among(movement, halo)
        return halo, within if len(within.links.source) else None
    tiles = _tiles_into(movement, block)
    halo = np.unique(np.concatenate([tile.halo for tile in tiles]))
    tiling = Tiling(
        regions=[halo.searchsorted(tile.regions) for tile in tiles],
        halos=[halo.searchsorted(tile.halo) for tile in tiles],
    )
    flat = [tile.probabilities.reshape(*tile.probabilities.shape[:-2], -1) for tile in tiles]
    probability = replace(movement.probability, values=np.concatenate(flat, axis=-1))
    return halo, replace(_among(movement, halo), probability=probability, tiling=tiling)


def _tiles_into(movement: Movement, block: Indices) -> list[Tile]:
    """The rows of the transition matrices that lead into a block."""
    assert movement.probability is not None
    if movement.tiling is None:
        into = movement.probability.values[..., block].mT
        reached = np.asarray(into.any(axis=tuple(range(into.ndim - 1))))
        reached[block] = True
        return [Tile(block, np.flatnonzero(reached), into[..., reached])]
    return [
        Tile(regions[own], halo, probabilities[..., own, :])
        for regions, halo, probabilities in movement.tiling.tiles(movement.probability.values)
        if (own := np.isin(regions, block)).any()
    ]


def _within_reach(movement: Movement, block: Indices) -> Indices:
    """The regions that are no more links away than the Poisson series has jumps."""
    from scipy.sparse.csgraph import dijkstra

    links = movement.links
    fastest = max(leaving(links, by_link(rates)).max() for rates in movement.rates.values)
    jumps = len(poisson_weights(float(fastest) * movement.duration)) - 1
    distance = dijkstra(links.adjacency(), indices=block, unweighted=True, min_only=True)
    return np.flatnonzero(distance <= jumps)


def _among(movement: Movement, regions: Indices) -> Movement:
    """The links and rates between some regions, which are numbered anew."""
    links = movement.links
    kept = np.isin(links.source, regions) & np.isin(links.target, regions)
    source = regions.searchsorted(links.source[kept])
    target = regions.searchsorted(links.target[kept])
    rates = movement.rates.map(lambda values: values[:, kept])
    return replace(movement, links=Links(len(regions), source, target), rates=rates)

"""Cuts the regions into blocks, and movement into what each block does with its halo."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fasst.processes.arrays import Array
from fasst.processes.jumps import (
    by_link,
    by_variant,
    jump_matrix,
    jump_series,
    leaving,
    poisson_weights,
)
from fasst.processes.links import Indices, Links, partition
from fasst.processes.movement import Movement
from fasst.processes.schedule import Schedule
from fasst.processes.tiles import Tile, arrivals

Share = Callable[[Array], Array]
"""Gives a block's values to the others, and returns those of all regions that its worker holds."""


@dataclass(frozen=True)
class TileMover:
    """Moves a block's fish after one exchange, with a halo as deep as the fish can go."""

    tiles: list[Tile]
    """In the order of the block's regions. Their chances have a leading axis of periods."""
    period: Indices

    @property
    def halo(self) -> Indices:
        """The regions whose fish it needs."""
        return np.unique(np.concatenate([tile.halo for tile in self.tiles]))

    def __call__(self, step: int, numbers: Array, share: Share, held: Indices) -> Array:
        """The block's numbers after the move. `held` are the regions that `share` returns."""
        around = share(numbers)
        moved = [
            arrivals(Schedule(probabilities, self.period).at(step), around, held.searchsorted(halo))
            for _, halo, probabilities in self.tiles
        ]
        return moved[0] if len(moved) == 1 else np.concatenate(moved)


@dataclass(frozen=True)
class JumpMover:
    """Moves a block's fish with one exchange for each jump, and a halo one region deep."""

    halo: Indices
    own: Indices
    """Where the block's regions are in the halo, which includes them."""
    links: Links
    """Those into and out of the block, between places in the halo."""
    expected: Schedule
    uniformisation_rate: Schedule
    """The same for all blocks, so that they keep in step."""
    _latest: dict[int, Any] = field(default_factory=dict)

    def __call__(self, step: int, numbers: Array, share: Share, held: Indices) -> Array:
        """The block's numbers after the move. `held` are the regions that `share` returns."""
        expected, uniformisation_rate = (
            self.expected.at(step),
            float(self.uniformisation_rate.at(step)),
        )
        arranged, restore = by_variant(numbers, expected.shape)
        variants, rest = arranged.shape[1:]
        if (period := int(self.expected.period[step])) not in self._latest:
            own = (self.own[:, None] * variants + np.arange(variants)).ravel()
            self._latest.clear()
            self._latest[period] = jump_matrix(self.links, by_link(expected), uniformisation_rate)[
                own
            ]
        matrix, rows = self._latest[period], held.searchsorted(self.halo)

        def jump(values: Array) -> Array:
            return (matrix @ share(values)[rows].reshape(-1, rest)).reshape(values.shape)

        return restore(jump_series(arranged, poisson_weights(uniformisation_rate), jump))


Mover = TileMover | JumpMover


def cut(regions: int, movement: Movement | None, count: int) -> list[tuple[Indices, Mover | None]]:
    """The regions of about `count` blocks, and what moves their fish."""
    if movement is None:
        return [(part, None) for part in np.array_split(np.arange(regions), min(count, regions))]
    if movement.probability is None:
        expected = movement.rates.map(lambda rates: rates * movement.duration)
        paces = [leaving(movement.links, by_link(values)).max() for values in expected.values]
        uniformisation_rate = Schedule(np.array(paces), expected.period)
        parts = partition(movement.links, count)
        return [
            (part, _jumps_into(part, movement.links, expected, uniformisation_rate))
            for part in parts
        ]
    probabilities, period = movement.probability.values, movement.probability.period
    if movement.tiling is None:
        groups = [[_dense_tile(probabilities, part)] for part in partition(movement.links, count)]
    else:
        groups = _grouped(list(movement.tiling.tiles(probabilities)), count)
    return [
        (np.concatenate([tile.regions for tile in group]), TileMover(group, period))
        for group in groups
    ]


def _dense_tile(probability: Array, regions: Indices) -> Tile:
    into = probability[..., regions].mT
    reached = into.any(axis=tuple(range(into.ndim - 1)))
    reached[regions] = True
    return Tile(regions, np.flatnonzero(reached), np.ascontiguousarray(into[..., reached]))


def _grouped(tiles: list[Tile], count: int) -> list[list[Tile]]:
    """Whole tiles to a block or, where there are too few of them, equal slices of each."""
    if count <= len(tiles):
        groups = np.array_split(np.arange(len(tiles)), count)
        return [[tiles[index] for index in group] for group in groups]
    slices = min(math.ceil(count / len(tiles)), *(len(tile.regions) for tile in tiles))
    return [
        [Tile(regions, tile.halo, probabilities)]
        for tile in tiles
        for regions, probabilities in zip(
            np.array_split(tile.regions, slices),
            np.array_split(tile.probabilities, slices, axis=-2),
            strict=True,
        )
    ]


def _jumps_into(
    regions: Indices, links: Links, expected: Schedule, uniformisation_rate: Schedule
) -> JumpMover:
    touching = np.isin(links.source, regions) | np.isin(links.target, regions)
    source, target = links.source[touching], links.target[touching]
    halo = np.unique(np.concatenate([regions, source, target]))
    local = Links(len(halo), halo.searchsorted(source), halo.searchsorted(target))
    own_rates = expected.map(lambda values: values[:, touching])
    return JumpMover(halo, halo.searchsorted(regions), local, own_rates, uniformisation_rate)

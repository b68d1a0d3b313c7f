"""Beverton-Holt recruitment, ageing, and the sizes at which recruits enter."""

from dataclasses import dataclass

import numpy as np

from fasst.models.stock.equations.grid import Grid
from fasst.processes.arrays import Array, namespace
from fasst.processes.schedule import Schedule


def beverton_holt(spawning_biomass: Array, max_recruits: Array, half_saturation: Array) -> Array:
    """Recruits per year: max_recruits * S / (half_saturation + S), S in tonnes.

    With a half saturation of 0 (a steepness of 1), recruitment is constant even where S is 0.
    """
    xp = namespace(spawning_biomass, half_saturation)
    both = half_saturation + spawning_biomass
    return max_recruits * xp.where(both > 0, spawning_biomass / xp.where(both > 0, both, 1.0), 1.0)


def from_steepness(steepness: Array, recruits: Array, spawners: Array) -> tuple[Array, Array]:
    """The maximum recruits and half saturation of the curve through an unfished point.

    At a fifth of the unfished spawning biomass it gives `steepness` times the unfished recruits.
    """
    return (
        4 * steepness * recruits / (5 * steepness - 1),
        (1 - steepness) * spawners / (5 * steepness - 1),
    )


@dataclass(frozen=True)
class Spawning:
    """The recruitment of one step. A *pool* is one region or, if `pooled`, all of them."""

    max_recruits: Array
    """Fish a year, (..., pool)."""
    half_saturation: Array
    """Tonnes, (..., pool)."""
    allocation: Array
    """The part of its pool's yearly recruits that a region gets in this step, (..., region)."""
    deviation: Array
    """The factor on expected recruitment, (..., region)."""

    def recruits(self, spawners: Array) -> Array:
        """The step's recruits (..., region) from the spawning biomass (..., pool)."""
        yearly = beverton_holt(spawners, self.max_recruits, self.half_saturation)
        return yearly * self.allocation * self.deviation


@dataclass(frozen=True)
class Recruitment:
    """Recruitment through a run; the schedules are those of `Spawning`."""

    max_recruits: Schedule
    half_saturation: Schedule
    allocation: Schedule
    deviation: Schedule
    sizes: Array
    """The share of a region's recruits in each cell, (..., region, sex, 1, length)."""
    pooled: bool
    lag: int
    """Steps from spawning to recruitment."""
    unfished_recruits: Array | None = None
    """Fish a year without fishing, (..., pool), where the curve was built from them."""
    usual_allocation: Schedule | None = None
    """The allocation without the deviations in the regions' shares, if there are any."""

    def at(self, step: Array) -> Spawning:
        """The recruitment of a step."""
        schedules = self.max_recruits, self.half_saturation, self.allocation, self.deviation
        return Spawning(*(schedule.at(step) for schedule in schedules))

    def pool(self, by_region: Array) -> Array:
        """An amount by region, added up by pool."""
        return by_region.sum(axis=-1, keepdims=True) if self.pooled else by_region


def spread_over_lengths(low: Array, high: Array, grid: Grid) -> Array:
    """The share of each bin (..., length) in an even spread from `low` to `high` cm, (..., 1).

    A bin that is covered in part passes some of its share to a neighbour, so that the mean length
    is exact wherever the range lies.
    """
    xp = namespace(low, high)
    high = xp.maximum(high, low + 1e-6 * grid.width)
    edges = grid.lengths - grid.width / 2
    start = xp.clip(low, edges, edges + grid.width)
    end = xp.clip(high, edges, edges + grid.width)
    share = end - start
    offset = ((start + end) / 2 - grid.lengths) / grid.width
    bins = np.arange(len(edges))
    up = share * xp.maximum(offset, 0.0) * (bins < bins[-1])
    down = share * xp.maximum(-offset, 0.0) * (bins > 0)
    share = share - up - down + xp.roll(up, 1, axis=-1) + xp.roll(down, -1, axis=-1)
    return share / share.sum(axis=-1, keepdims=True)


def age_and_recruit(numbers: Array, recruits: Array) -> Array:
    """Shift every class up by one age, into the plus group at the top; recruits fill the first."""
    if numbers.shape[-2] == 1:
        return numbers + recruits
    xp = namespace(numbers, recruits)
    oldest = numbers[..., -2:-1, :] + numbers[..., -1:, :]
    if recruits.shape != oldest.shape:
        recruits, oldest = xp.broadcast_arrays(recruits, oldest)
        numbers = xp.broadcast_to(numbers, (*oldest.shape[:-2], *numbers.shape[-2:]))
    return xp.concatenate([recruits, numbers[..., :-2, :], oldest], axis=-2)


def one_class_older(per_fish: Array) -> Array:
    """The value that each fish will have once it has aged."""
    if per_fish.shape[-2] == 1:
        return per_fish
    return namespace(per_fish).concatenate([per_fish[..., 1:, :], per_fish[..., -1:, :]], axis=-2)

"""Recruitment, ageing, and the sizes at which recruits enter."""

from dataclasses import dataclass, replace

import numpy as np

from fasst.models.stock.equations.grid import Grid
from fasst.processes.arrays import Array, namespace
from fasst.processes.recruitment.beverton_holt import BevertonHolt
from fasst.processes.recruitment.law import RecruitmentLaw
from fasst.processes.schedule import Schedule, constant


@dataclass(frozen=True)
class Spawning:
    """The recruitment of one step. A *pool* is one region or, if `pooled`, all of them."""

    law: type[RecruitmentLaw]
    max_recruits: Array
    """Fish a year, (..., pool)."""
    scale: Array
    """The law's tonnes of spawners, (..., pool)."""
    allocation: Array
    """The part of its pool's yearly recruits that a region gets in this step, (..., region)."""
    deviation: Array
    """The factor on expected recruitment, (..., region)."""
    sizes: Array

    def recruits(self, spawners: Array) -> Array:
        """The step's recruits (..., region) from the spawning biomass (..., pool)."""
        yearly = self.law.recruits(spawners, self.max_recruits, self.scale)
        return yearly * self.allocation * self.deviation


@dataclass(frozen=True)
class Recruitment:
    """Recruitment through a run; the schedules are those of `Spawning`."""

    law: type[RecruitmentLaw]
    max_recruits: Schedule
    scale: Schedule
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

    def schedules(self) -> tuple[Schedule, Schedule, Schedule, Schedule]:
        """The schedules that `at` reads."""
        return self.max_recruits, self.scale, self.allocation, self.deviation

    def at(self, step: Array) -> Spawning:
        """The recruitment of a step."""
        most, scale, allocation, deviation = (values.at(step) for values in self.schedules())
        return Spawning(self.law, most, scale, allocation, deviation, self.sizes)

    def held_at(self, recruits: Schedule) -> "Recruitment":
        """The same with these recruits a year, (period, pool), whatever the spawning biomass."""
        flat = constant(np.zeros(1), len(recruits.period))
        return replace(self, law=BevertonHolt, max_recruits=recruits, scale=flat)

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

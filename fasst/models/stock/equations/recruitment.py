"""Recruitment, ageing, and the sizes at which recruits enter."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.populations import by_population, on_cells, shared_out
from fasst.processes.arrays import Array, Index, namespace
from fasst.processes.recruitment.law import RecruitmentLaw
from fasst.processes.recruitment.mean import Mean
from fasst.processes.schedule import Schedule, combined, constant, next_step


@dataclass(frozen=True)
class SpawningTime:
    """One spawning a year. Recruits then enter at the start of a step rather than at its end."""

    share_of_year: float
    steps_per_year: int
    age: int
    """Of the recruits, in steps from the 1 January of the year in which they were spawned."""

    @property
    def season(self) -> int:
        """The step of the year in which the fish spawn."""
        return math.floor(self.share_of_year * self.steps_per_year + 1e-9)

    @property
    def fraction(self) -> float:
        """The share of that step that has passed by then."""
        return max(self.share_of_year * self.steps_per_year - self.season, 0.0)

    @property
    def at_entry(self) -> bool:
        """Whether some recruits enter at the very instant at which they are spawned."""
        return self.fraction < 1e-9 and self.age <= self.season

    @property
    def waits(self) -> NDArray[np.int64]:
        """By season, how many spawnings ago the recruits that enter as it ends were spawned.

        0 is the latest, and -1 the one at that very instant. Recruits that enter before their own
        year's spawning come from the latest.
        """
        seasons, entry = self.steps_per_year, np.arange(1, self.steps_per_year + 1)
        latest, born = (entry - 1 - self.season) // seasons, (entry - self.age) // seasons
        now = self.at_entry & (entry % seasons == self.season)
        return np.maximum(latest - born, np.where(now, -1, 0))

    @property
    def remembered(self) -> int:
        """How many past spawnings a state must hold."""
        return max(int(self.waits.max()), 0) + 1


@dataclass(frozen=True)
class Spawning:
    """The recruitment of one step. A *pool* is one region or, if `pooled`, a whole population."""

    law: type[RecruitmentLaw]
    max_recruits: Array
    """Fish a year, (..., pool)."""
    scale: Array
    """The law's tonnes of spawners, (..., pool)."""
    allocation: Array
    """The part of its pool's yearly recruits that a group gets as the step ends, (..., group)."""
    deviation: Array
    """The factor on the expected recruits of this step, (..., group)."""
    sizes: Array
    spawns: Array | bool = False
    """With a spawning time, whether it falls in this step."""
    wait: Index = 0
    """With a spawning time, this step's entry of `SpawningTime.waits`."""
    survival: Array | None = None
    """Process error: the factor on the fish (..., region, sex, age, length) as the step begins."""
    added_ssb: float = 0.0
    is_first: Any = None
    """Whether this step's spawning stands in for all before it, where the first one does."""
    populations: int = 1

    def expected(self, spawners: Array) -> Array:
        """The recruits (..., group) that a spawning biomass (..., pool) gives on the curve."""
        spawners = spawners + self.added_ssb if self.added_ssb else spawners
        return self.allocated(self.law.recruits(spawners, self.max_recruits, self.scale))

    def allocated(self, yearly_recruits: Array) -> Array:
        """The step's recruits (..., group), from the year's (..., pool)."""
        return shared_out(yearly_recruits, self.allocation, self.populations)

    def entering(self, recruits: Array) -> Array:
        """Recruits (..., group) as the first age class, (..., region, kind, 1, length)."""
        return on_cells(recruits, self.populations, self.sizes.shape[-3]) * self.sizes


@dataclass(frozen=True)
class Recruitment:
    """Recruitment through a run; the schedules are those of `Spawning`."""

    law: type[RecruitmentLaw]
    max_recruits: Schedule
    scale: Schedule
    allocation: Schedule
    deviation: Schedule
    sizes: Array
    """The share of a group's recruits in each cell, (..., region, kind, 1, length)."""
    pooled: bool
    lag: int
    """Steps from spawning to recruitment."""
    unfished_recruits: Array | None = None
    """Fish a year without fishing, (..., pool), where the curve was built from them."""
    usual_allocation: Schedule | None = None
    """The allocation without the deviations in the regions' shares, if there are any."""
    spawning_time: SpawningTime | None = None
    unfished_parents: Array | None = None
    """The tonnes (season, pool) that `unfished_recruits` come from."""
    survival: Schedule | None = None
    added_ssb: float = 0.0
    unknown_past: bool = False
    """Whether the first state is only a guess, so that the first SSB stands in for earlier ones."""
    populations: int = 1

    @property
    def waiting(self) -> int:
        """How many past spawning biomasses a state holds."""
        return self.lag if self.spawning_time is None else self.spawning_time.remembered

    def schedules(self) -> list[Schedule]:
        """The schedules that `at` reads."""
        usual = [self.max_recruits, self.scale, self.allocation, self.deviation]
        return usual if self.survival is None else [*usual, self.survival]

    def at(self, step: Index, steps: int | None = None) -> Spawning:
        """The recruitment of a step, in a run that has so many `steps`; by default, all."""
        survival = None if self.survival is None else self.survival.at(step)
        if (time := self.spawning_time) is None:
            most, scale, share, deviation = (values.at(step) for values in self.schedules()[:4])
            return Spawning(
                self.law,
                most,
                scale,
                share,
                deviation,
                self.sizes,
                survival=survival,
                added_ssb=self.added_ssb,
                populations=self.populations,
            )
        # A step ends by laying in the next one's expected recruits; `deviate` then scales them.
        coming = next_step(step, steps or len(self.allocation.period), time.steps_per_year)
        usual, deviation = self.usual_allocation or self.allocation, self.deviation.at(step)
        if self.usual_allocation is not None:
            share = usual.at(step)
            deviation = deviation * self.allocation.at(step) / (share + (share == 0))
        season = step % time.steps_per_year
        return Spawning(
            self.law,
            self.max_recruits.at(coming),
            self.scale.at(coming),
            usual.at(coming),
            deviation,
            self.sizes,
            spawns=season == time.season,
            wait=namespace(step).asarray(time.waits)[season],
            survival=survival,
            added_ssb=self.added_ssb,
            is_first=step == time.season if self.unknown_past else None,
            populations=self.populations,
        )

    def first_recruits(self, ssb: Array, steps_per_year: int) -> Array | None:
        """The expected recruits (group) at the start, if they come from the `ssb` of that time."""
        time = self.spawning_time
        if self.lag if time is None else time.waits[-1] >= 0:
            return None
        usual = replace(self, allocation=self.usual_allocation or self.allocation)
        return usual.at(steps_per_year - 1, steps_per_year).expected(self.pool(ssb))

    def with_first_recruits_given(self) -> "Recruitment":
        """The same for a first state that already holds the real recruits of the first step."""
        if self.spawning_time is None:
            return self
        first = np.arange(len(self.deviation.period)) == 0
        given = Schedule(np.array([[False], [True]]), first.astype(np.int64))

        def unless_given(values: Schedule, otherwise: Schedule) -> Schedule:
            return combined(lambda *all: namespace(*all).where(*all), given, otherwise, values)

        usual = self.usual_allocation
        return replace(
            self,
            deviation=unless_given(self.deviation, constant(np.ones(1), len(first))),
            allocation=self.allocation if usual is None else unless_given(self.allocation, usual),
        )

    def held_at(self, recruits: Schedule) -> "Recruitment":
        """The same with these recruits a year, (period, pool), whatever the spawning biomass."""
        return replace(self, law=Mean, max_recruits=recruits)

    def pool(self, by_group: Array) -> Array:
        """An amount by group, added up by pool."""
        return by_population(by_group, self.populations) if self.pooled else by_group

    def pools(self, regions: int) -> int:
        """How many pools there are."""
        return self.populations if self.pooled else regions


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


def with_youngest_scaled(numbers: Array, factor: Array, populations: int) -> Array:
    """The numbers with their first class multiplied by a factor (..., group)."""
    youngest = np.arange(numbers.shape[-2])[:, None] == 0
    factor = on_cells(factor, populations, numbers.shape[-3])
    return numbers * namespace(numbers, factor).where(youngest, factor, 1.0)


def one_class_older(per_fish: Array) -> Array:
    """The value that each fish will have once it has aged."""
    if per_fish.shape[-2] == 1:
        return per_fish
    return namespace(per_fish).concatenate([per_fish[..., 1:, :], per_fish[..., -1:, :]], axis=-2)

"""Follows tagged fish through the same step as the stock, under the stock's fishing mortality.

All batches advance together, by the time since their release, so the work is the number of batches
times the steps for which they are followed, however long the run. Their age axis is the age at
release, so groups that are released together at different ages share one batch.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.models.stock.equations.step import advance
from fasst.models.stock.history import History
from fasst.models.stock.observations.places import ALL, Indices, distinct
from fasst.processes.arrays import Array, add_up, recomputed, scan
from fasst.processes.cells import lump
from fasst.processes.fishing import Gear, Harvest

Recorder = Callable[[Array, Gear, tuple[Harvest, ...]], Any]
"""Gives arrays from the tagged fish at a step's start, its gear and its harvests."""


@dataclass(frozen=True)
class Releases:
    """Tagged fish, with length 1 along an axis that was not measured."""

    step: Indices
    region: Indices
    sex: Indices
    group: Indices
    fish: NDArray[np.float64]
    """(release, age, length)."""


@dataclass(frozen=True)
class Batches:
    """Tagged fish as they are followed, (batch, region, sex, slot, length)."""

    step: Indices
    """When each batch is released."""
    ages: Indices
    """The age class of each slot at release."""
    groups: NDArray[np.intp]
    """The group (batch, slot) in each slot; one past the last group where it is empty."""
    numbers: Array


def _pack(releases: Releases, slots: NDArray[np.bool_]) -> tuple[Indices, NDArray[np.intp]]:
    """The batch of each release, and the group in each slot. `slots` are those that each fills."""
    count = int(releases.group.max()) + 1
    wanted = np.zeros((count, slots.shape[1]), dtype=bool)
    np.logical_or.at(wanted, releases.group, slots)
    step = np.zeros(count, dtype=np.intp)
    step[releases.group] = releases.step
    owners: list[NDArray[np.intp]] = []
    open_batches: dict[int, list[int]] = {}
    batch = np.zeros(count, dtype=np.intp)
    for group in range(count):
        same_step = open_batches.setdefault(int(step[group]), [])
        free = (b for b in same_step if (owners[b][wanted[group]] == count).all())
        batch[group] = next(free, len(owners))
        if batch[group] == len(owners):
            same_step.append(len(owners))
            owners.append(np.full(slots.shape[1], count))
        owners[batch[group]][wanted[group]] = group
    return batch[releases.group], np.array(owners)


def release(history: History, releases: Releases) -> Batches:
    """Put tagged fish on the grid. What was not measured of them is as in the stock around them."""
    model, fish = history.model, releases.fish
    by_age = model.depends_on_age
    ages = np.arange(model.grid.ages if by_age else 1)
    if by_age and fish.shape[1] > 1:
        ages = np.flatnonzero(fish.any(axis=(0, 2)))
        fish = fish[:, ages]
    filled = fish.any(axis=2) if by_age else np.ones((len(fish), 1), dtype=bool)
    batch, groups = _pack(releases, np.broadcast_to(filled, (len(fish), len(ages))))

    first, merged = distinct([batch, releases.region, releases.sex])
    fish = add_up(fish, merged, len(first))[:, None]
    stock = history.numbers(releases.step[first], releases.region[first])
    stock = stock[:, :, ages] if by_age else stock
    sex = releases.sex[first, None]
    stock = (stock + 1e-12) * ((sex == ALL) | (sex == np.arange(model.grid.sexes)))[..., None, None]
    unknown = (1, *(axis for axis in (2, 3) if releases.fish.shape[axis - 1] == 1))
    tagged = fish * stock / stock.sum(axis=unknown, keepdims=True)
    tagged = tagged if by_age else lump(tagged, (0, 1, 0))

    regions = model.grid.regions
    numbers = add_up(tagged, batch[first] * regions + releases.region[first], len(groups) * regions)
    steps = np.zeros(len(groups), dtype=np.intp)
    steps[batch] = releases.step
    return Batches(steps, ages, groups, numbers.reshape(len(groups), regions, *tagged.shape[1:]))


def follow(history: History, batches: Batches, steps: int, loss: Array, record: Recorder) -> Any:
    """What is recorded in each of `steps` steps from release. Tags are shed at `loss` a year."""
    model, xp = history.model, history.xp

    def one_step(numbers: Array, since: Array) -> tuple[Array, Any]:
        step = xp.minimum(batches.step + since, model.calendar.steps - 1)
        age = xp.minimum(batches.ages + since, model.grid.ages - 1)
        rates = model.rates(step).at_age(age)
        unfished = replace(rates.mortality, natural=rates.mortality.natural + loss, catches=None)
        first, last = (
            replace(unfished, fishing_mortality=history.fishing_mortality[step, part])
            for part in (0, -1)
        )
        after = advance(model, numbers, replace(rates, mortality=first, later_mortality=last))
        return after.numbers, record(numbers, first.gear, after.harvests)

    return scan(xp, recomputed(xp, one_step), batches.numbers, range(steps))[1]

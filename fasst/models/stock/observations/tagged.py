"""Follows tagged fish through the same step as the stock, under the stock's fishing mortality.

All batches advance together, by the time since their release, so the work is the number of batches
times the steps for which they are followed, however long the run. Their age axis is the age at
release, so groups that are released together at different ages share one batch.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.models.stock.history import History, pick
from fasst.models.stock.observations.part_steps import PartSteps, Shares, Tagging, Windows, stock_at
from fasst.models.stock.observations.places import ALL, Indices, distinct
from fasst.processes.arrays import Array, Numeric, add_up, recomputed, scan
from fasst.processes.calendar import Calendar
from fasst.processes.cells import lump
from fasst.processes.fishing import Gear, Harvest

Recorder = Callable[[Array, tuple[Harvest, ...], Gear], Array]
"""Gives an array from the tagged fish at a period's start, its harvests and its gear."""


@dataclass(frozen=True)
class Releases:
    """Tagged fish, with length 1 along an axis that was not measured."""

    step: Indices
    start: Shares
    """The share of its step that has passed at each release."""
    region: Indices
    """One of `RegionMap.places`, or ALL."""
    sex: Indices
    group: Indices
    fish: NDArray[np.float64]
    """(release, age, length)."""


@dataclass(frozen=True)
class Batches:
    """Tagged fish as they are followed, (batch, region, sex, slot, length)."""

    step: Indices
    start: Shares
    """When each batch is released."""
    ages: Indices
    """The age class of each slot at release."""
    groups: NDArray[np.intp]
    """The group (batch, slot) in each slot; one past the last group where it is empty."""
    numbers: Array


def _pack(releases: Releases, slots: NDArray[np.bool_]) -> tuple[Indices, NDArray[np.intp]]:
    """The batch of each release, and the group in each slot. `slots` are those that each fills."""
    no_group = int(releases.group.max()) + 1
    first, cohort = distinct([releases.group, releases.start])
    wanted = np.zeros((len(first), slots.shape[1]), dtype=bool)
    np.logical_or.at(wanted, cohort, slots)
    owners: list[NDArray[np.intp]] = []
    open_batches: dict[tuple[int, float], list[int]] = {}
    batch = np.zeros(len(first), dtype=np.intp)
    for i, row in enumerate(first):
        same_time = open_batches.setdefault((releases.step[row], releases.start[row]), [])
        free = (b for b in same_time if (owners[b][wanted[i]] == no_group).all())
        batch[i] = next(free, len(owners))
        if batch[i] == len(owners):
            same_time.append(len(owners))
            owners.append(np.full(slots.shape[1], no_group))
        owners[batch[i]][wanted[i]] = releases.group[row]
    return batch[cohort], np.array(owners)


def release(history: History, releases: Releases, keep_ages: bool = False) -> Batches:
    """Put tagged fish on the grid. What is not known of them is as in the stock around them.

    Their ages are summed out where no rate depends on age, unless they are to be kept.
    """
    model, fish = history.model, releases.fish
    by_age = model.depends_on_age or keep_ages
    ages = np.arange(model.grid.ages if by_age else 1)
    if by_age and fish.shape[1] > 1:
        ages = np.flatnonzero(fish.any(axis=(0, 2)))
        fish = fish[:, ages]
    filled = fish.any(axis=2) if by_age else np.ones((len(fish), 1), dtype=bool)
    batch, groups = _pack(releases, np.broadcast_to(filled, (len(fish), len(ages))))

    first, merged = distinct([batch, releases.region, releases.sex])
    region, of = history.inputs.regions.regions_of(releases.region[first])
    fish, first = add_up(fish, merged, len(first))[of, None], first[of]
    step = releases.step[first]
    stock = stock_at(history, step, releases.start[first], region)
    if model.spread is not None and fish.shape[-1] > 1:
        late = releases.start[first, None, None, None] >= 0.5
        keys = (pick(key, step, region) for key in (model.spread.during, model.spread.at_start))
        stock = stock * history.xp.where(late, *keys)
    stock = stock[:, :, ages] if by_age else stock
    sex = releases.sex[first, None]
    stock = (stock + 1e-12) * ((sex == ALL) | (sex == model.grid.sex_of_kind))[..., None, None]
    unknown = (1, *(axis for axis in (2, 3) if releases.fish.shape[axis - 1] == 1))
    tagged = fish * stock / add_up(stock.sum(axis=unknown, keepdims=True), of, of[-1] + 1)[of]
    tagged = tagged if by_age else lump(tagged, (0, 1, 0))
    tagged = lump(tagged, (0, 0, model.grid.shape[-1]))

    regions = model.grid.regions
    numbers = add_up(tagged, batch[first] * regions + region, len(groups) * regions)
    head = np.unique(batch, return_index=True)[1]
    numbers = numbers.reshape(len(groups), regions, *tagged.shape[1:])
    return Batches(releases.step[head], releases.start[head], ages, groups, numbers)


def follow(
    history: History,
    batches: Batches,
    periods: int,
    per_step: int,
    loss: Numeric,
    record: Recorder,
    move_before_ageing: bool = False,
) -> Array:
    """What is recorded (period, batch, ...) in at least `periods` periods, `per_step` to a step.

    Periods count from the start of the step of release. Tags are shed at `loss` a year.
    """
    model, xp = history.model, history.xp
    steps, each_batch = -(-periods // per_step), np.arange(len(batches.step))
    later = np.arange(steps)[:, None]
    step = np.minimum(batches.step + later, model.calendar.steps - 1)
    origin = batches.start * (later == 0)
    to_the_end = PartSteps(
        history, step.ravel(), origin.ravel(), np.ones(step.size), to_next_step=True
    )
    windows = None if per_step == 1 else _equal_windows(history, step, origin, per_step)

    def one_step(numbers: Array, since: Array) -> tuple[Array, Array]:
        age = batches.ages + since
        own, younger = (xp.clip(age - lag, 0, model.grid.ages - 1) for lag in (0, 1))
        tagging = Tagging(own, loss, younger if move_before_ageing else None)
        index = since * len(each_batch) + each_batch
        after, harvests, gear = to_the_end.advance(index, numbers, tagging)
        if windows is None:
            return after, record(numbers, harvests, gear)[None]

        def one_period(_: None, period: Array) -> tuple[None, Array]:
            return None, record(*windows.observe(index * per_step + period, numbers, tagging))

        return after, scan(xp, recomputed(xp, one_period), None, range(per_step))[1]

    records = scan(xp, recomputed(xp, one_step), batches.numbers, range(steps))[1]
    return records.reshape(-1, *records.shape[2:])


def _equal_windows(history: History, step: Indices, origin: Shares, per_step: int) -> Windows:
    """Each step in equal periods, of which no part lies before the `origin`."""
    edges = np.maximum(np.arange(per_step + 1) / per_step, origin[..., None])
    return Windows(
        history,
        step=np.repeat(step, per_step),
        origin=np.repeat(origin, per_step),
        start=edges[..., :-1].ravel(),
        end=edges[..., 1:].ravel(),
    )


def periods_per_step(calendar: Calendar, periods_per_year: int) -> int:
    """Into how many equal parts a step must be cut, for such periods to be made of whole parts."""
    return math.lcm(calendar.steps_per_year, periods_per_year) // calendar.steps_per_year

"""The fish that were present when a set was observed, and those that its fleets took."""

import math
from collections.abc import Callable, Collection
from functools import cached_property, reduce
from operator import mul
from typing import Literal

import numpy as np

from fasst.io.tables.table import Table
from fasst.models.stock.history import History
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.part_steps import Shares, Windows, stock_at
from fasst.models.stock.observations.per_fish import PerFish, PerFishWithinSteps, subseason_start
from fasst.models.stock.observations.places import Indices, Places, StepWeights, distinct
from fasst.processes.arrays import Array, add_up, multiply, recomputed, scan, summed
from fasst.processes.cells import lump

# A fleet that caught nothing is taken to have fished this much, so that a sample from it still has
# a composition: that of the fish which its gear selects.
TRACE_OF_FISHING = 1e-12

Part = Literal["landed", "discarded", "caught", "dead"]
Factors = Callable[[PerFish], list[Array]]
"""Gives the values whose product is what one fish adds to an amount."""


class WholeSteps:
    """Entries that each cover a step."""

    def __init__(self, history: History, entries: StepWeights):
        self.history = history
        self.entries = entries

    def exposure(self, cell: tuple[int, ...]) -> Array:
        """Fish-years (entry, sub-step, sex, age, length), summed where `cell` has a 1."""
        return lump(self.history.exposure, cell)[self.entries.step, :, self.entries.region]

    def fishing_mortality(self) -> Array:
        """That of each entry's fleet, (entry, sub-step)."""
        entries = self.entries
        return self.history.fishing_mortality[entries.step, :, entries.region, entries.fleet]

    def per_fish(self) -> PerFish:
        """The values for one fish in each entry."""
        return PerFish(self.history, self.entries)


class WithinSteps(WholeSteps):
    """Entries that each cover part of a step."""

    def exposure(self, cell: tuple[int, ...]) -> Array:
        (exposure, _), window = self._harvests
        return lump(exposure, cell)[window, :, self.entries.region]

    def fishing_mortality(self) -> Array:
        (_, rate), window = self._harvests
        return rate[window, :, self.entries.region, self.entries.fleet]

    def per_fish(self) -> PerFish:
        joint = self.history.grid.size == "joint"
        return (PerFishWithinSteps if joint else PerFish)(self.history, self.entries)

    @cached_property
    def _harvests(self) -> tuple[tuple[Array, Array], Indices]:
        """The exposure and F of each distinct window, and the window of each entry."""
        entries, known = self.entries, self.history.within_steps
        first, window = distinct([entries.step, entries.start, entries.end])
        columns = entries.step[first], entries.start[first], entries.end[first]
        key = np.array(columns).tobytes()  # the index and the samples of one survey share this
        if key not in known:
            known[key] = _harvests_within(self.history, *columns)
        return known[key], window


class AtInstants(WholeSteps):
    """Entries that are each an instant, all in the same subseason of their steps.

    Their exposure is the number of fish.
    """

    def exposure(self, cell: tuple[int, ...]) -> Array:
        entries = self.entries
        fish = stock_at(self.history, entries.step, entries.start, entries.region)
        return lump(fish, cell)[:, None]

    def fishing_mortality(self) -> Array:
        return super().fishing_mortality().mean(axis=1, keepdims=True)

    def per_fish(self) -> PerFish:
        if self.history.grid.size == "joint":
            return PerFishWithinSteps(self.history, self.entries)
        passed = subseason_start(self.history, self.entries.start[:1]).item()
        return PerFish(self.history, self.entries, passed)


def _by_timing(history: History, footprint: StepWeights) -> list[WholeSteps]:
    """The entries that cover whole steps, which cost nothing more, and the others."""
    instant = footprint.start == footprint.end
    subseason = subseason_start(history, footprint.start)
    kinds = (
        (WholeSteps, footprint.whole),
        (WithinSteps, ~footprint.whole & ~instant),
        *((AtInstants, instant & (subseason == start)) for start in np.unique(subseason)),
    )
    return [kind(history, footprint.take(rows)) for kind, rows in kinds if rows.any()]


def amounts(
    history: History,
    footprint: StepWeights,
    factors: Factors,
    keep: Collection[str] = (),
    *,
    fished: bool = False,
) -> Array:
    """The exposure of each unit times the `factors`, and times its fleet's F if `fished`.

    It is (unit, sex, age, length), summed along all but the axes to `keep`.
    """
    wanted = tuple(0 if axis in keep else 1 for axis in ("sex", "age", "length"))
    timings = _by_timing(history, footprint)
    return summed(_amounts(seen, factors, wanted, fished) for seen in timings)


def _amounts(seen: WholeSteps, factors: Factors, wanted: tuple[int, ...], fished: bool) -> Array:
    per_fish = seen.per_fish()
    values, key = factors(per_fish), per_fish.age_length_key()
    cell = np.broadcast_shapes((1, 1, 1), *(value.shape[1:] for value in values))
    needed = tuple(w if size == 1 else 0 for w, size in zip(wanted, cell, strict=True))
    spread = key is not None and needed[2] == 0
    exposure = seen.exposure((0, 0, 0) if spread else needed)
    if fished:
        exposure = exposure * (seen.fishing_mortality() + TRACE_OF_FISHING)[..., None, None, None]
    fish = exposure.sum(axis=1)
    if spread and key is not None:
        own_tables = any(min(part.shape[0], *part.shape[-2:]) > 1 for part in (key, *values))
        if own_tables and 1 in wanted[1:] and key.shape[-2] == fish.shape[-2]:
            fish = _over_shared_tables(fish, per_fish, factors, wanted)
        else:
            fish = _over_the_key(fish, key, values, wanted)
    else:
        fish = fish * math.prod(values)
    return add_up(lump(fish, wanted), seen.entries.unit, seen.entries.units)


def _over_the_key(fish: Array, key: Array, values: list[Array], wanted: tuple[int, ...]) -> Array:
    """Fish by age, spread over lengths by a key and multiplied by the values.

    What varies with age alone or with length alone stays outside the key, which all entries can
    then share in one matrix product.
    """
    fish = fish * math.prod(v for v in values if v.shape[-1] == 1)
    key = key * math.prod(v for v in values if v.shape[-1] > 1 and v.shape[-2] > 1)
    by_length = math.prod(
        (v for v in values if v.shape[-1] > 1 and v.shape[-2] == 1),
        start=np.ones((1, 1, 1, key.shape[-1])),
    )
    if wanted[1] == 1 and key.shape[-2] == fish.shape[-2]:
        return multiply(fish[..., 0], key)[:, :, None] * by_length
    return fish * key * by_length


def _over_shared_tables(
    fish: Array, per_fish: PerFish, factors: Factors, wanted: tuple[int, ...]
) -> Array:
    """The same where tables by age and length differ among entries, and one axis is summed.

    Hundreds of samples come from a few fleets and periods, and each table is made only once.
    """
    first, table = distinct(per_fish.depends_on)
    few = per_fish.of_entries(first)
    key = few.age_length_key()
    assert key is not None
    tables = math.prod(factors(few), start=key)
    table = table * (len(tables) > 1)
    if wanted[2] == 1:
        return fish * tables.sum(axis=-1, keepdims=True)[table]
    order = np.argsort(table, kind="stable")
    rank = np.empty_like(table)
    rank[order] = np.arange(len(table)) - np.searchsorted(table[order], table[order])
    users = np.zeros((len(tables), rank.max() + 1), dtype=np.intp)
    users[table, rank] = np.arange(len(table))
    return multiply(fish[users, ..., 0], tables[:, None])[table, rank][:, :, None]


def part_of_catch(per_fish: PerFish, part: Part, tonnes: bool) -> list[Array]:
    """What a selected fish adds to a part of its fleet's catch, as factors."""
    if per_fish.history.model.fleets.retention is None or (part == "caught" and not tonnes):
        return [per_fish.catch_weight(discarded=False)] if tonnes else []
    kept = per_fish.share("retention")
    landed, discarded = [kept], [1 - kept]
    if tonnes:
        landed.append(per_fish.catch_weight(discarded=False))
        discarded.append(per_fish.catch_weight(discarded=True))
    if part == "dead":
        discarded.append(per_fish.share("discard_mortality"))
    if part in ("caught", "dead"):
        return [reduce(mul, landed) + reduce(mul, discarded)]
    return landed if part == "landed" else discarded


def taken(
    history: History,
    footprint: StepWeights,
    part: Part,
    keep: Collection[str],
    tonnes: bool = False,
) -> Array:
    """The catch of each unit, (unit, sex, age, length), summed along all but the axes to `keep`."""

    def factors(per_fish: PerFish) -> list[Array]:
        return [per_fish.share("selectivity"), *part_of_catch(per_fish, part, tonnes)]

    return amounts(history, footprint, factors, keep, fished=True)


def refuse_discards_without_retention(
    table: Table, places: Places, part: str, setting: ObservationContext
) -> None:
    """Raise for rows of discards from a fleet that keeps all that it catches."""
    fleets = setting.inputs.fleets
    keeps_all = np.array([fleet.retention is None for fleet in fleets])
    table.refuse(
        keeps_all[places.fleet] & (part == "discarded"),
        "fleet",
        lambda row: f"{fleets[places.fleet[row]].name} discards nothing. Give it a retention.",
    )


def _harvests_within(
    history: History, step: Indices, start: Shares, end: Shares
) -> tuple[Array, Array]:
    """The run's `exposure` and `fishing_mortality`, with these windows in place of its steps."""
    xp = history.xp
    windows = Windows(history, step, np.zeros(len(step)), start, end)
    kept = xp.asarray(np.searchsorted(history.kept_steps, step))

    def one_window(_: None, index: Array) -> tuple[None, tuple[Array, Array]]:
        harvests = windows.observe(index, history.kept_numbers[kept[index]])[1]
        exposure = [lump(harvest.exposure, history.exposure.shape) for harvest in harvests]
        rates = [harvest.fishing_mortality for harvest in harvests]
        return None, (xp.stack(exposure), xp.stack(rates))

    return scan(xp, recomputed(xp, one_window), None, range(len(step)))[1]

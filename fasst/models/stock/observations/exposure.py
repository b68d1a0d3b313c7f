"""The fish that were present when a set was observed, and those that its fleets took."""

from functools import cached_property

import numpy as np

from fasst.io.tables.table import Table
from fasst.models.stock.history import History, pick
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.observations.part_steps import Shares, Windows
from fasst.models.stock.observations.places import (
    Indices,
    ObservationContext,
    Places,
    StepWeights,
    distinct,
)
from fasst.parameters.fleets import by_fleet
from fasst.parameters.quantities import Constant, Points, Quantity
from fasst.processes.arrays import Array, add_up, recomputed, scan, summed
from fasst.processes.cells import lump
from fasst.processes.schedule import Schedule
from fasst.processes.units import KG_PER_TONNE

# A fleet that caught nothing is taken to have fished this much, so that a sample from it still has
# a composition: that of the fish which its gear selects.
TRACE_OF_FISHING = 1e-12


class WholeSteps:
    """Entries that each cover a step. Values for one fish are (entry or 1, sex, age, length)."""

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

    def value(self, quantity: Quantity) -> Array:
        """A value of the scenario."""
        return self._pick(self.history.schedule(quantity))

    def weight(self) -> Array:
        """Tonnes."""
        return self._pick(self.history.model.catch_weight)

    def maturity(self) -> Array:
        """The share that is mature."""
        return self._pick(self.history.model.maturity)

    def selectivity(self) -> Array:
        """That of each entry's fleet."""
        return self._pick(self.history.model.fleets.selectivity, self.entries.fleet)

    def retention(self) -> Array:
        """That of each entry's fleet, in a model where some fleet has one."""
        retention = self.history.model.fleets.retention
        assert retention is not None
        return self._pick(retention, self.entries.fleet)

    def _pick(self, schedule: Schedule, *fleet: Indices) -> Array:
        return pick(schedule, self.entries.step, self.entries.region, *fleet)


class WithinSteps(WholeSteps):
    """Entries that each cover part of a step. Fish have the lengths and ages of that part."""

    def exposure(self, cell: tuple[int, ...]) -> Array:
        (exposure, _), window = self._harvests
        return lump(exposure, cell)[window, :, self.entries.region]

    def fishing_mortality(self) -> Array:
        (_, rate), window = self._harvests
        return rate[window, :, self.entries.region, self.entries.fleet]

    def value(self, quantity: Quantity) -> Array:
        return self._pick(self._points().schedule(quantity, self._steps))

    def weight(self) -> Array:
        return self.value(self.history.inputs.weight) / KG_PER_TONNE

    def maturity(self) -> Array:
        at_start = self._points(at_start=True)
        return self._pick(at_start.schedule(self.history.inputs.maturity, self._steps))

    def selectivity(self) -> Array:
        return self._of_fleets([fleet.selectivity for fleet in self.history.inputs.fleets])

    def retention(self) -> Array:
        return self._of_fleets([f.retention or Constant(1.0) for f in self.history.inputs.fleets])

    @property
    def _steps(self) -> int:
        return self.history.model.calendar.steps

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

    @cached_property
    def _seasons(self) -> tuple[Indices, Indices]:
        return distinct([self.entries.start, self.entries.end])

    def _points(self, at_start: bool = False) -> Points:
        """Points whose age axis holds the classes once for each distinct part of a step."""
        first, _ = self._seasons
        start, end = self.entries.start[first], self.entries.end[first]
        return points_within(self.history, start, start if at_start else end)

    def _of_fleets(self, curves: list[Quantity]) -> Array:
        used, fleet = np.unique(self.entries.fleet, return_inverse=True)
        return self._pick(by_fleet([curves[i] for i in used], self._points(), self._steps), fleet)

    def _pick(self, schedule: Schedule, *fleet: Indices) -> Array:
        *leading, ages, lengths = schedule.values.shape
        if ages == 1:
            return super()._pick(schedule, *fleet)
        first, season = self._seasons
        by_season = schedule.values.reshape(*leading, len(first), -1, lengths)
        moved = Schedule(by_season.swapaxes(-3, -4), schedule.period)
        return super()._pick(moved, *fleet, season)


def points_within(history: History, start: Shares, end: Shares) -> Points:
    """The grid's points with each class at its ages in each part of a step, one after another."""
    grid, whole = history.grid, over_a_step(history.grid, history.changes)
    ages = grid.class_ages + (start + end)[:, None] / 2 * grid.age_step
    positions = {**whole.positions, "age": ages.reshape(1, 1, 1, -1, 1)}
    widths = {**whole.widths, "age": float((end - start).min()) * grid.age_step}
    return Points(positions, widths, history.changes)


def by_timing(history: History, footprint: StepWeights) -> list[WholeSteps]:
    """The entries that cover whole steps, which cost nothing more, and the others."""
    kinds = (WholeSteps, footprint.whole), (WithinSteps, ~footprint.whole)
    return [kind(history, footprint.take(rows)) for kind, rows in kinds if rows.any()]


def taken(
    history: History, footprint: StepWeights, part: str, keep: set[str], tonnes: bool = False
) -> Array:
    """The catch of each unit, (unit, sex, age, length), summed along all but the axes to `keep`."""
    wanted = tuple(0 if axis in keep else 1 for axis in ("sex", "age", "length"))
    return summed(_taken(seen, part, wanted, tonnes) for seen in by_timing(history, footprint))


def _taken(seen: WholeSteps, part: str, wanted: tuple[int, ...], tonnes: bool) -> Array:
    per_fish = seen.selectivity()
    if seen.history.model.fleets.retention is not None and part != "caught":
        per_fish = per_fish * (seen.retention() if part == "landed" else 1 - seen.retention())
    if tonnes:
        per_fish = per_fish * seen.weight()
    needed = tuple(
        w if size == 1 else 0 for w, size in zip(wanted, per_fish.shape[1:], strict=True)
    )
    rate = seen.fishing_mortality() + TRACE_OF_FISHING
    fish = (seen.exposure(needed) * rate[..., None, None, None]).sum(axis=1) * per_fish
    return add_up(lump(fish, wanted), seen.entries.unit, seen.entries.units)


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

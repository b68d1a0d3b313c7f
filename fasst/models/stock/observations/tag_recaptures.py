"""Reads the recaptures of tags, and lists where each group could be recaptured."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fasst.errors import InputError, listing, warn
from fasst.io.fields import Number, Positive, Section
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.observations import plans
from fasst.models.stock.observations.bins import (
    OFF_EDGE,
    bin_of_rows,
)
from fasst.models.stock.observations.context import ObservationContext, leave_out
from fasst.models.stock.observations.counts import count_fish
from fasst.models.stock.observations.places import ALL, ROUNDING, Indices, Places, distinct, spans
from fasst.models.stock.observations.tag_releases import ReleasesSpec
from fasst.models.stock.observations.tagged import Releases, periods_per_step
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar


class TagTablesSpec(Section):
    releases: ReleasesSpec
    """The rows of one group share a time step. They are released at the start of their period or,
    if that is longer than a step, of the step that holds its middle."""
    recaptures: TableSpec
    """Columns: `group`, the period, `fleet`, `region` and any count. A missing row is zero."""
    recapture_ages: list[Annotated[Number, Field(ge=0)]] | None = Field(None, min_length=2)
    """To fit recaptures by their `age`: the first age of each class, as `[2, 8, 17]`. The end
    classes take in all fish beyond them."""
    mixing_period: Number = Field(default=0.0, ge=0)
    """The years after release in which recaptures are not fitted."""
    followed_for: Positive = 5.0
    """The years after release for which a group is followed. The cost of a fit grows with it."""

    @model_validator(mode="after")
    def _has_rising_ages(self) -> Self:
        if any(low >= high for low, high in pairwise(self.recapture_ages or ())):
            raise ValueError("each of recapture_ages must be larger than the one before it.")
        return self


@dataclass(frozen=True)
class RecaptureCells:
    """Each time, region and fleet in which a group's tags can come back, and its unit."""

    per_step: int
    """Times are steps cut into so many equal parts, where recaptures are tabulated more finely."""
    unit: Indices
    group: Indices
    since: Indices
    """Such parts from the start of the step of release."""
    step: Indices
    region: Indices
    fleet: Indices
    age: Indices
    """The class among `recapture_ages`; 0 without them."""


class Recaptures(NamedTuple):
    """The cells, and the place, group, class of age and count of each unit that they make up."""

    cells: RecaptureCells
    places: Places
    group: Indices
    age: Indices
    observed: NDArray[np.float64]


def _read_recaptures(
    spec: TagTablesSpec, names: list[str], setting: ObservationContext
) -> tuple[Table, Places, Indices, NDArray[np.float64]]:
    by_age = () if spec.recapture_ages is None else ("age",)
    columns = ("group", "recaptured", *by_age)
    table, places = setting.table(spec.recaptures, columns, across=by_age, besides=("group",))
    if setting.plan and by_age and not table.has("age"):
        table = plans.with_column(table, "age", 0)
    if setting.plan and not plans.has_values(table, "group"):
        table = plans.with_column(table, "recaptured", 0)
    table, places, counts = count_fish(table, places, measured=by_age, labels=("group",))
    # Groups that `where` or the run's years left out take their recaptures with them.
    listed = read_table(spec.releases.model_copy(update={"where": {}}), ("group",)).texts("group")
    group = table.names("group", list(dict.fromkeys([*names, *listed])), "tag group")
    used = leave_out(table, group >= len(names), "are of groups whose release is not used", counts)
    return table.select(used), places.take(used), group[used], counts[used]


def _check_totals(
    table: Table, group: Indices, counts: Array, releases: Releases, names: list[str]
) -> None:
    """A few more recaptures than releases can come from corrections for loss and reporting."""
    released = np.bincount(releases.group, releases.fish.sum(axis=(1, 2)))
    returned = np.bincount(group, counts, len(names))

    def totals(i: int) -> str:
        return f"{returned[i]:,.6g} recaptures of the {released[i]:,.6g} releases of {names[i]}"

    cure = "Check both tables, and which column of each holds the count."
    table.refuse(
        (returned > 2 * released + 10)[group] & (counts > 0),
        None,
        lambda row: f"is among {totals(group[row])}. {cure}",
    )
    if (excess := np.flatnonzero(returned > np.ceil(released) + ROUNDING)).size:
        warn(f"{table.file} has {listing(map(totals, excess.tolist()))}. {cure}")


def _periods_per_year(places: Places, calendar: Calendar) -> int:
    """Recaptures by date are added up by month, or by step if that is shorter."""
    periods = round(1 / places.duration.max())
    return periods if periods <= 12 else max(12, calendar.steps_per_year)


def read_recaptures(
    spec: TagTablesSpec,
    releases: Releases,
    names: list[str],
    reports: NDArray[np.bool_],
    setting: ObservationContext,
) -> Recaptures:
    """A unit for each period, fleet and region in which a group's tags could be reported."""
    table, places, caught_of, counts = _read_recaptures(spec, names, setting)
    _check_totals(table, caught_of, counts, releases, names)
    # Time is counted in ticks, of which both the steps and the table's periods are made.
    periods_per_year = _periods_per_year(places, setting.calendar)
    per_step = periods_per_step(setting.calendar, periods_per_year)
    ticks = replace(setting.calendar, steps_per_year=setting.calendar.steps_per_year * per_step)
    span = ticks.steps_per_year // periods_per_year
    earliest, latest = np.full(len(names), np.inf), np.zeros(len(names))
    np.minimum.at(earliest, releases.group, (releases.step + releases.start) * per_step)
    np.maximum.at(latest, releases.group, (releases.step + releases.start) * per_step)
    released = np.floor(earliest + ROUNDING).astype(np.intp)
    table.refuse(
        (places.step_range(ticks)[1] <= released[caught_of]) & (counts > 0),
        None,
        lambda row: "is before its group was released. Correct the period or the group.",
    )

    def first_period_after(years: float) -> Indices:
        tick = np.ceil(latest + min(years, ticks.years) * ticks.steps_per_year - OFF_EDGE)
        return np.ceil(tick / span).astype(np.intp) * span

    # Only whole periods are fitted, but the one of the release counts from the release on.
    mixes = spec.mixing_period * ticks.steps_per_year > OFF_EDGE
    begin = first_period_after(spec.mixing_period) if mixes else released
    finish = np.minimum(first_period_after(spec.followed_for), ticks.steps)
    tick, group = spans(begin, finish)
    reached = _ages_reached(spec, releases, group, tick // per_step, setting.inputs.grid)
    open_cells = (setting.fishes & reports)[tick // per_step, ..., None] & reached[:, None, None]
    entry, region, fleet, age = open_cells.nonzero()
    if not entry.size:
        raise InputError(
            "has no time at which a tag could come back. Check mixing_period, followed_for and "
            "reporting_rate, and that the fleets fish after the releases."
        )
    tick, group = tick[entry], group[entry]
    by_region, by_fleet = (places.region != ALL).any(), (places.fleet != ALL).any()
    keys = [group, tick // span, np.where(by_region, region, ALL), np.where(by_fleet, fleet, ALL)]
    keys.append(age)
    heads, unit = distinct(keys)
    keys = [key[heads] for key in keys]

    period = places.middle_step(ticks) // span
    age_of_row = np.zeros(len(table), dtype=np.intp)
    if spec.recapture_ages is not None:
        age_of_row = bin_of_rows(table, "age", np.array(spec.recapture_ages))
    found = _positions([caught_of, period, places.region, places.fleet, age_of_row], keys)
    missed = (found < 0) & (counts > 0)
    late = period * span >= finish[caught_of]
    mixed = (period + 1) * span > begin[caught_of]
    leave_out(table, missed & late, "come after followed_for", counts)
    reason = "are from a fleet that did not fish or report there"
    reason += ", or of an age that their group cannot have" * (spec.recapture_ages is not None)
    leave_out(table, missed & mixed & ~late, reason, counts)
    leave_out(table, missed & ~mixed & ~late, "lie within mixing_period", counts, quietly=True)
    observed = np.bincount(found[found >= 0], counts[found >= 0], len(heads)).astype(float)
    of_units = Places(
        time=ticks.start + keys[1] / periods_per_year,
        duration=np.full(len(heads), 1 / periods_per_year),
        region=keys[2],
        fleet=keys[3],
        sex=np.full(len(heads), ALL),
    )
    since = tick - released[group] // per_step * per_step
    cells = RecaptureCells(per_step, unit, group, since, tick // per_step, region, fleet, age)
    return Recaptures(cells, of_units, keys[0], keys[4], observed)


def age_classes(edges: list[float] | None, grid: Grid) -> Indices:
    """The class among `recapture_ages` of each of the grid's age classes."""
    return np.searchsorted((edges or [0])[1:], grid.class_ages + ROUNDING)


def _ages_reached(
    spec: TagTablesSpec, releases: Releases, group: Indices, step: Indices, grid: Grid
) -> NDArray[np.bool_]:
    """Whether each group has fish of each class of `recapture_ages` in a step, (entry, class)."""
    if spec.recapture_ages is None:
        return np.ones((len(group), 1), dtype=bool)
    tagged = np.zeros((releases.group.max() + 1, grid.ages), dtype=bool)
    np.logical_or.at(tagged, releases.group, releases.fish.any(axis=2))
    released = releases.step[np.unique(releases.group, return_index=True)[1]]
    older = np.minimum(np.arange(grid.ages) + (step - released[group])[:, None], grid.ages - 1)
    classes = np.where(tagged[group], age_classes(spec.recapture_ages, grid)[older], -1)
    return (classes[..., None] == np.arange(len(spec.recapture_ages))).any(axis=1)


def _positions(rows: list[Indices], among: list[Indices]) -> Indices:
    """Where each row of some columns stands among the rows of others, or -1."""
    index = {tuple(row): i for i, row in enumerate(np.transpose(among).tolist())}
    return np.array([index.get(tuple(row), -1) for row in np.transpose(rows).tolist()])

"""Reads the releases and recaptures of tags, and lists where each group could be recaptured."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from fasst.errors import InputError, Problem, listing, warn
from fasst.io.fields import Number, Positive, Section
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.observations import plans
from fasst.models.stock.observations.bins import OFF_EDGE, check_ages, refuse_lengths_beyond_grid
from fasst.models.stock.observations.counts import count_fish
from fasst.models.stock.observations.places import (
    ALL,
    ROUNDING,
    Indices,
    ObservationContext,
    Places,
    distinct,
    leave_out,
    spans,
)
from fasst.models.stock.observations.tagged import Releases, periods_per_step
from fasst.processes.arrays import Array
from fasst.processes.bins import row_weights
from fasst.processes.calendar import Calendar


class ReleasesSpec(TableSpec):
    """Tagged fish. Columns: `group`, the period, `region`, `length` or `age`, and any count."""

    length_bin: Positive | None = None
    """The cm that a row covers, from its `length` up; by default, one bin of the grid."""
    age_bin: Positive | None = None
    """The ages that a row covers, from its `age` up; by default, one time step."""
    age_unit: Literal["years", "quarters", "months"] = "years"
    """The unit of `age` and of `age_bin`."""


class TagTablesSpec(Section):
    releases: ReleasesSpec
    """The rows of one group share a time step. They are released at the start of their period or,
    if that is longer than a step, of the step that holds its middle."""
    recaptures: TableSpec
    """Columns: `group`, the period, `fleet`, `region` and any count. A missing row is zero."""
    mixing_period: Number = Field(default=0.0, ge=0)
    """The years after release in which recaptures are not fitted."""
    followed_for: Positive = 5.0
    """The years after release for which a group is followed. The cost of a fit grows with it."""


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


class Recaptures(NamedTuple):
    """The cells, and the place, group and count of each unit that they make up."""

    cells: RecaptureCells
    places: Places
    group: Indices
    observed: NDArray[np.float64]


def read_releases(spec: ReleasesSpec, setting: ObservationContext) -> tuple[Releases, list[str]]:
    """The tagged fish, and the name of each group."""
    table, places = setting.table(spec, ("group", "length", "age", "released"))
    table, places, counts = count_fish(table, places, ("age", "length"), labels=("group",))
    region = setting.need(table, "region", places.region)
    step, start = places.release_times(setting.calendar)
    index: dict[str, int] = {}
    group = np.array([index.setdefault(name, len(index)) for name in table.texts("group")])
    head = np.unique(group, return_index=True)[1][group]
    table.refuse(
        step != step[head],
        "group",
        lambda row: (
            f"is released in another time step in row {table.rows[head[row]]}. Give each time "
            "step's releases a group of their own."
        ),
    )
    # Each time of release costs a batch, so a group's dates within one month share their mean.
    _, same_month = distinct([group, np.floor(12 * places.time + ROUNDING)])
    if (start != start[head]).any():
        weights = counts + ROUNDING
        means = np.bincount(same_month, weights * start) / np.bincount(same_month, weights)
        start = means[same_month].round(10)
    ages, lengths = _onto_grid(table, spec, setting.inputs.grid, start, counts)
    first, alike = distinct([group, start, region, places.sex])
    fish = [(ages[rows].T * counts[rows]) @ lengths[rows] for rows in _members(alike)]
    releases = Releases(
        step=step[first],
        start=start[first],
        region=region[first],
        sex=places.sex[first],
        group=group[first],
        fish=np.stack(fish),
    )
    return releases, list(index)


def _members(group: Indices) -> list[Indices]:
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def _onto_grid(
    table: Table, spec: ReleasesSpec, grid: Grid, start: Array, counts: Array
) -> tuple[Array, Array]:
    """The shares of each row's fish in the grid's ages and lengths; one column if not measured."""
    if not table.has("age") and not table.has("length"):
        raise InputError(Problem("needs a length or an age column. Add one.", (), table.file))
    for key in ("age_bin", "age_unit", "length_bin"):
        if key in spec.model_fields_set and not table.has(column := key.partition("_")[0]):
            raise InputError(f"{table.file} has no {column} column. Add one, or remove {key}.")
    ages = lengths = np.ones((len(table), 1))
    if table.has("age"):
        ages = _age_shares(table, spec, grid, start, counts)
    if table.has("length"):
        length = table.lower_edges("length")
        refuse_lengths_beyond_grid(table, "length", length, grid)
        width = spec.length_bin or grid.length_bin
        lengths = row_weights(length + width / 2, width, grid.lengths - grid.width / 2)
    return ages, lengths


def _age_shares(table: Table, spec: ReleasesSpec, grid: Grid, start: Array, counts: Array) -> Array:
    per_year = {"years": 1, "quarters": 4, "months": 12}[spec.age_unit]
    steps = table.lower_edges("age") / per_year / grid.age_step
    age = np.where(abs(steps - np.round(steps)) < OFF_EDGE, np.round(steps), steps) * grid.age_step
    width = spec.age_bin / per_year if spec.age_bin else grid.age_step
    message = f"is below the age at recruitment, {grid.first_age:g}. Correct either."
    table.refuse(age + width <= grid.first_age + ROUNDING, "age", lambda row: message)
    check_ages(table, age, counts, grid, stated=False)
    # Within a step the classes are older than at its start: a row begins at the first that has
    # reached its age, or at the nearest if it is narrower than a step.
    lowest = age / grid.age_step - start
    narrow = width < grid.age_step * (1 - OFF_EDGE)
    middle = lowest + width / grid.age_step / 2
    first_class = np.round(middle) if narrow else np.ceil(lowest - OFF_EDGE)
    age = np.where(start > 0, first_class * grid.age_step, age)
    shares = row_weights(age + width / 2, width, grid.class_ages).round(9)
    return shares / shares.sum(axis=1, keepdims=True)


def _read_recaptures(
    spec: TagTablesSpec, names: list[str], setting: ObservationContext
) -> tuple[Table, Places, Indices, NDArray[np.float64]]:
    table, places = setting.table(spec.recaptures, ("group", "recaptured"))
    if setting.plan and not plans.has_values(table, "group"):
        table = plans.with_column(table, "recaptured", 0)
    table, places, counts = count_fish(table, places, measured=(), labels=("group",))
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
    entry, region, fleet = (setting.fishes & reports)[tick // per_step].nonzero()
    if not entry.size:
        raise InputError(
            "has no time at which a tag could come back. Check mixing_period, followed_for and "
            "reporting_rate, and that the fleets fish after the releases."
        )
    tick, group = tick[entry], group[entry]
    by_region, by_fleet = (places.region != ALL).any(), (places.fleet != ALL).any()
    keys = [group, tick // span, np.where(by_region, region, ALL), np.where(by_fleet, fleet, ALL)]
    heads, unit = distinct(keys)
    keys = [key[heads] for key in keys]

    period = places.middle_step(ticks) // span
    found = _positions([caught_of, period, places.region, places.fleet], keys)
    missed = (found < 0) & (counts > 0)
    late = period * span >= finish[caught_of]
    mixed = (period + 1) * span > begin[caught_of]
    leave_out(table, missed & late, "come after followed_for", counts)
    reason = "are from a fleet that did not fish or report there"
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
    cells = RecaptureCells(per_step, unit, group, since, tick // per_step, region, fleet)
    return Recaptures(cells, of_units, keys[0], observed)


def _positions(rows: list[Indices], among: list[Indices]) -> Indices:
    """Where each row of some columns stands among the rows of others, or -1."""
    index = {tuple(row): i for i, row in enumerate(np.transpose(among).tolist())}
    return np.array([index.get(tuple(row), -1) for row in np.transpose(rows).tolist()])

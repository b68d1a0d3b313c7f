"""Releases and recaptures of tags."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from fasst.errors import InputError, Key, Problem, Problems
from fasst.io.fields import Number, Positive
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.history import History, pick
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.observations import plans
from fasst.models.stock.observations.observation_set import ObservationSet, SetData, SetSpec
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
from fasst.models.stock.observations.tagged import Releases, follow, release
from fasst.parameters.fleets import by_region_and_fleet
from fasst.parameters.quantities import Quantity
from fasst.parameters.values import TIME_AND_REGION
from fasst.processes.arrays import Array, add_up, multiply
from fasst.processes.bins import row_weights
from fasst.processes.calendar import Calendar
from fasst.processes.cells import lump
from fasst.processes.fishing import Gear, Harvest
from fasst.processes.likelihoods.negative_binomial import NegativeBinomial
from fasst.processes.likelihoods.poisson import Poisson
from fasst.scenario.bounds import FRACTION, Bounds
from fasst.scenario.values import Value

_MIN_EXPECTED = 1e-8  # so that a tag from where the model has none has a finite misfit
_OVERDISPERSION = Bounds(1.0001)  # nearer to 1, the negative binomial loses its digits


class ReleasesSpec(TableSpec):
    """Tagged fish. Columns: `group`, the period, `region`, `length` or `age`, and the number."""

    length_bin: Positive | None = None
    """The cm that a row covers, from its `length` up; by default, one bin of the grid."""
    age_bin: Positive | None = None
    """The ages that a row covers, from its `age` up; by default, one time step."""
    age_unit: Literal["years", "quarters", "months"] = "years"
    """The unit of `age` and of `age_bin`."""


class TagsSpec(SetSpec):
    """Groups of tagged fish, and how many of each came back by period, fleet and region."""

    releases: ReleasesSpec
    """The rows of one group share a period. They are released in the middle of it or, if it is
    one time step or less, at the start of that step."""
    recaptures: TableSpec
    """Columns: `group`, the period, `fleet`, `region` and the number. A missing row is zero."""
    mixing_period: Number = Field(default=0.0, ge=0)
    """The years after release in which recaptures are not fitted."""
    followed_for: Positive = 5.0
    """The years after release for which a group is followed. The cost of a fit grows with it."""
    initial_loss: Value = 0.0
    """The share of the fish that die of tagging, or shed their tag at once."""
    loss_rate: Value = 0.0
    """The shedding of tags from then on, per year."""
    reporting_rate: Value = 1.0
    """The share of the landed tags that is reported. In a map by fleet, a fleet that is left out
    reports none; each fleet's rate may vary with time and region."""
    overdispersion: Number | None = Field(default=None, gt=1)
    """The variance of a count over its mean, for a negative binomial. Without it, Poisson."""

    def read(self, key: Key, setting: ObservationContext) -> "Tags":
        initial_loss = setting.value(self, key, "initial_loss", bounds=FRACTION, along={"time"})
        loss_rate = setting.value(self, key, "loss_rate")
        stated = "reporting_rate" in self.model_fields_set
        options = {"bounds": FRACTION, "along": TIME_AND_REGION, "stated": stated}
        reporting = setting.by_fleet(self.reporting_rate, (*key, "reporting_rate"), 0.0, **options)
        spread: Quantity | None = None
        if self.overdispersion is not None:
            spread = setting.value(self, key, "overdispersion", bounds=_OVERDISPERSION)
        problems = Problems()
        with problems.gather(("releases",)):
            releases, names = read_releases(self.releases, setting)
        problems.raise_if_any()
        with problems.gather(("recaptures",)):
            reports = _can_report(reporting, setting)
            probabilities, places, group, observed = _tabulate(
                self, releases, names, reports, setting
            )
        problems.raise_if_any()
        released = np.zeros(len(names))
        released[releases.group] = setting.calendar.times[releases.step]
        units = setting.units(
            places, group=np.array(names, dtype=object)[group], released=released[group]
        )
        units = units.drop(columns="sex", errors="ignore")
        parts = releases, probabilities, initial_loss, loss_rate, reporting, spread
        return Tags(key, self, units, observed[:, None], np.zeros(1), *parts)


@dataclass(frozen=True)
class Chances:
    """Each step, region and fleet in which a group's tags can come back, and its unit."""

    unit: Indices
    group: Indices
    since: Indices
    step: Indices
    region: Indices
    fleet: Indices


@dataclass(frozen=True, eq=False)
class Tags(ObservationSet):
    """Counts of recaptures by group, period, fleet and region, zeros included."""

    label = "Tags recaptured"
    value_column = "recaptured"
    table_key = ("recaptures",)

    spec: TagsSpec
    releases: Releases
    probabilities: Chances
    initial_loss: Quantity
    loss_rate: Quantity
    reporting_rate: list[Quantity]
    overdispersion: Quantity | None

    def drawn_rows(self, drawn: Array) -> pd.DataFrame:
        return self.counted_rows(drawn)

    def quantities(self) -> list[Quantity]:
        spread = [] if self.overdispersion is None else [self.overdispersion]
        return [self.initial_loss, self.loss_rate, *self.reporting_rate, *spread]

    def needs_ages(self) -> bool:
        return self.releases.fish.shape[1] > 1

    def steps_seen(self) -> list[int]:
        return self.releases.step.tolist()

    def predict(self, history: History, data: SetData) -> Poisson:
        model, probabilities, xp = history.model, self.probabilities, history.xp
        batches = release(history, self.releases)
        fleets, fleet = np.unique(probabilities.fleet, return_inverse=True)

        def landed(numbers: Array, gear: Gear, harvests: tuple[Harvest, ...]) -> Array:
            """The tags (batch, region, slot, fleet) that the reporting fleets land."""
            per_fish = gear.landed[..., fleets, :, :, :]
            cell = (per_fish.shape[-3], 0, per_fish.shape[-1])
            by_slot = xp.moveaxis(per_fish, -4, -1)
            return sum(
                multiply(lump(exposure, cell), by_slot).sum(axis=-3) * rate[..., None, fleets]
                for exposure, rate in harvests
            )

        steps, loss = int(probabilities.since.max()) + 1, history.number(self.loss_rate)
        by_slot = follow(history, batches, steps, loss, landed).transpose(1, 3, 0, 2, 4)
        groups = int(self.releases.group.max()) + 1
        by_group = add_up(
            by_slot.reshape(-1, *by_slot.shape[2:]), batches.groups.ravel(), groups + 1
        )
        returned = by_group[probabilities.group, probabilities.since, probabilities.region, fleet]

        points = over_a_step(history.grid, history.changes)
        shape = model.calendar.steps, model.grid.regions
        reporting = by_region_and_fleet(self.reporting_rate, points, *shape)
        lost = pick(history.schedule(self.initial_loss), probabilities.step - probabilities.since)
        returned *= pick(
            reporting, probabilities.step, probabilities.region, probabilities.fleet
        ) * (1 - lost.ravel())
        mean = add_up(returned, probabilities.unit, len(self.units))[:, None] + _MIN_EXPECTED
        if self.overdispersion is None:
            return Poisson(mean)
        return NegativeBinomial(mean, history.number(self.overdispersion))


def _onto_grid(table: Table, spec: ReleasesSpec, grid: Grid) -> tuple[Array, Array]:
    """The shares of each row's fish in the grid's ages and lengths; one column if not measured."""
    if not table.has("age") and not table.has("length"):
        raise InputError(Problem("needs a length or an age column. Add one.", (), table.file))
    for key in ("age_bin", "age_unit", "length_bin"):
        if key in spec.model_fields_set and not table.has(column := key.partition("_")[0]):
            raise InputError(f"{table.file} has no {column} column. Add one, or remove {key}.")
    ages = lengths = np.ones((len(table), 1))
    if table.has("age"):
        per_year = {"years": 1, "quarters": 4, "months": 12}[spec.age_unit]
        steps = table.lower_edges("age") / per_year / grid.age_step
        age = np.where(abs(steps - np.round(steps)) < 0.02, np.round(steps), steps) * grid.age_step
        width = spec.age_bin / per_year if spec.age_bin else grid.age_step
        message = f"is below the age at recruitment, {grid.first_age:g}. Correct either."
        table.refuse(age + width <= grid.first_age + ROUNDING, "age", lambda row: message)
        ages = row_weights(age + width / 2, width, grid.class_ages).round(9)
        ages /= ages.sum(axis=1, keepdims=True)
    if table.has("length"):
        length, top = table.lower_edges("length"), grid.bins * grid.length_bin
        message = f"is beyond grid.max_length, {top:g} cm. Check that it is in cm, or raise that."
        table.refuse(length >= top, "length", lambda row: message)
        width = spec.length_bin or grid.length_bin
        lengths = row_weights(length + width / 2, width, grid.lengths - grid.width / 2)
    return ages, lengths


def read_releases(spec: ReleasesSpec, setting: ObservationContext) -> tuple[Releases, list[str]]:
    """The tagged fish, and the name of each group."""
    table, places = setting.table(spec, ("group", "length", "age", "released"))
    counts = table.values(minimum=0, besides=("group",))
    table.refuse_duplicates([table.value_column(("group",))])
    region, step = (
        setting.need(table, "region", places.region),
        places.middle_step(setting.calendar),
    )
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
    ages, lengths = _onto_grid(table, spec, setting.inputs.grid)
    first, alike = distinct([group, region, places.sex])
    fish = np.stack([(ages[rows].T * counts[rows]) @ lengths[rows] for rows in _members(alike)])
    return Releases(step[first], region[first], places.sex[first], group[first], fish), list(index)


def _members(group: Indices) -> list[Indices]:
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def _whole_steps(years: float, calendar: Calendar) -> int:
    return math.ceil(min(years, calendar.years) * calendar.steps_per_year - 0.02)


def _read_recaptures(
    spec: TagsSpec, names: list[str], setting: ObservationContext
) -> tuple[Table, Places, Indices, NDArray[np.float64]]:
    table, places = setting.table(spec.recaptures, ("group", "recaptured"))
    if setting.plan and not plans.has_values(table, "group"):
        table = plans.with_column(table, "recaptured", 0)
    counts = table.values(minimum=0, besides=("group",))
    table.refuse_duplicates([table.value_column(("group",))])
    # Groups that `where` or the run's years left out take their recaptures with them.
    listed = read_table(spec.releases.model_copy(update={"where": {}}), ("group",)).texts("group")
    group = table.names("group", list(dict.fromkeys([*names, *listed])), "tag group")
    used = leave_out(table, group >= len(names), "are of groups whose release is not used")
    return table.select(used), places.take(used), group[used], counts[used]


def _tabulate(
    spec: TagsSpec,
    releases: Releases,
    names: list[str],
    reports: Array,
    setting: ObservationContext,
) -> tuple[Chances, Places, Indices, NDArray[np.float64]]:
    """The chances of recapture, and the place, group and count of the units that they make up."""
    calendar = setting.calendar
    table, places, caught_of, counts = _read_recaptures(spec, names, setting)
    released = np.zeros(len(names), dtype=np.intp)
    released[releases.group] = releases.step
    _, end = places.step_range(calendar)
    table.refuse(
        (end <= released[caught_of]) & (counts > 0),
        None,
        lambda row: "is before its group was released. Correct the period or the group.",
    )
    longest = places.duration.max() * calendar.steps_per_year
    if longest > 1 + ROUNDING and abs(longest - round(longest)) > ROUNDING:
        raise InputError(f"{table.file} has periods that are not whole time steps. Change either.")
    span = max(round(longest), 1)

    # Only whole periods are fitted, but the one of the release counts from the release on.
    mixing, followed = (_whole_steps(y, calendar) for y in (spec.mixing_period, spec.followed_for))
    begin = -(-(released + mixing) // span) * span if mixing else released
    finish = np.minimum(-(-(released + followed) // span) * span, calendar.steps)
    step, group = spans(begin, finish)
    entry, region, fleet = (setting.fishes & reports)[step].nonzero()
    if not entry.size:
        raise InputError(
            "has no time at which a tag could come back. Check mixing_period, followed_for and "
            "reporting_rate, and that the fleets fish after the releases."
        )
    step, group = step[entry], group[entry]
    by_region, by_fleet = (places.region != ALL).any(), (places.fleet != ALL).any()
    keys = [group, step // span, np.where(by_region, region, ALL), np.where(by_fleet, fleet, ALL)]
    heads, unit = distinct(keys)
    columns = [key[heads] for key in keys]
    index = {cell: i for i, cell in enumerate(zip(*(c.tolist() for c in columns), strict=True))}

    period = places.middle_step(calendar) // span
    cells = zip(
        *(c.tolist() for c in (caught_of, period, places.region, places.fleet)), strict=True
    )
    found = np.array([index.get(cell, -1) for cell in cells])
    missed, late = (found < 0) & (counts > 0), period * span >= finish[caught_of]
    mixed = (period + 1) * span > begin[caught_of]
    leave_out(table, missed & late, "come after followed_for")
    leave_out(table, missed & mixed & ~late, "are from a fleet that did not fish or report there")
    observed = np.bincount(found[found >= 0], counts[found >= 0], len(heads))
    years = span * calendar.step_length
    everyone = np.full(len(heads), ALL)
    where = Places(
        calendar.start + columns[1] * years, -everyone * years, columns[2], columns[3], everyone
    )
    probabilities = Chances(unit, group, step - released[group], step, region, fleet)
    return probabilities, where, columns[0], observed.astype(float)


def _can_report(rates: list[Quantity], setting: ObservationContext) -> NDArray[np.bool_]:
    """Where a reporting rate is above 0, (step, region, fleet)."""
    grid = setting.inputs.grid
    schedule = by_region_and_fleet(rates, over_a_step(grid), setting.calendar.steps, grid.regions)
    return schedule.values[schedule.period] > 0

"""Reads the releases of tags onto the grid."""

from typing import Literal

import numpy as np
from pydantic import Field

from fasst.errors import InputError, Problem, warn
from fasst.io.fields import Number, Positive
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.observations.bins import (
    OFF_EDGE,
    check_ages,
    refuse_lengths_beyond_grid,
)
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.counts import count_fish
from fasst.models.stock.observations.places import ALL, ROUNDING, Indices, distinct
from fasst.models.stock.observations.tagged import Releases
from fasst.processes.arrays import Array
from fasst.processes.bins import row_weights

_PER_YEAR = {"years": 1, "quarters": 4, "months": 12}


class TagTableSpec(TableSpec):
    """A table of tagged fish, or of those that were scanned for tags."""

    age_unit: Literal["years", "quarters", "months"] = "years"
    """The unit of `age`, and of the keys that put it in classes."""

    @property
    def ages_per_year(self) -> int:
        """That unit's number in a year."""
        return _PER_YEAR[self.age_unit]


class ReleasesSpec(TagTableSpec):
    """Tagged fish. Columns: `group`, the period, `region`, `length` or `age`, and any count."""

    length_bin: Positive | None = None
    """The cm that a row covers, from its `length` up; by default, one bin of the grid."""
    age_bin: Positive | None = None
    """The ages that a row covers, from its `age` up; by default, one time step, or a year in a
    stock without lengths."""
    timing: Number | None = Field(default=None, ge=0, lt=1)
    """The instant of release, as a share of each row's period: 0.5 of a year is 1 July."""


def read_releases(spec: ReleasesSpec, setting: ObservationContext) -> tuple[Releases, list[str]]:
    """The tagged fish, and the name of each group."""
    sizes = ("age",) if setting.inputs.grid.size == "none" else ("age", "length")
    columns = ("group", "length", "age", "released")
    table, places = setting.table(spec, columns, across=sizes, besides=("group",))
    if table.has("length"):
        setting.need_lengths('give their ages and add "ignore: length"')
    table, places, counts = count_fish(table, places, ("age", "length"), labels=("group",))
    if (places.region == ALL).any() and setting.inputs.grid.regions > 1:
        warn(
            f"{table.file} has no region column, so its fish are taken to have been released "
            "wherever the stock was. Add one if you know the region, or a larger area."
        )
    if spec.timing is not None:
        places = places.instants(spec.timing)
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
    season = step % setting.calendar.steps_per_year
    ages, lengths = _onto_grid(table, spec, setting.inputs.grid, (season, start), counts)
    first, alike = distinct([group, start, places.region, places.sex])
    fish = [(ages[rows].T * counts[rows]) @ lengths[rows] for rows in _members(alike)]
    releases = Releases(
        step=step[first],
        start=start[first],
        region=places.region[first],
        sex=places.sex[first],
        group=group[first],
        fish=np.stack(fish),
    )
    return releases, list(index)


def _members(group: Indices) -> list[Indices]:
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def _onto_grid(
    table: Table, spec: ReleasesSpec, grid: Grid, when: tuple[Indices, Array], counts: Array
) -> tuple[Array, Array]:
    """The shares of each row's fish in the grid's ages and lengths; one column if not measured.

    `when` is each row's step of the year, and the share of that step which has passed.
    """
    if not table.has("age") and not table.has("length"):
        raise InputError(Problem("needs a length or an age column. Add one.", (), table.file))
    for key in ("age_bin", "age_unit", "length_bin"):
        if key in spec.model_fields_set and not table.has(column := key.partition("_")[0]):
            raise InputError(f"{table.file} has no {column} column. Add one, or remove {key}.")
    ages = lengths = np.ones((len(table), 1))
    if table.has("age"):
        ages = _age_shares(table, spec, grid, *when, counts)
    if table.has("length"):
        length = table.lower_edges("length")
        refuse_lengths_beyond_grid(table, "length", length, grid)
        width = spec.length_bin or grid.length_bin
        lengths = row_weights(length + width / 2, width, grid.lengths - grid.width / 2)
    return ages, lengths


def _age_shares(
    table: Table, spec: ReleasesSpec, grid: Grid, season: Indices, start: Array, counts: Array
) -> Array:
    per_year = spec.ages_per_year
    steps = table.lower_edges("age") / per_year / grid.age_step
    age = np.where(abs(steps - np.round(steps)) < OFF_EDGE, np.round(steps), steps) * grid.age_step
    width = spec.age_bin / per_year if spec.age_bin else grid.age_step
    if grid.size == "none" and spec.age_bin is None and not (age % 1).any():
        age = age + season * grid.age_step  # all fish have their birthday at New Year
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

"""The keys that name the tables of tags, and the rows of recaptured and scanned fish."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fasst.errors import listing, warn
from fasst.io.fields import Name, Number, Positive, Section, check_rising
from fasst.io.tables.reading import read_table
from fasst.io.tables.table import Table
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.observations import plans
from fasst.models.stock.observations.bins import (
    bin_of_rows,
)
from fasst.models.stock.observations.context import ObservationContext, leave_out
from fasst.models.stock.observations.counts import count_fish
from fasst.models.stock.observations.places import ALL, ROUNDING, Indices, Places
from fasst.models.stock.observations.tag_releases import ReleasesSpec, TagTableSpec
from fasst.models.stock.observations.tagged import Releases
from fasst.processes.arrays import Array


class ScannedSpec(TagTableSpec):
    """Columns: the period, `region` and the count; also `fleet`, `age` and `group` if it differs
    by them. A missing row is zero."""

    fleet: Name | None = None
    """Whose catch was examined, for a table without that column; by default, that of all."""


class TagTablesSpec(Section):
    releases: ReleasesSpec
    """The rows of one group share a time step. They are released at the start of their period or,
    if that is longer than a step, of the step that holds its middle."""
    recaptures: TagTableSpec
    """Columns: `group`, the period, `fleet`, `region` and any count. A missing row is zero."""
    scanned: ScannedSpec | None = None
    """The fish that were examined for tags. Recaptures are then their tagged share, whatever the
    catch, and are fitted only where some were examined."""
    recapture_ages: list[Annotated[Number, Field(ge=0)]] | None = Field(None, min_length=2)
    """To fit recaptures by their `age`: the first age of each class, as `[2, 8, 17]`. The end
    classes take in all fish beyond them."""
    mixing_period: Number = Field(default=0.0, ge=0)
    """The years after release in which recaptures are not fitted."""
    followed_for: Positive = 5.0
    """The years after release for which a group is followed. The cost of a fit grows with it."""
    pool_later: bool = False
    """Whether later recaptures count in the last of those periods, rather than being left out."""

    @model_validator(mode="after")
    def _has_rising_ages(self) -> Self:
        check_rising("recapture_ages", self.recapture_ages)
        if self.scanned is not None and self.pool_later:
            raise ValueError("pool_later cannot be used with scanned. Raise followed_for instead.")
        if "age_unit" in self.recaptures.model_fields_set and self.recapture_ages is None:
            raise ValueError("recaptures.age_unit needs recapture_ages. Add them, or remove it.")
        return self

    def age_classes(self, grid: Grid) -> Indices:
        """The class among `recapture_ages` of each of the grid's age classes."""
        edges = np.array(self.recapture_ages or [0]) / self.recaptures.ages_per_year
        return np.searchsorted(edges[1:], grid.class_ages + ROUNDING)


class TagRows(NamedTuple):
    """A table of recaptured or scanned fish."""

    table: Table
    places: Places
    group: Indices
    """ALL in a table of scanned fish that is not by group."""
    age: Indices
    counts: NDArray[np.float64]


def read_rows(
    spec: TagTablesSpec, source: TagTableSpec, names: list[str], setting: ObservationContext
) -> TagRows:
    by_age = () if spec.recapture_ages is None else ("age",)
    recaptured = source is spec.recaptures
    columns = ("group", "recaptured" if recaptured else "scanned", *by_age)
    table, places = setting.table(source, columns, across=by_age, besides=("group",))
    if recaptured and setting.plan and by_age and not table.has("age"):
        table = plans.with_column(table, "age", 0)
    if recaptured and setting.plan and not plans.has_values(table, "group"):
        table = plans.with_column(table, "recaptured", 0)
    table, places, counts = count_fish(table, places, measured=by_age, labels=("group",))
    group, age = np.full(len(table), ALL), np.zeros(len(table), dtype=np.intp)
    if recaptured or table.has("group"):
        # Groups that `where` or the run's years left out take their recaptures with them.
        listed = read_table(spec.releases.model_copy(update={"where": {}}), ("group",))
        known = list(dict.fromkeys([*names, *listed.texts("group")]))
        group = table.names("group", known, "tag group")
    if spec.recapture_ages is not None:
        scale = source.ages_per_year / spec.recaptures.ages_per_year
        age = bin_of_rows(table, "age", scale * np.array(spec.recapture_ages))
    used = leave_out(table, group >= len(names), "are of groups whose release is not used", counts)
    return TagRows(table.select(used), places.take(used), group[used], age[used], counts[used])


def check_totals(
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

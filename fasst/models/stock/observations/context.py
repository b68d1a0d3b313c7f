"""Reads the periods, regions, fleets and sexes of a table of observations against its scenario."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fasst.errors import InputError, Key, Problem, Problems, unknown_name, warn
from fasst.io.tables.duplicates import first_with_same
from fasst.io.tables.layout import SEX_ALIASES
from fasst.io.tables.names import NameIndex
from fasst.io.tables.reading import read_table
from fasst.io.tables.series import located
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.io.tables.timing import periods_in_years
from fasst.io.tables.totals import without_totals
from fasst.io.tables.wide import with_a_row_per_bin, with_a_row_per_name
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.observations.places import (
    ALL,
    ROUNDING,
    Indices,
    Places,
    StepWeights,
    _share_of_step,
    spans,
)
from fasst.parameters.fleets import by_region_and_fleet
from fasst.parameters.quantities import Constant, Points, Quantity
from fasst.parameters.values import ValueReader
from fasst.processes.calendar import Calendar
from fasst.scenario.values import Value

_LIKE_A_REGION = ("area", "subarea", "zone", "division", "stratum")


@dataclass(frozen=True)
class ObservationContext:
    """The scenario that observations are read against."""

    inputs: StockInputs
    values: ValueReader
    plan: bool = False
    """Whether the tables only say where to sample, and may lack their measured columns."""
    surveys: dict[Key, Any] = field(default_factory=dict)
    """The `Survey` of each index that has been read."""

    @property
    def calendar(self) -> Calendar:
        """The run's steps."""
        return self.inputs.calendar

    @cached_property
    def fishes(self) -> NDArray[np.bool_]:
        """Whether each fleet fishes, (step, region, fleet)."""
        inputs, steps = self.inputs, self.calendar.steps
        drivers = [fleet.catch or fleet.fishing_mortality for fleet in inputs.fleets]
        levels = by_region_and_fleet(drivers, Points({}, {}), steps, inputs.grid.regions)
        return levels.values[levels.period] > 0

    def value(self, spec: Any, key: Key, name: str, **options: Any) -> Quantity:
        """The value of one of a section's keys. By default it may vary with nothing."""
        options = {"along": (), "stated": name in spec.model_fields_set, **options}
        return self.values.read(getattr(spec, name), (*key, name), **options)

    def by_fleet(self, value: Value, key: Key, absent: float, **options: Any) -> list[Quantity]:
        """One value for all fleets, or a map by fleet in which one left out has `absent`."""
        fleets = self.values.fleets
        others = {"default", *self.inputs.regions.names, *self.values.sexes}
        others |= set(self.inputs.populations)
        if not isinstance(value, dict) or (
            set(value).isdisjoint(fleets)
            and "region" in options["along"]
            and all(name in others or name.isdecimal() for name in value)
        ):
            return [self.values.read(value, key, **options)] * len(fleets)
        for name in value.keys() - {"default", *fleets}:
            self.values.problems.add(unknown_name("fleet", name, fleets), (*key, name))
        read = {name: self.values.read(v, (*key, name), **options) for name, v in value.items()}
        return [read.get(name) or read.get("default") or Constant(absent) for name in fleets]

    def table(
        self,
        spec: TableSpec,
        expected: Iterable[str],
        across: Sequence[str] = (),
        besides: Sequence[str] = (),
    ) -> tuple[Table, Places]:
        """A table's rows within the run's years, and their places.

        It may be wide, with one of the axes `across` in its headers, and other columns `besides`.
        """
        if spec.across is not None and not across:
            message = (
                "is only for tables by age or length. Give this table one value a row or, if it "
                "is by age, put it under catch_at_age or indices_at_age."
            )
            raise InputError(Problem(message, ("across",)))
        table = read_table(spec, ("year", "region", "fleet", *expected))
        if "population" in expected:
            table = with_a_row_per_name(table, "population", self.inputs.populations, besides)
        elif self.inputs.populations and table.has("population"):
            named = np.isin(table.texts("population", default=""), self.inputs.populations)
            message = (
                "names a population, but only stock_composition tells them apart. To take these "
                'rows as the mixture, add "ignore: population".'
            )
            table.refuse(named, "population", lambda row: message)
        return self._placed(with_a_row_per_bin(table, across, besides) if across else table)

    def continued(self, places: Places) -> tuple[Indices, Places]:
        """A table's rows, followed by those of its last year again in the `repeated` years.

        A series keeps the interval between its last two years. One that has missed two turns by
        the end of the scenario has stopped.
        """
        calendar, year = self.calendar, np.floor(places.time + ROUNDING).astype(int)
        rows, years = np.arange(len(places)), np.unique(year)
        if not calendar.repeated or not len(rows):
            return rows, places
        interval = years[-1] - years[-2] if len(years) > 1 else 1
        if years[-1] + 2 * interval <= calendar.given.last_year:
            return rows, places
        latest = rows[year == years[-1]]
        later = np.arange(interval, calendar.last_year - years[-1] + 1, interval)
        shifts = np.append(0 * rows, np.repeat(later, len(latest)))
        rows = np.append(rows, np.tile(latest, len(later)))
        return rows, replace(places.take(rows), time=places.time[rows] + shifts)

    def need_lengths(self, what: str = "") -> None:
        """Refuse observations of length in a stock that has none."""
        if self.inputs.grid.size == "none":
            cure = f"Add stock.growth, or {what or 'remove them'}."
            raise InputError(f"has lengths, but the stock has none. {cure}")

    def _placed(self, table: Table) -> tuple[Table, Places]:
        if not len(table):
            raise InputError(f"{table.file} has no rows. Add some, or remove it from the scenario.")
        table = without_totals(table, [name for known in self._known().values() for name in known])
        table, located = self._located(table)
        problems = Problems()
        columns: list[Any] = []
        with problems.gather():
            columns += periods_in_years(table)
        for name, known in self._known().items():
            with problems.gather():
                columns.append(self.members(table, name, known))
        problems.raise_if_any()
        if located is not None:
            columns[2] = located
        elif self.inputs.grid.regions > 1 and not table.has("region"):
            _warn_of_unread_regions(table, self.inputs.regions.places)
        places, start = Places(*columns), self.calendar.start
        inside = (places.time >= start) & (places.time < start + self.calendar.years)
        years = f"{start}-{start + self.calendar.years - 1}"
        if not inside.any():
            raise InputError(f"{table.file} has no row in the run's years, {years}. Check both.")
        leave_out(table, ~inside, f"lie outside {years}")
        return table.select(inside), places.take(inside)

    def _located(self, table: Table) -> tuple[Table, Indices | None]:
        """The rows within the regions, and their regions, of a table that has only positions."""
        regions = self.inputs.regions
        if len(regions.names) == 1 or regions.areas is None or table.has("region"):
            return table, None
        if not (table.has("lon") and table.has("lat")):
            return table, None
        found = located(table, regions.locate)
        inside = leave_out(table, found < 0, "lie outside the regions")
        return table.select(inside), found[inside]

    def _known(self) -> dict[str, tuple[str, ...]]:
        values = self.values
        return {"region": self.inputs.regions.places, "fleet": values.fleets, "sex": values.sexes}

    def members(self, table: Table, column: str, known: tuple[str, ...]) -> Indices:
        """The index of each row's region, fleet or sex, or ALL."""
        found = np.full(len(table), ALL, dtype=np.intp)
        stated = getattr(table.spec, "fleet", None) if column == "fleet" else None
        if stated is not None:
            if stated not in known:
                raise InputError(Problem(unknown_name("fleet", stated, known), ("fleet",)))
            if table.has(column) and column not in table.spec.where:
                message = f"{table.file} has a fleet column too. Remove this, or use `where`."
                raise InputError(Problem(message, ("fleet",)))
            return np.full_like(found, known.index(stated))
        whole = column == "region" and self.inputs.spec.regions is None
        if not table.has(column) or (whole and len(set(table.texts(column, default=""))) == 1):
            return found
        one = column in table.spec.where or len(set(table.texts(column, default=""))) == 1
        if column == "fleet" and getattr(table.spec, "survey", None) is not None and one:
            return found
        if column == "fleet" and not hasattr(table.spec, "fleet") and column in table.spec.where:
            return (
                table.names(column, known, column)
                if set(table.texts(column)) <= set(known)
                else found
            )
        if column != "sex":
            return table.names(column, known, column)
        texts = np.array([text.casefold() for text in table.texts(column, default="")])
        sexed = ~np.isin(texts, ("", "all", "both", "unknown", "u"))
        if sexed.any() and not known:
            message = 'has a sex column, but the stock has one sex. Add "ignore: sex".'
            raise InputError(Problem(message, (), table.file))
        found[sexed] = table.select(sexed).names(column, known, column, aliases=SEX_ALIASES)
        return found

    def need(self, table: Table, column: str, members: Indices) -> Indices:
        """Regions or fleets that must be named, unless the scenario has only one."""
        if (members == ALL).any() and len(self._known()[column]) != 1:
            table.position(column)
            raise InputError(f"needs a {column}. Add one to the scenario.")
        if column == "region":
            table.refuse(
                members >= self.inputs.grid.regions,
                column,
                lambda row: "is a larger area, but these data need one region. Name it.",
            )
        return np.maximum(members, 0)

    def footprint(self, places: Places, timing: float | None = None) -> StepWeights:
        """The entries of units. In a larger area, or in all, a fleet's are where it ever fishes.

        With a `timing`, each unit is the instant at that share of its period.
        """
        calendar = self.calendar
        step, unit = spans(*places.step_range(calendar))
        if timing is not None:
            last, places = places.step_range(calendar)[1] - 1, places.instants(timing)
            step, unit = np.minimum(places.middle_step(calendar), last), np.arange(len(places))
        region, owner = self.inputs.regions.regions_of(places.region)
        ever = np.asarray(self.fishes.any(axis=0))
        fished = np.hstack([ever, np.ones((len(ever), 1), dtype=bool)])[region, places.fleet[owner]]
        kept = fished | (np.bincount(owner, fished) == 0)[owner]
        bounds = np.searchsorted(owner[kept], np.arange(len(places) + 1))
        member, entry = spans(bounds[unit], bounds[unit + 1])
        unit, step, region = unit[entry], step[entry], region[kept][member]
        return StepWeights(
            units=len(places),
            unit=unit,
            step=step,
            region=region,
            fleet=places.fleet[unit],
            start=_share_of_step(places.time[unit], step, calendar),
            end=_share_of_step((places.time + places.duration)[unit], step, calendar),
        )

    def units(self, places: Places, **more: Any) -> pd.DataFrame:
        """The description of units, with names for indices."""
        named = {
            column: np.array([*known, ""], dtype=object)[getattr(places, column)]
            for column, known in self._known().items()
            if known or column != "sex"
        }
        return pd.DataFrame({"time": places.time, "duration": places.duration, **named, **more})


def _warn_of_unread_regions(table: Table, regions: tuple[str, ...]) -> None:
    names, likely = NameIndex(regions), table.positions(_LIKE_A_REGION)
    for position in table.spare_columns():
        cells = [] if table.holds_numbers(position) else table.column(position).texts[:100]
        if any(names.find(text) >= 0 for text in cells):
            likely.add(position)
    for header in (table.labels[position] for position in sorted(likely)):
        warn(
            f"{table.file} has no region column, so its rows are taken for all regions "
            f'together. Add "columns: {{region: {header}}}", or "ignore: {header}".'
        )


def refuse_repeats(table: Table, keys: Iterable[NDArray[Any]], alike: str) -> None:
    """Raise for rows that have the same keys, naming both."""
    first, rows = first_with_same(keys, len(table)), table.rows
    table.refuse(
        first != np.arange(len(table)),
        None,
        lambda row: (
            f"repeats row {rows[first[row]]}: both are for the same {alike}. Remove one or, if "
            "they belong to different series, choose with `where`."
        ),
    )


def leave_out(
    table: Table,
    unusable: NDArray[np.bool_],
    reason: str,
    values: NDArray[np.float64] | None = None,
    quietly: bool = False,
) -> NDArray[np.bool_]:
    """Warn that some rows are left out, and give the mask of the others.

    `fasst check` lists them, and takes their `values` off the table's total.
    """
    if unusable.all() and not quietly:
        raise InputError(Problem(f"has no usable row: all {reason}.", (), table.file))
    table.leave_out(unusable, reason, quietly=quietly)
    usage = table.usage
    usage.rows -= len(np.setdiff1d(table.rows[unusable], table.rows[~unusable]))
    if values is not None and usage.total is not None:
        usage.total -= float(values[unusable].sum())
    return ~unusable

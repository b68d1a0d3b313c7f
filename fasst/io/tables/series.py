"""A table as an array over the steps, regions, sexes or species, ages and sizes of a run."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem, Problems, listing, warn
from fasst.io.tables.arranging import Dimension, Kind, arrange
from fasst.io.tables.arranging import Series as Series
from fasst.io.tables.duplicates import first_with_same, refuse_duplicates
from fasst.io.tables.guards import guard_amounts, refuse_unnamed_years
from fasst.io.tables.layout import SEX_ALIASES, Layout, lay_out
from fasst.io.tables.names import NameIndex, fold
from fasst.io.tables.periods import MONTH, YEAR, Periods
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.io.tables.timing import read_periods
from fasst.io.tables.units import check_unit
from fasst.processes.calendar import Calendar

_DEFAULT_UNITS = {"catch": "tonnes", "count": "fish"}


BY_AREA = (
    "A larger area does not say how much is in each of its regions. Give this by region. To fit a "
    "catch by area, put it under observations.catches, and estimate the fleet's "
    "fishing_mortality, or the catchability of its effort, in a map by area."
)


@dataclass(frozen=True)
class Axes:
    """What a table's rows are placed on."""

    calendar: Calendar
    regions: tuple[str, ...]
    sexes: tuple[str, ...] = ()
    """Empty for one sex, else female and male."""
    fleets: tuple[str, ...] = ()
    locate: Callable[[NDArray[Any], NDArray[Any]], NDArray[Any]] | None = None
    """From longitudes and latitudes to the index of their region, or -1 outside all."""
    species: tuple[str, ...] = ()
    """Those of a community. They stand where a stock has its sexes."""
    sizes: tuple[str, ...] = ("length",)
    """The headers under which the model takes a size. The first that a table has counts."""
    areas: tuple[str, ...] = ()
    """The larger areas, which only observations and maps of rates may name."""


def read_series(
    spec: TableSpec,
    axes: Axes,
    *,
    kind: Kind,
    along: Collection[str],
    minimum: float | None = 0.0,
    maximum: float | None = None,
    fleet: str | None = None,
    unit: str | None = None,
) -> Series:
    """Read a table that may vary `along` some of time, region, sex or species, age and size.

    - rate: a missing row is an error, and a step gets the mean of the rows that it overlaps.
    - effort: a level like a rate, but missing rows are 0 and rows add up.
    - catch: an amount, spread evenly over its period and returned within each step.
    - count: an amount with no time.

    `unit` is what the values must be in; by default tonnes for a catch and fish for a count.
    """
    table = read_table(spec, (*axes.regions[:100], *axes.fleets, *axes.species))
    regions = axes.regions if "region" in along else ()
    species = axes.species if "species" in along else ()
    bins = [name for name in ("age", *axes.sizes) if name in along]
    own = ["species"] * bool(species) + [_size_header(table, axes, along)]
    table = replace(table, axes=tuple(dict.fromkeys((*table.axes, *own))))
    layout = lay_out(table, regions, species, axes.fleets, fleet, bins)
    size = _size_header(layout.table, axes, along)
    dimensions = ("region", "species" if species else "sex", "age", size)
    timed = "time" in along and kind != "count"
    problems = Problems()
    periods = values = None
    unit = unit or _DEFAULT_UNITS.get(kind)
    with problems.gather():
        periods = read_periods(layout.table, layout.value)
        layout, periods = _within_run(layout, periods, axes.calendar, kind, timed)
        if kind != "rate" and len(layout.table):
            layout, periods = _guarded(layout, periods, axes, along, timed, fleet, unit)
        elif unit is not None:
            check_unit(layout.table, layout.value, unit)
    table = layout.table
    with problems.gather():
        values = table.numbers(layout.value, minimum=minimum, maximum=maximum, scale=spec.scale)
    found: dict[str, Dimension] = {}
    for name in dict.fromkeys((*dimensions, "sex")):
        with problems.gather():
            if dimension := _read_dimension(layout, name, axes, kind, name in along):
                found[name] = dimension
    if periods is not None:
        with problems.gather():
            refuse_duplicates(table, (layout.value, *layout.others), _read(layout, periods, found))
    problems.raise_if_any()
    assert periods is not None and values is not None
    inside = found["region"].index >= 0 if "region" in found else np.ones(len(table), bool)
    _report_outside(table, ~inside, values, kind)
    table.select(inside).note_values(layout.value, values[inside], add_up=kind in _DEFAULT_UNITS)
    return arrange(layout, periods, dimensions, found, values, axes.calendar, kind)


def _guarded(
    layout: Layout,
    periods: Periods,
    axes: Axes,
    along: Collection[str],
    timed: bool,
    fleet: str | None,
    unit: str | None,
) -> tuple[Layout, Periods]:
    """Rows that add up, without their totals."""
    if periods.yearly and timed:
        refuse_unnamed_years(layout.table, layout.unused())
    summed = [name for name in ("sex", "age", "length") if name not in along]
    table = guard_amounts(
        layout.table,
        layout.value,
        unit=unit,
        beside=layout.others,
        summed=summed if axes.sexes else [*summed, "sex"],
        fleets=axes.fleets,
        fleet=fleet,
    )
    return _keep(layout, periods, np.isin(layout.table.index, table.index))


def _keep(layout: Layout, periods: Periods, rows: NDArray[np.bool_]) -> tuple[Layout, Periods]:
    periods = replace(periods, start=periods.start[rows], length=periods.length[rows])
    return replace(layout, table=layout.table.select(rows)), periods


def _size_header(table: Table, axes: Axes, along: Collection[str]) -> str:
    allowed = [name for name in axes.sizes if name in along]
    for name in allowed:
        if table.has(name) and name != table.spec.column:
            return name
    if allowed and "length" not in allowed and table.has("length"):
        raise InputError(
            f"{table.file} is by length, and this model has no lengths. "
            f"Give a column `{allowed[0]}`."
        )
    return "length"


def _within_run(
    layout: Layout, periods: Periods, calendar: Calendar, kind: Kind, timed: bool
) -> tuple[Layout, Periods]:
    table = layout.table
    if not timed:
        if len(np.unique(periods.start)) > 1:
            raise _cannot_vary(table, periods.columns[0], "time")
        whole = np.full(len(table), YEAR)
        return layout, replace(periods, start=0 * whole, length=whole, yearly=True)
    if kind == "effort" and (periods.length < MONTH).any():
        message = "has single days, and effort is a level a year. Give it by month or quarter."
        raise InputError(Problem(message, (), table.file))
    if periods.yearly:
        return layout, periods
    years, last = periods.start // YEAR, calendar.start + calendar.years - 1
    inside = (years >= calendar.start) & (years <= last)
    if calendar.start >= 1000:
        table.refuse(
            ~inside & ((years < 1000) | (years > 9999)),
            periods.columns[0] if periods.columns else None,
            lambda row: f"{years[row]} is not a year of four digits. Write it in full.",
        )
    if len(table) and not inside.any():
        message = (
            f"has the years {years.min()} to {years.max()}, and the run has {calendar.start} to "
            f"{last}. Check time.start and the table."
        )
        if kind == "rate":
            raise InputError(Problem(message, (), table.file))
        warn(f"{table.file} {message} As it is, the {kind} is zero throughout.")
    partly_inside = np.isin(table.rows, table.rows[inside])  # in a table with years across
    table.usage.leave_out(table.rows[~partly_inside], "lie outside the run's years")
    return _keep(layout, periods, inside)


def _cannot_vary(table: Table, column: str, name: str, why: str = "") -> InputError:
    return InputError(
        f"{why or f'cannot vary with {name}'}, but {table.file} has rows for more than one "
        f'{column}. Keep one, as in "where: {{{column}: {table.column(column)[0]}}}", or, if '
        f'that column only describes each row, add "ignore: [{column}]".'
    )


def _read_dimension(
    layout: Layout, name: str, axes: Axes, kind: Kind, allowed: bool
) -> Dimension | None:
    table, position = layout.table, layout.axis(name)
    if position is None:
        return _locate(layout, axes, kind) if name == "region" and allowed else None
    one_sex = name == "sex" and not axes.sexes
    if one_sex or not allowed:
        # A table that is listed under one region must not bring the others' rows with it.
        adds_up = kind != "rate" and name != "region"
        if not adds_up and len(set(map(fold, table.column(position).texts))) > 1:
            raise _cannot_vary(table, name, name, "the stock has one sex" if one_sex else "")
        return None
    if name in ("region", "species"):
        names = axes.regions if name == "region" else axes.species
        if name == "region" and (larger := set(axes.areas) & set(table.column(position).texts)):
            raise InputError(f"{table.file} names {listing(sorted(larger))}. {BY_AREA}")
        return Dimension(table.names(position, names, name), names)
    if name == "sex":
        return Dimension(table.names(position, axes.sexes, name, aliases=SEX_ALIASES), axes.sexes)
    edges, index = np.unique(table.lower_edges(position), return_inverse=True)
    return Dimension(index, edges) if len(edges) else None


def located(table: Table, locate: Callable[..., Any]) -> NDArray[np.intp]:
    """The region that holds each row's `lon` and `lat`, or -1."""
    problems, degrees = Problems(), []
    for name, least, most in (("lon", -180, 360), ("lat", -90, 90)):
        with problems.gather():
            degrees.append(table.numbers(name, minimum=least, maximum=most))
    problems.raise_if_any()
    # A gridded table repeats a few positions many times.
    first, index = np.unique(first_with_same(degrees, len(table)), return_inverse=True)
    regions = locate(degrees[0][first], degrees[1][first]) if len(first) else first
    return np.asarray(regions, np.intp)[index]


def _locate(layout: Layout, axes: Axes, kind: Kind) -> Dimension | None:
    """The regions of a table with no region column."""
    table = layout.table
    has_positions = layout.axis("lon") is not None and layout.axis("lat") is not None
    if has_positions and axes.locate is not None:
        return Dimension(located(table, axes.locate), axes.regions)
    if len(axes.regions) <= 1:
        return None
    names = NameIndex(axes.regions, table.sheet.cells.guess)
    likely = [
        table.labels[position]
        for position in layout.unused()
        if not table.holds_numbers(position)
        or re.search(r"(?i)area|reg|zon", table.labels[position])
        if any(names.find(text) >= 0 for text in table.sheet.columns[position].texts[:100])
    ]
    if kind in ("catch", "count") or likely or (has_positions and kind == "effort"):
        cure = "Add a region column, or a column for each region"
        if likely:
            cure = f'Add "columns: {{region: {likely[0]}}}" (or "ignore: {likely[0]}") beside it'
        elif has_positions:
            cure = "Its lon and lat need regions from polygons; or add a region column"
        message = f"does not name the regions ({listing(axes.regions)}) of its rows. {cure}."
        raise InputError(Problem(message, (), table.file))
    return None


def _read(layout: Layout, periods: Periods, found: dict[str, Dimension]) -> dict[int, NDArray[Any]]:
    """The columns that were understood, by position."""
    read = {layout.table.position(name): periods.start for name in periods.columns}
    positions = {name: layout.axis(name) for name in found}
    return read | {p: found[name].index for name, p in positions.items() if p is not None}


def _report_outside(
    table: Table, outside: NDArray[np.bool_], values: NDArray[np.float64], kind: Kind
) -> None:
    if not outside.any():
        return
    if outside.all():
        message = "has no position within the regions. Check that lon and lat are not swapped."
        raise InputError(Problem(message, (), table.file))
    table.usage.leave_out(table.rows[outside], "lie outside every region")
    lost, total = values[outside].sum(), values.sum()
    amount = (
        "" if kind == "rate" else f", with {lost:,.6g} ({lost / (total or 1):.2%}) of the {kind}"
    )
    kept = "; ".join(f"{name} {listing(wanted)}" for name, wanted in table.spec.where.items())
    warn(
        f"{table.file}{f' ({kept})' if kept else ''}: {outside.sum():,} of {len(table):,} rows"
        f"{amount}, lie outside every region and are left out (row {listing(table.rows[outside])})."
        " Widen the regions or move the positions to count them."
    )

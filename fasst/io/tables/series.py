"""A table as an array over the steps, regions, sexes or species, ages and sizes of a run."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem, Problems, listing, nearest, warn
from fasst.io.tables.guards import guard_amounts, refuse_unnamed_years
from fasst.io.tables.layout import SEX_ALIASES, Layout, lay_out
from fasst.io.tables.names import NameIndex, fold
from fasst.io.tables.periods import MONTH, YEAR, Periods, describe_period
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table, first_with_same
from fasst.io.tables.timing import overlaps, read_periods
from fasst.io.tables.units import check_unit
from fasst.processes.calendar import Calendar

Kind = Literal["rate", "effort", "catch", "count"]

MAX_VALUES = 100_000_000
_MAX_GAPS_NAMED = 5
_DEFAULT_UNITS = {"catch": "tonnes", "count": "fish"}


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


@dataclass(frozen=True)
class Series:
    """The value in step t is `values[period[t]]`."""

    period: NDArray[np.int64]
    """(steps,). Steps with equal values share a period."""
    values: NDArray[np.float64]
    """(period, *dimensions), of length 1 along what the table does not vary with."""
    ages: NDArray[np.float64] | None
    """The sorted lower edges of the rows of age."""
    sizes: NDArray[np.float64] | None
    """The sorted lower edges of the rows of length or weight."""
    dimensions: tuple[str, ...] = ("region", "sex", "age", "length")
    """The second may also be species, and the last any of `Axes.sizes`."""


@dataclass(frozen=True)
class _Dimension:
    index: NDArray[np.intp]
    """Each row's place among the `labels`."""
    labels: Any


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
    found: dict[str, _Dimension] = {}
    for name in dict.fromkeys((*dimensions, "sex")):
        with problems.gather():
            if dimension := _read_dimension(layout, name, axes, kind, name in along):
                found[name] = dimension
    if periods is not None:
        with problems.gather():
            table.refuse_duplicates((layout.value, *layout.others), _read(layout, periods, found))
    problems.raise_if_any()
    assert periods is not None and values is not None
    inside = found["region"].index >= 0 if "region" in found else np.ones(len(table), bool)
    _report_outside(table, ~inside, values, kind)
    table.select(inside).note_values(layout.value, values[inside], add_up=kind in _DEFAULT_UNITS)
    return _arrange(layout, periods, dimensions, found, values, axes.calendar, kind)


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
        f'{column}. Keep one, as in "where: {{{column}: {table.column(column)[0]}}}".'
    )


def _read_dimension(
    layout: Layout, name: str, axes: Axes, kind: Kind, allowed: bool
) -> _Dimension | None:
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
        return _Dimension(table.names(position, names, name), names)
    if name == "sex":
        return _Dimension(table.names(position, axes.sexes, name, aliases=SEX_ALIASES), axes.sexes)
    edges, index = np.unique(table.lower_edges(position), return_inverse=True)
    return _Dimension(index, edges) if len(edges) else None


def _locate(layout: Layout, axes: Axes, kind: Kind) -> _Dimension | None:
    """The regions of a table with no region column."""
    table = layout.table
    has_positions = layout.axis("lon") is not None and layout.axis("lat") is not None
    if has_positions and axes.locate is not None:
        problems, degrees = Problems(), []
        for name, least, most in (("lon", -180, 360), ("lat", -90, 90)):
            with problems.gather():
                degrees.append(table.numbers(name, minimum=least, maximum=most))
        problems.raise_if_any()
        # A gridded table repeats a few positions many times.
        first, index = np.unique(first_with_same(degrees, len(table)), return_inverse=True)
        regions = axes.locate(degrees[0][first], degrees[1][first]) if len(first) else first
        return _Dimension(np.asarray(regions, np.intp)[index], axes.regions)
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


def _read(
    layout: Layout, periods: Periods, found: dict[str, _Dimension]
) -> dict[int, NDArray[Any]]:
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


def _arrange(
    layout: Layout,
    periods: Periods,
    dimensions: tuple[str, ...],
    found: dict[str, _Dimension],
    values: NDArray[np.float64],
    calendar: Calendar,
    kind: Kind,
) -> Series:
    table = layout.table
    starts, first, period = np.unique(periods.start, return_index=True, return_inverse=True)
    lengths = periods.length[first]
    steps = overlaps(starts, lengths, periods.yearly, calendar, amounts=kind == "catch")
    shape = tuple(len(found[name].labels) if name in found else 1 for name in dimensions)
    size = math.prod(shape)
    if (needed := max(len(starts), len(steps.mixes)) * size) > MAX_VALUES:
        counts = " x ".join(f"{len(each.labels):,} of {name}" for name, each in found.items())
        message = (
            f"would fill {needed:,} values ({needed // size:,} periods x {counts}), and the limit "
            f"is {MAX_VALUES:,}. Round its ages and lengths, or use longer periods."
        )
        raise InputError(Problem(message, (), table.file))
    cell = period
    for name, count in zip(dimensions, shape, strict=True):
        cell = cell * count + (found[name].index if name in found else 0)
    if "region" in found:
        inside = found["region"].index >= 0
        table, cell, values = table.select(inside), cell[inside], values[inside]
    if kind == "rate":
        _refuse_conflicts(replace(layout, table=table), dimensions, cell, values)
        dense: NDArray[np.float64] = np.full(len(starts) * size, np.nan)
        dense[cell] = values
        dense = dense.reshape(-1, *shape)
        _refuse_gaps(table, dense, starts, lengths, periods.yearly, dimensions, found, calendar)
    else:
        dense = np.asarray(np.bincount(cell, values, len(starts) * size), float).reshape(-1, *shape)
    distinct: dict[bytes, int] = {}
    order = []
    for mix in steps.mixes:
        with np.errstate(over="ignore", invalid="ignore"):
            mean = _mix(dense, mix, shape, exact=kind == "rate")
        if not np.isfinite(mean).all():
            raise InputError(
                Problem("adds up to no finite number. Check its unit.", (), table.file)
            )
        order.append(distinct.setdefault(mean.tobytes(), len(distinct)))
    stacked = np.frombuffer(bytearray().join(distinct), np.float64).reshape(-1, *shape)
    ages, sizes = (found[name].labels if name in found else None for name in dimensions[2:])
    return Series(np.array(order, np.int64)[steps.of_step], stacked, ages, sizes, dimensions)


def _mix(
    dense: NDArray[np.float64],
    mix: tuple[tuple[int, float], ...],
    shape: tuple[int, ...],
    exact: bool,
) -> NDArray[np.float64]:
    """The weighted sum. With `exact` the weights add up to 1, and equal rows stay as they are."""
    base = dense[mix[0][0]] if exact else np.zeros(shape)
    return base + sum(weight * (dense[period] - base) for period, weight in mix)


def _refuse_conflicts(
    layout: Layout, dimensions: tuple[str, ...], cell: NDArray[np.intp], values: NDArray[np.float64]
) -> None:
    table = layout.table
    first, rows = first_with_same([cell], len(table)), table.rows
    columns = [
        (header, table.sheet.columns[position])
        for position, header in enumerate(table.sheet.headers)
        if position != layout.value and position not in layout.others
    ]

    def message(row: int) -> str:
        pair = table.index[row], table.index[first[row]]
        differing = [header for header, column in columns if column[pair[0]] != column[pair[1]]]
        text = f"gives a second value for the same time, region and size as row {rows[first[row]]}."
        if not differing:
            return text + " Remove one."
        header = differing[0]
        axis = nearest(re.split(r"[\W_]", header)[0], ("year", "quarter", "month", *dimensions))
        return (
            f"{text} They differ in {listing(differing)}: say what that is with "
            f'"columns: {{{axis or "AXIS"}: {header}}}", or keep one with "where".'
        )

    conflicts = np.flatnonzero(values != values[first])
    if len(conflicts):
        raise InputError(table.problem(row, None, message(row)) for row in conflicts[:3].tolist())


def _refuse_gaps(
    table: Table,
    dense: NDArray[np.float64],
    starts: NDArray[np.int64],
    lengths: NDArray[np.int64],
    yearly: bool,
    dimensions: tuple[str, ...],
    found: dict[str, _Dimension],
    calendar: Calendar,
) -> None:
    origin, years = (0, 1) if yearly else (calendar.start * YEAR, calendar.years)
    ends, nexts = np.r_[origin, starts + lengths], np.r_[starts, origin + years * YEAR]
    unit = int(lengths[0]) if len(lengths) else YEAR
    gaps = []
    for end, start in zip(ends[ends < nexts].tolist(), nexts[ends < nexts].tolist(), strict=True):
        span = [describe_period(tick, max(unit, MONTH), yearly) for tick in (end, start - 1)]
        gaps.append(" to ".join(dict.fromkeys(span)) + " (some days)" * (unit < MONTH))
    missing = np.isnan(dense)
    count = len(gaps) + int(missing.sum())
    # A region or sex with no rows at all is one gap, not one for each year and age.
    for axis, name in enumerate(dimensions[:2], 1):
        others = tuple(other for other in range(5) if other != axis)
        for index in np.flatnonzero(missing.all(others)) if name in found and len(starts) else ():
            gaps.append(f"{name} {found[name].labels[index]}")
            where = (slice(None),) * axis + (index,)
            count -= int(missing[where].sum()) - 1
            missing[where] = False
    for flat in np.flatnonzero(missing)[:_MAX_GAPS_NAMED]:
        period, *indices = np.unravel_index(flat, dense.shape)
        parts = [describe_period(int(starts[period]), int(lengths[period]), yearly)]
        for name, index in zip(dimensions, indices, strict=True):
            if name in found:
                label = found[name].labels[index]
                parts.append(f"{name} {label if isinstance(label, str) else format(label, 'g')}")
        gaps.append(", ".join(filter(None, parts)))
    if gaps:
        more = f" and {count - _MAX_GAPS_NAMED:,} more" if count > _MAX_GAPS_NAMED else ""
        message = (
            f"has no row for {'; '.join(gaps[:_MAX_GAPS_NAMED]) or 'the run'}{more}. "
            "A rate cannot have gaps: add the missing rows."
        )
        raise InputError(Problem(message, (), table.file))

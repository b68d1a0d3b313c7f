"""From the rows of a table to an array with a value for every step and cell."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem, listing, nearest
from fasst.io.tables.duplicates import first_with_same
from fasst.io.tables.layout import Layout
from fasst.io.tables.periods import MONTH, YEAR, Periods, describe_period
from fasst.io.tables.table import Table
from fasst.io.tables.timing import overlaps
from fasst.processes.calendar import Calendar

Kind = Literal["rate", "effort", "catch", "count"]

MAX_VALUES = 100_000_000
_MAX_GAPS_NAMED = 5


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
class Dimension:
    """An axis that a table varies along."""

    index: NDArray[np.intp]
    """Each row's place among the `labels`."""
    labels: Any


def arrange(
    layout: Layout,
    periods: Periods,
    dimensions: tuple[str, ...],
    found: dict[str, Dimension],
    values: NDArray[np.float64],
    calendar: Calendar,
    kind: Kind,
) -> Series:
    """The rows' `values` in each step, and each place on the `dimensions` that were `found`."""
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
    found: dict[str, Dimension],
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

"""The period of each row of a table, and how periods fall on the steps of a run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problems, warn
from fasst.io.tables.periods import (
    MONTH,
    YEAR,
    Periods,
    When,
    parse_when,
    shows_day_first,
    ticks,
    widen_dates,
)
from fasst.io.tables.table import Table
from fasst.io.tables.workbook import MERGED
from fasst.processes.calendar import Calendar

TIME_HEADERS = ("year", "quarter", "month", "date")
_NO_YEAR = -(10**7)


@dataclass(frozen=True)
class _Times:
    """One column: each row's year (or _NO_YEAR), start within it and length."""

    name: str
    year: NDArray[np.int64]
    start: NDArray[np.int64]
    length: NDArray[np.int64]


def read_periods(table: Table, besides: int | None = None) -> Periods:
    """The periods that the year, quarter, month and date columns give together.

    `besides` is the column of values, which is no time whatever its header.
    """
    names = [n for n in TIME_HEADERS if table.has(n) and table.position(n) != besides]
    if "year" in names and "date" in names and len(names) > 2:
        names.remove("date")
    problems, columns = Problems(), []
    for name in names:
        with problems.gather():
            columns.append(_read_column(table, name))
    problems.raise_if_any()
    if not columns or not len(table):
        return Periods(np.zeros(len(table), np.int64), np.full(len(table), YEAR), not names, ())
    finest = min(columns, key=lambda times: times.length.max())
    dated = next((times for times in columns if (times.year != _NO_YEAR).all()), None)
    for times in columns:
        _refuse_disagreement(table, times, finest, dated)
    start = finest.start if dated is None else dated.year * YEAR + finest.start
    return Periods(start, finest.length, dated is None, tuple(names))


def periods_in_years(table: Table) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The start of each row's year, quarter, month or day, and its length, in years."""
    periods = read_periods(table)
    if periods.yearly:
        table.position("year")
    return periods.start / YEAR, periods.length / YEAR


def _refuse_disagreement(table: Table, times: _Times, finest: _Times, dated: _Times | None) -> None:
    def refuse(faulty: NDArray[np.bool_], other: str) -> None:
        message = f'disagrees with the {other}. Correct it, or add "ignore: {times.name}".'
        table.refuse(faulty, times.name, lambda row: message)

    refuse((finest.start < times.start) | (finest.start >= times.start + times.length), finest.name)
    if dated is not None:
        refuse((times.year != _NO_YEAR) & (times.year != dated.year), dated.name)


def _read_column(table: Table, name: str) -> _Times:
    # The whole file shows the order and the spacing of its dates better than a few of its rows.
    source = table.sheet.columns[table.position(name)]
    order = table.spec.dates
    day_first = order == "day_first" if order else shows_day_first(source.texts)
    read: dict[int, When] = {}
    faults: dict[int, str] = {}
    for code, text in enumerate(source.texts):
        try:
            read[code] = parse_when(text, name, day_first)
        except ValueError as error:
            faults[code] = str(error) if text not in ("", MERGED) else _blank(name)
    codes = source.codes[table.index]
    table.refuse(np.isin(codes, list(faults)), name, lambda row: faults[codes[row]])
    parts = np.zeros((len(source.texts), 3), np.int64)
    for code, when in zip(read, _as_periods(table, name, list(read.values())), strict=True):
        parts[code] = _NO_YEAR if when.year is None else when.year, *ticks(when)
    times = _Times(name, parts[codes, 0], parts[codes, 1], parts[codes, 2])
    form = np.maximum(times.length, MONTH - 1) * 2 + (times.year == _NO_YEAR)
    table.refuse(
        form != form[:1],
        name,
        lambda row: (
            f'"{source.texts[codes[row]]}" is another kind of period than '
            f'"{source.texts[codes[0]]}" in row {table.rows[0]}. Write them all alike.'
        ),
    )
    return times


def _blank(name: str) -> str:
    cure = "" if name in ("year", "date") else f" Split a whole year into a row for each {name}."
    return f"is empty. Fill in every row, also where cells are merged or repeat.{cure}"


def _as_periods(table: Table, name: str, dates: list[When]) -> list[When]:
    periods = widen_dates(dates)
    if periods is dates:
        return dates
    if name in ("quarter", "month"):
        span = 3 if name == "quarter" else 1
        return [When(w.year, ((w.month or 1) - 1) // span * span + 1, span) for w in dates]
    date, period = dates[0], periods[0]
    first = (date.month, date.day) == (period.month, 1)
    last = (date.month or 0) % period.months == 0 and (date.day or 0) > 27
    if period.months > 1 and not (first or last) and name == "date":
        warn(
            f"{table.file}: each date is taken to stand for its whole calendar "
            f"{'year' if period.months == 12 else 'quarter'}. "
            "Use year and month columns if that is not meant."
        )
    return periods


@dataclass(frozen=True)
class Overlaps:
    """The distinct ways in which a step overlaps a table's periods."""

    of_step: NDArray[np.int64]
    """Which of the `mixes` each step of the run has."""
    mixes: list[tuple[tuple[int, float], ...]]
    """Pairs of a period's index and its weight."""


def overlaps(
    start: NDArray[np.int64],
    length: NDArray[np.int64],
    yearly: bool,
    calendar: Calendar,
    *,
    amounts: bool,
) -> Overlaps:
    """Weights for sorted periods: of each one's amount in a step, or of its level in the mean."""
    per_year = calendar.steps_per_year
    if calendar.steps > 10**7 or abs(calendar.start) > 10**6 or per_year > 10**5:
        raise InputError("the run has too many steps to read a table for. Shorten it.")
    # In units of a tick over the steps in a year, every edge is a whole number.
    origin = 0 if yearly else calendar.start * YEAR
    lower, upper = (start - origin) * per_year, (start + length - origin) * per_year
    edges = np.arange((per_year if yearly else calendar.steps) + 1) * YEAR
    firsts = np.searchsorted(upper, edges[:-1], side="right").tolist()
    ends = np.searchsorted(lower, edges[1:], side="left").tolist()
    low, high = lower.tolist(), upper.tolist()
    mixes: dict[tuple[tuple[int, float], ...], int] = {}
    of_step = []
    for edge, first, end in zip(edges.tolist(), firsts, ends, strict=False):
        mix = tuple(
            (
                period,
                (min(high[period], edge + YEAR) - max(low[period], edge))
                / (high[period] - low[period] if amounts else YEAR),
            )
            for period in range(first, end)
        )
        of_step.append(mixes.setdefault(mix, len(mixes)))
    return Overlaps(np.tile(of_step, calendar.years if yearly else 1), list(mixes))

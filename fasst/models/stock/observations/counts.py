"""The fish in each row of a table of samples or tags, and the guards on what its rows add up."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, listing, warn
from fasst.io.tables.duplicates import first_with_same, refuse_duplicates
from fasst.io.tables.guards import guard_amounts
from fasst.io.tables.names import fold_header
from fasst.io.tables.table import Table
from fasst.io.tables.totals import without_sums
from fasst.io.tables.unit_names import stated_unit
from fasst.models.stock.observations.places import ALL, Indices, Places

_COUNT = re.compile(
    r"counts?|n|n(um|umbers?|o)?(of)?(fish|tags|measured|aged|atlength|atage)|freq(uency)?|values?"
    r"|prop(ortion)?s?|shares?|percent(age)?|n?(releas|recaptur)e[ds]|recover(ed|ies)"
    r"|n?(scann|examin)ed"
)
_COUNT_OR_SERIAL = re.compile(r"n[or]|num(bers?)?|fish|tags")
_MEASUREMENT = re.compile(r"weight|wt|mass")


def count_fish(
    table: Table,
    places: Places,
    measured: Collection[str],
    labels: Collection[str],
    beside: Collection[str] = (),
) -> tuple[Table, Places, NDArray[np.float64]]:
    """A table without its totals, the places of its rows, and their fish.

    `measured` are the axes that the reader tells apart, `labels` the columns that name a sample or
    a group, and `beside` those that hold other values.
    """
    whole, column = table, _count_column(table, labels, beside)
    if column is not None:
        refuse_duplicates(table, [column])
        summed = {"age", "length"} - set(measured)
        unit = None if _is_scaled_to_a_sample_size(table, column) else "fish"
        table = guard_amounts(table, column, unit=unit, used=labels, beside=beside, summed=summed)
        table = _without_unsexed_totals(table, column, places.take(_rows(whole, table)), labels)
    warn_of_mixtures(table, labels, (*beside, *([] if column is None else [column])))
    counts = np.full(len(table), table.spec.scale)
    if column is not None:
        counts = table.numbers(column, minimum=0, scale=table.spec.scale)
    table.note_values(column, counts)
    return table, places.take(_rows(whole, table)), counts


def warn_of_mixtures(table: Table, labels: Collection[str], beside: Collection[str | int]) -> None:
    """Two species or gears are mixed in a sample even if none of their fish are of one size."""
    sizes = ("age", "length", "body_weight")
    by_sample = replace(table, axes=tuple(axis for axis in table.axes if axis not in sizes))
    guard_amounts(by_sample, None, used=labels, beside=(*beside, *sizes))


def count_headers(table: Table, besides: Collection[str]) -> list[int]:
    """The unused columns whose header says that they count fish."""
    spare = table.spare_columns(besides)
    return [p for p in spare if _COUNT.fullmatch(fold_header(table.labels[p]))]


def _rows(whole: Table, part: Table) -> NDArray[np.bool_]:
    return np.isin(whole.index, part.index)


def _same_axes(table: Table, labels: Collection[str], besides: Collection[int]) -> Indices:
    keys = table.positions((*table.axes, *labels)) - set(besides)
    return first_with_same(map(table.codes, keys), len(table))


def _count_column(table: Table, labels: Collection[str], beside: Collection[str]) -> int | None:
    """The position of the counts, or None for one fish a row.

    A table of single fish often has a column of weights or tag numbers, so a lone column of
    numbers is not taken for the counts in silence unless its header says so.
    """
    own = (*labels, *beside)
    if table.spec.column is not None:
        return table.value_column()
    named = count_headers(table, own)
    numeric = [
        position
        for position in table.spare_columns(own)
        if table.holds_numbers(position)
        or any(text[:1].isdigit() for text in table.column(position).texts[:200])
    ]
    candidates = sorted({*named, *numeric})
    if not candidates:
        return None
    headers = [table.labels[position] for position in candidates]
    ignore = headers[0] if len(headers) == 1 else f"[{', '.join(headers)}]"
    single = f'"ignore: {ignore}" if each row is one fish'
    if len(candidates) > 1:
        raise InputError(
            f'does not say which column of {table.file} holds the counts. Add "column:" with one '
            f"of {listing(headers)}, or {single}."
        )
    column, header = candidates[0], headers[0]
    cure = f'Add "column: {header}" if it counts fish, or {single}.'
    if not named:
        if doubt := _why_no_count(table, column, labels):
            raise InputError(f"cannot take {header} in {table.file} as counts: {doubt}. {cure}")
        if not _COUNT_OR_SERIAL.fullmatch(fold_header(header)):
            warn(f"{table.file}: {header} is taken as the number of fish in each row. {cure}")
    return column


def _why_no_count(table: Table, column: int, labels: Collection[str]) -> str | None:
    header = table.labels[column]
    units = [stated_unit(header, needed) for needed in ("kg", "cm")]
    if _MEASUREMENT.search(header.lower()) or any(unit and unit[0] != "fish" for unit in units):
        return "its header names a weight or a length"
    parsed = table.sheet.numbers(column, table.spec.decimal).values
    values = np.sort(parsed[table.sheet.columns[column].codes[table.index]])
    if len(values) > 1 and (np.diff(values) == 1).all() and (len(values) > 4 or values[0] > 999):
        return "it holds serial numbers"
    repeats = _same_axes(table, labels, [column]) != np.arange(len(table))
    if repeats.any() and not _COUNT_OR_SERIAL.fullmatch(fold_header(header)):
        return f"row {table.rows[repeats.argmax()]} repeats another's time, place and size"
    return None


def _is_scaled_to_a_sample_size(table: Table, column: int) -> bool:
    """Then it does not matter whether the counts are in thousands, only that they are counts."""
    unit = stated_unit(table.sheet.headers[column], "fish")
    sized = getattr(table.spec, "sample_size", None) is not None or table.has("sample_size")
    return sized and (unit is None or unit[0] == "fish")


def _without_unsexed_totals(
    table: Table, column: int, places: Places, labels: Collection[str]
) -> Table:
    """Unsexed fish beside females and males are a sample of their own, unless they are the sum."""
    if not table.has("sex"):
        return table
    sex = table.position("sex")
    group = _same_axes(table, labels, [column, sex])
    mixed = np.isin(group, group[places.sex == ALL]) & np.isin(group, group[places.sex != ALL])
    kept = without_sums(table.select(mixed), column, group[mixed], [sex])
    return table.select(~mixed | _rows(table, kept))

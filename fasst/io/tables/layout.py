"""Which cells of a table hold a series' values: one column, or one for each region or year."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fasst.errors import InputError, Problem, Problems, unknown_name
from fasst.io.tables.names import NameIndex, fold, fold_header
from fasst.io.tables.periods import parse_when
from fasst.io.tables.table import Table
from fasst.io.tables.totals import total_columns, without_totals
from fasst.io.tables.wide import (
    YEAR_HEADER,
    lengthen,
    stated_across,
    warn_of_empty_columns,
    warn_of_short_rows,
    with_a_row_per_bin,
    with_named_years,
)

SEXES = ("female", "male")
SEX_ALIASES = {"f": "female", "females": "female", "m": "male", "males": "male"}


@dataclass(frozen=True)
class Layout:
    """A table in long form."""

    table: Table
    value: int
    """The position of the column of values."""
    others: tuple[int, ...] = ()
    """Columns with the values of other fleets, or totals, which do not tell rows apart."""

    def axis(self, name: str) -> int | None:
        """The position of an axis' column. The column of values is none, whatever its header."""
        if not self.table.has(name) or self.table.position(name) == self.value:
            return None
        return self.table.position(name)

    def unused(self) -> list[int]:
        """The columns that say nothing to fasst, and that the user has not set aside."""
        return [p for p in self.table.spare_columns() if p != self.value and p not in self.others]


def lay_out(
    table: Table,
    regions: Sequence[str],
    species: Sequence[str],
    fleets: Sequence[str],
    fleet: str | None,
    bins: Sequence[str],
) -> Layout:
    """Find the values, keep the rows of the `fleet`, and turn a wide table into a long one.

    `bins` are the axes of age and size that the values may vary with.
    """
    problems, names = Problems(), (*regions, *species, *fleets)
    for name in table.spec.columns:
        if fold_header(name) not in table.axes and name not in (*names, *SEXES):
            known = (*table.axes, *names)
            if name != table.spec.column and name not in table.spec.where:
                problems.add(unknown_name("column", name, known), ("columns", name))
    problems.raise_if_any()
    table = _with_plain_labels(without_totals(table, names), regions)
    if fleet is not None:
        table = _rows_of_fleet(table, fleets or (fleet,), fleet)
    if stated_across(table) is not None:
        return _of_bins(table, bins)
    spare = table.spare_columns()
    index = NameIndex(fleets or ((fleet,) if fleet else ()), table.sheet.cells.guess)
    of_fleets = {p: i for p in spare if (i := index.find(table.labels[p])) >= 0}
    totals = total_columns(table, of_fleets, set(spare) - set(of_fleets))
    if table.spec.column is not None:
        value = table.value_column()
        return Layout(table, value, (*of_fleets, *totals) if value in of_fleets else ())
    if fleet is not None and of_fleets and not table.has("fleet"):
        own = [p for p, i in of_fleets.items() if i == index.find(fleet)]
        if len(own) != 1:
            table.position(fleet, ("table",))
            raise InputError(f'{table.file} has no one column for {fleet}. Name it with "column".')
        warn_of_short_rows(table)
        warn_of_empty_columns(table, own)
        filled = table.select(table.column(own[0]).filled)
        return Layout(filled, own[0], (*of_fleets, *totals))
    named = {"region": regions, "species": species}
    for axis in (*named, "sex", "year", "quarter", "month"):
        index = NameIndex(named.get(axis, ()), table.sheet.cells.guess)
        across = {p: place for p in spare if (place := _heads(table.labels[p], axis, index))}
        if len(across) >= (1 if axis in ("region", "year") else 2) and not table.has(axis):
            warn_of_empty_columns(table, across)
            table = lengthen(table, axis, across, spare, named.get(axis, ()))
            return Layout(table, len(table.sheet.headers) - 1)
    return _of_bins(table, bins)


def _of_bins(table: Table, bins: Sequence[str]) -> Layout:
    # A catch with a column for each age adds up over them.
    long = with_a_row_per_bin(table, bins or _named_bins(table))
    if long.sheet.across is None:
        return Layout(table, table.value_column())
    warn_of_empty_columns(table, table.positions(long.sheet.across.texts))
    return Layout(long, len(long.sheet.headers) - 1)


def _named_bins(table: Table) -> list[str]:
    words = (stated_across(table) or "", *map(fold, table.headers))
    return [axis for axis in ("age", "length") if any(word.startswith(axis) for word in words)]


def _with_plain_labels(table: Table, regions: Sequence[str]) -> Table:
    """Name the unheaded years or regions that R writes as row names; take "west (t)" for west."""
    labels = dict(table.labels)
    if table.spec.column is None:
        for position in table.spare_columns():
            labels[position] = re.sub(r"(?i)(?<=\S) *[(\[](m?t|tonnes)[)\]]$", "", labels[position])
    table = with_named_years(replace(table, labels=labels))
    if table.is_unheaded(0) and not table.has("region"):
        index = NameIndex(regions, table.sheet.cells.guess)
        if all(not text.isdigit() and index.find(text) >= 0 for text in table.column(0).texts):
            labels[0] = "region"
            return replace(table, labels=labels)
    return table


def _heads(header: str, axis: str, names: NameIndex) -> str | None:
    """The region, year or other place on the axis that a header stands for, if any."""
    if axis in ("region", "species"):
        return header if names.find(header) >= 0 else None
    if axis == "sex":
        return header if fold(header).removesuffix("s") in SEXES else None
    if axis == "year":
        match = YEAR_HEADER.fullmatch(header)
        return match[1] if match else None
    try:
        parse_when(header, axis, None)
    except ValueError:
        return None
    return None if header[:1].isdigit() else header


def _rows_of_fleet(table: Table, fleets: Sequence[str], fleet: str) -> Table:
    if not table.has("fleet") or table.position("fleet") in map(table.position, table.spec.where):
        return table
    index = NameIndex(fleets, table.sheet.cells.guess)
    if table.spec.where and all(index.find(text) < 0 for text in table.column("fleet").texts):
        return table  # `where` picks the rows, and these are fleets in another sense
    try:
        own = table.names("fleet", fleets) == index.find(fleet)
    except InputError as error:
        cure = ' To use only some fleets of the table, name them in "where".'
        raise InputError(replace(p, message=p.message + cure) for p in error.problems) from None
    if not own.any():
        message = f'{table.file} has no row for the fleet {fleet}. Add some, or use "where".'
        raise InputError(Problem(message, ("table",)))
    table.usage.chosen.append(f"fleet {fleet}")
    return table.select(own)

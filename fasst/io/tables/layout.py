"""Which cells of a table hold a series' values: one column, or one for each region or year."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fasst.errors import InputError, Problem, Problems, listing, unknown_name, warn
from fasst.io.tables.cells import Column
from fasst.io.tables.names import NameIndex, fold, fold_header
from fasst.io.tables.periods import parse_when
from fasst.io.tables.sheet import Sheet
from fasst.io.tables.table import Table
from fasst.io.tables.totals import total_columns, without_totals

SEXES = ("female", "male")
SEX_ALIASES = {"f": "female", "females": "female", "m": "male", "males": "male"}
_YEAR = re.compile(r"X?((?:1[6-9]|2[0-2])\d\d)(?:\.0)?")
_SIZE = r"(?i){}[ _.]?(\d+(?:\.\d+)?\+?)"
_BIN = r"(?i)(?:{}[ _.]?|[xla])?(\d+(?:\.\d+)?(?:\+|-\d+(?:\.\d+)?)?)"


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
) -> Layout:
    """Find the values, keep the rows of the `fleet`, and turn a wide table into a long one."""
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
        _warn_of_short_rows(table)
        _warn_of_empty_columns(table, own)
        filled = table.select(table.column(own[0]).filled)
        return Layout(filled, own[0], (*of_fleets, *totals))
    named = {"region": regions, "species": species}
    for axis in (*named, "sex", "year", "quarter", "month", "age", "length"):
        index = NameIndex(named.get(axis, ()), table.sheet.cells.guess)
        across = {p: place for p in spare if (place := _heads(table.labels[p], axis, index))}
        if len(across) >= (1 if axis in ("region", "year") else 2) and not table.has(axis):
            _warn_of_empty_columns(table, across)
            return _lengthen(table, axis, across, spare, named.get(axis, ()))
    return Layout(table, table.value_column())


def with_a_row_per_bin(table: Table, axis: str, besides: Sequence[str]) -> Table:
    """A table of frequencies in long form, if it has a column for each `length` or `age`."""
    if table.has(axis) or table.spec.column is not None:
        return table
    spare, pattern = table.spare_columns(besides), re.compile(_BIN.format(axis))
    across = {p: match[1] for p in spare if (match := pattern.fullmatch(table.labels[p]))}
    if len(across) < 2:
        return table
    return _lengthen(table, axis, across, spare).table


def _with_plain_labels(table: Table, regions: Sequence[str]) -> Table:
    """Name the unheaded years or regions that R writes as row names; take "west (t)" for west."""
    labels = dict(table.labels)
    if table.spec.column is None:
        for position in table.spare_columns():
            labels[position] = re.sub(r"(?i)(?<=\S) *[(\[](m?t|tonnes)[)\]]$", "", labels[position])
    if table.is_unheaded(0):
        texts, index = table.column(0).texts, NameIndex(regions, table.sheet.cells.guess)
        if not (table.has("year") or table.has("date")) and all(map(_YEAR.fullmatch, texts)):
            labels[0] = "year"
        elif not table.has("region") and all(not t.isdigit() and index.find(t) >= 0 for t in texts):
            labels[0] = "region"
    return replace(table, labels=labels)


def _heads(header: str, axis: str, names: NameIndex) -> str | None:
    """The region, year or other place on the axis that a header stands for, if any."""
    if axis in ("region", "species"):
        return header if names.find(header) >= 0 else None
    if axis == "sex":
        return header if fold(header).removesuffix("s") in SEXES else None
    if axis in ("year", "age", "length"):
        match = re.fullmatch(_YEAR if axis == "year" else _SIZE.format(axis), header)
        return match[1] if match else None
    try:
        parse_when(header, axis, None)
    except ValueError:
        return None
    return None if header[:1].isdigit() else header


def _refuse_strays(table: Table, rest: set[int], axis: str, names: Sequence[str]) -> None:
    """Numbers beside the columns of a wide table are most likely a misspelt one of them."""
    problems = Problems()
    for position in sorted(filter(table.holds_numbers, rest)):
        header = table.labels[position]
        fault = f'"{header}" is no {axis}, unlike the headers beside it.'
        fault = unknown_name(axis, header, names) if names else fault
        cure = f'Correct the header, or add "ignore: {header}" beside the table.'
        problems.add(f"{fault} {cure}", file=table.file, place="headers")
    problems.raise_if_any()


def _warn_of_short_rows(table: Table) -> None:
    """A cell that is left out, not left blank, moves the rest of its row under other headers."""
    cells = table.sheet.cells
    short = cells.widths[table.rows - 1] < len(table.sheet.headers)
    if cells.delimiter is not None and short.any():
        warn(
            f"{table.file}: some rows have fewer cells than there are headers (row "
            f"{listing(table.rows[short])}), so their last columns count as empty. Fill them up."
        )


def _warn_of_empty_columns(table: Table, positions: Iterable[int]) -> None:
    """An empty cell is a row left out, but a whole column is more likely one not yet filled in."""
    if empty := [table.labels[p] for p in positions if not any(table.sheet.columns[p].texts)]:
        warn(f"{table.file} has no values under {listing(empty)}. Write 0 if that is meant.")


def _lengthen(
    table: Table, axis: str, across: dict[int, str], spare: Sequence[int], names: Sequence[str] = ()
) -> Layout:
    """A row for each filled cell of the columns `across`, with their header as its `axis`."""
    sheet = table.sheet
    totals = total_columns(table, across, set(spare) - set(across))
    _refuse_strays(table, set(spare) - {*across, *totals}, axis, names)
    headers = [table.labels[position] for position in across]
    if twice := [header for header, count in Counter(headers).items() if count > 1]:
        table.position(twice[0])
    _warn_of_short_rows(table)
    cells = [table.column(position) for position in across]
    row, which = np.nonzero(np.column_stack([column.filled for column in cells]))
    offsets = np.cumsum([0, *(len(column.texts) for column in cells)], dtype=np.int32)
    codes = np.column_stack([column.codes for column in cells]) + offsets[:-1]
    values = Column([text for column in cells for text in column.texts], codes[row, which])
    kept = sorted(set(range(len(sheet.columns))) - {*across, *totals})
    long = Sheet(
        (*(sheet.headers[position] for position in kept), axis, "value"),
        (
            *(sheet.columns[position].take(table.index[row]) for position in kept),
            Column(list(across.values()), which.astype(np.int32)),
            values,
        ),
        table.rows[row],
        sheet.cells,
        across=Column(headers, which.astype(np.int32)),
        units={new: sheet.units.get(old, ()) for new, old in enumerate(kept)}
        | {len(kept) + 1: tuple({unit: 0 for p in across for unit in sheet.units.get(p, ())})},
        notes=sheet.notes,
    )
    labels = {new: table.labels[old] for new, old in enumerate(kept) if old in table.labels}
    labels |= {len(kept): axis, len(kept) + 1: "value"}
    lengthened = replace(table, sheet=long, labels=labels, index=np.arange(len(row)))
    return Layout(lengthened, len(kept) + 1)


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

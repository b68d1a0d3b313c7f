"""Wide tables, which have a column for each region, year, age or length, made long."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fasst.errors import InputError, Problem, Problems, listing, unknown_name, warn
from fasst.io.tables.cells import Column
from fasst.io.tables.names import NameIndex
from fasst.io.tables.sheet import Sheet
from fasst.io.tables.table import Table
from fasst.io.tables.totals import total_columns

YEAR_HEADER = re.compile(r"X?((?:1[6-9]|2[0-2])\d\d)(?:\.0)?")
_NUMBER = r"\d+(?:[.,]\d+)?"
# R's read.csv turns 3 into X3, and 10+ into X10. with a point.
_BIN = re.compile(
    rf"(?i)(?P<word>[a-z]*)(?:[ _.]cm)?[ _.]?"
    rf"(?P<cut>[\[(])?(?P<edge>(?(cut)\d+(?:\.\d+)?|{_NUMBER}))"
    rf"(?(cut), ?(?:[\d.]+|inf)[\])]|(?: ?\+|[ _.]?plus|\.| ?[-–] ?{_NUMBER})?)(?: ?cm)?"
)
_AXIS_OF_WORD = {"a": "age", "age": "age", "l": "length", "len": "length", "length": "length"}
_AXIS_OF_WORD |= {"weight": "weight", "size": "size"}
_CORNER = re.compile(r"(?i)(?:years?|yr) ?[/\\] ?(age|length)s?")


def with_a_row_per_bin(
    table: Table, axes: str | Sequence[str], besides: Sequence[str] = ()
) -> Table:
    """The table in long form, if it has a column for each age or length; else as it is.

    `axes` are those that the reader can use, and `besides` its other columns of numbers. Headers
    say their axis (age 3, L20) or are bare numbers, which need `across` if there is a choice.
    """
    axes = [axes] if isinstance(axes, str) else list(axes)
    stated = stated_across(table)
    table = with_named_years(table)
    if stated is not None:
        _refuse_unusable(table, stated, axes)
    elif table.spec.column is not None:
        return table
    spare = table.spare_columns(besides)
    bins = {p: match for p in spare if (match := _BIN.fullmatch(table.labels[p]))}
    words = {p: match["word"].lower() for p, match in bins.items()}
    bare = [p for p in bins if words[p] in ("", "x")]
    named = Counter(_AXIS_OF_WORD[word] for word in words.values() if word in _AXIS_OF_WORD)
    free = [axis for axis in axes if not table.has(axis)]
    axis = stated or next((name for name, _ in named.most_common() if name in free), None)
    if axis is None and len(bare) > 1 and len(free) > 1:
        raise InputError(
            f"{table.file} has the columns {listing(table.labels[p] for p in bare)}, which could "
            f'be of {" or ".join(free)}. Say which, as in "across: {free[0]}".'
        )
    axis = axis or next(iter(free), "")
    across = {
        position: match["edge"].replace(",", ".")
        for position, match in bins.items()
        if position in bare or _AXIS_OF_WORD.get(words[position]) == axis
    }
    if stated is not None and not across:
        message = (
            f"{table.file} has no column for each {axis}, headed such as 3 or 10+. Its columns "
            f"are {listing(table.headers)}. Correct them, or remove this key."
        )
        raise InputError(Problem(message, ("across",)))
    if not axis or len(across) < (2 if stated is None else 1):
        return table
    return lengthen(table, axis, across, spare)


def with_a_row_per_name(
    table: Table, axis: str, names: Sequence[str], besides: Sequence[str] = ()
) -> Table:
    """The table in long form, if it has a column for each of the `names`; else as it is."""
    index, spare = NameIndex(names, table.sheet.cells.guess), table.spare_columns(besides)
    across = {p: table.labels[p] for p in spare if index.find(table.labels[p]) >= 0}
    if not across or table.has(axis):
        return table
    long = lengthen(table, axis, across, spare, names)
    if missing := set(names) - {names[index.find(header)] for header in across.values()}:
        raise InputError(f"{table.file} has no column for {listing(sorted(missing))}. Add it.")
    return long


def stated_across(table: Table) -> str | None:
    """The axis that `across` or a first header such as Year/Age says the columns are of."""
    corner = _CORNER.fullmatch(table.sheet.headers[0]) if table.spec.column is None else None
    return table.spec.across or (corner[1].lower() if corner else None)


def with_named_years(table: Table) -> Table:
    """Name the years that R writes as row names, or that are headed Year/Age."""
    if 0 not in table.labels or table.has("year") or table.has("date"):
        return table
    row_names = table.is_unheaded(0) and all(map(YEAR_HEADER.fullmatch, table.column(0).texts))
    if row_names or _CORNER.fullmatch(table.labels[0]):
        return replace(table, labels={**table.labels, 0: "year"})
    return table


def _refuse_unusable(table: Table, axis: str, axes: Sequence[str]) -> None:
    if axis not in axes:
        message = f"{table.file} is by {axis}, which these values cannot vary with here."
    elif table.has(axis):
        message = f"{table.file} has a column {axis} too. Remove this key."
    else:
        return
    raise InputError(Problem(message, ("across",) if table.spec.across else ()))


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


def warn_of_short_rows(table: Table) -> None:
    """A cell that is left out, not left blank, moves the rest of its row under other headers."""
    cells = table.sheet.cells
    short = cells.widths[table.rows - 1] < len(table.sheet.headers)
    if cells.delimiter is not None and short.any():
        warn(
            f"{table.file}: some rows have fewer cells than there are headers (row "
            f"{listing(table.rows[short])}), so their last columns count as empty. Fill them up."
        )


def warn_of_empty_columns(table: Table, positions: Iterable[int]) -> None:
    """An empty cell is a row left out, but a whole column is more likely one not yet filled in."""
    if empty := [table.labels[p] for p in positions if not any(table.sheet.columns[p].texts)]:
        warn(f"{table.file} has no values under {listing(empty)}. Write 0 if that is meant.")


def lengthen(
    table: Table, axis: str, across: dict[int, str], spare: Sequence[int], names: Sequence[str] = ()
) -> Table:
    """A row for each filled cell of the columns `across`, with their header as its `axis`.

    The values come last. Of the other `spare` columns, totals are left out and numbers refused.
    """
    sheet = table.sheet
    totals = total_columns(table, across, set(spare) - set(across))
    _refuse_strays(table, set(spare) - {*across, *totals}, axis, names)
    table.usage.total_columns += [sheet.headers[position] for position in totals]
    headers = [table.labels[position] for position in across]
    if twice := [header for header, count in Counter(headers).items() if count > 1]:
        table.position(twice[0])
    warn_of_short_rows(table)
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
        made_here=len(kept),
    )
    labels = {new: table.labels[old] for new, old in enumerate(kept) if old in table.labels}
    labels |= {len(kept): axis, len(kept) + 1: "value"}
    return replace(table, sheet=long, labels=labels, index=np.arange(len(row)))

"""The checks that every table of amounts gets: catches, effort, numbers and observations."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem, listing, warn
from fasst.io.tables.duplicates import first_with_same
from fasst.io.tables.names import NameIndex, fold_header
from fasst.io.tables.table import Table
from fasst.io.tables.totals import without_sums
from fasst.io.tables.units import check_unit, unit_columns

_YEAR_OR_DATE = re.compile(r"(?<![\d.,#])(1[89]|2[01])\d\d(?!\d)")
_YEAR = re.compile(r".*year|an$|ann[eé]e|a[nñ]n?o$|jahr|jaar|år$|yy")


def guard_amounts(
    table: Table,
    value: int | None,
    *,
    unit: str | None = None,
    used: Iterable[str | int] = (),
    beside: Iterable[str | int] = (),
    summed: Iterable[str] = (),
    fleets: Sequence[str] = (),
    fleet: str | None = None,
) -> Table:
    """The table without its totals, after checking what its rows add up over, and their unit.

    `value` is the position of the amounts, or None if each row is one fish. Rows add up if they
    agree in the table's axes and in the `used` columns; `summed` are axes that the reader does
    not tell apart, and the columns `beside` hold other values, such as a standard error.
    `unit` is what the amounts must be in. `fleet` is whose rows these are.
    """
    known = table.positions((*table.axes, *used)) - {value}
    summed_axes = table.positions(summed) & known
    group = first_with_same(map(table.codes, known - summed_axes), len(table))
    chosen = table.positions(table.spec.where)
    taken = known | table.positions(beside)
    others = [
        position
        for position in range(len(table.sheet.columns))
        if position != value and position not in taken and not table.counts_rows(position)
    ]
    if value is not None and unit is not None:
        check_unit(table, value, unit)
    if value is not None:
        before = table
        table = without_sums(table, value, group, sorted({*others, *summed_axes} - chosen))
        group = group[np.isin(before.index, table.index)]
        others = [p for p in others if unit is None or p not in unit_columns(table, value)]
    _warn_of_sums(table, group, others, chosen, value is None, fleets, fleet)
    return table


def _warn_of_sums(
    table: Table,
    group: NDArray[np.intp],
    others: Sequence[int],
    chosen: Collection[int],
    single_fish: bool,
    fleets: Sequence[str],
    fleet: str | None,
) -> None:
    """Only the user knows whether rows of two gears, species, seasons or sources are to add up."""
    first = first_with_same([group], len(table))
    if (first == np.arange(len(table))).all():
        return
    unused = [p for p in others if p in table.labels and p not in chosen]
    numeric = [p for p in unused if table.holds_numbers(p)]
    keys = {position: table.codes(position) for position in others}
    differing = [p for p in unused if p not in numeric and (keys[p] != keys[p][first]).any()]
    # Numbers, such as the effort beside a catch, matter if nothing else tells the rows apart.
    first = first_with_same([group, *(keys[p] for p in others if p not in numeric)], len(table))
    differing += [p for p in numeric if not single_fish and (keys[p] != keys[p][first]).any()]
    if single_fish:  # a name for each fish is no category
        differing = [p for p in differing if len(table.column(p).texts) < len(table)]
    if not differing:
        return
    headers = [table.labels[position] for position in differing]
    texts = [list(dict.fromkeys(table.column(position).texts[:1000])) for position in differing]
    names_in_yaml = [_in_yaml(header) for header in headers]
    example = f"{names_in_yaml[0]}: {_in_yaml(max(texts[0][:2], key=bool))}"
    index = NameIndex(fleets)
    for header, names in zip(headers, texts, strict=True):
        if fleet is not None and index.find(fleet) in {index.find(name) for name in names} - {-1}:
            example = f"{_in_yaml(header)}: {_in_yaml(fleet)}"
    shown = " and ".join(
        f"{header} ({listing(name or 'blank' for name in names[:3])}{', ...' * (len(names) > 3)})"
        for header, names in zip(headers[:4], texts, strict=False)
    )
    ignore = names_in_yaml[0] if len(headers) == 1 else f"[{', '.join(names_in_yaml)}]"
    axis = _likely_axis(table, headers[0])
    warn(
        f'{table.file}: rows of different {shown} are added up. Add "ignore: {ignore}" beside the '
        f'table if that is meant. If not, keep some, as in "where: {{{example}}}", or say what '
        f'the column is, as in "columns: {{{axis}: {names_in_yaml[0]}}}".'
    )


def _in_yaml(name: str) -> str:
    plain = re.fullmatch(r"\w[\w .()/+-]*", name) and name != "null"
    return name if plain else "'" + name.replace("'", "''") + "'"


def _likely_axis(table: Table, header: str) -> str:
    free = [axis for axis in table.axes if not table.has(axis)]
    alike = (axis for axis in free if fold_header(header).startswith(axis[:3]))
    return next(alike, "quarter" if "quarter" in free else "region")


def refuse_unnamed_years(table: Table, unused: Iterable[int]) -> None:
    """In a table with no year column, years under another header would add up into every year."""
    for position in unused:
        header, texts = table.labels[position], table.column(position).texts[:1000]
        if _YEAR.match(fold_header(header)) or all(map(_YEAR_OR_DATE.search, texts)):
            message = (
                f'has no column "year", so its rows would count in every year. Add '
                f'"columns: {{year: {header}}}", or "ignore: {header}" beside the table if its '
                "rows are to add up."
            )
            raise InputError(Problem(message, (), table.file))

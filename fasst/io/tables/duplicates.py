"""Rows of a table that repeat one another."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem
from fasst.io.tables.table import Table


def first_with_same(keys: Iterable[NDArray[Any]], rows: int) -> NDArray[np.intp]:
    """For each row, the first row with the same keys. Hashing keeps the time linear."""
    from pandas import factorize

    group, groups = np.zeros(rows, np.int64), 1
    for key in keys:
        codes, distinct = factorize(key, use_na_sentinel=False)
        if groups * len(distinct) > 2**62:
            group, groups = factorize(group)[0], rows
        group, groups = group * len(distinct) + codes, groups * len(distinct)
    group = factorize(group)[0]
    # Groups are numbered as they appear, so a group's first row is where the running maximum rises.
    return np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1))[group]


def refuse_duplicates(
    table: Table, values: Iterable[str | int], read: Mapping[int, NDArray[Any]] | None = None
) -> None:
    """Raise for rows that are the same in every column but the `values`, naming both."""
    first, rows = _first_alike(table, values, read), table.rows
    repeated = first != np.arange(len(table))
    if (across := table.sheet.across) is not None:
        for row in np.flatnonzero(repeated & (rows[first] == rows))[:1]:
            twins = " and ".join(f'"{across[table.index[r]]}"' for r in (first[row], row))
            message = f"the headers {twins} mean the same. Keep one of the columns."
            raise InputError(Problem(message, (), table.file))
    table.refuse(
        repeated,
        None,
        lambda row: (
            f"is a duplicate of row {rows[first[row]]}: they differ in nothing but the value, "
            "if that. Remove one, or add them up into one row."
        ),
    )


def _first_alike(
    table: Table, values: Iterable[str | int], read: Mapping[int, NDArray[Any]] | None = None
) -> NDArray[np.intp]:
    """For each row, the first that is the same in every column but the `values`.

    `read` holds columns as they were understood, so that Q3 is 3.
    """
    skipped = {table.position(column) for column in values}
    keys = []
    for position in range(len(table.sheet.columns)):
        if read and position in read:
            keys.append(read[position])
        elif position not in skipped and not table.counts_rows(position):
            keys.append(table.codes(position))
    return first_with_same(keys, len(table))

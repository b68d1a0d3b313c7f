"""Tables of observations that are still to be made, and so lack the columns to be measured."""

from dataclasses import replace

import numpy as np

from fasst.io.tables.cells import Column
from fasst.io.tables.sheet import Sheet
from fasst.io.tables.table import Table


def with_column(table: Table, header: str, value: float) -> Table:
    """The table with a stand-in for a measured column."""
    sheet = table.sheet
    column = Column([f"{value:g}"], np.zeros(len(sheet.rows), dtype=np.int32))
    labels = {**table.labels, len(sheet.headers): header}
    sheet = Sheet((*sheet.headers, header), (*sheet.columns, column), sheet.rows, sheet.cells)
    return replace(table, sheet=sheet, labels=labels)


def without(table: Table, header: str) -> Table:
    """One plan may serve several kinds, and what it says for another is no value of this one."""
    position = table.position(header) if table.has(header) else None
    return replace(table, labels={p: label for p, label in table.labels.items() if p != position})


def has_values(table: Table, *besides: str) -> bool:
    """Whether any column `besides` these could be that of the values."""
    return table.spec.column is not None or any(
        map(table.holds_numbers, table.spare_columns(besides))
    )

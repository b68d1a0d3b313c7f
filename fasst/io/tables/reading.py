"""From a table's section to the rows and the headers that it asks for."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fasst.errors import Problems
from fasst.io.decoding import shown_path
from fasst.io.tables.names import fold_header
from fasst.io.tables.sheet import read_sheet
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.io.tables.where import matching_rows


def read_table(spec: TableSpec, expected: Collection[str] = ()) -> Table:
    """The rows that `where` keeps, under the headers that `columns` gives.

    `expected` are headers that the table is likely to have, to tell them from title rows.
    """
    sheet = read_sheet(spec, expected)
    labels = dict(enumerate(sheet.headers))
    whole = Table(spec, shown_path(spec.table), sheet, labels, np.arange(len(sheet.rows)))
    problems = Problems()
    renamed: dict[int, str] = {}
    for name, header in spec.columns.items():
        with problems.gather():
            renamed[whole.position(header, ("columns", name))] = name
    problems.raise_if_any()
    taken = {fold_header(name) for name in renamed.values()}
    labels = {
        position: renamed.get(position, header)
        for position, header in labels.items()
        if position in renamed or fold_header(header) not in taken
    }
    table = replace(whole, labels=labels)
    ignored = set()
    for header in spec.ignore or ():
        with problems.gather():
            ignored.add(whole.position(header, ("ignore",)))
    if spec.column is not None:
        with problems.gather():
            table.position(spec.column, ("column",))
    with problems.gather():
        table = table.select(matching_rows(table))
    problems.raise_if_any()
    return replace(table, labels={p: name for p, name in labels.items() if p not in ignored})

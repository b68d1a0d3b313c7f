"""Writes small tables and reads them back as series."""

import openpyxl
import pytest

from fasst.errors import InputError
from fasst.io.tables.series import Axes, read_series
from fasst.io.tables.spec import TableSpec
from fasst.processes.calendar import Calendar

EVERY_AXIS = ("time", "region", "sex", "age", "length")


def write(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def series(path, kind="catch", *, steps=1, years=2, regions=("west", "east"), **keys):
    """The series of a run from 2000. Keys go to the axes, the reader or the spec, as they fit."""
    extra = {name: keys.pop(name) for name in ("sexes", "fleets", "locate") if name in keys}
    axes = Axes(Calendar(2000, years, steps), regions, **extra)
    names = ("along", "fleet", "minimum", "maximum", "unit")
    asked = {name: keys.pop(name) for name in names if name in keys}
    return read_series(
        TableSpec(table=path, **keys), axes, kind=kind, **{"along": EVERY_AXIS} | asked
    )


def by_step(*arguments, **keys):
    """The values of each step, without the axes of length 1."""
    found = series(*arguments, **keys)
    return found.values[found.period].squeeze().tolist()


def refusal(*arguments, **keys):
    with pytest.raises(InputError) as caught:
        series(*arguments, **keys)
    return str(caught.value)

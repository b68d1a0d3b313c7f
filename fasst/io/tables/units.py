"""The unit that a table states for a column, and a warning if it is not the one that is needed."""

import re

from fasst.errors import InputError, Problem, listing, warn
from fasst.io.tables.table import Table
from fasst.io.tables.unit_names import UNITS, is_unit, stated_unit

_UNIT_HEADER = re.compile(r"(?i)units?$")
_AXIS_UNITS = {"length": "cm", "age": "years"}


def check_axis_units(table: Table) -> None:
    """Warn of lengths that are not in cm, and of ages that are not in years."""
    for axis, unit in _AXIS_UNITS.items():
        if getattr(table.spec, f"{axis}_unit", unit) != unit:
            continue  # the section says what they are in
        for position in table.positions([axis]) - table.positions([table.spec.column or ""]):
            check_unit(table, position, unit, scalable=False)


def unit_columns(table: Table, besides: int) -> list[int]:
    """The columns that hold units, by their header or by their cells."""
    found = []
    for position, header in table.labels.items():
        texts = table.sheet.columns[position].texts
        if position == besides or header.lower() in table.axes or len(texts) > 20:
            continue
        units = [text for text in texts if is_unit(text)]
        # NO is also Norway, and M a male.
        sure = any(len(text) > 2 or text.lower() in ("kg", "lb", "mm", "cm") for text in units)
        if _UNIT_HEADER.search(header) or (sure and len(units) == sum(map(bool, texts))):
            found.append(position)
    return found


def check_unit(table: Table, position: int, needed: str, *, scalable: bool = True) -> None:
    """Warn if a column's header, a row or column of units, or the title names another unit.

    `needed` is tonnes, kg, g, fish, cm or years. `scalable` says that `scale` applies to the
    column, and settles the matter where it is given. Mixed units are refused.
    """
    sheet = table.sheet
    header = sheet.headers[position]
    sources = [(f"its header {header}", header)]
    in_row = [text for text in sheet.units.get(position, ()) if text]
    if len({stated_unit(text, needed) for text in in_row}) > 1:
        message = f"mixes units ({listing(in_row)}). Convert its columns to one."
        raise InputError(Problem(message, (), table.file))
    sources += [("its row of units", text) for text in in_row]
    for other in unit_columns(table, position):
        name, texts = table.labels[other], list(filter(None, table.column(other).texts))
        stated = {stated_unit(text, needed) or text.lower() for text in texts}
        if len(stated) > 1 and (scalable or any(isinstance(unit, tuple) for unit in stated)):
            message = (
                f'mixes units ({listing(texts)}). Convert them to one, keep one with "where", or '
                f'add "ignore: {name}" if they are not the units of {header}.'
            )
            raise InputError(Problem(message, (), table.file, name))
        sources += [(f"its column {name}", text) for text in texts[:1]]
    if scalable and "scale" in table.spec.model_fields_set:
        return
    found = [(where, unit) for where, text in sources if (unit := stated_unit(text, needed))]
    found = found or [
        (f'its note "{text[:60]}"', unit)
        for text in sheet.notes
        if scalable and (unit := stated_unit(text, needed, prose=True))
    ]
    for where, (name, multiple) in found:
        if (name, multiple) == (needed, 1.0):
            continue
        cure = f"Convert them to {needed}."
        if scalable and UNITS[name][0] == UNITS[needed][0]:
            factor = multiple * UNITS[name][1] / UNITS[needed][1]
            cure = f'Add "scale: {factor:.9g}" beside the table, or "scale: 1" if they are.'
        elif scalable:
            cure = f'Convert them, or add "scale: 1" beside the table if they are {needed}.'
        many = {1e3: "thousands of ", 1e6: "millions of "}.get(multiple, "")
        warn(
            f"{table.file}: by {where}, the values of {header} are in {many}"
            f"{'numbers of fish' if name == 'fish' and not many else name}, but they are read as "
            f"{needed}. {cure}"
        )
        return

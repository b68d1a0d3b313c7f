"""Tables of observations that are still to be made, and so lack the columns to be measured."""

from dataclasses import replace

import numpy as np

from fasst.assessment.observations.places import Places, Setting
from fasst.errors import InputError
from fasst.scenario.observations import (
    AgesSpec,
    CatchesSpec,
    IncrementsSpec,
    IndexSpec,
    LengthsSpec,
    ReleasesSpec,
)
from fasst.scenario.tables.cells import Column
from fasst.scenario.tables.sheet import Sheet
from fasst.scenario.tables.table import Table


def _with_column(table: Table, header: str, value: float) -> Table:
    sheet = table.sheet
    column = Column([f"{value:g}"], np.zeros(len(sheet.rows), dtype=np.int32))
    labels = {**table.labels, len(sheet.headers): header}
    sheet = Sheet((*sheet.headers, header), (*sheet.columns, column), sheet.rows, sheet.cells)
    return replace(table, sheet=sheet, labels=labels)


def _without(table: Table, header: str) -> Table:
    """One plan may serve several kinds, and what it says for another is no value of this one."""
    position = table.position(header) if table.has(header) else None
    return replace(table, labels={p: label for p, label in table.labels.items() if p != position})


def _has_values(table: Table, *besides: str) -> bool:
    return table.spec.column is not None or any(
        map(table.holds_numbers, table.spare_columns(besides))
    )


class PlanSetting(Setting):
    """Reads each table with a stand-in for any measured column that it leaves out."""

    def placed(self, table: Table) -> tuple[Table, Places]:
        table, places = super().placed(table)
        spec = table.spec
        if isinstance(spec, IndexSpec | CatchesSpec):
            if not _has_values(table, "se_log", "sample_size"):
                table = _with_column(_without(table, "sample_size"), "value", 1)
        elif isinstance(spec, LengthsSpec | AgesSpec):
            measured = "length" if isinstance(spec, LengthsSpec) else "age"
            if not table.has(measured):
                sized = (
                    spec.sample_size
                    or table.has("sample_size")
                    or _has_values(table, "sample", "se_log")
                )
                if not sized:
                    raise InputError(
                        f"needs the fish in each sample. Add sample_size here, or to {table.file}."
                    )
                table = _with_column(table, measured, 0)
                if not _has_values(table, "sample", "sample_size", "se_log"):
                    table = _with_column(_without(table, "se_log"), "count", 1)
        elif isinstance(spec, IncrementsSpec):
            if not table.has("recapture_length"):
                table = _with_column(table, "recapture_length", 0)
        elif not isinstance(spec, ReleasesSpec) and not _has_values(table, "group"):
            table = _with_column(table, "recaptured", 0)
        return table, places

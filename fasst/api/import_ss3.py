"""Import a Stock Synthesis model."""

import os
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

from fasst.api.check import check
from fasst.errors import InputError, warn, without_warnings
from fasst.importers.ss3.conversion import convert
from fasst.importers.ss3.folder import read_model
from fasst.io.folder import output_folder
from fasst.io.spreadsheet import write_csv

_SCENARIO = "scenario.yaml"


@dataclass(frozen=True)
class Imported:
    """The files of an import, and how its scenario differs from the model."""

    scenario: Path
    tables: tuple[Path, ...]
    approximated: tuple[str, ...]
    left_out: tuple[str, ...]


def import_ss3(
    folder: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    start: int | None = None,
    quarters: bool = False,
) -> Imported:
    """Write `scenario.yaml` and its tables for the Stock Synthesis 3.30 model in `folder`.

    `start` is the calendar year in which the model starts, if its own years are not real ones.
    `quarters` says that its years are quarters, although they are given 12 months. The result has
    the paths `scenario` and `tables`, and the notes `approximated` and `left_out`. No file that is
    already in `output` is changed.
    """
    if start is not None and not (isinstance(start, Integral) and 1 <= start <= 9000):
        raise InputError(f"start is {start!r}. Give a year from 1 to 9000, such as 1950.")
    model, output = read_model(Path(folder).expanduser()), Path(output).expanduser()
    conversion = convert(model, start, quarters)
    with output_folder(output, model.files, results=False) as held:
        (held.staging / _SCENARIO).write_text(conversion.yaml(), encoding="utf-8")
        for name, table in conversion.tables.items():
            write_csv(table, held.staging / name)
        held.publish()
    _warn_unless_it_runs(output / _SCENARIO)
    tables = tuple(output / name for name in conversion.tables)
    notes = tuple(conversion.approximated), tuple(conversion.left_out)
    return Imported(output / _SCENARIO, tables, *notes)


def _warn_unless_it_runs(scenario: Path) -> None:
    """A value that Stock Synthesis accepts may be out of range here. The files are kept to edit."""
    try:
        with without_warnings():
            check(scenario)
    except InputError as error:
        warn(f"The scenario needs editing before it runs. {error}")

"""Write what an importer made."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fasst.api.check import check
from fasst.errors import InputError, warn, without_warnings
from fasst.importers.conversion import Conversion
from fasst.io.folder import output_folder
from fasst.io.spreadsheet import write_csv

if TYPE_CHECKING:
    from fasst.importers.ss3.comparison import Comparison

_SCENARIO = "scenario.yaml"


@dataclass(frozen=True)
class Imported:
    """The files of an import, and how its scenario differs from the model."""

    scenario: Path
    tables: tuple[Path, ...]
    approximated: tuple[str, ...]
    left_out: tuple[str, ...]
    source: str = ""
    """A sentence on where the scenario and its values came from."""
    comparison: "Comparison | None" = None
    """The scenario's results beside the other program's own, if the folder has those."""


def write_import(
    conversion: Conversion,
    output: str | os.PathLike[str],
    inputs: Sequence[Path],
    compare: "Callable[[Path], Comparison | None] | None" = None,
) -> Imported:
    """Write the scenario and its tables. No file that is already in `output` is changed.

    `compare` is given the scenario's file, and may write others beside it.
    """
    folder = Path(output).expanduser()
    with output_folder(folder, inputs, results=False) as held:
        (held.staging / _SCENARIO).write_text(conversion.yaml(), encoding="utf-8")
        for name, table in conversion.tables.items():
            write_csv(table, held.staging / name)
        comparison = compare(held.staging / _SCENARIO) if compare else None
        held.publish()
    _warn_unless_it_runs(folder / _SCENARIO)
    return Imported(
        scenario=folder / _SCENARIO,
        tables=tuple(folder / name for name in conversion.tables),
        approximated=tuple(conversion.approximated),
        left_out=tuple(conversion.left_out),
        source=conversion.heading,
        comparison=comparison,
    )


def _warn_unless_it_runs(scenario: Path) -> None:
    """A value that the other program accepts may be out of range here. The files stay, to edit."""
    try:
        with without_warnings():
            check(scenario)
    except InputError as error:
        warn(f"The scenario needs editing before it runs. {error}")

"""fasst import-ss3"""

import shlex
import textwrap
from pathlib import Path
from typing import Annotated

import typer

import fasst

from .options import OutputOption
from .terminal import print_written, say

FolderArgument = Annotated[
    Path, typer.Argument(metavar="FOLDER", help="The folder with the model's starter.ss.")
]
StartOption = Annotated[
    int | None,
    typer.Option(metavar="YEAR", help="The real first year, if the model counts its own way."),
]
QuartersOption = Annotated[
    bool,
    typer.Option("--quarters", help="The model's years are quarters, though given 12 months."),
]


def import_ss3(
    folder: FolderArgument,
    output: OutputOption,
    start: StartOption = None,
    quarters: QuartersOption = False,
) -> None:
    """Turn a Stock Synthesis 3.30 model into a scenario and its tables."""
    imported = fasst.import_ss3(folder, output, start=start, quarters=quarters)
    for title, notes in (("Approximated", imported.approximated), ("Left out", imported.left_out)):
        say(title)
        for note in notes:
            say(textwrap.fill(note, 100, initial_indent="  - ", subsequent_indent="    "))
        say()
    print_written(output, imported.scenario.name, *(table.name for table in imported.tables))
    say(f"Next: fasst check {shlex.quote(str(imported.scenario))}")

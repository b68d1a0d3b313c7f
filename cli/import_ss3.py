"""fasst import-ss3"""

from pathlib import Path
from typing import Annotated

import typer

import fasst

from .imported import print_imported
from .options import OutputOption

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
    print_imported(imported, output, "check {}")

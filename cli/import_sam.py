"""fasst import-sam"""

from pathlib import Path
from typing import Annotated

import typer

import fasst

from .imported import print_imported
from .options import OutputOption

FolderArgument = Annotated[
    Path,
    typer.Argument(metavar="FOLDER", help="The folder with cn.dat, survey.dat and any *.cfg."),
]


def import_sam(folder: FolderArgument, output: OutputOption) -> None:
    """Turn Lowestoft files and SAM's configuration into a scenario and its tables."""
    print_imported(fasst.import_sam(folder, output), output, "fit {} -o fit")

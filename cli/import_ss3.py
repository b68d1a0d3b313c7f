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
ControlValuesOption = Annotated[
    bool,
    typer.Option("--control-values", help="Take the control file's values, and not ss3.par's."),
]
AgeLengthOption = Annotated[
    bool,
    typer.Option("--age-length", help="Follow fish by age and length, not with a fixed spread."),
]


def import_ss3(
    folder: FolderArgument,
    output: OutputOption,
    start: StartOption = None,
    quarters: QuartersOption = False,
    control_values: ControlValuesOption = False,
    age_length: AgeLengthOption = False,
) -> None:
    """Turn a Stock Synthesis 3.30 model into a scenario and its tables."""
    imported = fasst.import_ss3(
        folder,
        output,
        start=start,
        quarters=quarters,
        control_values=control_values,
        age_length=age_length,
    )
    print_imported(imported, output, "check {}")

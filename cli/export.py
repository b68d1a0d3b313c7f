"""fasst export"""

from pathlib import Path
from typing import Annotated

import typer

from .options import OutputOption, changes_from
from .terminal import print_written


def export(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="The folder of a stock's fit or simulation.")
    ],
    output: OutputOption,
    to: Annotated[
        str,
        typer.Option(
            "--to",
            metavar="FORMAT",
            help="flr for an FLStock, sag for ICES's Stock Assessment Graphs, or asar for NOAA's.",
        ),
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="FIELD=VALUE",
            help="A field of SAG, as in --set StockCode=cod.27.47d20. May be repeated.",
        ),
    ] = None,
) -> None:
    """Write a result for FLR, for ICES or for NOAA's asar."""
    from fasst.api.export import EXPORT_FILES
    from fasst.api.export import export as write

    write(result, output, to=to, fields=changes_from(settings))
    print_written(output, EXPORT_FILES[to])

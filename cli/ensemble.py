"""fasst ensemble"""

from pathlib import Path
from typing import Annotated

import typer

from .options import OutputOption
from .terminal import print_table, print_written, say


def ensemble(
    fits: Annotated[
        list[Path], typer.Argument(metavar="FIT...", help="The folders of two or more fits.")
    ],
    output: OutputOption,
    weights: Annotated[
        list[float] | None,
        typer.Option(
            "--weight",
            metavar="W",
            help="Once for each fit, in order; with 0 a fit is only shown. By default, those that "
            "end in the latest year weigh the same.",
        ),
    ] = None,
    forecast: Annotated[
        str | None,
        typer.Option(
            "--forecast",
            metavar="FILE",
            help="Also run this forecast, with each fit in place of its scenario and draws.",
        ),
    ] = None,
) -> None:
    """Weigh several fits into one status and forecast, and lay them over each other."""
    from fasst.api.ensemble import FORECAST_FILE, findings_of
    from fasst.management.ensemble.report import for_reading, status_in_words
    from fasst.management.forecast import tables

    findings = findings_of(fits, output, weights or None, forecast)
    say(status_in_words(findings.dataset))
    print_table("Fits", for_reading(findings.tables["fits.csv"]))
    files = [*findings.tables, "result.nc", "report.html"]
    if forecast is not None:
        pooled = findings.facts["forecast"]
        options = tables.for_reading(findings.tables["catch_options.csv"], pooled, brief=True)
        print_table(f"Catch options for {pooled.attrs['advice_year']}", options)
        files.insert(-1, FORECAST_FILE)
    print_written(output, *files)

"""fasst forecast"""

from typing import Annotated

import typer

from .options import OutputOption, SetOption, changes_from
from .terminal import print_table, print_written

ForecastArgument = Annotated[
    str, typer.Argument(metavar="FILE", help="A forecast file, or the name of a bundled example.")
]


def forecast(file: ForecastArgument, output: OutputOption, settings: SetOption = None) -> None:
    """Make a table of catch options from an assessment."""
    from fasst.api.forecast import findings_of
    from fasst.management.forecast.tables import for_reading

    findings = findings_of(file, output, changes_from(settings))
    table = for_reading(findings.tables["catch_options.csv"], findings.dataset, brief=True)
    print_table(f"Catch options for {findings.dataset.attrs['advice_year']}", table)
    print_written(output, *findings.tables, "result.nc", "report.html")

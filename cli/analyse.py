"""fasst analyse"""

from pathlib import Path
from typing import Annotated

import typer

import fasst

from .options import JsonOption, ScenarioArgument, SetOption, scenario_from
from .terminal import print_facts, print_json, print_table, print_written

ReportOption = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DIR", help="Also write a report to this folder."),
]


def analyse(
    scenario: ScenarioArgument,
    as_json: JsonOption = False,
    output: ReportOption = None,
    settings: SetOption = None,
) -> None:
    """Find the steady state and stability of a size spectrum."""
    from fasst.api.analyse import FINDINGS_FILE, tables_among

    loaded = scenario_from(scenario, settings)
    findings = fasst.analyse(loaded, output)
    if as_json:
        print_json(findings)
        return
    tables = tables_among(findings)
    facts = {name: value for name, value in findings.items() if name not in tables}
    print_facts(loaded.name, {name: "none" if v is None else v for name, v in facts.items()})
    for name, table in tables.items():
        print_table(name, table)
    if output is not None:
        names = FINDINGS_FILE, *(f"{name}.csv" for name in tables), "result.nc", "report.html"
        print_written(output, *(name for name in names if (output / name).exists()))

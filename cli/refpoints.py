"""fasst refpoints"""

from typing import Annotated

import typer

import fasst

from .analyse import ReportOption
from .options import JsonOption, ScenarioArgument, SetOption, scenario_from
from .terminal import print_facts, print_json, print_table, print_written

FishingYearsOption = Annotated[
    str | None,
    typer.Option(
        metavar="YEARS",
        help="Average fishing mortality over these years, as in 2018-2022. By default, the last.",
    ),
]
RecruitmentYearsOption = Annotated[
    str | None,
    typer.Option(
        metavar="YEARS",
        help="Average recruitment deviations over these years. By default, there are none.",
    ),
]
SprOption = Annotated[
    float, typer.Option(metavar="RATIO", help="The spawning potential ratio whose F is wanted.")
]


def refpoints(
    scenario: ScenarioArgument,
    as_json: JsonOption = False,
    output: ReportOption = None,
    fishing_years: FishingYearsOption = None,
    recruitment_years: RecruitmentYearsOption = None,
    spr: SprOption = 0.4,
    settings: SetOption = None,
) -> None:
    """Find MSY and other reference points, and the stock's status."""
    from fasst.api.analyse import tables_among
    from fasst.api.refpoints import FINDINGS_FILE

    loaded = scenario_from(scenario, settings)
    findings = fasst.refpoints(
        loaded, output, fishing_years=fishing_years, recruitment_years=recruitment_years, spr=spr
    )
    if as_json:
        print_json(findings)
        return
    tables = tables_among(findings)
    facts = {k: v for k, v in findings.items() if k not in tables and k != "notes" and v != []}
    print_facts(loaded.name, {name: "none" if v is None else v for name, v in facts.items()})
    for name, table in tables.items():
        print_table(name, table)
    if output is not None:
        names = FINDINGS_FILE, *(f"{name}.csv" for name in tables), "result.nc", "report.html"
        print_written(output, *names)

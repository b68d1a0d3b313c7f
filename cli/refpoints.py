"""fasst refpoints"""

from typing import Annotated

import typer

import fasst

from .findings import print_findings
from .options import JsonOption, ReportOption, ScenarioArgument, SetOption, scenario_from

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
StochasticOption = Annotated[
    bool,
    typer.Option("--stochastic", help="Also simulate F_MSY, its range and Fp.05, as ICES does."),
]


def refpoints(
    scenario: ScenarioArgument,
    as_json: JsonOption = False,
    output: ReportOption = None,
    fishing_years: FishingYearsOption = None,
    recruitment_years: RecruitmentYearsOption = None,
    spr: SprOption = 0.4,
    stochastic: StochasticOption = False,
    settings: SetOption = None,
) -> None:
    """Find MSY and other reference points, and the stock's status."""
    from fasst.api.refpoints import FINDINGS_FILE

    loaded = scenario_from(scenario, settings)
    findings = fasst.refpoints(
        loaded,
        output,
        fishing_years=fishing_years,
        recruitment_years=recruitment_years,
        spr=spr,
        stochastic=stochastic,
    )
    print_findings(loaded.name, findings, as_json, output, FINDINGS_FILE)

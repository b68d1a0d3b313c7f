"""fasst compare"""

from typing import Annotated

import typer

from .options import (
    OutputOption,
    ResumeOption,
    SchedulerOption,
    SetOption,
    WorkersOption,
    changes_from,
)
from .terminal import print_table, print_written

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled example.")
]
_SHOWN = {
    "option": "option",
    "species": "species",
    "value": "value",
    "mean_catch": "mean catch",
    "final_spawning_biomass_over_msy": "SSB/SSB_MSY",
    "final_f_over_f_msy": "F/F_MSY",
    "probability_green": "P(green)",
    "probability_below_limit": "P(below limit)",
}


def compare(
    study: StudyArgument,
    output: OutputOption,
    settings: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
) -> None:
    """Compare management options: closures, quotas, size limits and control rules."""
    from fasst.api.compare import findings_of

    findings = findings_of(study, output, changes_from(settings), workers, scheduler, resume)
    options = findings.tables["options.csv"]
    if "probability_green" in options:
        options = options[[name for name in _SHOWN if name in options]].rename(columns=_SHOWN)
    print_table("Options", options.dropna(axis="columns", how="all"))
    print_written(output, "result.nc", *findings.tables, "report.html")

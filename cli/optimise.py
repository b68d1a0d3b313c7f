"""fasst optimise"""

from .compare import StudyArgument
from .options import (
    OutputOption,
    ResumeOption,
    SchedulerOption,
    SetOption,
    WorkersOption,
    changes_from,
)
from .terminal import print_table, print_written, say

_SHOWN = {
    "option": "option",
    "closed_area": "area closed",
    "mean_final_ssb": "final SSB",
    "mean_catch": "mean catch",
    "limits_met": "limits met",
    "probability_below_min_ssb": "P(below min_ssb)",
}


def optimise(
    study: StudyArgument,
    output: OutputOption,
    settings: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
) -> None:
    """Find the best closure, or split of a TAC, for an aim and its limits."""
    from fasst.api.optimise import findings_of
    from fasst.management.optimise.findings import FILES

    findings = findings_of(study, output, changes_from(settings), workers, scheduler, resume)
    if findings.dataset.attrs["aim_met"]:  # or a warning has said so
        say(findings.dataset.attrs["verdict"])
    options = findings.tables["options.csv"]
    if not options["closed_area"].any():
        options = options.drop(columns="closed_area")
    shown = options[[name for name in _SHOWN if name in options]].rename(columns=_SHOWN)
    print_table("Means in the check", shown)
    print_written(output, *FILES, "result.nc", "report.html")

"""fasst simulate"""

from typing import Annotated

import typer

import fasst

from .options import (
    OutputOption,
    ResumeOption,
    ScenarioArgument,
    SchedulerOption,
    SetOption,
    WorkersOption,
    scenario_from,
)
from .terminal import print_written

SampleOption = Annotated[
    bool,
    typer.Option("--sample", help="Also draw the scenario's observations anew, to test a design."),
]


def simulate(
    scenario: ScenarioArgument,
    output: OutputOption,
    settings: SetOption = None,
    sample: SampleOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
) -> None:
    """Run a scenario; write its result, summary and report."""
    from fasst.api.simulate import simulation_files

    loaded = scenario_from(scenario, settings)
    fasst.simulate(
        loaded, output, sample=sample, workers=workers, scheduler=scheduler, resume=resume
    )
    print_written(output, *simulation_files(loaded), *["sampled.yaml"] * sample)

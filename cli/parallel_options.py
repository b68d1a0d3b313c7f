"""The options that say where a command is computed. None of them changes its answer."""

from typing import Annotated

import typer

WorkersOption = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        help="Use N cores of this machine, or at most N workers of the cluster. "
        "By default, as many as make the run faster.",
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."
    ),
]
ResumeOption = Annotated[
    bool, typer.Option("--resume", help="Continue the interrupted run in the output folder.")
]

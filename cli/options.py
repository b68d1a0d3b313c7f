"""The arguments and options that several commands take."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fasst
from fasst.errors import Problems

if TYPE_CHECKING:
    from fasst.scenario.scenario import Scenario

ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled example."),
]
OutputOption = Annotated[
    Path,
    typer.Option("--output", "-o", metavar="DIR", help="The folder for the results."),
]
ReportOption = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DIR", help="Also write a report to this folder."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the file, as in --set time.years=10. May be repeated.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, for other programs.")]


def changes_from(settings: list[str] | None) -> dict[str, Any]:
    """The changes that the --set options ask for."""
    from fasst.io.document import parse_setting

    changes: dict[str, Any] = {}
    problems = Problems()
    for setting in settings or ():
        with problems.gather():
            key, value = parse_setting(setting)
            changes.pop(key, None)  # the last word on a key also comes last
            changes[key] = value
    problems.raise_if_any()
    return changes


def scenario_from(source: str, settings: list[str] | None) -> Scenario:
    """The scenario that a command was given, with its --set options."""
    return fasst.load_scenario(source, changes_from(settings))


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

"""fasst check"""

from pathlib import Path
from typing import Annotated

import typer

import fasst
from fasst.results.rounding import format_bytes

from .options import ScenarioArgument, SetOption, changes_from
from .terminal import print_facts, print_table, say

AccuracyOption = Annotated[
    bool,
    typer.Option("--accuracy", help="Also estimate the error of the time step and the grid."),
]


def check(
    scenario: ScenarioArgument, settings: SetOption = None, accuracy: AccuracyOption = False
) -> None:
    """List the problems of a scenario, a study or a forecast, or say what was understood."""
    description = fasst.check(scenario, accuracy=accuracy, changes=changes_from(settings))
    for title, facts in description.facts.items():
        print_facts(title, facts)
    for title, table in description.tables.items():
        print_table(title, table)
    size = {name: f"{count:,}" for name, count in description.size.items()}
    if description.memory is not None:
        size["memory"] = f"about {format_bytes(description.memory)}"
    print_facts("Size", size)
    say(f"{Path(scenario).name.removesuffix('.yaml')} is ready to run.")

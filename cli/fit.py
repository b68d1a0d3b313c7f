"""fasst fit"""

from typing import Annotated

import typer

import fasst

from .options import OutputOption, ScenarioArgument, SetOption, scenario_from
from .parallel_options import WorkersOption
from .terminal import print_table, print_written, say

StandardErrorsOption = Annotated[
    bool,
    typer.Option(help="Take the Hessian, which costs one gradient for each parameter."),
]
IterationsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Stop after this many iterations; by default 1500.")
]


def fit(
    scenario: ScenarioArgument,
    output: OutputOption,
    settings: SetOption = None,
    standard_errors: StandardErrorsOption = True,
    max_iterations: IterationsOption = None,
    workers: WorkersOption = None,
) -> None:
    """Estimate a scenario's parameters from its observations."""
    from fasst.api.fit import FIT_FILES

    result = fasst.fit(
        scenario_from(scenario, settings),
        output,
        standard_errors=standard_errors,
        max_iterations=max_iterations,
        workers=workers,
    )
    say(result.attrs["verdict"])
    estimates = result[["estimate", "standard_error"]].to_dataframe().reset_index()
    print_table("Estimates", estimates[~estimates["parameter"].str.contains("deviations.given.")])
    print_written(output, *FIT_FILES)
    if result.attrs["converged"] != "yes":
        raise typer.Exit(1)

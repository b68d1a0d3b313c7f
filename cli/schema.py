"""fasst schema"""

from typing import Annotated

import typer

import fasst

from .terminal import print_json

ModelArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="[MODEL]",
        help="One model, such as age_size, or study, optimise or forecast; by default, all.",
    ),
]


def schema(model: ModelArgument = None) -> None:
    """Print the JSON Schema of scenario, study or forecast files, for editors."""
    print_json(fasst.schema(model))

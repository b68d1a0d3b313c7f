"""fasst init"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import fasst

from .terminal import say


def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name from `fasst examples`.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the copy.")],
) -> None:
    """Copy a bundled example, with the files that it needs, to edit."""
    path = fasst.init(name, folder)
    command = next(example.command for example in fasst.examples() if example.name == name)
    say(f"Wrote {path}. Edit it, then run:")
    say(f"  fasst {command} {shlex.quote(str(path))} -o out")

"""fasst examples"""

import shutil
import textwrap

import fasst

from .options import JsonOption
from .terminal import print_json, say


def examples(as_json: JsonOption = False) -> None:
    """List the bundled examples."""
    found = fasst.examples()
    if as_json:
        keys = ("name", "command", "description")
        print_json([{key: getattr(example, key) for key in keys} for example in found])
        return
    width = max(40, min(100, shutil.get_terminal_size().columns))
    for example in found:
        say(f"fasst {example.command} {example.name} -o out")
        say(textwrap.indent(textwrap.fill(example.description, width - 5), "    "))
    say("\nFor a copy to edit: fasst init NAME DIR")

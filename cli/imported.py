"""What the importers print."""

import shlex
import textwrap
from pathlib import Path
from typing import Any

from .terminal import print_written, say


def print_imported(imported: Any, output: Path, next_command: str) -> None:
    """The notes of an import, its files, and the command to run on its scenario."""
    compared = imported.comparison
    say(
        textwrap.fill(
            f"{compared.verdict()} {imported.source}" if compared else imported.source, 100
        )
    )
    say(f"\n{compared.excerpt()}\n" if compared else "")
    for title, notes in (("Approximated", imported.approximated), ("Left out", imported.left_out)):
        if not notes:
            continue
        say(title)
        for note in notes:
            say(textwrap.fill(note, 100, initial_indent="  - ", subsequent_indent="    "))
        say()
    names = [table.name for table in imported.tables]
    names += ["comparison.csv", "comparison.html"] if compared else []
    print_written(output, imported.scenario.name, *names)
    say(f"Next: fasst {next_command.format(shlex.quote(str(imported.scenario)))}")

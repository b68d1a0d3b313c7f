"""What an importer makes of a peer's files: a scenario, its tables, and notes on what differs."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fasst.io.document_yaml import write_yaml

_KEYWORDS = (
    *("default", "model", "table", "column", "variable", "seasons", "ages"),
    *("total", "all", "female", "male"),
)


@dataclass(frozen=True)
class Conversion:
    """A scenario as plain data, with its tables by file name."""

    heading: str
    """A sentence on where the scenario came from."""
    scenario: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    approximated: list[str]
    left_out: list[str]

    def yaml(self) -> str:
        """The scenario file, with the notes at its head."""
        lines = textwrap.wrap(self.heading, 98)
        for title, notes in (("Approximated", self.approximated), ("Left out", self.left_out)):
            if notes:
                lines += ["", f"{title}:"]
            for note in notes:
                lines += textwrap.wrap(note, 96, initial_indent="- ", subsequent_indent="  ")
        # A note may quote a name from the user's files, and YAML refuses control characters.
        lines = ["".join(filter(str.isprintable, line)) for line in lines]
        return "".join(f"# {line}".rstrip() + "\n" for line in lines) + write_yaml(self.scenario)


def safe_names(given: Iterable[str], kind: str, reserved: Iterable[str] = ()) -> list[str]:
    """Names that are safe in a path and distinct in a table. A nameless one is `kind`_number."""
    names = []
    taken = {_folded(word) for word in (*_KEYWORDS, *reserved)}
    for number, original in enumerate(given, 1):
        name = re.sub(r"[^\w-]+", "_", original).strip("_-")
        name = name if name[:1].isalpha() else f"{kind}_{name or number}"
        while _folded(name) in taken:
            name = f"{name}_{number}"
        taken.add(_folded(name))
        names.append(name)
    return names


def _folded(name: str) -> str:
    return re.sub(r"[_-]", "", name).casefold()

"""Finds the bundled examples.

An example is a file `NAME.yaml` in scenarios/, or `NAME/NAME.yaml` beside its tables. It starts
with a comment: a sentence that describes it, and then, unless `fasst simulate` runs it, a line
such as `# Run with: fasst compare`. Files whose names start with "_" are parts, not examples.
"""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

_COMMAND = re.compile(r"Run with: fasst ([a-z0-9-]+)")


@dataclass(frozen=True)
class Example:
    """A bundled scenario or study."""

    name: str
    """What to give a command in place of a path."""
    command: str
    """The command that runs it: "simulate" stands for `fasst simulate NAME -o DIR`."""
    description: str
    """What it shows, in a sentence."""
    path: Path
    """Its file."""


def bundled_root() -> Path:
    """The folder that holds scenarios/ and regions/: this one, or the checkout's root."""
    here = Path(__file__).resolve().parent
    return here if (here / "scenarios").is_dir() else here.parents[1]


def list_examples() -> list[Example]:
    """Every example: the starter, then the others by name."""
    folder = bundled_root() / "scenarios"
    paths = [
        *folder.glob("*.yaml"),
        *(p for p in folder.glob("*/*.yaml") if p.stem == p.parent.name),
    ]
    found = [_read_example(path) for path in paths if not path.name.startswith("_")]
    return sorted(found, key=lambda example: (example.name != "starter", example.name))


def find_example(name: str) -> Path | None:
    """The file of the example with this name, if there is one."""
    return next((example.path for example in list_examples() if example.name == name), None)


def _read_example(path: Path) -> Example:
    lines = path.read_text(encoding="utf-8").splitlines()
    comment = [line.lstrip("# ") for line in takewhile(lambda s: s[:1] == "#", lines)]
    command = _COMMAND.search(" ".join(comment))
    paragraph = " ".join(takewhile(bool, comment))
    # A sentence ends before a capital, which spares "et al. (2011)" and "figure 5.10".
    sentence = re.split(r"(?<=[.?])\s+(?=[A-Z])", paragraph, maxsplit=1)[0]
    return Example(path.stem, command[1] if command else "simulate", sentence.strip(), path)

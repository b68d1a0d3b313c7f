"""Everything that reaches the terminal: results on stdout; progress and complaints on stderr.

Users' text is printed as it is: never read as markup, and without its control characters.
"""

from __future__ import annotations

import json
import re
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from fasst.errors import FasstWarning
from fasst.progress import watch_progress
from fasst.results.findings import plain
from fasst.results.rounding import format_value

if TYPE_CHECKING:
    import pandas as pd
    from rich.progress import Progress, TaskID

QUIET_SECONDS = 2.0
"""Work that ends sooner than this shows no progress."""
_LOG_SECONDS = 15.0
_MAX_ROWS = 60
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str = "") -> None:
    """Print a result."""
    _write(text, sys.stdout)


def complain(text: str) -> None:
    """Print an error, a warning or progress."""
    _write(text, sys.stderr)


def print_json(value: Any) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    say(json.dumps(plain(value), indent=2))


def print_facts(title: str, facts: Mapping[str, Any]) -> None:
    """Print labelled values under a title. Maps within them become groups of their own."""
    groups = {label: value for label, value in facts.items() if isinstance(value, Mapping)}
    lines = {label: value for label, value in facts.items() if label not in groups}
    if lines:
        say(title)
        width = max(len(str(label)) for label in lines)
        for label, value in lines.items():
            values = value if isinstance(value, list | tuple) else [value]
            say(f"  {label!s:{width}}  {', '.join(format_value(item, 5) for item in values)}")
        say()
    for label, group in groups.items():
        print_facts(f"{title}: {label}", group)


def print_table(title: str, frame: pd.DataFrame) -> None:
    """Print a table without its index, in aligned columns. A long one is cut short."""
    columns = []
    for name, column in frame.head(_MAX_ROWS).items():
        cells = [str(name), *(format_value(value, 4) for value in column)]
        width = max(map(len, cells))
        align = str.rjust if column.infer_objects().dtype.kind in "iuf" else str.ljust
        columns.append([align(cell, width) for cell in cells])
    say(title)
    for row in zip(*columns, strict=True):
        say(f"  {'  '.join(row)}".rstrip())
    if len(frame) > _MAX_ROWS:
        say(f"  ... and {len(frame) - _MAX_ROWS:,} more rows")
    say()


def print_written(folder: Path, *names: str) -> None:
    """Say which files a command wrote."""
    for name in names:
        say(f"Wrote {folder / name}")


@contextmanager
def watching() -> Iterator[None]:
    """Show the warnings and the progress of the work inside the block."""
    display = _ProgressDisplay()
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            complain(f"Warning: {message}")

    with warnings.catch_warnings(), watch_progress(display.update):
        warnings.simplefilter("always", FasstWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
            display.close()


class _ProgressDisplay:
    """Bars on a terminal; in a log, a line now and then."""

    def __init__(self) -> None:
        self._started: float | None = None
        self._next_line = QUIET_SECONDS
        self._bars: Progress | None = None
        self._tasks: dict[str, TaskID] = {}
        self._lock = threading.Lock()

    def update(self, task: str, done: int, total: int | None) -> None:
        with self._lock:
            if self._started is None:
                self._started = time.monotonic()
            elapsed = time.monotonic() - self._started
            if elapsed < QUIET_SECONDS:
                return
            if self._bars is not None or sys.stderr.isatty():
                self._draw(task, done, total)
            elif elapsed >= self._next_line:
                self._next_line = elapsed + _LOG_SECONDS
                complain(f"{task}: {done:,}" + (f" of {total:,}" if total else ""))

    def close(self) -> None:
        if self._bars is not None:
            self._bars.stop()
        self._bars, self._tasks = None, {}

    def _draw(self, task: str, done: int, total: int | None) -> None:
        from rich import progress
        from rich.console import Console

        if self._bars is None:
            self._bars = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
                console=Console(file=sys.stderr, markup=False, emoji=False, highlight=False),
                transient=True,
                redirect_stdout=sys.stdout.isatty(),
            )
            self._bars.start()
        text, task = _printable(task), task.partition(" (")[0]  # what is in brackets may change
        if task not in self._tasks:
            self._tasks[task] = self._bars.add_task(text, total=total)
        self._bars.update(self._tasks[task], completed=done, total=total, description=text)
        if total is not None and done >= total:
            self._bars.remove_task(self._tasks.pop(task))
            if not self._tasks:
                self.close()


def _printable(text: str) -> str:
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def _write(text: str, stream: TextIO) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(_printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)

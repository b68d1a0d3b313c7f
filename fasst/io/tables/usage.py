"""What was taken from each table and what was left out, for `fasst check`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fasst.errors import listing

if TYPE_CHECKING:
    import pandas as pd

_MAX_RANGES_NAMED = 4


@dataclass
class Usage:
    """One reading of a table. Its reader fills this in as it goes."""

    file: str = ""
    chosen: list[str] = field(default_factory=list)
    """What picks the rows: the sheet, `where` and the fleet."""
    column: str = ""
    rows: int = 0
    total: float | None = None
    """Of the values, after `scale`. None for levels such as rates, which have `extent`."""
    extent: tuple[float, float] | None = None
    total_columns: list[str] = field(default_factory=list)
    """Those of a wide table that were left out as totals of the others."""
    left_out: dict[str, NDArray[np.intp]] = field(default_factory=dict)
    """The file's row numbers, by the reason."""

    def leave_out(self, rows: NDArray[np.intp], reason: str) -> None:
        """Note rows of the file that do not count."""
        if len(rows):
            self.left_out[reason] = np.union1d(self.left_out.get(reason, rows), rows)


_recorded: ContextVar[list[Usage] | None] = ContextVar("table_usage", default=None)


@contextmanager
def recording_usage() -> Iterator[list[Usage]]:
    """Collect the usage of every table that is read within the block."""
    usages: list[Usage] = []
    token = _recorded.set(usages)
    try:
        yield usages
    finally:
        _recorded.reset(token)


def record(usage: Usage) -> None:
    """Add a reading to the recording, if there is one."""
    if (usages := _recorded.get()) is not None:
        usages.append(usage)


def usage_table(usages: Iterable[Usage]) -> "pd.DataFrame":
    """A row for each distinct reading."""
    import pandas as pd

    usages = list(usages)
    with_values = {usage.file for usage in usages if usage.column}
    rows = [
        {
            "table": usage.file + (f" ({'; '.join(usage.chosen)})" if usage.chosen else ""),
            "column": usage.column or "several",
            "rows": usage.rows,
            "total": _total(usage),
            "left out": _left_out(usage),
        }
        for usage in usages
        if usage.column or usage.file not in with_values
    ]
    return pd.DataFrame(rows).drop_duplicates(ignore_index=True)


def _left_out(usage: Usage) -> str:
    parts = [f"rows that {reason}: {row_ranges(rows)}" for reason, rows in usage.left_out.items()]
    parts += [f"the column of totals {header}" for header in usage.total_columns]
    return "; ".join(parts) or "none"


def _total(usage: Usage) -> str:
    if usage.total is not None:
        return f"{usage.total:,.10g}"
    return "from {:,.6g} to {:,.6g}".format(*usage.extent) if usage.extent else ""


def row_ranges(rows: NDArray[np.intp]) -> str:
    """Row numbers in short: 2-5, 9."""
    rows = np.unique(rows)
    breaks = np.flatnonzero(np.diff(rows) > 1)
    firsts, lasts = rows[np.r_[0, breaks + 1]], rows[np.r_[breaks, -1]]
    named = list(zip(firsts[:_MAX_RANGES_NAMED], lasts, strict=False))
    text = listing(first if first == last else f"{first}-{last}" for first, last in named)
    more = int((rows > named[-1][1]).sum())
    return text + (f" and {more:,} more" if more else "")

"""The answer of `analyse`, `refpoints` or `compare`: facts, tables, a dataset and a report."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from fasst.results.report import Section


@dataclass(frozen=True)
class Findings:
    """What a model found out, before any of it is written."""

    dataset: xr.Dataset
    report: Callable[[], Sequence[Section]]
    """Draws the report's sections; it is called only if a report is asked for."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """For `compare`, by file name. There is at least options.csv."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """For `analyse` and `refpoints`: numbers and text, with each table as a list of rows."""


def rows_of(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Columns as the list of rows that facts use for a table."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def tables_among(facts: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """The facts that are lists of rows."""
    import pandas as pd

    return {
        name: pd.DataFrame(rows)
        for name, rows in facts.items()
        if isinstance(rows, list) and rows and isinstance(rows[0], dict)
    }


def plain(value: Any) -> Any:
    """Only what strict JSON holds: no NumPy types, and None for a number that is not finite."""
    text = json.dumps(value, default=lambda item: item.tolist())
    return json.loads(text, parse_constant=lambda _: None)

"""A small panel for every sample of a composition.

There may be thousands, so they are written straight as SVG: matplotlib would take minutes.
"""

import numpy as np
import pandas as pd

from fasst.processes.arrays import Array
from fasst.results.report import Fragment
from fasst.results.rounding import format_value

_LEFT, _WIDTH, _BASE, _HEIGHT = 8, 184, 100, 76  # of the drawing, in the template's viewBox
_MIN_TICK_GAP = 18
_MAX_OPEN = 120  # panels of one set that are shown without a click
_UNITS = {"length": "length in cm", "age": "age in years", "body_weight": "weight in kg"}


def _title(unit: dict[str, object], column: str) -> str:
    time = f"{unit['time']:.2f}".removesuffix(".00")
    length = f"{unit['length']:g} cm" if column == "age" and "length" in unit else ""
    return ", ".join(filter(None, (time, length, str(unit.get("sample", ""))[:10])))


def _outlines(x: Array, observed: Array, expected: Array) -> dict[str, str]:
    """The bars and the line of one sample, on the scale of the taller."""
    scale = _HEIGHT / (max(observed.max(), expected.max()) or 1.0)
    tops, line = (np.round(_BASE - scale * y).astype(int) for y in (observed, expected))
    steps = "".join(f"V{y}H{right:g}" for y, right in zip(tops, x[1:], strict=True))
    middles = (x[1:] + x[:-1]) / 2
    return {
        "bars": f"M{x[0]:g} {_BASE}{steps}V{_BASE}",
        "line": " ".join(f"{at:.4g},{y}" for at, y in zip(middles, line, strict=True)),
    }


def sample_panels(name: str, rows: pd.DataFrame, column: str, edges: Array) -> Fragment:
    """From a set's rows of residuals.csv, with the `edges` of the bins in their `column`."""
    bins = len(edges) - 1
    observed, expected = (
        rows[key].to_numpy().reshape(-1, bins) for key in ("observed", "expected")
    )
    units = rows.iloc[::bins].reset_index(drop=True)
    x = np.round(_LEFT + _WIDTH * (edges - edges[0]) / np.ptp(edges), 1)
    # A whole age is named under the middle of its bar, and a length at the edge of its bin.
    places = (x[1:] + x[:-1]) / 2 if column == "age" else x
    named = [0]
    for i in range(0, bins, -(-bins // 7)):
        named += [i] * bool(places[i] - places[named[-1]] >= _MIN_TICK_GAP)
    ticks = [(f"{places[i]:.4g}", f"{edges[i]:g}") for i in named]
    order = [key for key in ("time", "length") if key in units and key != column]
    series = {
        label: [
            {
                "title": _title(unit, column),
                "size": format_value(observed[index].sum()),
                **_outlines(x, observed[index], expected[index]),
            }
            for index, unit in own.sort_values(order, kind="stable").to_dict("index").items()
        ]
        for label, own in units.groupby("series")
    }
    values = {"name": name, "series": series, "ticks": ticks, "axis": _UNITS[column]}
    return Fragment("samples.html", values | {"open": len(units) <= _MAX_OPEN})

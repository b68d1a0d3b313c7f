"""Runs tests: whether residuals stay on one side for longer than chance would have them."""

from collections.abc import Mapping
from math import comb

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_FEWEST_RESIDUALS = 5


def runs_test(residuals: ArrayLike) -> tuple[int, float]:
    """The runs of one sign, and the exact chance of so few (Wald and Wolfowitz).

    The test takes the numbers of each sign as given, so it cannot judge residuals that all have the
    same sign. Those get the chance that a fair coin always falls the same way.
    """
    values = np.asarray(residuals, dtype=float)
    signs = values[values != 0] > 0
    count, above = len(signs), int(signs.sum())
    below, runs = count - above, int((signs[1:] != signs[:-1]).sum()) + (count > 0)
    if count < _FEWEST_RESIDUALS:
        return runs, np.nan
    if runs == 1:
        return runs, 0.5 ** (count - 1)

    def orders(total: int) -> int:
        more, fewer = (total + 1) // 2 - 1, total // 2 - 1
        return sum(
            comb(above - 1, a) * comb(below - 1, b) for a, b in ((more, fewer), (fewer, more))
        )

    return runs, sum(map(orders, range(2, runs + 1))) / comb(count, above)


def runs_tests(series: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each of the `time_series` of each set."""
    rows = []
    for name, frame in series.items():
        for label, residuals in frame.groupby("series")["residual"]:
            size = float(np.sqrt((residuals**2).mean()))
            rows.append((f"{name}: {label}", len(residuals), size, *runs_test(residuals)))
    return pd.DataFrame(rows, columns=["series", "periods", "residual_size", "runs", "runs_p"])

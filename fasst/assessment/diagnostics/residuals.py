"""Residuals as series through time, one for each fleet and region, and their runs tests."""

from collections.abc import Mapping
from math import comb

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fasst.models.stock.observations.observation_set import ObservationSet, SetData
from fasst.processes.likelihoods.likelihood import Likelihood

_MIN_RESIDUALS = 5
_FEW_REGIONS = 12


def has_many_regions(units: pd.DataFrame) -> bool:
    """Whether some observations come from too many regions to draw a series for each."""
    return "region" in units and units["region"].nunique() > _FEW_REGIONS


def series_names(units: pd.DataFrame) -> pd.Series:
    """Whose each unit is, such as "trawl, north"."""
    columns = units[[name for name in ("fleet", "region", "sex") if name in units]]
    if "age" in units:
        columns = columns.assign(age=units["age"].map("age {:g}".format))
    names = [", ".join(filter(None, row)) or "all" for row in columns.itertuples(index=False)]
    return pd.Series(names, index=units.index)


def time_series(
    found: ObservationSet, data: SetData, prediction: Likelihood, names: pd.Series | None = None
) -> pd.DataFrame:
    """Rows of series, time, duration, observed, expected, sd and residual, in order of time.

    The number is the log of an index or catch, the mean length, age or increment, or the count of
    tags. Its `sd` allows for its weight, unless that is 0. `names` gives each unit's series, in
    place of `series_names`.
    """
    names = series_names(found.units) if names is None else names
    units = found.units[["time", "duration"]].assign(
        series=names, **prediction.summary(data.observed, found.bins)._asdict()
    )
    keys = ["series", "time", "duration"]
    whole = 1.0 if prediction.additive else units.groupby(keys)["size"].transform("sum")
    share = units.pop("size") / whole
    units["observed"] *= share
    units["expected"] *= share
    units["variance"] *= share**2 / np.where(data.weight > 0, data.weight, 1.0)
    rows = units.groupby(keys, as_index=False).sum()
    rows["sd"] = np.sqrt(rows.pop("variance"))
    return rows.assign(residual=(rows["observed"] - rows["expected"]) / rows["sd"])


def runs_test(residuals: ArrayLike) -> tuple[int, float]:
    """The runs of one sign, and the exact probability of so few (Wald and Wolfowitz).

    The test takes the numbers of each sign as given, so it cannot judge residuals that all have the
    same sign. Those get the probability that a fair coin always falls the same way.
    """
    values = np.asarray(residuals, dtype=float)
    signs = values[values != 0] > 0
    count, above = len(signs), int(signs.sum())
    below, runs = count - above, int((signs[1:] != signs[:-1]).sum()) + (count > 0)
    if count < _MIN_RESIDUALS:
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

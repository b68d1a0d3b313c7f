"""Each set of observations as series through time: one number for each period, fleet and region."""

import numpy as np
import pandas as pd

from fasst.models.stock.observations.observation_set import ObservationSet, SetData
from fasst.processes.likelihoods.likelihood import Likelihood


def series_names(units: pd.DataFrame) -> pd.Series:
    """Whose each unit is, such as "trawl, north"."""
    columns = units[[name for name in ("fleet", "region", "sex") if name in units]]
    names = [", ".join(filter(None, row)) or "all" for row in columns.itertuples(index=False)]
    return pd.Series(names, index=units.index)


def time_series(found: ObservationSet, data: SetData, prediction: Likelihood) -> pd.DataFrame:
    """Rows of series, time, duration, observed, expected, sd and residual, in order of time.

    The number is the log of an index or catch, the mean length, age or increment, or the count of
    tags. Its `sd` allows for its weight, unless that is 0.
    """
    units = found.units[["time", "duration"]].assign(
        series=series_names(found.units), **prediction.summary(data.observed, found.bins)._asdict()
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

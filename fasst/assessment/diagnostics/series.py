"""Each set of observations as series through time: one number for each period, fleet and region."""

import numpy as np
import pandas as pd

from fasst.models.stock.observations.observation_set import ObservationSet, SetData
from fasst.processes.arrays import Array
from fasst.processes.distributions import Composition, Counts, Distribution, Lognormal


def bin_middles(edges: Array) -> Array:
    """The middle of each bin; the last, which is open, counts as wide as the one before it."""
    widths = np.diff(edges)
    return edges + np.append(widths, widths[-1]) / 2


def series_names(units: pd.DataFrame) -> pd.Series:
    """Whose each unit is, such as "trawl, north"."""
    columns = units[[name for name in ("fleet", "region", "sex") if name in units]]
    names = [", ".join(filter(None, row)) or "all" for row in columns.itertuples(index=False)]
    return pd.Series(names, index=units.index)


def _by_unit(found: ObservationSet, observed: Array, prediction: Distribution) -> dict[str, Array]:
    """One number for each unit, its expectation and variance, and how much it counts in a mean."""
    if isinstance(prediction, Composition):
        middles, size = bin_middles(found.bins), observed.sum(axis=1)
        mean = prediction.proportions @ middles
        spread = (prediction.proportions * (middles - mean[:, None]) ** 2).sum(axis=1)
        variance = spread / prediction.worth(observed)[:, 0]
        seen = observed @ middles / size
        return {"observed": seen, "expected": mean, "variance": variance, "size": size}
    if isinstance(prediction, Lognormal):
        observed, prediction = np.log(observed), prediction.log
    parts = np.broadcast_arrays(observed, prediction.mean, prediction.variance, 1.0)
    names = ("observed", "expected", "variance", "size")
    return {name: part[:, 0] for name, part in zip(names, parts, strict=True)}


def time_series(found: ObservationSet, data: SetData, prediction: Distribution) -> pd.DataFrame:
    """Rows of series, time, duration, observed, expected, sd and residual, in order of time.

    The number is the log of an index or catch, the mean length, age or increment, or the count of
    tags. Its `sd` allows for its weight, unless that is 0.
    """
    units = found.units[["time", "duration"]].assign(
        series=series_names(found.units), **_by_unit(found, data.observed, prediction)
    )
    keys = ["series", "time", "duration"]
    whole = 1.0 if isinstance(prediction, Counts) else units.groupby(keys)["size"].transform("sum")
    share = units.pop("size") / whole
    units["observed"] *= share
    units["expected"] *= share
    units["variance"] *= share**2 / np.where(data.weight > 0, data.weight, 1.0)
    rows = units.groupby(keys, as_index=False).sum()
    rows["sd"] = np.sqrt(rows.pop("variance"))
    return rows.assign(residual=(rows["observed"] - rows["expected"]) / rows["sd"])

"""How each population of a stock fares under the options of a study."""

import numpy as np

from fasst.management.report.performance import Floats, Performance
from fasst.results.summary import ratio

LOW = 0.2
"""The depletion whose risk is given. The study's own `limit` is for the whole stock."""


def depletion(runs: Performance) -> dict[str, Floats]:
    """Each population's SSB over its unfished SSB, (option, run, year); empty without any."""
    if "population_ssb" not in runs.dataset:
        return {}
    shares = ratio(
        runs.values("population_ssb"), runs.values("population_ssb_unfished")[:, :, None]
    )
    return dict(
        zip(runs.dataset["population"].values.tolist(), np.moveaxis(shares, -1, 0), strict=True)
    )


def final_depletion(runs: Performance, shares: Floats) -> Floats:
    """The median of the last year, for each option."""
    return runs.quantiles(shares[..., -1])


def risk(runs: Performance, shares: Floats) -> Floats:
    """The highest yearly probability of a depletion under `LOW`, for each option."""
    return runs.mean(np.where(shares < LOW, 1.0, 0.0)).max(axis=1)


def population_columns(runs: Performance) -> dict[str, Floats]:
    """Both for each population, as columns of options.csv."""
    columns = {}
    for name, shares in depletion(runs).items():
        columns[f"final_depletion_population_{name}"] = final_depletion(runs, shares)
        columns[f"risk_below_{LOW:g}_population_{name}"] = risk(runs, shares)
    return columns

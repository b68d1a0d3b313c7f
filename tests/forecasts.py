"""Small forecasts for tests, on the stock by age and on the one with regions and lengths."""

import tempfile
from pathlib import Path

import numpy as np
import stocks_by_age as by_age

import fasst

STEADY = {"initial": "fished", "fbar_ages": [3, 5]}
"""The stock by age at its equilibrium with an Fbar of 0.4, from 2000 to 2005."""


def forecast(options, scenario=None, output=None, **keys):
    """The result for 2007, after a year at the last Fbar. A single target is the option `it`."""
    scenario = scenario or by_age.scenario(STEADY)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "stock.yaml"
        path.write_text(scenario.to_yaml(), encoding="utf-8")
        is_one = isinstance(options, list) or not all(
            isinstance(value, dict | list) and key != "rule" for key, value in options.items()
        )
        file = {
            "scenario": path,
            "advice_year": scenario.spec.time.start + scenario.spec.time.years + 1,
            "options": {"it": options} if is_one else options,
            **keys,
        }
        return fasst.forecast(file, output)


def advice(result, option=0):
    """The one replicate of an option in the advice year."""
    return result.isel(option=option, replicate=0).sel(year=result.attrs["advice_year"])


def steady_recruits(fishing_mortality=by_age.F, spawning_time=0.0):
    """Beverton and Holt's at equilibrium, for a steepness of 0.7."""
    ratio = by_age.ssb_per_recruit(0, spawning_time) / by_age.ssb_per_recruit(
        fishing_mortality, spawning_time
    )
    return by_age.RECRUITS * (4 * 0.7 - 0.3 * ratio) / (5 * 0.7 - 1)


def baranov(numbers, fbar):
    """Tonnes caught from the stock by age."""
    fishing = fbar * by_age.SELECTIVITY
    total = by_age.M + fishing
    return (numbers * fishing / total * -np.expm1(-total) * by_age.WEIGHT).sum() / 1000


def next_year(numbers, fbar, recruits):
    left = numbers * np.exp(-by_age.M - fbar * by_age.SELECTIVITY)
    return np.array([recruits, *left[:-2], left[-2:].sum()])


def ssb(numbers):
    return (numbers * by_age.WEIGHT * by_age.MATURITY).sum() / 1000

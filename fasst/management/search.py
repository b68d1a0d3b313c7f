"""Finds the largest quota, effort or harvest rate that keeps a stated risk."""

import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from fasst.errors import InputError, Problem, warn
from fasst.management.options import Option
from fasst.results.performance import RISKS, risk

_DIGITS = 3
_MAX_TRIALS = 24


def search(option: Option, run: Callable[[list[Option], str], xr.Dataset]) -> Option:
    """The option at the largest value, to three digits, whose risk was seen to be acceptable.

    All trials meet the same random numbers, so risk rises with the value and bisection is sound.
    """
    assert option.search is not None
    wanted, key = option.search.range, option.search.key
    assert wanted.risk is not None
    allowed, place = wanted.risk + 1e-12, (*option.measures[option.search.measure].key, key)

    def risk_at(value: float) -> float:
        found = risk(run([option.at(value)], f"Searching {option.name} at {value:g}"), wanted.of)
        if np.isnan(found).any():
            message = "cannot be searched: the stock lacks the reference point of this risk. "
            raise InputError(Problem(message + "State it by `unfished` or in `tonnes`.", place))
        return float(found.max())

    low, high = wanted.low, wanted.to
    about = f"In option {option.name}, the risk of {RISKS[wanted.of]}"
    if (least := risk_at(low)) > allowed:
        warn(
            f"{about} is {least:.1%} even with {key} at {low:,g}, so no value keeps it to "
            f"{wanted.risk:.1%}. The option shows that lowest value."
        )
        return option.at(low)
    if risk_at(high) <= allowed:
        warn(
            f"{about} stays within {wanted.risk:.1%} up to {high:,g}. Raise `to` to find its edge."
        )
        return option.at(high)
    for _ in range(_MAX_TRIALS):
        middle = (low + high) / 2
        middle = round(middle, _DIGITS - 1 - math.floor(math.log10(middle)))
        if not low < middle < high:
            break
        low, high = (middle, high) if risk_at(middle) <= allowed else (low, middle)
    return option.at(low)

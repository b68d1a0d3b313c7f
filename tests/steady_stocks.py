"""The stock by age at its fished equilibrium, with or without a fixed spread of lengths."""

import numpy as np
import stocks_by_age
from observed_stocks import expected, written
from stocks_by_age import AGES, RECRUITS, F, M

from fasst.assessment.reading import read_problem

STEADY = {
    "initial": "fished",
    "stock.recruitment.model": "mean",
    "stock.recruitment.steepness": None,
}
LENGTHS = np.arange(10, 60, 10)
KEY = np.array([np.roll([0.6, 0.3, 0.1, 0, 0], min(age, 2)) for age in range(5)])
BY_LENGTH = np.array([0, 0.5, 0.5, 1, 1])
KG = (LENGTHS + 5.0) ** 3 * 1e-5


def scenario(observations, *changes):
    merged = {key: value for change in changes for key, value in change.items()}
    return stocks_by_age.scenario(STEADY | {"observations": observations} | merged)


def problem_of(observations, *changes):
    return read_problem(scenario(observations, *changes))


def predicted(observations, *changes):
    return expected(problem_of(observations, *changes), -1)["expected"].to_numpy()


def with_a_spread(tmp_path):
    """A stock with a tabulated key, whose fleet selects by length."""
    rows = [(age, *shares) for age, shares in zip(AGES, KEY, strict=True)]
    key = written(tmp_path, "key", rows, "age 10 20 30 40 50")
    gear = written(
        tmp_path, "gear", zip([0, *LENGTHS], [0, *BY_LENGTH], strict=True), "length value"
    )
    return {
        "grid": {"max_age": 5, "max_length": 60, "length_bin": 10, "size": "fixed_spread"},
        "stock.growth": {"model": "table", "age_length_key": key},
        "stock.weight": {"a": 1e-5, "b": 3},
        "fleets.trawl.selectivity": gear,
    }


def under_spread():
    """Z at age, the numbers at New Year, and the catch (age, length)."""
    total = M + F * KEY @ BY_LENGTH
    numbers = RECRUITS * np.exp(-np.cumsum([0, *total[:-1]]))
    numbers[-1] /= -np.expm1(-total[-1])
    return total, numbers, (numbers * -np.expm1(-total) / total)[:, None] * KEY * BY_LENGTH * F

"""Small age-size scenarios for tests."""

from pathlib import Path

import numpy as np
import pandas as pd

import fasst
from fasst.io.document import document_from_mapping
from fasst.models.loading import scenario_of
from fasst.models.stock.inputs.prepare import prepare
from fasst.results.summary import annual_summary

THREE_AREAS = Path(__file__).parent / "reference" / "three-areas.yaml"
LOGISTIC = {"model": "logistic", "l50": 40, "l95": 55}

ONE_REGION = {
    "format": 1,
    "time": {"start": 2000, "years": 4, "steps_per_year": 4},
    "grid": {"max_age": 6, "max_length": 140, "length_bin": 2},
    "stock": {
        "growth": {"model": "von_bertalanffy", "l_inf": 100, "k": 0.4, "dispersion": 12},
        "weight": {"a": 1e-5, "b": 3},
        "maturity": {"model": "logistic", "l50": 50, "l95": 60},
        "natural_mortality": 0.4,
        "recruitment": {"length": [16, 24], "max_recruits": 1e6, "half_saturation": 500},
    },
    "fleets": {"trawl": {"selectivity": LOGISTIC, "fishing_mortality": 0.3}},
}

TWO_REGIONS = {
    "regions.names": ["north", "south"],
    "stock.growth.k": {"north": 0.3, "south": 0.5},
    "stock.recruitment.max_recruits": {"north": 1e6, "south": 3e5},
    "stock.recruitment.half_saturation": {"north": 500, "south": 200},
    "movement.rates": [
        {"from": "north", "to": "south", "rate": 0.4},
        {"from": "south", "to": "north", "rate": 0.1},
    ],
}

BY_STEEPNESS = {
    "stock.recruitment.max_recruits": None,
    "stock.recruitment.half_saturation": None,
    "stock.recruitment.steepness": 0.7,
}


def scenario(*changes):
    """ONE_REGION with each map of changes applied in turn."""
    document = document_from_mapping(ONE_REGION)
    for change in changes:
        document = document.change(change)
    return scenario_of(document)


def simulate(*changes):
    return fasst.simulate(scenario(*changes))


def prepared(*changes):
    return prepare(scenario(*changes).spec)


def by_catch(catch):
    """The changes that give the fleet a catch."""
    return {"fleets.trawl.fishing_mortality": None, "fleets.trawl.catch": catch}


def table(folder, name="table.csv", **columns):
    """Write a table, and give the value that names it; its column of values is `value`."""
    pd.DataFrame(columns).to_csv(folder / name, index=False)
    return {"table": str(folder / name), "column": "value"}


def length_moments(numbers):
    """The mean and standard deviation of length."""
    share = numbers / numbers.sum("length")
    mean = (share * numbers.length).sum("length")
    return mean, np.sqrt((share * (numbers.length - mean) ** 2).sum("length"))


def largest_errors(result, answer_file):
    """The largest relative error of each quantity against a reference answer."""
    keys = ["quantity", "year", "region", "fleet"]
    answer, ours = (
        frame.astype({"fleet": object}).fillna({"fleet": ""})
        for frame in (pd.read_csv(answer_file), annual_summary(result))
    )
    both = answer.merge(ours, on=keys, validate="one_to_one")
    assert len(both) == len(answer)
    return (both.tonnes_y / both.tonnes_x - 1).abs().groupby(both.quantity).max()

"""Two small populations by age that mix in two regions."""

import numpy as np
from stocks_by_age import scenario as one_stock

import fasst

NAMES = ("eastern", "western")
M = np.array([0.2, 0.35])
RECRUITS = np.array([1e6, 4e5])
STEEPNESS = np.array([0.8, 0.55])
F = np.array([0.5, 0.15])
"""By region."""
LEAVING = np.array([[0.3, 0.1], [0.2, 0.4]])
"""The share (population, region) that moves to the other region as each year ends."""


def each(values):
    return {name: float(value) for name, value in zip(NAMES, values, strict=True)}


MIXING = {
    "regions.names": ["east", "west"],
    "populations": {"eastern": {"home": "east"}, "western": {"home": "west"}},
    "stock.natural_mortality": each(M),
    "stock.recruitment.unfished_recruits": each(RECRUITS),
    "stock.recruitment.steepness": each(STEEPNESS),
    "fleets.trawl.fishing_mortality": {"east": float(F[0]), "west": float(F[1])},
    "movement": {
        "time": 1,
        "shares": [
            {"from": "east", "to": "west", "share": each(LEAVING[:, 0])},
            {"from": "west", "to": "east", "share": each(LEAVING[:, 1])},
        ],
    },
}


def scenario(changes=None):
    return fasst.load_scenario(one_stock(MIXING), changes or {})


def simulate(changes=None, **options):
    return fasst.simulate(scenario(changes), **options)

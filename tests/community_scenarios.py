"""A small community scenario for tests to change."""

import fasst

BASE = {
    "format": 1,
    "model": "community",
    "time": {"start": 2000, "years": 8},
    "grid": {"bins": 50},
    "species": {
        "sprat": {"w_inf": 30, "beta": 1000, "R_max": 1e12},
        "whiting": {"w_inf": 1000, "R_max": 1e10},
        "cod": {"w_inf": 30000, "R_max": 5e8},
    },
    "interaction": 0.3,
    "initial": {"biomass": 3e5},
}


def community(changes=None, **sections):
    """The scenario with whole sections replaced, and then dotted keys changed."""
    keys = {key: value for key, value in {**BASE, **sections}.items() if value is not None}
    return fasst.load_scenario(keys, changes)


def run(changes=None, **sections):
    return fasst.simulate(community(changes, **sections))

"""The scenarios of the three single-spectrum models that tests start from."""

import math

import fasst

BENOIT_ROCHET = {"format": 1, "model": "benoit_rochet", "time": {"years": 2}}
JUMP_GROWTH = {
    "format": 1,
    "model": "jump_growth",
    "time": {"years": 2},
    "predation": {"efficiency": 0.8, "preference": {"log_ratio": 1, "width": 0.35}},
    "grid": {"min_weight": math.exp(-4), "max_weight": math.exp(4)},
}
ARINO = {
    "format": 1,
    "model": "arino",
    "time": {"years": 40, "steps_per_year": 1},
    "grid": {"max_size": 30, "bins": 80},
    "growth": 2.0,
    "mortality": 0.5,
    "fecundity": 0.6,
    "cannibalism": 0.1,
}


def simulate(base, changes=None, output=None):
    return fasst.simulate(fasst.load_scenario(base, changes), output)


def analyse(base, changes=None, output=None):
    return fasst.analyse(fasst.load_scenario(base, changes), output)

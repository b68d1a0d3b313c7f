"""A small stock by age alone, and its closed forms."""

import numpy as np

import fasst

AGES = np.arange(1, 6)
WEIGHT = np.array([0.2, 0.7, 1.5, 2.4, 3.0])
MATURITY = np.array([0.0, 0.3, 0.8, 1.0, 1.0])
SELECTIVITY = np.array([0.1, 0.6, 1.0, 1.0, 1.0])
M, F, RECRUITS = 0.3, 0.4, 1e6


def by_age(values, ages=AGES):
    return {"ages": {int(age): float(value) for age, value in zip(ages, values, strict=True)}}


def scenario(changes=None):
    keys = {
        "time": {"start": 2000, "years": 6, "steps_per_year": 1},
        "grid": {"max_age": 5},
        "stock": {
            "weight": by_age(WEIGHT),
            "maturity": by_age(MATURITY),
            "natural_mortality": M,
            "recruitment": {
                "age_at_recruitment": 1,
                "steepness": 0.7,
                "unfished_recruits": RECRUITS,
            },
        },
        "fleets": {
            "trawl": {"selectivity": by_age(SELECTIVITY[:3], [1, 2, 3]), "fishing_mortality": F}
        },
    }
    return fasst.load_scenario(keys, changes or {})


def simulate(changes=None, **options):
    return fasst.simulate(scenario(changes), **options)


def survivorship(fishing_mortality):
    """Fish on 1 January for each recruit, with the plus group."""
    total = M + fishing_mortality * SELECTIVITY
    alive = np.exp(-np.concatenate([[0], np.cumsum(total[:-1])]))
    alive[-1] /= -np.expm1(-total[-1])
    return alive


def ssb_per_recruit(fishing_mortality, spawning_time=0.0):
    left = np.exp(-(M + fishing_mortality * SELECTIVITY) * spawning_time)
    return (survivorship(fishing_mortality) * left * WEIGHT * MATURITY).sum() / 1000


def yield_per_recruit(fishing_mortality):
    total = M + fishing_mortality * SELECTIVITY
    caught = fishing_mortality * SELECTIVITY / total * -np.expm1(-total)
    return (survivorship(fishing_mortality) * caught * WEIGHT).sum() / 1000

"""A small stock with every kind of observation, for tests of fitting."""

import itertools

import pandas as pd
import stocks

from fasst.assessment.reading import read_problem

YEARS = range(2000, 2005)
REGIONS = ("north", "south")

# Coarse enough to compile and run in seconds, with a catch to solve for and an equilibrium.
SMALL = {
    **stocks.TWO_REGIONS,
    "time": {"years": 5, "steps_per_year": 2},
    "grid": {"max_age": 4, "max_length": 140, "length_bin": 7},
    "stock.growth.dispersion": 20,
    "fleets.seine": {
        "selectivity": {"model": "normal", "mode": 35, "sd": 12},
        "catch": {"north": 60, "south": 0},
    },
}


def written(folder, name, rows, columns):
    """Write a table, and give the keys that name it."""
    pd.DataFrame(list(rows), columns=columns.split()).to_csv(folder / f"{name}.csv", index=False)
    return {"table": str(folder / f"{name}.csv")}


def every_kind(folder):
    """The `observations` of a design with every kind of data; the values are placeholders."""

    def table(name, columns, *axes):
        return written(folder, name, itertools.product(*axes), columns)

    both, trawl = (YEARS, REGIONS), ["trawl"]
    releases = [(f"{r}{y}", y, r, 30, 2000) for y in (2000, 2001) for r in REGIONS]
    recaptures = [("north2000", 2001, "trawl", "north", 5)]
    return {
        "indices": {
            "survey": table("index", "year region value se_log", *both, [100], [0.1])
            | {"selectivity": "trawl"}
        },
        "catches": table("catches", "year region fleet value", *both, trawl, [300])
        | {"se_log": 0.1},
        "lengths": table("lengths", "year region fleet length count", *both, trawl, [50], [300])
        | {"length_bin": 10},
        "ages": table("ages", "year fleet age count", YEARS, trawl, [2], [200])
        | {"ageing_sd": 0.3, "likelihood": "dirichlet_multinomial", "theta": 2},
        "age_at_length": table(
            "otoliths", "year fleet length age count", [2002], trawl, [40, 60], [2], [50]
        )
        | {"length_bin": 20},
        "tags": {
            "releases": written(folder, "releases", releases, "group year region length released")
            | {"length_bin": 20},
            "recaptures": written(
                folder, "recaptures", recaptures, "group year fleet region count"
            ),
            "followed_for": 3,
            "loss_rate": 0.1,
            "reporting_rate": {"trawl": 0.7},
            "overdispersion": 1.5,
        },
        "growth_increments": table(
            "increments",
            "year region release_length years_at_liberty recapture_length",
            *([2001], REGIONS, [30, 45], [0.7, 1.6], [60]),
        ),
    }


def problem_of(observations, estimate=(), *changes, base=SMALL):
    """The fitting problem of the small stock."""
    more = {"observations": observations, "estimate": list(estimate)}
    return read_problem(stocks.scenario(base, *changes, more))


def evaluated(problem):
    """The model at the scenario's own values, on NumPy."""
    return problem.evaluate(problem.parameters.start, problem.data)


def expected(problem, position=0):
    """The rows of one set, with what the scenario's own values lead one to expect."""
    found, prediction = problem.sets[position], evaluated(problem).predictions[position]
    return found.rows(observed=found.observed, expected=prediction.expected(found.observed))


def with_observed(problem, observe):
    """The problem's data, with `observe(prediction, observed)` in place of each set's values."""
    pairs = zip(problem.data.sets, evaluated(problem).predictions, strict=True)
    sets = [part._replace(observed=observe(truth, part.observed)) for part, truth in pairs]
    return problem.data._replace(sets=tuple(sets))

"""Whether the intervals of a state-space fit are honest, over simulated two-region data sets.

    python benchmarks/random_effects_coverage.py [DATA_SETS]

Each data set has its own recruitment, survival, movement and observations. The target is that 95%
intervals of SSB cover the truth 92-97% of the time. Every fit counts, and one without standard
errors counts as a miss.
"""

import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fasst
from fasst.assessment import fitting
from fasst.assessment.objective import Objective
from fasst.assessment.problem import run_for
from fasst.assessment.reading import read_problem
from fasst.assessment.sampling import draw_observations, read_design, with_drawn_effects
from fasst.results.intervals import interval

YEARS, AGES, REGIONS = range(2000, 2025), range(1, 5), ("north", "south")


def scenario(table: Path) -> dict[str, Any]:
    """The true stock, observed by a catch and a survey at age in each region."""
    cells = pd.MultiIndex.from_product([YEARS, REGIONS, AGES], names=["year", "region", "age"])
    pd.Series(1.0, cells, name="value").to_csv(table)
    each = {"year": "independent", "region": "independent"}
    return {
        "format": 1,
        "time": {"start": YEARS[0], "years": len(YEARS), "steps_per_year": 1},
        "grid": {"max_age": AGES[-1]},
        "regions": {"names": list(REGIONS)},
        "stock": {
            "weight": {"ages": {1: 0.3, 2: 1, 3: 2, 4: 3}},
            "maturity": {"ages": {1: 0, 2: 0.5, 3: 1}},
            "natural_mortality": 0.3,
            "recruitment": {
                "model": "mean",
                "age_at_recruitment": 1,
                "unfished_recruits": {"north": 2e6, "south": 1e6},
            },
        },
        "initial": {"numbers": {name: {"ages": {1: 1e6, 2: 7e5, 3: 4e5}} for name in REGIONS}},
        "movement": {
            "time": 0,
            "shares": [
                {"from": "north", "to": "south", "share": 0.2},
                {"from": "south", "to": "north", "share": 0.1},
            ],
        },
        "fleets": {
            "trawl": {
                "selectivity": {"ages": {1: 0.3, 2: 1}},
                "effort": {2000: 0.5, 2006: 1, 2012: 2, 2018: 1},
                "catchability": {"north": 0.4, "south": 0.3},
            }
        },
        "random_effects": {
            "recruitment": each | {"sd": 0.5},
            "survival": each | {"age": "independent", "sd": 0.2},
            "southward": {
                "parameter": "movement.shares.north.south",
                "year": "independent",
                "sd": 0.7,
            },
        },
        "observations": {
            "catch_at_age": {"table": str(table), "se_log": 0.15},
            "indices_at_age": {
                "table": str(table),
                "timing": 0,
                "catchability": 0.01,
                "se_log": 0.25,
            },
        },
        "estimate": [
            "random_effects",
            "stock.recruitment.unfished_recruits",
            "movement.shares.north.south",
            "fleets.trawl.catchability",
            "observations.indices_at_age.catchability",
            "observations.*.se_log",
        ],
    }


def one_data_set(objective: Objective, keys: dict[str, Any], seed: int) -> dict[str, float]:
    """The share of years in which the interval holds the true SSB, and the error of the last."""
    design = read_design(with_drawn_effects(fasst.load_scenario(keys, {"seed": seed})))
    data = objective.problem.data
    drawn = zip(data.sets, draw_observations(design).values(), strict=True)
    sets = tuple(part._replace(observed=values) for part, values in drawn)
    found = fitting.fit(objective, data._replace(sets=sets))
    # The first year's SSB is given, and so has no interval.
    true = run_for(design.inputs, (), {})[0].spawning_biomass[1:-1]
    fitted, row = found.evaluation.stock["ssb"][1:], {"converged": float(found.converged)}
    for name, label, axis in (("total_ssb", "total SSB", 1), ("ssb", "SSB by region", ())):
        error = found.uncertainty.standard_error(name)[1:] if found.uncertainty else np.nan
        low, high = interval(fitted.sum(axis), error)
        within = (low <= true.sum(axis)) & (true.sum(axis) <= high)
        row |= {f"covers {label}": within.mean(), f"covers last {label}": within[-1].mean()}
    sds = {name: value for name, value in found.values.items() if name.endswith(".sd")}
    return row | sds | {"last SSB / truth": fitted[-1].sum() / true[-1].sum()}


def main() -> None:
    """Print the mean of each figure over the data sets, with its standard error."""
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        keys = scenario(Path(folder) / "design.csv")
        objective, rows = Objective(read_problem(fasst.load_scenario(keys)), 1), []
        for seed in range(1, count + 1):
            rows.append(one_data_set(objective, keys, seed))
            if seed % 50 == 0 or seed == count:
                table = pd.DataFrame(rows).agg(["mean", "sem"]).T.round(4)
                print(f"After {seed} data sets:\n{table}", flush=True)


if __name__ == "__main__":
    main()

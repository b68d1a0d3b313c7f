"""Whether a fit on the map recovers a known stock, and how far four boxes miss it.

    python benchmarks/map_recovery.py [DATA_SETS] [CELLS_ACROSS]

Each data set is tuna-on-the-map with its own recruitment, map of recruits and observations. It is
fitted on its cells, and again as four boxes with a rate for each border, direction and stage. The
boxes get the sum of their cells' CPUE, and tags have half a year to mix. Every fit counts, and one
without standard errors counts as a miss.
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from simulated_sea import Sea, simulate_sea

import fasst
from fasst.assessment import fitting
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem
from fasst.assessment.variables import derived
from fasst.models.stock.inputs.reading import read_inputs
from fasst.results.intervals import interval

BOXES = ["SW", "SE", "NW", "NE"]
BORDERS = [("SW", "SE"), ("NW", "NE"), ("SW", "NW"), ("SE", "NE")]


def four_boxes(sea: Sea, folder: Path) -> Any:
    """The scenario with the tables in `folder` added up by quarter of the sea."""
    cells = sea.cells.set_index("region")
    box = (2 * (cells["north"] > 0) + (cells["east"] > 0)).map(dict(enumerate(BOXES)))
    tables = {
        "fleets.seine.catch": "catch",
        "observations.indices.cpue": "indices-cpue",
        "observations.lengths": "lengths",
        "observations.tags.releases": "releases",
        "observations.tags.recaptures": "tags",
    }
    changes: dict[str, Any] = {}
    for key, name in tables.items():
        rows, lumped = pd.read_csv(folder / f"{name}.csv"), folder / f"boxes-{name}.csv"
        rows["region"] = rows["region"].map(box)
        rows.groupby(list(rows)[:-1]).sum().to_csv(lumped)
        changes[f"{key}.table"] = str(lumped)
    rate = {"immature": 0.5, "mature": 0.5}
    pairs = [*BORDERS, *(border[::-1] for border in BORDERS)]
    prior = {"model": "lognormal", "median": 0.5, "sd_log": 2}
    changes |= {
        "regions": {"grid": None, "names": BOXES},
        "movement": {"diffusivity": None, "preferences": None},
        "movement.rates": [{"from": a, "to": b, "rate": rate} for a, b in pairs],
        "stock.recruitment.share": dict.fromkeys(BOXES, 0.25),
        "random_effects.nursery": None,
        "observations.indices.cpue.se_log": 0.1,
        "observations.tags": {"mixing_period": 0.5, "overdispersion": 2},
        "estimate": [
            "stock.recruitment.unfished_recruits",
            "stock.recruitment.share",
            {"parameter": "movement.rates", "prior": prior},
            "random_effects",
            "fleets.seine.selectivity",
            "observations.indices.cpue.se_log",
            "observations.tags.overdispersion",
        ],
    }
    return fasst.load_scenario(sea.scenario, changes)


def against(true: Any, value: Any, error: Any) -> dict[str, float]:
    """The mean relative error, and the share of 95% intervals that hold the truth."""
    low, high = interval(np.asarray(value), np.asarray(error))
    covered = (low <= true) & (true <= high)
    relative = np.asarray(value / true - 1)
    return {
        "error": relative.mean(),
        "size of error": abs(relative).mean(),
        "covered": covered.mean(),
    }


def scores(sea: Sea, scenario: Any, on_cells: bool) -> dict[str, dict[str, float]]:
    """Fit a scenario, and hold it against the sea's truth."""
    problem = replace(read_problem(scenario), uses_fisher=True)  # as the cells take by themselves
    found = fitting.fit(Objective(problem))
    figures = derived(found.evaluation.stock, problem.inputs)

    def figure(name: str, true: Any, at: Any = ()) -> dict[str, float]:
        error = found.uncertainty.standard_error(name)[at] if found.converged else np.nan
        return against(true, figures[name][at], error)

    spawners = sea.run["spawning_biomass"].sum("region").values
    rows = {
        "converged": {"covered": float(found.converged)},
        "unfished SSB": figure("total_spawning_biomass_unfished", spawners[0]),
        "last SSB": figure("total_spawning_biomass", spawners[-1], -1),
        "last depletion": figure("total_depletion", spawners[-1] / spawners[0], -1),
    }
    if on_cells:
        rows["biomass by cell and quarter"] = figure("biomass", sea.run["biomass"].values)
        true = read_inputs(sea.truth.spec).numbers
        for name, value, error, *_ in found.estimates().itertuples(index=False):
            rows[name] = against(true[name].value, value, error)
    return rows


def main(count: int = 12, across: int = 6) -> None:
    """Print the mean of each figure over the data sets so far, and the errors' standard error."""
    warnings.simplefilter("ignore")
    tables = []
    for seed in range(1, count + 1):
        with tempfile.TemporaryDirectory() as name:
            sea = simulate_sea(Path(name), across, across, seed)
            models = {"cells": sea.scenario, "four boxes": four_boxes(sea, Path(name))}
            found = {m: pd.DataFrame(scores(sea, s, m == "cells")).T for m, s in models.items()}
        tables.append(pd.concat(found))
        groups = pd.concat(tables).groupby(level=[0, 1], sort=False)
        summary = groups.mean().assign(**{"se of error": groups["error"].sem()})
        print(f"After {seed} data sets:\n{summary.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""Whether a pair of homing populations is recovered, and what a fit that ignores homing finds.

    python benchmarks/homing.py [DATA_SETS]

The stock is the example two-populations. Each data set has its own recruitment deviations and its
own indices, ages and stock composition. In the second case the populations are given the same
biology and movement, so that only homing tells them from one stock whose fish spawn where they are.
That stock is fitted too, with the true movement and each region's true steepness; a region's SSB
then stands for the population whose home it is. Every fit counts, whether or not it converged.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import fasst
from fasst.assessment import fitting
from fasst.assessment.objective import Objective
from fasst.assessment.problem import run_for
from fasst.assessment.reading import read_problem
from fasst.assessment.sampling import draw_observations, read_design
from fasst.assessment.variables import derived
from fasst.errors import FasstWarning
from fasst.results.intervals import Z_95
from fasst.scenario.scenario import Scenario

FIRST_SEED = 1000
RECRUITS = "stock.recruitment.unfished_recruits"
ESTIMATED = [RECRUITS, "stock.recruitment.deviations", "fleets.trawl.selectivity"]
ALIKE = {
    "stock.natural_mortality": 0.3,
    "stock.maturity.western": {"model": "logistic", "a50": 3, "a95": 4.5},
    "movement.rates.0.rate": 0.15,
    "movement.rates.1.rate": 0.15,
    "stock.recruitment.unfished_spawning_biomass": None,
    RECRUITS: {"eastern": 2e7, "western": 5e6},
    "estimate": [*ESTIMATED, "movement.rates"],
}
WITHOUT_HOMING = {
    "populations": None,
    "observations.stock_composition": None,
    "stock.maturity": {"eastern": None, "western": None, "model": "logistic", "a50": 3, "a95": 4.5},
    "stock.recruitment.steepness": {"eastern": None, "western": None, "east": 0.8, "west": 0.65},
    RECRUITS: {"eastern": None, "western": None, "east": 2e7, "west": 5e6},
    "stock.recruitment.deviations.by_region": True,
    "estimate": ESTIMATED,
}


def errors(objective: Objective, truth: Scenario) -> list[tuple[str, float, float, bool]]:
    """Of one fit to new data: each quantity's log error, its standard error, and convergence."""
    design, problem = read_design(truth), objective.problem
    drawn = {found.name: values for found, values in draw_observations(design).items()}
    pairs = zip(problem.sets, problem.data.sets, strict=True)
    sets = tuple(part._replace(observed=drawn[found.name]) for found, part in pairs)
    start = problem.parameters.start + 0.3  # every parameter sets out from a wrong value
    found = fitting.fit(objective, problem.data._replace(sets=sets), start)

    true = run_for(design.inputs, (), {})[0].of_populations
    fitted, rows = derived(found.evaluation.stock, problem.inputs), []
    ssb, unfished = true["population_ssb"], true["population_ssb_unfished"]
    homing = bool(problem.inputs.populations)
    for label, with_homing, without, value, last in (
        ("last SSB", "population_ssb", "ssb", ssb[-1], len(ssb) - 1),
        ("SSB0", "population_ssb_unfished", "spawning_biomass_unfished", unfished, ...),
        ("last depletion", "population_depletion", "depletion", ssb[-1] / unfished, len(ssb) - 1),
    ):
        name = with_homing if homing else without
        estimate = fitted[name][last]
        error = found.uncertainty.standard_error(name)[last] if found.uncertainty else np.nan
        each = design.inputs.populations, np.log(estimate / value), error / estimate
        rows += [(f"{label}, {p}", *pair, found.converged) for p, *pair in zip(*each, strict=True)]
    return rows


def report(title: str, truth: Scenario, fitted: Scenario, data_sets: int) -> None:
    """Print the bias of each quantity, and how often its 95% interval holds the truth."""
    objective, rows = Objective(read_problem(fitted, plan=True)), []
    for seed in range(FIRST_SEED, FIRST_SEED + data_sets):
        rows += errors(objective, fasst.load_scenario(truth, {"seed": seed}))
    frame = pd.DataFrame(rows, columns=["quantity", "error", "se", "converged"])
    frame["covered"] = frame["error"].abs() < Z_95 * frame["se"]
    by_quantity = frame.groupby("quantity", sort=False)
    table = {
        "bias, %": 100 * np.expm1(by_quantity["error"].mean()),
        "its standard error": 100 * by_quantity["error"].sem(),
        "coverage, %": 100 * by_quantity["covered"].mean(),
    }
    print(f"\n{title}: {data_sets} data sets, {frame['converged'].mean():.0%} converged")
    print(pd.DataFrame(table).round(1).to_string(), flush=True)


def main(data_sets: int) -> None:
    """Run the three cases."""
    warnings.simplefilter("ignore", FasstWarning)
    example = fasst.load_scenario("two-populations")
    alike = fasst.load_scenario(example, ALIKE)
    report("The example", example, example, data_sets)
    report("Alike but for their homes", alike, alike, data_sets)
    ignoring = fasst.load_scenario(alike, WITHOUT_HOMING)
    report("The same data, fitted without homing", alike, ignoring, data_sets)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)

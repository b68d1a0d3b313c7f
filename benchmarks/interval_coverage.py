"""Whether fits are unbiased and their intervals honest, over many simulated data sets.

    python benchmarks/interval_coverage.py [DATA_SETS]

The stock is that of the example two-banks. Each data set has its own recruitment deviations and
its own observations of all seven kinds, and is fitted from the example's rough starting values.
The targets are a bias under 3% in spawning biomass, and 95% intervals that cover the truth 90-99%
of the time. Every fit counts, whether or not it converged.
"""

import sys
import time

import numpy as np
import pandas as pd

import fasst
from fasst.assessment import fitting
from fasst.assessment.objective import Objective
from fasst.assessment.problem import run_for
from fasst.assessment.reading import read_problem
from fasst.assessment.sampling import draw_observations, read_design
from fasst.assessment.variables import derived
from fasst.bundled import find_example
from fasst.results.intervals import interval
from fasst.scenario.scenario import Scenario

FIRST_SEED = 1000


def one_data_set(objective: Objective, truth: Scenario) -> tuple[fitting.Fit, pd.DataFrame]:
    """A fit to new data, and the truth, estimate and interval of each quantity."""
    design, problem = read_design(truth), objective.problem
    drawn = zip(problem.data.sets, draw_observations(design).values(), strict=True)
    sets = tuple(part._replace(observed=values) for part, values in drawn)
    found = fitting.fit(objective, problem.data._replace(sets=sets))

    history, unfished = run_for(design.inputs, (), {})
    calendar, covariance = problem.inputs.calendar, found.uncertainty
    fitted, years = derived(found.evaluation.stock, found.problem.inputs), calendar.steps_per_year
    total = history.spawning_biomass.sum(axis=1)
    series = {
        "total_spawning_biomass": total,
        "spawning_biomass": history.spawning_biomass,
        "total_depletion": total / unfished.sum(),
    }
    rows = []
    for name, true in series.items():
        error = covariance.standard_error(name) if covariance else np.nan * true
        for index in np.ndindex(true[::years].shape):
            label = name if len(index) == 1 else f"{name}, {problem.inputs.regions.names[index[1]]}"
            values = (array[::years][index] for array in (true, fitted[name], error))
            rows.append((label, calendar.start + index[0], *values))
    true_numbers = read_problem(truth).parameters.numbers
    for number, row in zip(true_numbers, found.estimates().itertuples(), strict=True):
        if "deviations" not in row.parameter:
            rows.append((row.parameter, 0, number.value, row.value, row.standard_error))
    return found, pd.DataFrame(rows, columns=["quantity", "year", "truth", "estimate", "error"])


def summary(results: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Bias with its own standard error, spread, and coverage, all in percent."""
    low, high = interval(results["estimate"], results["error"])
    results = results.assign(
        miss=100 * (results["estimate"] / results["truth"] - 1),
        covered=100.0 * ((low <= results["truth"]) & (results["truth"] <= high)),
    )
    each = results.groupby([*by, "seed"], sort=False)[["miss", "covered"]].mean()
    return each.groupby(by, sort=False).agg(
        bias=("miss", "mean"), bias_se=("miss", "sem"), coverage=("covered", "mean")
    )


def main(count: int) -> None:
    """Fit `count` data sets on one compilation."""
    example = find_example("two-banks")
    assert example is not None
    objective = Objective(read_problem(fasst.load_scenario(example)), threads=1)
    objective.compile()
    truth, started = fasst.load_scenario(example.with_name("_truth.yaml")), time.process_time()
    print(f"Compiled in {started:.0f} s of CPU", file=sys.stderr)
    frames, converged = [], 0
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        found, frame = one_data_set(objective, truth.change({"seed": seed}))
        frames.append(frame.assign(seed=seed))
        converged += found.converged
        seconds = time.process_time() - started
        print(f"{len(frames)} fitted, {converged} converged, {seconds:.0f} s", file=sys.stderr)
    results = pd.concat(frames, ignore_index=True)
    print(
        f"{converged} of {count} fits of {len(objective.problem.parameters)} parameters converged, "
        f"in {seconds / count:.1f} s of CPU each, on {objective.compilations} compilation."
    )
    total = results[results["quantity"] == "total_spawning_biomass"]
    for title, table in (
        ("Percent, over all years", summary(results, ["quantity"])),
        ("Total spawning biomass, percent, by year", summary(total, ["year"])),
    ):
        print(f"\n{title}\n{table.round(1).to_string()}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)

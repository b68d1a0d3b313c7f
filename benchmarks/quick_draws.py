"""How close the quick draws of a fit come to its posterior.

    python benchmarks/quick_draws.py CASE [CHAIN_LENGTH]

The case is a scenario file, a bundled example such as catch-at-age, or `depleted`: a stock that
given catches have run down, with one index. It is fitted once. Its SSB in each year is then taken
from the quick draws of `draws.csv`, and from four chains of NUTS. Differences are those of log SSB,
in standard deviations of the posterior.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import fasst
from fasst.assessment import fitting
from fasst.assessment.draws import draw
from fasst.assessment.mcmc.chains import DEFAULT_CHAINS, DEFAULT_LENGTH, Sampling, run_chains
from fasst.assessment.mcmc.posterior import Posterior
from fasst.assessment.objective import Objective
from fasst.assessment.problem import FitProblem
from fasst.assessment.reading import read_problem
from fasst.bundled import find_example
from fasst.parallel.execution import Execution
from fasst.processes.noise import stream
from fasst.scenario.scenario import Scenario

QUANTILES = {"2.5%": 0.025, "median": 0.5, "97.5%": 0.975}

YEARS, SE_LOG = 25, 0.2


def depleted(folder: Path) -> Scenario:
    """The hardest case for normal draws. Its index is the biomass, without error."""
    stock = {
        "weight": {"ages": {1: 0.2, 2: 0.7, 3: 1.5, 4: 2.4, 5: 3.2, 6: 4.5}},
        "maturity": {"ages": {1: 0, 2: 0.3, 3: 0.8, 4: 1}},
        "natural_mortality": 0.2,
        "recruitment": {"age_at_recruitment": 1, "steepness": 0.7, "unfished_recruits": 1e7},
    }
    truth = {
        "time": {"start": 2000, "years": YEARS, "steps_per_year": 1},
        "grid": {"max_age": 6},
        "stock": stock,
        "fleets": {"trawl": {"selectivity": {"ages": {1: 0.2, 2: 1}}, "catch": 9500}},
    }
    biomass = fasst.simulate(truth)["biomass"].values[:-1, 0]
    print(f"Biomass ends at {biomass[-1] / biomass[0]:.0%} of the unfished.")
    index = pd.DataFrame({"year": 2000 + np.arange(YEARS), "index": biomass})
    index.to_csv(folder / "index.csv", index=False)
    changes = {
        "observations.indices": {"table": str(folder / "index.csv"), "timing": 0, "se_log": SE_LOG},
        "stock.recruitment.deviations": {"sd": 0.6},
        "estimate": ["stock.recruitment.unfished_recruits", "stock.recruitment.deviations"],
    }
    return fasst.load_scenario(truth, changes)


def read_case(case: str) -> FitProblem:
    """The problem of a case."""
    with tempfile.TemporaryDirectory() as folder:
        if case == "depleted":
            return read_problem(depleted(Path(folder)))
    path = case if Path(case).is_file() else find_example(case)
    return read_problem(fasst.load_scenario(path))


def quick_ssb(fit: fitting.Fit) -> np.ndarray:
    """(draw, year), with the random numbers of draws.csv."""
    shape = fitting.DRAWS, fit.uncertainty.factor.shape[1]
    normals = stream(fit.problem.scenario.spec.seed, "fit draws").standard_normal(shape)
    values = draw(fit.objective, fit.data, fit.optimum.point, fit.uncertainty, normals)
    runs = (fit.objective.evaluate(fit.problem.parameters.point(row), fit.data) for row in values)
    return np.array([run.stock["ssb"].sum(axis=1) for run in runs])


def differences(quick: np.ndarray, sampled: np.ndarray) -> pd.DataFrame:
    """By year, from log SSB (draw, year)."""
    sd = sampled.std(axis=0)
    columns = {
        name: (np.quantile(quick, share, axis=0) - np.quantile(sampled, share, axis=0)) / sd
        for name, share in QUANTILES.items()
    }
    low, high = np.quantile(quick, [0.025, 0.975], axis=0)
    inside = ((sampled >= low) & (sampled <= high)).mean(axis=0)
    ratio = quick.std(axis=0) / sd
    return pd.DataFrame({**columns, "ratio of sds": ratio, "posterior in their 95%": inside})


def main() -> None:
    length = int(sys.argv[2]) if len(sys.argv) > 2 else DEFAULT_LENGTH
    fit = fitting.fit(Objective(read_case(sys.argv[1]), 1))
    started = time.process_time()
    quick = quick_ssb(fit)
    between = time.process_time()
    posterior = Posterior(fit, run_chains(fit, Sampling(DEFAULT_CHAINS, length), Execution(1)))
    seconds = between - started, time.process_time() - between
    print(posterior.verdict)
    print(f"Gradients a draw: {posterior.drawn['n_steps'].mean():.0f}")
    print("CPU: quick draws {:.1f} s, NUTS with its compiling {:.0f} s".format(*seconds))
    sampled = posterior.drawn["total_ssb"].reshape(-1, quick.shape[1])
    table = differences(np.log(quick), np.log(sampled))
    summary = table.agg(["min", "median", "max"])
    summary.loc["last year"] = table.iloc[-1]
    print(summary.round(2).to_string())


if __name__ == "__main__":
    main()

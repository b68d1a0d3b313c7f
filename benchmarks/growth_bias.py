"""How much size-selective fishing biases growth and mortality, here and with a fixed length at age.

    python benchmarks/growth_bias.py

Faugeras and Maury (2005) expect a bias where a normal distribution of length is simply added to an
age-structured model: fishing takes the fast growers first, and such a model does not notice.

The truth is neither estimator's: single fish, each growing along a random path of its own, in a
stock at equilibrium. Both estimators see the same length samples and otoliths from the fishery and
ages from an unselective survey, and estimate the same seven numbers by the same multinomial
likelihood. The samples hold the simulated fish's own proportions, so the errors are the bias that
no amount of sampling removes.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, ndtr

import fasst
from fasst.assessment import fitting
from fasst.assessment.objective import Objective
from fasst.assessment.problem import FitProblem
from fasst.assessment.reading import read_problem

TRUTH = {"l_inf": 72.0, "k": 0.3, "dispersion": 10.0, "M": 0.3, "l50": 38.0, "l95": 48.0}
STOCKS = {"mild": TRUTH, "sharp": TRUTH | {"dispersion": 25.0, "l95": 42.0}}
START = {"l_inf": 65.0, "k": 0.4, "dispersion": 14.0, "M": 0.4, "l50": 35.0, "l95": 50.0, "F": 0.4}
FISHING = (0.1, 0.5, 1.0)
RECRUITS = (8.0, 16.0)
FISH, STEPS_PER_YEAR, YEARS = 100_000, 48, 30
LENGTHS, AGES = np.arange(16.0, 84.0, 4.0), np.arange(11.0)  # lower edges; the ends are open
SAMPLE = 2000
PATHS = {
    "l_inf": "stock.growth.l_inf",
    "k": "stock.growth.k",
    "dispersion": "stock.growth.dispersion",
    "M": "stock.natural_mortality",
    "l50": "fleets.fishery.selectivity.l50",
    "l95": "fleets.fishery.selectivity.l95",
    "F": "fleets.fishery.fishing_mortality",
}

Samples = tuple[np.ndarray, np.ndarray]
"""The fishery's catch by age and length, and the survey's by age."""


def selectivity(length: np.ndarray, l50: float, l95: float) -> np.ndarray:
    """A logistic curve."""
    return expit(np.log(19) * (length - l50) / (l95 - l50))


def single_fish(truth: dict[str, float]) -> list[Samples]:
    """The samples at each level of fishing. A fish counts by its chance of being alive."""
    l_inf, k, dispersion, natural, l50, l95 = truth.values()
    generator, step = np.random.default_rng(0), 1 / STEPS_PER_YEAR
    length, exposure = generator.uniform(*RECRUITS, FISH), np.zeros(FISH)
    caught = np.zeros((len(FISHING), len(AGES), len(LENGTHS)))
    surveyed = np.zeros((len(FISHING), len(AGES)))
    for index in range(YEARS * STEPS_PER_YEAR):
        # Fish are seen in the middle of each step; this is the exact law of their paths.
        decay = np.exp(-k * step * (1 if index else 0.5))
        spread = np.sqrt(dispersion / k * (1 - decay**2))
        length = l_inf + (length - l_inf) * decay + spread * generator.standard_normal(FISH)
        age, chosen = (index + 0.5) * step, selectivity(length, l50, l95)
        row, bins = min(int(age), len(AGES) - 1), np.searchsorted(LENGTHS[1:], length)
        for level, fishing in enumerate(FISHING):
            alive = np.exp(-natural * age - fishing * (exposure + chosen * step / 2))
            caught[level, row] += np.bincount(bins, alive * chosen, len(LENGTHS))
            surveyed[level, row] += alive.sum()
        exposure += chosen * step
    return [
        (SAMPLE * catch / catch.sum(), SAMPLE * survey / survey.sum())
        for catch, survey in zip(caught, surveyed, strict=True)
    ]


def fixed_normal(samples: Samples) -> np.ndarray:
    """Estimates from an age-structured model in which fishing never changes length at age.

    Its mean and variance at age have the very form of the unfished truth.
    """
    step, edges = 1 / 12, np.arange(0.0, 121.0)
    ages, middles = np.arange(step / 2, YEARS, step), edges[1:] - 0.5
    by_age = np.minimum(ages // 1, AGES[-1]) == AGES[:, None]
    by_length = np.searchsorted(LENGTHS[1:], middles)[:, None] == np.arange(len(LENGTHS))

    def nll(logs: np.ndarray) -> float:
        l_inf, k, dispersion, natural, l50, l95, fishing = np.exp(logs)
        decay = np.exp(-k * ages)[:, None]
        mean = l_inf + (np.mean(RECRUITS) - l_inf) * decay
        variance = np.ptp(RECRUITS) ** 2 / 12 * decay**2 + dispersion / k * (1 - decay**2)
        selected = np.diff(ndtr((edges - mean) / np.sqrt(variance))) * selectivity(
            middles, l50, l95
        )
        deaths = (natural + fishing * selected.sum(axis=1)) * step
        alive = np.exp(deaths / 2 - np.cumsum(deaths))
        expected = by_age @ (alive[:, None] * selected) @ by_length, by_age @ alive
        # Lengths, and ages given length, multiply to one multinomial over both.
        pairs = zip(samples, expected, strict=True)
        return -sum((seen * np.log(fish / fish.sum() + 1e-12)).sum() for seen, fish in pairs)

    found = minimize(nll, np.log(list(START.values())), method="BFGS", jac="3-point")
    assert abs(found.jac).max() < 1e-2, found.message
    return np.exp(found.x)


def our_problem(samples: Samples, folder: Path) -> FitProblem:
    """The same data and parameters as a scenario."""
    catch, survey = samples
    age, length = (grid.ravel() for grid in np.meshgrid(AGES, LENGTHS, indexing="ij"))
    columns = {
        "lengths": {"fleet": "fishery", "length": LENGTHS, "count": catch.sum(axis=0)},
        "age_at_length": {"fleet": "fishery", "length": length, "age": age, "count": catch.ravel()},
        "ages": {"fleet": "survey", "age": AGES, "count": survey},
    }
    by_length, by_age = {"length_bins": LENGTHS.tolist()}, {"age_range": [0, int(AGES[-1])]}
    observations = {"lengths": by_length, "age_at_length": by_length | by_age, "ages": by_age}
    for kind, table in columns.items():
        pd.DataFrame({"year": 2000, **table}).to_csv(folder / f"{kind}.csv", index=False)
        observations[kind] = observations[kind] | {"table": str(folder / f"{kind}.csv")}
    scenario = {
        "format": 1,
        "time": {"start": 2000, "years": 1, "steps_per_year": 12},
        "grid": {"max_age": 11, "max_length": 112, "length_bin": 2},
        "solver": {"splitting": "strang"},
        "stock": {
            "growth": {"model": "von_bertalanffy"},
            "weight": {"a": 1e-5, "b": 3},
            "maturity": {"model": "logistic", "l50": 42, "l95": 52},
            "recruitment": {"length": list(RECRUITS), "max_recruits": 1e6, "half_saturation": 1},
        },
        "fleets": {
            "fishery": {"selectivity": {"model": "logistic"}},
            "survey": {"selectivity": 1, "fishing_mortality": 0},
        },
        "initial": "fished",
        "observations": observations,
        "estimate": list(PATHS.values()),
    }
    return read_problem(fasst.load_scenario(scenario, {PATHS[n]: v for n, v in START.items()}))


def main() -> None:
    """Print each estimator's error at each level of fishing."""
    objective, rows = None, {}
    cases = [
        (name, fishing, samples)
        for name, stock in STOCKS.items()
        for fishing, samples in zip(FISHING, single_fish(stock), strict=True)
    ]
    for name, fishing, samples in cases:
        with tempfile.TemporaryDirectory() as folder:
            problem = our_problem(samples, Path(folder))
        objective = objective or Objective(problem, threads=1)
        found = fitting.fit(objective, problem.data)
        assert found.converged
        ours = np.array([found.values[path] for path in PATHS.values()])
        truth = np.array([*STOCKS[name].values(), fishing])
        rows[name, fishing, "fixed normal"] = 100 * (fixed_normal(samples) / truth - 1)
        rows[name, fishing, "fasst"] = 100 * (ours / truth - 1)
    table = pd.DataFrame(rows, index=list(PATHS)).T.rename_axis(["stock", "true F", "estimator"])
    print(f"Bias in percent\n{table.round(1).to_string()}")


if __name__ == "__main__":
    main()

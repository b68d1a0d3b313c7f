"""Draws carry a fit's uncertainty into a study, so their stocks must be the fit's."""

from types import SimpleNamespace

import numpy as np
import pytest
from observed_stocks import with_observed, written
from scipy import stats

import fasst
from fasst.assessment.draws import draw
from fasst.assessment.fitting import fit
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem
from fasst.assessment.uncertainty import Uncertainty

YEARS = range(2000, 2030)


@pytest.fixture(scope="module")
def depleted(tmp_path_factory):
    """A stock that given catches have run down, with recruits that one index says little about."""
    rows = [(year, 1) for year in YEARS]
    index = written(tmp_path_factory.mktemp("index"), "index", rows, "year value")
    scenario = {
        "format": 1,
        "time": {"start": YEARS[0], "years": len(YEARS), "steps_per_year": 1},
        "grid": {"max_age": 12, "max_length": 144, "length_bin": 8},
        "stock": {
            "growth": {"model": "von_bertalanffy", "l_inf": 100, "k": 0.2, "dispersion": 20},
            "weight": {"a": 1e-5, "b": 3},
            "maturity": {"model": "logistic", "l50": 50, "l95": 62},
            "natural_mortality": 0.2,
            "recruitment": {
                "length": [8, 24],
                "steepness": 0.7,
                "unfished_spawning_biomass": 100_000,
                "deviations": {"sd": 0.6, "random_from": YEARS[-1] + 1},
            },
        },
        "fleets": {
            "trawl": {"selectivity": {"model": "logistic", "l50": 42, "l95": 55}, "catch": 6500}
        },
        "observations": {"indices": {"survey": index | {"selectivity": "trawl", "se_log": 0.2}}},
        "estimate": ["stock.recruitment.unfished_spawning_biomass", "stock.recruitment.deviations"],
    }
    problem = read_problem(fasst.load_scenario(scenario))
    return fit(Objective(problem), with_observed(problem, lambda truth, seen: truth.expected(seen)))


def test_the_stocks_of_the_draws_have_the_median_and_spread_of_the_delta_method(depleted):
    draws, parameters = depleted.draws(), depleted.problem.parameters
    runs = [
        depleted.objective.evaluate(parameters.point(values), depleted.data).stock
        for values in draws[parameters.names].to_numpy()
    ]
    fitted = depleted.evaluation.stock["spawning_biomass"].sum(axis=1)
    error = depleted.uncertainty.standard_error("total_spawning_biomass") / fitted
    scores = np.log([run["spawning_biomass"].sum(axis=1) / fitted for run in runs]) / error
    low, median, high = np.percentile(scores, [15.9, 50, 84.1], axis=0)
    assert fitted[-1] < 0.1 * fitted[0]
    assert abs(median).max() < 0.6  # standard errors; plain normal draws are 6 too high
    np.testing.assert_allclose((high - low) / 2, 1, atol=0.2)


@pytest.mark.parametrize(("bend", "most_runs"), [(0.02, 50), (0.4, 600)])
def test_a_ridge_that_bends_little_takes_few_runs_and_draws_still_lie_on_it(bend, most_runs):
    """The log SSB is 0.1 (x + bend y²), so the ridge's draws have a standard normal x + bend y²."""
    runs = []

    def evaluate(point, data):
        runs.append(point)
        log_ssb = 0.1 * (point[0] + bend * point[1] ** 2)
        return SimpleNamespace(stock={"spawning_biomass": np.exp([[log_ssb]])})

    parameters = SimpleNamespace(lower=-99, upper=99, values=np.array, stated=np.array)
    inputs = SimpleNamespace(calendar=SimpleNamespace(steps_per_year=1))
    problem = SimpleNamespace(parameters=parameters, inputs=inputs, deviations=())
    objective = SimpleNamespace(problem=problem, evaluate=evaluate, each=map)
    factors = {"spawning_biomass": np.array([[[0.1, 0.0]]])}
    covariance = Uncertainty(np.eye(2), np.zeros((2, 0)), np.eye(2), factors, {})
    normals = np.random.default_rng(0).standard_normal((500, 2))
    x, y = draw(objective, None, np.zeros(2), covariance, normals).T
    assert len(runs) <= most_runs
    assert stats.kstest(x + bend * y**2, "norm").statistic < 0.06

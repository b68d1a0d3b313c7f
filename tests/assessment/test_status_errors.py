"""The errors of reference points are those that searching again at shifted parameters gives."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from observed_stocks import written

import fasst
from fasst.assessment import status_slopes
from fasst.assessment.fitting import Fit
from fasst.assessment.objective import Objective
from fasst.assessment.optimiser import Optimum
from fasst.assessment.reading import read_problem
from fasst.assessment.status import fitted_status
from fasst.assessment.uncertainty import Uncertainty
from fasst.assessment.variables import derived

pytestmark = pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
CASES = {
    "msy": {},
    "a cliff": {"stock.recruitment.model": "hockey_stick", "stock.recruitment.steepness": 0.35},
    "areas": {
        "regions": {"names": ["a", "b"], "areas": {"north": ["a"]}},
        "stock.recruitment.unfished_recruits": {"a": 1e6, "b": 7e5},
        "fleets.trawl.catch": {"a": 300, "b": 100},
    },
    "populations": {
        "regions.names": ["a", "b"],
        "populations": {"east": {"home": "a"}, "west": {"home": "b"}},
        "stock.recruitment.unfished_recruits": {"east": 1e6, "west": 7e5},
        "fleets.trawl.catch": {"a": 300, "b": 100},
    },
    "spr": {"reference_points": {"f_msy": {"spr": 0.4}, "b_msy": {"unfished": 0.4}}},
    "f0.1": {"reference_points": {"f_msy": {"slope": 0.1}, "b_msy": {"spr": 0.35}}},
    "numbers": {"reference_points": {"f_msy": 0.1, "b_msy": 3000}},
    "multiples": {"reference_points": {"f_msy": {"msy": 0.8}, "b_msy": {"msy": 1.2}}},
}


def problem_of(folder, changes):
    index = written(folder, "index", [(2000, 1), (2001, 1)], "year value") | {"se_log": 0.2}
    scenario = {
        "time": {"start": 2000, "years": 3, "steps_per_year": 1},
        "grid": {"max_age": 5},
        "stock": {
            "weight": {"ages": {1: 0.2, 2: 0.7, 3: 1.5, 4: 2.4, 5: 3.2}},
            "maturity": {"ages": {1: 0, 2: 0.3, 3: 1}},
            "natural_mortality": 0.3,
            "recruitment": {"age_at_recruitment": 1, "steepness": 0.7, "unfished_recruits": 1e6},
        },
        "fleets": {
            "trawl": {"selectivity": {"model": "logistic", "a50": 2, "a95": 3}, "catch": 300},
            "line": {"selectivity": {"ages": {1: 0, 4: 1}}, "fishing_mortality": 0.1},
        },
        "observations": {"indices": index},
        "estimate": [
            "stock.natural_mortality",
            "stock.recruitment.unfished_recruits",
            "stock.recruitment.steepness",
            "fleets.trawl.selectivity.a50",
        ],
    }
    return read_problem(fasst.load_scenario(scenario, changes))


def fit_at(problem, point, factor=None):
    """A fit that ended at a point, on NumPy, whose parameters vary by this factor."""
    objective = SimpleNamespace(problem=problem, evaluate=problem.evaluate, each=map)
    found = Fit(objective, problem.data, Optimum(point, 0.0, 0 * point, None, 0), True, None)
    if factor is None:
        return found

    def look(at):
        stock = problem.evaluate(at, problem.data).stock
        return derived(stock, problem.inputs) | {"values": problem.parameters.values(at)}

    factors = differences(look, point, factor, 1e-4)
    flat = np.zeros((len(point), 0))
    return replace(found, uncertainty=Uncertainty(factor, flat, factors.pop("values"), factors, {}))


def differences(function, point, factor, step):
    pairs = [(function(point + step * d), function(point - step * d)) for d in factor.T]
    return {
        name: np.stack([(up[name] - down[name]) / (2 * step) for up, down in pairs], axis=-1)
        for name in pairs[0][0]
    }


FACTOR = np.random.default_rng(0).normal(0, 0.1, (5, 2))


@pytest.mark.parametrize("case", CASES)
def test_implicit_derivatives_agree_with_new_searches(tmp_path, case):
    problem = problem_of(tmp_path, CASES[case])
    point, factor = problem.parameters.start, FACTOR[: len(problem.parameters)]
    found = fitted_status(fit_at(problem, point, factor))
    searched = differences(lambda at: fitted_status(fit_at(problem, at)), point, factor, 0.1)
    assert len(searched) >= 9
    for name, slopes in searched.items():
        errors = np.linalg.norm(slopes, axis=-1)
        rounding = 1e-4 * np.max(found[name])  # of the searches
        np.testing.assert_allclose(found[f"{name}_se"], errors, 2e-3, rounding, err_msg=name)


def test_autodiff_and_differences_give_the_same_errors(tmp_path, monkeypatch):
    problem = problem_of(tmp_path, {})
    fit = fit_at(problem, problem.parameters.start, FACTOR[:4])
    by_differences = fitted_status(fit)
    monkeypatch.setattr(status_slopes, "_MAX_WORK_ON_NUMPY", 0)
    fit.objective.equilibrium_slopes = Objective(problem, 1).equilibrium_slopes
    for name, values in fitted_status(fit).items():
        np.testing.assert_allclose(
            values, by_differences[name], rtol=2e-5, atol=1e-12, err_msg=name
        )

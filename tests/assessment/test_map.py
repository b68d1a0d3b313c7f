"""What a fit on the map estimates and reports, on NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fasst
from fasst.assessment.preferences import fitted_preferences
from fasst.assessment.reading import read_problem

CURVE = "movement.preferences.temperature.curve"
BELL = {"model": "normal", "mode": 25, "sd": 5}
SPLINE = {"model": "spline", "knots": [20, 25, 30], "values": [1, 2, 1]}


@pytest.fixture(scope="module")
def problem():
    changes = {CURVE: {"ages": {0: BELL, 2: SPLINE}}, "observations.tags": None}
    return read_problem(fasst.load_scenario("tuna-on-the-map", changes))


def test_a_fit_holds_one_value_of_a_preference_through_knots(problem):
    parameters = problem.parameters
    held = np.array(parameters.names)[parameters.lower == parameters.upper]
    assert held.tolist() == [f"{CURVE}.ages.2.values.1"]


def test_a_range_is_sought_between_about_half_a_cell_and_the_length_of_the_map(problem):
    position = problem.parameters.positions["random_effects.nursery.region.range"]
    assert_allclose(problem.parameters.bounds[:, position], [222 * 0.57, 222 * 6], rtol=0.03)
    assert problem.uses_fisher


def test_the_result_has_each_distinct_curve_with_its_standard_error(problem):
    parameters, position = problem.parameters, problem.parameters.positions[f"{CURVE}.ages.0.sd"]
    factor = 0.1 * np.eye(len(parameters))[:, [position]]  # of the log of the sd
    uncertainty = SimpleNamespace(factor=factor, flat=np.zeros((problem.fixed_effects, 0)))
    optimum = SimpleNamespace(point=parameters.start)
    fit = SimpleNamespace(problem=problem, optimum=optimum, uncertainty=uncertainty)
    arrays, coords = fitted_preferences(fit)

    assert coords["preference"] == ["temperature: age 0", "temperature: age 2"]
    logs = -(((arrays["preference_covariate"][0] - 25) / 5) ** 2) / 2
    logs -= logs.mean()
    assert_allclose(arrays["log_preference"][0], logs, atol=1e-5)
    assert_allclose(arrays["log_preference_se"], [0.2 * abs(logs), 0 * logs], atol=1e-5)

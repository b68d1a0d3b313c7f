"""Laplace's approximation by each route, against a Kalman filter and against each other."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from observed_stocks import written
from scipy.optimize import minimize
from stocks_by_age import AGES, scenario

import fasst
from fasst.assessment import fitting
from fasst.assessment.dataset import fit_facts
from fasst.assessment.diagnostics.one_step import one_step_residuals
from fasst.assessment.objective import Objective
from fasst.assessment.problem import run_for
from fasst.assessment.random_effects.blocks import Pattern
from fasst.assessment.reading import read_problem
from fasst.assessment.sampling import draw_observations, read_design, with_drawn_effects
from fasst.models.stock.inputs.reading import read_inputs

YEARS = range(2000, 2020)
RECRUITS, FIRST_ADULTS, M, LOST = 1e6, 3e5, 0.3, 40.0
ROUTES = {
    "states": {},
    "deviations": {"states": None},
    "fisher": {"states": None, "uses_fisher": True},
}


def fitted(problem, route):
    assert problem.states is not None
    return fitting.fit(Objective(replace(problem, **ROUTES[route])))


def kalman(logs, recruits_sd, survival_sd, se_log, rho=0.6):
    """The nll, the standardised innovations, and the last state's mean and variance.

    The state is the log numbers of ages 1 and 2. No fish outlives age 2, so the model is linear.
    """
    level = np.log(RECRUITS)
    move, shift = np.array([[rho, 0], [1, 0]]), np.array([(1 - rho) * level, -M])
    noise = np.diag([(1 - rho**2) * recruits_sd**2, survival_sd**2])
    mean, variance = np.log([RECRUITS, FIRST_ADULTS]), np.diag([recruits_sd**2, 0.0])
    nll, innovations = 0.0, []
    for year, row in enumerate(logs):
        if year:
            mean, variance = move @ mean + shift, move @ variance @ move.T + noise
        for age, value in enumerate(row):
            spread, error = variance[age, age] + se_log**2, value - mean[age]
            nll += (np.log(2 * np.pi * spread) + error**2 / spread) / 2
            innovations.append(error / np.sqrt(spread))
            gain = variance[age] / spread
            mean, variance = mean + gain * error, variance - np.outer(gain, variance[age])
    return nll, np.array(innovations), mean, variance


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    """The problem, the logs of its observations, and the Kalman filter's best log sds."""
    generator = np.random.default_rng(3)
    recruits = np.log(RECRUITS) + generator.normal(0, 0.6, len(YEARS))
    adults = np.append(np.log(FIRST_ADULTS), recruits[:-1] - M + generator.normal(0, 0.3, 19))
    logs = np.column_stack([recruits, adults]) + generator.normal(0, 0.2, (len(YEARS), 2))
    rows = [(y, a + 1, np.exp(logs[y - 2000, a])) for y in YEARS for a in range(2)]
    table = written(tmp_path_factory.mktemp("linear"), "survey", rows, "year age value")
    keys = {
        "format": 1,
        "time": {"start": 2000, "years": len(YEARS), "steps_per_year": 1},
        "grid": {"max_age": 2},
        "stock": {
            "weight": 1,
            "maturity": 1,
            "natural_mortality": {"ages": {1: M, 2: LOST}},
            "recruitment": {
                "model": "mean",
                "age_at_recruitment": 1,
                "unfished_recruits": RECRUITS,
            },
        },
        "initial": {"numbers": {"ages": {1: RECRUITS, 2: FIRST_ADULTS}}},
        "random_effects": {
            "recruitment": {
                "year": {"model": "ar1", "correlation": 0.6},
                "years": [2000, 2019],
                "sd": 1,
            },
            "survival": {"year": "independent", "sd": 1},
        },
        "observations": {"indices_at_age": table | {"timing": 0, "catchability": 1, "se_log": 0.2}},
        "estimate": ["random_effects.*.sd"],
    }
    best = minimize(lambda x: kalman(logs, *np.exp(x), 0.2)[0], [0, 0], method="BFGS", tol=1e-7)
    return read_problem(fasst.load_scenario(keys)), logs, best.x


@pytest.fixture(scope="module", params=ROUTES)
def linear_fit(request, linear):
    return fitted(linear[0], request.param)


def test_a_linear_gaussian_model_has_the_kalman_filters_likelihood_and_sds(linear, linear_fit):
    _, logs, best = linear
    facts = fit_facts(linear_fit)
    assert linear_fit.converged
    assert facts["nll"] == pytest.approx(kalman(logs, *np.exp(best), 0.2)[0], abs=1e-4)
    assert facts["aic"] == pytest.approx(2 * facts["nll"] + 4)
    assert_allclose(linear_fit.estimates()["value"], np.exp(best), rtol=1e-4)


def test_standard_errors_carry_the_filters_variance_and_the_parameters(linear, linear_fit):
    _, logs, best = linear

    def slopes(function, at):
        return np.array([function(at + h) - function(at - h) for h in 1e-4 * np.eye(2)]) / 2e-4

    def filtered(part):
        return lambda x: kalman(logs, *np.exp(x), 0.2)[part]

    covariance = np.linalg.inv(slopes(lambda x: slopes(filtered(0), x), best))
    slope = slopes(filtered(2), best)[:, 0]
    variance = filtered(3)(best)[0, 0] + slope @ covariance @ slope
    recruits = linear_fit.evaluation.stock["recruits"][-1, 0]
    errors = linear_fit.uncertainty
    assert np.log(recruits) == pytest.approx(filtered(2)(best)[0], abs=1e-5)
    assert errors.standard_error("recruits")[-1, 0] / recruits == pytest.approx(variance**0.5, 1e-3)
    assert_allclose(errors.standard_errors[:2], np.exp(best) * np.diag(covariance) ** 0.5, 2e-3)


def test_one_step_ahead_residuals_are_the_kalman_filters_innovations(linear, linear_fit):
    _, logs, best = linear
    innovations = kalman(logs, *np.exp(best), 0.2)[1]
    assert_allclose(one_step_residuals(linear_fit)[0][:, 0], innovations, atol=2e-3)


@pytest.fixture(scope="module")
def curved(tmp_path_factory):
    """Fits by both exact routes: a curve with a lag of two years, F at age, and a covariate."""
    folder, ages = tmp_path_factory.mktemp("curved"), AGES[1:]
    rows = [(year, age, 1) for year in YEARS for age in ages]
    table = written(folder, "design", rows, "year age value")
    flat = {"first_year": "flat", "year": "independent"}
    truth = scenario(
        {
            "time.years": len(YEARS),
            "stock.recruitment.age_at_recruitment": 2,
            "initial": {"numbers": 3e5},
            "random_effects": {
                "recruitment": flat | {"sd": 0.5, "covariate": {2000: 0, 2010: 1}, "slope": -0.5},
                "survival": flat | {"age": "independent", "sd": 0.2},
                "f": {
                    "parameter": "fleets.trawl.fishing_mortality",
                    "year": "random_walk",
                    "age": {"model": "exchangeable", "correlation": 0.5},
                    "ages": [2, 4],
                    "sd": 0.2,
                },
            },
            "observations": {
                "catch_at_age": table | {"se_log": 0.1},
                "indices_at_age": table | {"timing": 0.5, "catchability": 0.01, "se_log": 0.2},
            },
            "estimate": ["random_effects", "observations.*.catchability"],
        }
    )
    problem = read_problem(truth)
    drawn = draw_observations(read_design(with_drawn_effects(truth))).values()
    sets = [part._replace(observed=own) for part, own in zip(problem.data.sets, drawn, strict=True)]
    problem = replace(problem, data=problem.data._replace(sets=tuple(sets)))
    return fitted(problem, "states"), fitted(problem, "deviations")


@pytest.mark.long
def test_states_and_deviations_give_the_same_approximation(curved):
    banded, dense = curved
    assert banded.converged and dense.converged
    assert len(banded.objective.memo["pattern"].slots) > 3
    assert banded.optimum.nll == pytest.approx(dense.optimum.nll, abs=1e-6)
    assert_allclose(banded.optimum.point, dense.optimum.point, atol=1e-4)
    assert_allclose(*(f.uncertainty.standard_errors for f in curved), rtol=2e-3)
    assert_allclose(*(f.uncertainty.standard_error("total_ssb") for f in curved), rtol=2e-3)


def test_the_fitted_scenario_and_its_draws_give_the_fitted_stock(curved):
    found = curved[0]
    ssb, error = found.evaluation.stock["ssb"][:, 0], found.uncertainty.standard_error("total_ssb")
    assert_allclose(fasst.simulate(found.scenario()).ssb[:, 0], ssb, rtol=1e-9)
    inputs = read_inputs(found.scenario().spec)
    draws = found.draws(200).to_dict("records")
    last = [run_for(inputs, (), changes)[0].spawning_biomass[-2, 0] for changes in draws]
    assert np.std(np.log(last)) == pytest.approx(error[-1] / ssb[-1], rel=0.15)
    assert np.median(last) == pytest.approx(ssb[-1], abs=0.3 * error[-1])


@pytest.mark.parametrize("blocks", [[0] * 5, [0, 0, 1], [0, 1, 1, 2, 2, 2, 3, 4, 4, 5, 3]])
def test_the_banded_factor_has_the_dense_matrixs_determinant_and_inverse(blocks):
    blocks, generator = np.array(blocks), np.random.default_rng(0)
    near = abs(blocks[:, None] - blocks) <= 1
    matrix = generator.normal(size=near.shape) * near
    matrix = matrix + matrix.T + 12 * np.eye(len(blocks))
    pattern, inverse = Pattern.of(blocks), np.linalg.inv(matrix)
    factor = pattern.factor(pattern.seeds @ matrix)
    assert factor.half_log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1] / 2)
    assert_allclose(factor.solve(np.eye(len(blocks))), inverse, atol=1e-14)
    assert_allclose(factor.spread() @ factor.spread().T, inverse, atol=1e-14)
    assert_allclose(factor.selected_inverse(), pattern.seeds @ (inverse * near), atol=1e-14)
    assert pattern.factor(-pattern.seeds @ matrix) is None

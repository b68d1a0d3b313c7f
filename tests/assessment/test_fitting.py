"""One compiled objective, with every kind of observation, put to every use."""

from dataclasses import replace

import numpy as np
import pytest
from observed_stocks import evaluated, every_kind, problem_of, with_observed

from fasst.assessment.convergence import concerns, verdict
from fasst.assessment.fitting import fit
from fasst.assessment.objective import Objective
from fasst.assessment.problem import SHORTFALL
from fasst.assessment.starting import feasible_start

ESTIMATE = [
    "stock.growth.l_inf",
    "stock.natural_mortality",
    "stock.recruitment.max_recruits",
    "movement.rates",
    "fleets.trawl.selectivity",
    {"parameter": "observations.tags.reporting_rate", "bounds": [0.1, 0.8]},
]
YEARS_WITHOUT_CATCH = {"fleets.seine.catch.north": {"2000": 0, "2002": 60, "2004": 0}}


@pytest.fixture(scope="module")
def objective(tmp_path_factory):
    observations = every_kind(tmp_path_factory.mktemp("observations"))
    observations["lengths"]["reweight"] = "francis"
    areas = {"regions.areas": {"both": ["north", "south"], "upper": ["north"]}}
    return Objective(problem_of(observations, ESTIMATE, YEARS_WITHOUT_CATCH | areas))


@pytest.fixture(scope="module")
def data(objective):
    generator = np.random.default_rng(3)
    return with_observed(objective.problem, lambda truth, observed: truth.draw(observed, generator))


@pytest.fixture(scope="module")
def rough(objective):
    parameters = objective.problem.parameters
    return parameters.point(np.array([115, 0.25, 3e6, 1e5, 0.15, 0.3, 30, 60, 0.4]))


@pytest.fixture(scope="module")
def fitted(objective, data, rough):
    return fit(objective, data, rough)


def only(objective, data, *names):
    pairs = zip(objective.problem.sets, data.sets, strict=True)
    sets = [part._replace(weight=part.weight * (found.name in names)) for found, part in pairs]
    return data._replace(sets=tuple(sets))


def test_jax_and_numpy_agree(objective, data, rough):
    ours, theirs = objective.evaluate(rough, data), objective.problem.evaluate(rough, data)
    assert ours.components == pytest.approx(theirs.components, rel=1e-10)
    for name, values in theirs.stock.items():
        np.testing.assert_allclose(ours.stock[name], values, rtol=1e-10)


def test_gradients_match_differences_through_the_catch_and_the_equilibrium(objective, data, rough):
    nudges = 1e-5 * np.eye(len(rough))
    up, down = ([objective.evaluate(rough + s * n, data).nll for n in nudges] for s in (1, -1))
    differences = np.subtract(up, down) / 2e-5
    np.testing.assert_allclose(
        objective.value_and_grad(rough, data).gradient, differences, rtol=2e-6
    )


def test_missing_samples_and_a_collapsed_stock_leave_the_gradient_finite(objective, data, rough):
    lengths = data.sets[2]._replace(observed=data.sets[2].observed * (np.arange(10) > 4)[:, None])
    gappy = objective.problem.until(
        data._replace(sets=(*data.sets[:2], lengths, *data.sets[3:])), 2003
    )
    collapsed = rough - 9 * objective.problem.parameters.under({"max_recruits"})
    assert objective.evaluate(collapsed, gappy).components[SHORTFALL] > 0
    for point in (rough, collapsed):
        nll, gradient, _ = objective.value_and_grad(point, gappy)
        assert np.isfinite([nll, *gradient]).all()
    rescued = feasible_start(objective, data, collapsed)
    assert objective.evaluate(rescued, data).components[SHORTFALL] == 0


def test_a_fit_from_rough_values_finds_the_truth(objective, fitted):
    assert fitted.converged and verdict(fitted).startswith("The fit converged")
    estimates = fitted.estimates()
    assert (abs(estimates["value"] - estimates["start"]) < 3 * estimates["standard_error"]).all()
    truth = evaluated(objective.problem).stock["spawning_biomass"]
    error = fitted.uncertainty.standard_error("spawning_biomass")
    assert (abs(fitted.evaluation.stock["spawning_biomass"] - truth) < 3.5 * error).all()


def test_draws_have_the_spread_of_the_standard_errors(fitted):
    draws, errors = fitted.draws(2000), fitted.estimates().set_index("parameter")["standard_error"]
    assert not any(name.startswith("observations") for name in draws)
    np.testing.assert_allclose(draws.std(), errors[draws.columns], rtol=0.1)


def test_francis_weights_undo_a_sample_size_that_is_overstated(objective, data, fitted):
    inflated = data.sets[2]._replace(observed=10 * data.sets[2].observed)
    sets = (*data.sets[:2], inflated, *data.sets[3:])
    again = fit(objective, data._replace(sets=sets), fitted.optimum.point, standard_errors=False)
    weight = again.scenario().spec.observations.lengths.weight["trawl"]
    assert weight == pytest.approx(fitted.data.sets[2].weight[0] / 10, rel=0.05)


def test_parameters_that_the_data_cannot_tell_are_named(objective, data, fitted):
    sets = "indices.survey", "catches", "lengths", "ages", "growth_increments"
    blind = fit(objective, only(objective, data, *sets), fitted.optimum.point)
    assert not blind.converged and "not positive definite" in verdict(blind)
    assert "do not determine observations.tags.reporting_rate.trawl" in concerns(blind)[0]
    assert np.isnan(blind.estimates()["standard_error"]).tolist() == [False] * 8 + [True]
    assert blind.draws().empty


def test_a_parameter_at_its_bound_is_named(objective, data, fitted):
    tags = data.sets[5]._replace(observed=1.5 * data.sets[5].observed)
    more = fit(
        objective, data._replace(sets=(*data.sets[:5], tags, data.sets[6])), fitted.optimum.point
    )
    assert more.converged
    assert "At a bound: observations.tags.reporting_rate.trawl = 0.8" in " ".join(concerns(more))


def test_a_fleet_with_too_few_samples_to_reweight_is_named(objective, fitted):
    early = replace(fitted, data=objective.problem.until(fitted.data, 2001))
    assert "lengths: too few observations of trawl to reweight." in concerns(early)
    assert "too few" not in " ".join(concerns(fitted))


def test_a_search_that_is_cut_short_says_so(objective, data, rough):
    short = fit(objective, data, rough, max_iterations=2)
    assert verdict(short).startswith("The fit did not converge: after 2 iterations")


def test_all_of_this_needed_one_compilation_and_left_jax_in_32_bits(objective, fitted):
    import jax

    before = jax.config.jax_enable_x64
    with jax.enable_x64(False):
        assert (
            objective.value_and_grad(fitted.optimum.point, fitted.data).gradient.dtype == np.float64
        )
    assert jax.config.jax_enable_x64 == before
    assert objective.compilations == 1


def test_an_area_has_the_standard_error_of_the_regions_that_it_is_made_of(fitted):
    error = fitted.uncertainty.standard_error
    both, upper = error("area_ssb").T
    np.testing.assert_allclose(both, error("total_ssb"), rtol=1e-5)
    np.testing.assert_allclose(upper, error("ssb")[:, 0], rtol=1e-5)
    assert (both > 0).all()

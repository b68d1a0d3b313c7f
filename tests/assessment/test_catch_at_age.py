"""The bundled catch-at-age assessment, from its data to what a study takes from its fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fasst
from fasst.assessment import errors_at_age
from fasst.assessment.dataset import fit_dataset
from fasst.assessment.diagnostics.retrospective import retrospective_dataset
from fasst.assessment.fitting import fit
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem
from fasst.assessment.sampling import draw_observations, read_design
from fasst.bundled import find_example
from fasst.parallel.execution import Execution

TRUTH = find_example("catch-at-age").with_name("_truth.yaml")
DEVIATION = "stock.recruitment.deviations.given"


@pytest.fixture(scope="module")
def found():
    return fit(Objective(read_problem(fasst.load_scenario("catch-at-age"))))


@pytest.fixture(scope="module")
def result(found):
    return fit_dataset(found, fasst.simulate(found.scenario()))


def test_the_bundled_tables_are_what_the_sampler_draws_from_the_truth():
    for observed, drawn in draw_observations(read_design(fasst.load_scenario(TRUTH))).items():
        assert_allclose(observed.observed, drawn, rtol=5e-4)


@pytest.mark.parametrize("name", ["ssb", "fbar", "numbers_at_age", "f_at_age", "catch_at_age"])
def test_the_truth_lies_within_the_standard_errors(result, name):
    scores = (result[name] - fasst.simulate(TRUTH)[name]) / result[f"{name}_se"]
    assert result[f"{name}_se"].dims == result[name].dims
    assert 0.5 < scores.std() < 1.5


def test_a_variable_that_is_a_parameter_has_its_standard_error(result):
    errors = result["standard_error"].to_series()
    first, rates = errors.filter(like="initial.numbers"), errors.filter(like="fishing_mortality")
    assert_allclose(result["numbers_at_age_se"][0, 0], first, rtol=1e-4)
    assert_allclose(result["f_at_age_se"].sel(age=6)[:, 0, 0], rates, rtol=1e-4)


def test_compiled_runs_give_the_same_errors_at_age(found, result, monkeypatch):
    monkeypatch.setattr(errors_at_age, "_MAX_STEPS_ON_NUMPY", 0)
    assert_allclose(errors_at_age.errors_at_age(found)["fbar"], result["fbar_se"], rtol=1e-6)


def test_the_fitted_scenario_has_the_ssb_and_the_recruits_of_the_fit(found, result):
    assert_allclose(result["total_ssb"], result["ssb"].sum("region"))
    assert_allclose(result["total_recruits"], result["numbers_at_age"][:, 0, 0])
    assert f"{DEVIATION}.1995" not in found.values  # the first numbers hold those recruits


def test_the_nll_is_that_of_the_densities_with_their_constants(found, result):
    catch, survey = map(found.residuals().get, ("catch_at_age", "indices_at_age.survey"))
    values, key = found.values, "observations.catch_at_age.se_log.ages"
    errors = np.where(catch["age"] == 1, values[f"{key}.1"], values[f"{key}.2"])
    densities = [
        stats.norm(np.log(rows["expected"]), sd).logpdf(np.log(rows["observed"]))
        for rows, sd in (
            (catch, errors),
            (survey, values["observations.indices_at_age.survey.se_log"]),
        )
    ]
    mean = -found.data.deviations[0].bias_adjustment[:, 0] * 0.5**2 / 2
    densities.append(stats.norm(mean, 0.5).logpdf(pd.Series(values).filter(like=DEVIATION)))
    assert result.attrs["nll"] == pytest.approx(-np.concatenate(densities).sum())


def test_a_peel_is_judged_by_the_ssb_at_spawning_and_fbar_of_its_last_year(found, result):
    peel = retrospective_dataset(found, 1, 200, Execution(workers=1)).sel(peel=1, year=2023)
    full = result.sel(year=2023)
    assert peel["peel_last_recruits_year"] == 2023  # the catch and survey have seen age 1
    assert_allclose(peel["mohns_rho_spawning_biomass"], peel["peel_ssb"] / full["total_ssb"] - 1)
    assert_allclose(peel["mohns_rho_fbar"], peel["peel_fbar"] / full["fbar"] - 1)


def test_draws_give_stocks_with_the_uncertainty_of_the_fit(found, result):
    scenario = found.scenario()
    draws = found.draws(40).to_dict("records")
    inputs = read_problem(scenario).inputs
    assert set(draws[0]) <= set(inputs.numbers)
    parameters = found.problem.parameters
    points = (parameters.point(np.array(list((found.values | d).values()))) for d in draws)
    last = [found.objective.evaluate(point, found.data).stock["ssb"][-1, 0] for point in points]
    assert np.std(last) == pytest.approx(float(result["total_ssb_se"][-1]), rel=0.35)


def test_the_status_of_the_fit_is_that_of_refpoints_and_has_its_probability(found, result):
    points, last = fasst.refpoints(found.scenario()), result.isel(year=-1)
    for name in ("spawning_biomass_over_msy", "f_over_f_msy", "fbar_msy"):
        assert float(last[name]) == pytest.approx(points[name], rel=1e-4)
    ssb = result["ssb"].sum("region")
    assert_allclose(result["total_depletion"], ssb / result["spawning_biomass_unfished"].sum())
    over_msy, error = last["spawning_biomass_over_msy"], last["spawning_biomass_over_msy_se"]
    not_overfished = result["kobe_probability"].sel(quadrant=["green", "orange"]).sum()
    assert_allclose(not_overfished, stats.norm.cdf(np.log(over_msy) * over_msy / error))


def test_residuals_state_the_estimated_standard_error(found):
    rows = found.residuals()["indices_at_age.survey"]
    assert_allclose(rows.se_log, found.values["observations.indices_at_age.survey.se_log"])
    assert_allclose(rows.residual, np.log(rows.observed / rows.expected) / rows.se_log)

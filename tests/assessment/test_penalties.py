"""Priors, the penalties on deviations, and what ties a fit's first state to the years before."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from stocks_by_age import (
    RECRUITS,
    SELECTIVITY,
    F,
    M,
    by_age,
    scenario,
    ssb_per_recruit,
    yield_per_recruit,
)

import fasst
from fasst.assessment.information import information
from fasst.assessment.reading import read_problem
from fasst.assessment.uncertainty import uncertainty

DEVIATIONS = "stock.recruitment.deviations"


def problem_of(folder, given, more=(), **keys):
    (folder / "index.csv").write_text("year,value,se_log\n2001,5,0.2\n2003,4,0.2\n")
    changes = {
        DEVIATIONS: {"sd": 0.5, "given": dict(enumerate(given, 2000))},
        "observations.indices.survey.table": str(folder / "index.csv"),
        "estimate": [{"parameter": DEVIATIONS, "bias_adjustment": "full", **keys}],
    }
    return read_problem(scenario(changes | dict(more)))


def at_the_start(problem):
    return problem.evaluate(problem.parameters.start, problem.data)


def test_only_the_sum_of_the_named_years_before_their_adjustment_is_held(tmp_path):
    def penalty(deviations):
        problem = problem_of(tmp_path, (deviations - 0.125).tolist(), sum_to_zero=[2001, 2003])
        parts = problem.evaluate(problem.parameters.start, problem.data).components
        return parts["recruitment.deviations"] - (deviations**2).sum() / 0.5

    assert penalty(np.array([0.3, 0.5, -0.2, -0.3, 0.4, 0])) == pytest.approx(0, abs=1e-9)
    assert penalty(np.array([0.3, 0.5, -0.2, -0.28, 0.4, 0])) > 100


@pytest.mark.filterwarnings("ignore:The fit has no random")
def test_the_years_must_be_estimated(tmp_path):
    with pytest.raises(fasst.InputError, match="within the years that are estimated, 2002 to 2004"):
        problem_of(tmp_path, [0.0] * 6, years=[2002, 2004], sum_to_zero=[2001, 2003])


def test_the_information_has_the_whole_curvature_of_the_sum(tmp_path):
    def curvature(**keys):
        problem = problem_of(tmp_path, [0.0] * 6, {"time.years": 20}, **keys)
        objective = SimpleNamespace(problem=problem, evaluate=problem.evaluate, each=map)
        return information(objective, problem.parameters.start, problem.data)

    summed = (np.arange(20) >= 1) & (np.arange(20) <= 15)
    added = curvature(sum_to_zero=[2001, 2015]) - curvature()
    assert added == pytest.approx(1e6 * np.outer(summed, summed), abs=1e-6)


def test_year_classes_before_the_run_are_one_series_with_those_in_it(tmp_path):
    series, rho = np.array([0.4, -0.1, 0.3, 0.5, -0.2, -0.3, 0.4, 0.1]), 0.6
    logs = series - 0.125
    more = {
        "initial": {"deviations": by_age([0, logs[1], logs[0], 0], [1, 2, 3, 4])},
        f"{DEVIATIONS}.autocorrelation": rho,
    }
    problem = problem_of(tmp_path, logs[2:].tolist(), more, years=[1998, 2005])
    density = stats.multivariate_normal(cov=0.25 * rho ** abs(np.subtract.outer(*[range(8)] * 2)))
    expected = density.logpdf(0 * series) - density.logpdf(series)
    assert at_the_start(problem).components["recruitment.deviations"] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:The fit has no random")
@pytest.mark.parametrize(
    ("more", "keys", "message"),
    [
        ({}, {"years": [1998, 2005]}, "Write initial.deviations: 0"),
        ({"initial": {"deviations": 0}}, {"years": [1995, 2005]}, "the class of 1996"),
        ({}, {"years": [2000.5, 2004]}, "must be whole"),
        ({}, {"parameter": "stock.natural_mortality", "bias_adjustment": "auto"}, "applies only"),
    ],
)
def test_deviations_that_cannot_be_had_are_refused(tmp_path, more, keys, message):
    with pytest.raises(fasst.InputError, match=message):
        problem_of(tmp_path, [0.0] * 6, more, **keys)


def test_the_years_of_quarterly_deviations_may_begin_in_any_quarter(tmp_path):
    more = {"time.steps_per_year": 4, f"{DEVIATIONS}.per_year": 4}
    problem = problem_of(tmp_path, [0.0] * 6, more, years=[2000.75, 2001.25])
    names = [name.removeprefix(f"{DEVIATIONS}.given.") for name in problem.parameters.names]
    assert (names[0], names[-1], len(names)) == ("2000.seasons.3", "2002.seasons.0", 6)


def test_a_weight_multiplies_the_penalty_from_its_year_on(tmp_path):
    problem = problem_of(tmp_path, [0.375] * 6, weight={2004: 10})
    assert at_the_start(problem).components["recruitment.deviations"] == pytest.approx(24 / 2)


def test_a_regime_scales_the_first_state_with_a_prior_that_follows_the_mean_age(tmp_path):
    more = {"initial": {"regime": -0.2}, "estimate": ["initial.regime"]}
    more[f"{DEVIATIONS}.random_from"] = 2006
    found = at_the_start(problem_of(tmp_path, [0.0] * 6, more))
    first = RECRUITS * ssb_per_recruit(0) * np.exp(-0.2)
    assert found.stock["spawning_biomass"][0, 0] == pytest.approx(first)
    sd = 0.5 / (1 / M - 0.5)
    assert found.components["initial.regime"] == pytest.approx((0.2 / sd) ** 2 / 2)


def observing(folder, kind, row, changes=(), **keys):
    (folder / "table.csv").write_text(f"year,value,se_log\n{row},0.1\n")
    keys = {f"observations.{kind}": {"table": str(folder / "table.csv"), **keys}}
    return at_the_start(read_problem(scenario(keys | dict(changes))))


@pytest.mark.parametrize("recruits", ["curve", "unfished"])
def test_the_equilibrium_catch_is_the_yield_per_recruit_times_the_recruits(tmp_path, recruits):
    start = {"fishing_mortality": {"trawl": 0.2}, "recruits": recruits, "deviations": 0.3}
    changes, keys = {"initial": start}, {"fleet": "trawl", "added_share": 0.1}
    found = observing(tmp_path, "equilibrium_catches", "2000,100", changes, **keys)
    ratio = ssb_per_recruit(0.2) / ssb_per_recruit(0)
    share = (2.8 * ratio - 0.3) / (2.5 * ratio) if recruits == "curve" else 1
    catch = RECRUITS * share * yield_per_recruit(0.2)
    assert found.predictions[0].expected(None).item() == pytest.approx((catch + 10) / 1.1)


@pytest.mark.parametrize(
    ("row", "initial", "message"),
    [("2000,9", "unfished", "needs a fished start"), ("2001,9", "fished", "Date it in 2000")],
)
def test_an_equilibrium_catch_needs_its_equilibrium(tmp_path, row, initial, message):
    with pytest.raises(fasst.InputError, match=message):
        observing(tmp_path, "equilibrium_catches", row, {"initial": initial}, fleet="trawl")


def test_an_observed_fbar_is_set_beside_the_mean_f_of_all_fleets_at_its_ages(tmp_path):
    line = {"fleets.line": {"selectivity": 1, "fishing_mortality": 0.05}}
    found = observing(tmp_path, "fbar", "2002,0.3", line, ages=[2, 4])
    expected = F * SELECTIVITY[1:4].mean() + 0.05
    assert found.predictions[0].expected(None).item() == pytest.approx(expected)


def log_prior(entry, mortality):
    keys = {"stock.natural_mortality": mortality}
    keys["estimate"] = [{"parameter": "stock.natural_mortality", **entry}]
    problem = read_problem(scenario(keys))
    (prior,) = (prior for priors in problem.priors.values() for prior in priors)
    return -prior.nll(problem.parameters.values(problem.parameters.start))[0] - prior.constant()


@pytest.mark.parametrize(
    ("entry", "distribution"),
    [
        ({"prior": {"model": "gamma", "mean": 0.4, "sd": 0.2}}, stats.gamma(4, scale=0.1)),
        (
            {"prior": {"model": "beta", "mean": 1, "sd": 0.2**0.5, "between": [0, 2]}},
            stats.beta(2, 2, scale=2),
        ),
        ({"soft_bounds": True}, stats.beta(1.001, 1.001, loc=0.0999, scale=0.9002)),
    ],
)
def test_a_prior_has_its_distribution_s_density(entry, distribution):
    found = log_prior({"bounds": [0.1, 1], **entry}, 0.3)
    assert found == pytest.approx(distribution.logpdf(0.3), abs=1e-7)


def test_an_autoregressive_prior_starts_from_zeros():
    prior = {"model": "autoregressive", "coefficients": [0.9, -0.2], "sd": 0.1}
    found = log_prior({"prior": prior}, {2000: 0.3, 2002: 0.2, 2003: 0.4})
    expected = stats.norm([0, 0.27, 0.18 - 0.06], 0.1).logpdf([0.3, 0.2, 0.4]).sum()
    assert found == pytest.approx(expected)


def test_a_formula_s_shares_of_the_recruits_are_scaled_to_add_up_to_one():
    logs = {"model": "exp", "of": {"north": 0, "south": float(np.log(3))}}
    changes = {"stock.recruitment.pooling": "global", "stock.recruitment.share": logs}
    changes |= {"regions": {"names": ["north", "south"]}, "estimate": ["stock.recruitment.share"]}
    found = at_the_start(read_problem(scenario(changes)))
    assert found.stock["recruits"][0] == pytest.approx(RECRUITS * np.array([0.25, 0.75]))


@pytest.mark.parametrize("soft", [True, False])
def test_only_soft_bounds_give_an_undetermined_number_a_best_point(tmp_path, soft):
    unused = {"parameter": "fleets.idle.selectivity", "bounds": [-20, 20], "soft_bounds": soft}
    more = {
        "fleets.idle": {"selectivity": {"model": "exp", "of": 0}, "fishing_mortality": 0},
        "estimate": [unused],
    }
    more[f"{DEVIATIONS}.random_from"] = 2006
    problem = problem_of(tmp_path, [0.0] * 6, more)

    def value_and_grad(point, data):
        here, above, below = (problem.evaluate(point + step, data) for step in (0, 0.1, -0.1))
        return here.nll, np.atleast_1d(above.nll - below.nll) / 0.2, here.stock

    objective = SimpleNamespace(problem=problem, value_and_grad=value_and_grad, each=map)
    optimum = SimpleNamespace(point=problem.parameters.start, hessian=np.eye(1))
    found = uncertainty(objective, problem.data, optimum)
    assert found.positive_definite == soft
    assert np.isnan(found.standard_errors).all()

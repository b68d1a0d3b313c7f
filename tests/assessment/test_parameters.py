"""From `estimate` to parameters, priors and the scenario that is written out."""

import numpy as np
import pytest
import stocks
from observed_stocks import SMALL, evaluated, every_kind, problem_of
from scipy import stats

import fasst
from fasst.assessment.reading import read_problem

DEVIATIONS = "stock.recruitment.deviations"
POOLED = {
    "stock.recruitment": {"max_recruits": None, "half_saturation": None},
    "stock.recruitment.pooling": "global",
    "stock.recruitment.steepness": 0.7,
    "stock.recruitment.unfished_recruits": 1e6,
    "stock.recruitment.share": {"north": 0.7, "south": 0.3},
}


def estimating(*estimate, changes=()):
    return problem_of(None, estimate, *changes)


def scattered(problem):
    """A point away from the start, and its values."""
    parameters = problem.parameters
    moved = parameters.start + np.random.default_rng(0).normal(0, 0.15, len(parameters))
    point = np.clip(moved, parameters.lower, parameters.upper)
    return point, parameters.values(point)


def test_a_path_names_every_number_written_under_it_and_later_entries_win():
    problem = estimating(
        "fleets.*.selectivity", "movement.rates", {"parameter": "fleets.seine.*.sd", "fixed": True}
    )
    assert problem.parameters.names == [
        "fleets.trawl.selectivity.l50",
        "fleets.trawl.selectivity.l95",
        "fleets.seine.selectivity.mode",
        "movement.rates.north.south",
        "movement.rates.south.north",
    ]
    parameters = problem.parameters
    np.testing.assert_allclose(parameters.values(parameters.start), [40, 55, 35, 0.4, 0.1])
    point, values = scattered(problem)
    np.testing.assert_allclose(parameters.point(values), point)


def test_a_logistic_curve_cannot_turn_over():
    both = estimating("fleets.trawl.selectivity").parameters
    l50, l95 = both.values(both.start + np.array([2, -5]))
    assert l50 < l95
    alone = estimating("fleets.trawl.selectivity.l50")
    assert not alone.allows(alone.parameters.point(np.array([56.0])))


@pytest.mark.parametrize(
    "entry",
    ["stock.recruitment.share.north", {"parameter": "stock.recruitment.share", "blocks": [2002]}],
)
def test_shares_that_could_not_keep_their_sum_are_refused(entry):
    with pytest.raises(fasst.InputError, match="no longer add up to 1"):
        estimating(entry, changes=[POOLED])


def test_shares_add_up_to_one_and_one_of_them_is_held():
    problem = estimating("stock.recruitment.share", changes=[POOLED])
    assert scattered(problem)[1].sum() == pytest.approx(1)
    assert (problem.parameters.lower == problem.parameters.upper).tolist() == [True, False]


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ({"model": "normal", "mean": 0.6, "sd": 0.1}, stats.norm(0.6, 0.1).logpdf),
        (
            {"model": "lognormal", "median": 0.6, "sd_log": 0.2},
            lambda h: stats.norm(np.log(0.6), 0.2).logpdf(np.log(h)),
        ),
        ({"model": "beta", "mean": 0.6, "sd": 0.1}, stats.beta(7.5, 7.5, 0.2, 0.8).logpdf),
    ],
)
def test_priors_have_their_densities(prior, density):
    entry = {"parameter": "stock.recruitment.steepness", "prior": prior}
    (priors,) = estimating(entry, changes=[POOLED]).priors["priors"]
    change = priors.nll(np.array([0.9]))[0] - priors.nll(np.array([0.5]))[0]
    assert change == pytest.approx(density(0.5) - density(0.9))


def test_deviations_are_an_autoregression_around_the_bias_adjustment():
    entry = {"parameter": DEVIATIONS, "years": [2001, 2003], "bias_adjustment": "full"}
    problem = estimating(entry, changes=[{DEVIATIONS: {"sd": 0.5, "autocorrelation": 0.6}}])
    series, tuned = problem.deviations[0], problem.data.deviations[0]
    lags = abs(np.subtract.outer(range(3), range(3)))
    density = stats.multivariate_normal(np.full(3, -0.125), 0.25 * 0.6**lags).logpdf
    values = np.array([0.3, -0.2, 0.5])
    change = series.nll(values, tuned)[0] - series.nll(0 * values, tuned)[0]
    assert change == pytest.approx(density(0 * values) - density(values))


def test_the_ramp_rises_and_falls_between_its_years():
    ramp = {"years": [2000, 2002, 2003, 2004], "maximum": 0.8}
    entry = {"parameter": DEVIATIONS, "bias_adjustment": ramp}
    tuned = estimating(entry, changes=[{DEVIATIONS: {"sd": 0.5}}]).data.deviations[0]
    np.testing.assert_allclose(tuned.bias_adjustment[:, 0], [0, 0.4, 0.8, 0.8, 0], atol=1e-6)


def test_a_random_walk_is_charged_for_its_steps_in_log():
    walk = {"parameter": "fleets.seine.selectivity.mode", "random_walk": {"sd": 0.1, "every": 2}}
    problem = estimating(walk)
    assert [name[-4:] for name in problem.parameters.names] == ["2000", "2002", "2004"]
    nll = problem.priors["random_walks"][0].nll(35 * np.exp([0, 0.1, -0.1]))[0]
    assert nll == pytest.approx((1 + 4) / 2)


def test_estimates_written_into_the_scenario_simulate_as_they_were_fitted(tmp_path):
    mortality = stocks.table(tmp_path, age=[0, 2], value=[0.6, 0.3])
    changes = POOLED | {
        DEVIATIONS: {"sd": 0.5, "per_year": 2},
        "stock.recruitment.share_deviations": {"sd": 0.3},
        "stock.natural_mortality": mortality,
    }
    estimate = [
        {"parameter": DEVIATIONS, "years": [2001, 2003]},
        "stock.recruitment.share_deviations",
        "stock.recruitment.share",
        "stock.natural_mortality.scale",
        "movement.rates",
        "fleets.seine.selectivity.low",
        {"parameter": "fleets.trawl.selectivity", "blocks": [2002]},
        {"parameter": "fleets.trawl.fishing_mortality", "random_walk": {"sd": 0.2}},
    ]
    problem = estimating(*estimate, changes=[changes])
    assert len(problem.parameters) == 6 + 10 + 2 + 1 + 2 + 1 + 4 + 5
    point, values = scattered(problem)
    written = problem.written(values)
    (tmp_path / "fitted.yaml").write_text(written.to_yaml(tmp_path))
    fitted = fasst.load_scenario(tmp_path / "fitted.yaml")

    stock = problem.evaluate(point, problem.data).stock
    for name in ("spawning_biomass", "recruits"):
        np.testing.assert_allclose(fasst.simulate(fitted)[name], stock[name], rtol=1e-10)
    again = read_problem(fitted).parameters
    assert again.names == problem.parameters.names
    np.testing.assert_allclose(again.values(again.start), values)


def test_a_shared_catchability_can_be_given_a_random_walk(tmp_path):
    entry = {"parameter": "observations.indices.survey.catchability", "random_walk": {"sd": 0.1}}
    problem = problem_of({"indices": every_kind(tmp_path)["indices"]}, [entry])
    assert len(problem.parameters) == 5
    assert np.isfinite(evaluated(problem).nll)


def test_random_deviations_stay_out_of_a_fit():
    with pytest.warns(fasst.FasstWarning, match="The fit has no random"):
        problem = estimating("stock.growth.k", changes=[{DEVIATIONS: {"sd": 0.5}}])
    plain = stocks.simulate(SMALL)["recruits"]
    np.testing.assert_allclose(evaluated(problem).stock["recruits"], plain, rtol=1e-10)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("stock.growth.kk", "Did you mean stock.growth.k"),
        (DEVIATIONS, "needs their standard deviation"),
        ({"parameter": "stock.growth.l_inf", "bounds": [120, 150]}, "starts at 100, outside"),
        ({"parameter": "stock.growth.k", "years": [2001, 2002], "blocks": [2002]}, "not both"),
        ({"parameter": "stock.growth.l_inf", "blocks": [1990]}, "reach outside the run"),
        ({"parameter": "stock.growth.k", "bias_adjustment": "full"}, "applies only to stock"),
        ({"parameter": "stock.recruitment.length", "blocks": [2002]}, "cannot vary with time"),
        (
            {"parameter": "stock.growth.k", "prior": {"model": "beta", "mean": 0.3, "sd": 0.1}},
            "Add bounds",
        ),
    ],
)
def test_faulty_entries_are_refused(entry, message):
    with pytest.raises(fasst.InputError, match=message):
        estimating(entry)


def test_regions_that_are_numbered_are_not_taken_for_years():
    numbered = {
        "regions.names": ["1", "2"],
        "stock.growth.k": {"1": 0.3, "2": 0.5},
        "stock.recruitment.max_recruits": {"1": 1e6, "2": 1e6},
        "stock.recruitment.half_saturation": {"1": 500, "2": 500},
    }
    entry = {"parameter": "stock.growth.k", "blocks": [2002]}
    numbers = problem_of(None, [entry], numbered, base={}).parameters.numbers
    assert [number.value for number in numbers] == [0.3, 0.3, 0.5, 0.5]


def test_deviations_in_the_shares_leave_the_unfished_stock_alone():
    shifted = {"stock.recruitment.share_deviations.given": {"north": 1, "south": 0}}
    plain, other = (stocks.prepared(SMALL, POOLED, more).state.numbers for more in ({}, shifted))
    np.testing.assert_allclose(other, plain)

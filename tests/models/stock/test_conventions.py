"""The options that other assessment programs take for granted, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from stocks_by_age import (
    AGES,
    RECRUITS,
    SELECTIVITY,
    WEIGHT,
    F,
    M,
    simulate,
    ssb_per_recruit,
    survivorship,
)

import fasst

MEAN = {"stock.recruitment.model": "mean", "stock.recruitment.steepness": None}
SPREAD = {"grid": {"max_age": 5, "max_length": 150, "length_bin": 1, "size": "fixed_spread"}}
SCHNUTE = {
    "model": "schnute",
    "young_age": 1,
    "young_length": 20,
    "old_age": 4,
    "old_length": 60,
    "k": 0.3,
    "spread": {"of": "sd", "young": 2, "old": 5, "by": "age"},
}


def numbers(result, year=0):
    return result.numbers_at_age.isel(year=year).sum("region").values


def lengths(growth, year=2000):
    result = simulate(SPREAD | {"stock.growth": growth, "output.snapshots": [year]})
    fish = result.numbers.sel(snapshot=year).sum("region")
    mean = (fish * fish.length).sum("length") / fish.sum("length")
    variance = (fish * (fish.length - mean) ** 2).sum("length") / fish.sum("length")
    return mean.values, np.sqrt(variance.values - 1 / 12)


@pytest.mark.parametrize("shape", [1, -0.5, 2])
def test_schnute_s_curve_goes_through_its_two_lengths(shape):
    mean, sd = lengths(SCHNUTE | {"shape": shape})
    along = np.expm1(-0.3 * (AGES - 1)) / np.expm1(-0.3 * 3)
    assert_allclose(mean, (20**shape + (60**shape - 20**shape) * along) ** (1 / shape), rtol=1e-6)
    assert_allclose(sd, [2, 3, 4, 5, 5], rtol=1e-5)


def test_the_plus_group_has_the_mean_length_of_its_older_fish():
    growth = SCHNUTE | {"old_age": None, "plus_group": 0.9}
    older = np.arange(40)
    expected = np.average(60 - 40 * np.exp(-0.3 * (4 + older)), weights=np.exp(-0.9 * older))
    assert lengths(growth)[0][-1] == pytest.approx(expected, rel=2e-3)


def test_a_cohort_keeps_the_length_that_it_had_when_growth_changed():
    growth = SCHNUTE | {"old_age": None, "old_length": {2000: 60, 2003: 80}}
    at_two = 60 - 40 * np.exp(-0.3)
    assert lengths(growth, 2005)[0][3] == pytest.approx(80 + (at_two - 80) * np.exp(-0.6))


def test_growth_that_ceases_starts_at_its_greatest_rate_and_ends_at_the_asymptote():
    growth = {"model": "cessation", "young_length": 10, "old_length": 60, "max_rate": 20}
    mean = lengths(growth | {"slope": 30, "spread": {"young": 0.05, "old": 0.05}})[0]
    assert_allclose(mean, [30, 50, 60, 60, 60], rtol=1e-5)


def test_values_by_length_are_taken_at_the_middles_of_their_classes():
    changes = {"stock.growth": SCHNUTE, "stock.weight": {"a": 0.1, "b": 1}}
    result = simulate(SPREAD | changes | {"grid.length_classes": [0, 40, 80]})
    fish = result.numbers.isel(snapshot=0).sum(["region", "age"])
    middles = np.array([20, 60, 100])[np.searchsorted([40, 80], fish.length)]
    assert result.biomass[0].sum() == pytest.approx(float(fish.values @ middles) * 1e-4)


def test_with_age_classes_a_curve_of_age_holds_all_year():
    gear = {"model": "sigmoid", "middle": 2, "width": 1, "by": "age"}
    changes = {"stock.growth": SCHNUTE, "fleets.trawl.selectivity": gear, "grid.age_class": 1}
    result = simulate(SPREAD | changes | {"time.steps_per_year": 4})
    assert_allclose(result.f_at_age[0].values.ravel(), F / (1 + 19.0 ** (2 - AGES)))


STEPS = {"model": "log_steps", "knots": [2, 4], "values": [0.5, -1], "by": "age"}
STEPPED = np.exp([0, 0.5, 0.5, -0.5, -0.5])
SPLINE = {"model": "cubic_spline", "knots": [2, 3, 5], "values": [-1, 0, -0.5], "by": "age"}


def spline(ends, ages):
    return np.exp(CubicSpline(SPLINE["knots"], SPLINE["values"], bc_type=ends)(ages))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (STEPS, STEPPED),
        ({"model": "product", "of": [STEPS, 0.5, STEPS]}, STEPPED**2 / 2),
        ({"model": "sum", "of": [STEPS, -0.5]}, STEPPED - 0.5),
        ({"model": "inverse_logit", "of": -1}, 1 / (1 + np.e)),
        ({"model": "rescaled", "of": STEPS, "at": [1, 2], "by": "age"}, STEPPED / STEPPED[1]),
        ({"model": "exp", "of": SPLINE}, spline("natural", np.maximum(AGES, 2))),
        (
            {"model": "exp", "of": SPLINE | {"slopes": [1, 0], "span": [1, 4]}},
            spline(((1, 1), (1, 0)), np.minimum(AGES, 4)),
        ),
    ],
)
def test_formulas_and_curves(value, expected):
    result = simulate({"fleets.trawl.selectivity": value})
    assert_allclose(result.f_at_age[0].values.ravel(), F * expected)


def test_a_catch_is_no_formula():
    with pytest.raises(fasst.InputError, match="cannot be a formula"):
        simulate({"fleets.line": {"selectivity": 1, "catch": {"model": "sum", "of": [1, 2]}}})


def test_pope_s_catch_is_taken_in_the_middle_of_the_year():
    changes = {"fleets.trawl.fishing_mortality": None, "fleets.trawl.catch": 300}
    result = simulate(changes | {"solver.catch_equation": "pope"})
    middle = RECRUITS * survivorship(0) * np.exp(-M / 2)
    share = 300e3 / (middle * SELECTIVITY * WEIGHT).sum()
    left = middle * (1 - share * SELECTIVITY) * np.exp(-M / 2)
    assert_allclose(numbers(result, 1)[1:-1], left[:-2])
    assert result.catch[0].sum() == pytest.approx(300)


def test_a_regime_multiplies_the_recruits_and_leaves_the_unfished_stock():
    result = simulate(MEAN | {"stock.recruitment.regime": {2000: 0, 2003: 0.4}})
    assert_allclose(result.recruits.values.ravel(), RECRUITS * np.exp([0, 0, 0, 0.4, 0.4, 0.4]))
    assert result.spawning_biomass_unfished.sum() == pytest.approx(RECRUITS * ssb_per_recruit(0))


def test_added_ssb_goes_into_the_curve():
    result = simulate({"stock.recruitment.added_ssb": 500})
    depletion = (result.ssb.values.ravel()[:-1] + 500) / (RECRUITS * ssb_per_recruit(0))
    expected = RECRUITS * 4 * 0.7 * depletion / (0.3 + depletion * (5 * 0.7 - 1))
    assert_allclose(result.recruits.values.ravel()[1:], expected)


def test_the_survival_curve_of_taylor_and_others():
    curve = {"model": "ricker", "z_fraction": 0.4, "unfished_recruits": 100, "steepness": None}
    result = simulate(
        {"stock.recruitment": curve | {"age_at_recruitment": 1}, "stock.fecundity": 4}
    )
    ssb, unfished = result.ssb.values.ravel(), float(result.spawning_biomass_unfished.sum())
    z0 = np.log(1000 * unfished / 100)
    expected = 1000 * ssb * np.exp(-z0 + 0.4 * z0 * (1 - ssb / unfished))
    assert_allclose(result.recruits.values.ravel()[1:], expected[:-1])


def test_a_fished_start_may_keep_the_unfished_recruits():
    result = simulate({"initial": {"fishing_mortality": {"trawl": F}, "recruits": "unfished"}})
    assert_allclose(numbers(result)[1:], RECRUITS * survivorship(F)[1:])


@pytest.mark.parametrize(("before", "first_age_away"), [(False, 3), (True, 4)])
def test_the_first_state_can_move_by_the_age_that_fish_leave(before, first_age_away):
    share = {"ages": {1: 0, 3: 0.5}}
    changes = {
        "regions": {"names": ["near", "far"]},
        "stock.recruitment.pooling": "global",
        "stock.recruitment.share": {"near": 1, "far": 0},
        "movement": {
            "time": "each_step",
            "shares": [{"from": "near", "to": "far", "share": share}],
        },
        "initial": {"move_before_ageing": before},
    }
    far = simulate(changes).numbers_at_age.isel(year=0).sel(region="far").values
    assert AGES[far > 0][0] == first_age_away


def test_fish_move_after_each_step_by_their_odds():
    changes = {
        "time.steps_per_year": 2,
        "regions": {"names": ["near", "far"]},
        "stock.recruitment.pooling": "global",
        "stock.recruitment.share": {"near": 1, "far": 0},
        "movement": {
            "time": "each_step",
            "odds": True,
            "shares": [{"from": "near", "to": "far", "share": 1.5}],
        },
    }
    fish = simulate(changes).numbers_at_age.isel(year=-1)
    near = (fish.sel(region="near") / fish.sum("region")).values
    assert_allclose(near[:-1], 0.4 ** (2 * (AGES[:-1] - 1)))

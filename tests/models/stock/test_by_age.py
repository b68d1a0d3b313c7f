"""Stocks without lengths, against closed forms and an independent solver."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from stocks_by_age import (
    MATURITY,
    RECRUITS,
    SELECTIVITY,
    WEIGHT,
    F,
    M,
    by_age,
    scenario,
    simulate,
    ssb_per_recruit,
    survivorship,
    yield_per_recruit,
)

import fasst

REFERENCE = Path(__file__).parents[2] / "reference" / "by-age"
STEPS = [{}, {"time.steps_per_year": 12}, {"time.steps_per_year": 2, "solver.splitting": "strang"}]
R = "stock.recruitment"
TWO_REGIONS = {
    "regions": {"names": ["a", "b"]},
    f"{R}.pooling": "global",
    f"{R}.share": {"a": 1, "b": 0},
}


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize("name", ["cod", "whiting"])
def test_the_reference_stocks_match_the_independent_solver_at_any_step(name, steps):
    result = fasst.simulate(REFERENCE / f"{name}.yaml", changes=steps)
    expected = pd.read_csv(REFERENCE / f"{name}.csv")
    assert_allclose(result.ssb.sum("region"), expected.ssb, rtol=1e-6)
    assert_allclose(result.fbar, expected.fbar, rtol=1e-6)
    assert_allclose(result.numbers_at_age[:, 0, 0], expected.recruits, rtol=1e-6)
    assert_allclose(result.catch.values.reshape(25, -1).sum(axis=1), expected.catch, rtol=1e-6)
    assert "length" not in result.dims
    assert result.attrs["warnings"] == "[]"


def relative_recruits(law, steepness, ratio):
    """R / R0 at equilibrium, where `ratio` is the SSB per recruit over its unfished value."""
    if law == "beverton_holt":
        return max((4 * steepness - (1 - steepness) / ratio) / (5 * steepness - 1), 0)
    if law == "ricker":
        return max((1 + np.log(ratio) / (1.25 * np.log(5 * steepness))) / ratio, 0)
    return float(law == "mean" or ratio > 0.2 / steepness)


LAWS = [
    ("beverton_holt", 0.7),
    ("ricker", 0.6),
    ("ricker", 2.5),
    ("hockey_stick", 0.9),
    ("mean", None),
]


def with_law(law, steepness):
    return {f"{R}.model": law, f"{R}.steepness": steepness, "stock.spawning_time": 0.4}


@pytest.mark.parametrize("rate", [0.05, 0.4, 3.0])
@pytest.mark.parametrize(("law", "steepness"), LAWS)
@pytest.mark.filterwarnings("ignore:The stock starts with no fish")
def test_each_law_has_the_equilibrium_of_its_closed_form(law, steepness, rate):
    fished = {"initial": "fished", "fleets.trawl.fishing_mortality": rate}
    result = simulate(with_law(law, steepness) | fished)
    ratio = ssb_per_recruit(rate, 0.4) / ssb_per_recruit(0, 0.4)
    recruits = RECRUITS * relative_recruits(law, steepness, ratio)
    assert_allclose(
        result.numbers_at_age[:, 0], np.tile(recruits * survivorship(rate), (6, 1)), rtol=1e-8
    )
    assert_allclose(result.ssb, recruits * ssb_per_recruit(rate, 0.4), rtol=1e-8)


@pytest.mark.parametrize(("law", "steepness"), LAWS)
def test_each_law_has_the_msy_of_its_closed_form(law, steepness):
    def lost(rate):
        ratio = ssb_per_recruit(rate, 0.4) / ssb_per_recruit(0, 0.4)
        return -RECRUITS * relative_recruits(law, steepness, ratio) * yield_per_recruit(rate)

    rates = np.linspace(0.001, 5, 5000)
    best = rates[np.argmin([lost(rate) for rate in rates])]
    peak = minimize_scalar(
        lost, bounds=(best - 1e-3, best + 1e-3), method="bounded", options={"xatol": 1e-9}
    )
    assert fasst.refpoints(scenario(with_law(law, steepness)))["msy"] == pytest.approx(
        -peak.fun, rel=1e-4
    )


@pytest.mark.parametrize(
    ("law", "key", "curve"),
    [
        ("ricker", "peak_spawning_biomass", lambda x: x * np.exp(1 - x)),
        ("hockey_stick", "breakpoint", lambda x: np.minimum(x, 1)),
    ],
)
def test_a_law_can_be_given_in_its_own_terms(law, key, curve):
    own = {"model": law, "age_at_recruitment": 1, "max_recruits": 2e6, key: 4000}
    result = simulate(
        {f"{R}.steepness": None, f"{R}.unfished_recruits": None}
        | {f"{R}.{k}": v for k, v in own.items()}
    )
    assert_allclose(result.numbers_at_age[1:, 0, 0], 2e6 * curve(result.ssb[:-1, 0].values / 4000))


@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.parametrize(("age", "time", "lag"), [(0, 0, 0), (0, 0.3, 1), (1, 0.6, 1), (2, 0.6, 2)])
def test_recruits_come_from_the_spawning_of_their_year_class(age, time, lag, steps):
    young = {
        "stock.weight": {2000: 1.0, 2003: 0.5},
        "stock.maturity.ages.0": 0,
        "fleets.trawl.selectivity": 1,
    }
    deviations = {2000: 0.0, 2002: 0.5, 2003: -0.2}
    result = simulate(
        young
        | {
            f"{R}.age_at_recruitment": age,
            "stock.spawning_time": time,
            "time.steps_per_year": steps,
        }
        | {f"{R}.deviations": {"given": deviations}, "stock.maturity.ages.2": 0}
    )
    ssb = result.ssb.values[:, 0]
    depletion = ssb[: 6 - lag] / (ssb[0] * np.exp(F * time))
    expected = RECRUITS * 2.8 * depletion / (0.3 + 2.5 * depletion)
    factors = np.exp([0, 0, 0.5, -0.2, -0.2, -0.2])
    assert_allclose(result.numbers_at_age[lag:, 0, 0], expected * factors[lag:])
    assert_allclose(result.recruits[::steps, 0], result.numbers_at_age[:, 0, 0])


def test_landings_and_discards_have_their_own_weights():
    kept = np.array([0.2, 0.7, 1, 1, 1])
    fleet = {"retention": by_age(kept), "weight": {2000: 2.0, 2001: 3.0}, "discard_weight": 0.1}
    result = simulate({f"fleets.trawl.{key}": value for key, value in fleet.items()})
    total = M + F * SELECTIVITY
    caught = result.numbers_at_age[:, 0].values * F * SELECTIVITY / total * -np.expm1(-total)
    assert_allclose(result.catch_at_age[:, 0, 0], caught * kept)
    assert_allclose(result.f_at_age[:, 0, 0], np.tile(F * SELECTIVITY, (6, 1)))
    assert_allclose(result.catch[:, 0, 0], caught @ kept * np.array([2, 3, 3, 3, 3, 3]) / 1000)
    assert_allclose(result.discards[:, 0, 0], caught @ (1 - kept) * 0.1 / 1000)


def test_a_given_catch_is_counted_in_the_fleets_own_weights():
    fleet = {
        "fleets.trawl.fishing_mortality": None,
        "fleets.trawl.catch": 300,
        "fleets.trawl.weight": 2,
    }
    assert_allclose(simulate(fleet).catch_at_age.sum("age") * 2 / 1000, 300)


def test_fecundity_takes_the_place_of_weight_in_the_ssb():
    eggs = np.array([0, 1, 5, 12, 20])
    result = simulate({"stock.fecundity": by_age(eggs)})
    assert result.ssb[0, 0] == pytest.approx(RECRUITS * survivorship(0) @ (MATURITY * eggs))
    assert result.biomass[0, 0] == pytest.approx(RECRUITS * survivorship(0) @ WEIGHT / 1000)


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize(("time", "moved_by_age_2"), [(0, 0.5), (1, 0.2)])
def test_yearly_shares_move_at_their_stated_time(time, moved_by_age_2, steps):
    shares = [{"from": "a", "to": "b", "share": {"ages": {1: 0.2, 2: 0.5, 3: 0}}}]
    moving = {"movement": {"shares": shares, "time": time}, "fleets.trawl.fishing_mortality": 0}
    numbers = simulate(TWO_REGIONS | moving | steps).numbers_at_age
    by_age_3 = 0.5 if time == 0 else 0.2 + 0.8 * 0.5
    in_b = np.array([0, moved_by_age_2, by_age_3, by_age_3, by_age_3])
    assert_allclose(numbers[:, 1], np.tile(RECRUITS * survivorship(0) * in_b, (6, 1)), atol=1e-3)
    assert_allclose(numbers.sum("region"), np.tile(RECRUITS * survivorship(0), (6, 1)))


def test_blocks_of_regions_give_the_same_stock_by_age():
    shares = [{"from": "a", "to": "b", "share": 0.3}, {"from": "b", "to": "a", "share": 0.1}]
    changes = TWO_REGIONS | {"movement": {"shares": shares}, "stock.spawning_time": 0.5}
    whole, split = (simulate(changes, workers=workers) for workers in (1, 2))
    for name in ("ssb", "fbar", "numbers_at_age", "catch_at_age"):
        assert_allclose(split[name], whole[name], rtol=1e-12)


@pytest.mark.parametrize("steps", STEPS)
def test_the_first_numbers_can_be_written_out_and_have_no_deviation(steps):
    first = np.array([5e5, 4e5, 1e5, 3e5, 2e4])
    changes = {"initial": {"numbers": by_age(first)}, f"{R}.deviations": {"given": 0.7}}
    assert_allclose(simulate(changes | steps).numbers_at_age[0, 0], first)


def test_deviations_shape_the_first_age_structure():
    logs = np.array([0, 0.4, -0.3, 0.1, 0])
    result = simulate({"initial": {"deviations": by_age(logs)}})
    assert_allclose(result.numbers_at_age[0, 0], RECRUITS * survivorship(0) * np.exp(logs))


@pytest.mark.parametrize("law", ["ricker", "hockey_stick"])
def test_many_regions_with_their_own_curves_each_have_the_equilibrium_of_one(law):
    fished = with_law(law, 0.9 if law == "hockey_stick" else 4) | {"initial": "fished"}
    many = {"regions": {"names": [f"r{i}" for i in range(60)]}}
    result = simulate(fished | many | {f"{R}.unfished_recruits": {"default": RECRUITS}})
    assert_allclose(result.ssb, np.tile(simulate(fished).ssb, (1, 60)), rtol=1e-7)


@pytest.mark.parametrize(
    "size", [{}, {f"{R}.unfished_recruits": None, f"{R}.unfished_spawning_biomass": 900}]
)
@pytest.mark.parametrize("stop", [2003, 2004])
def test_a_continued_run_equals_the_unbroken_one(tmp_path, stop, size):
    changes = size | {
        "stock.natural_mortality": {2000: 0.2, 2002: 0.4},
        "stock.spawning_time": 0.5,
        f"{R}.age_at_recruitment": 2,
        f"{R}.deviations": {"given": {2000: 0, 2003: 0.4}},
    }
    first = simulate(changes | {"time.years": 4, "output.snapshots": [2003, 2004]})
    first.to_netcdf(tmp_path / "result.nc")
    later = {
        "time.start": stop,
        "time.years": 2006 - stop,
        "initial": {"result": str(tmp_path / "result.nc")},
    }
    assert_allclose(simulate(changes | later).ssb, simulate(changes).ssb[stop - 2000 :])
    assert_allclose(simulate(changes | later).recruits, simulate(changes).recruits[stop - 2000 :])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"fleets.trawl.selectivity": {"model": "logistic", "l50": 30, "l95": 40}},
            "selectivity: is a curve of length.*Give it by age",
        ),
        ({"stock.weight": {"a": 1e-5, "b": 3}}, "weight: is a curve of length"),
        ({"grid.max_length": 100}, "max_length: needs lengths.*Add stock.growth"),
        ({"grid.size": "fixed_spread"}, "size: needs lengths"),
        ({f"{R}.length": [5, 10]}, "length: needs lengths"),
        ({"fbar_ages": [2, 9]}, "fbar_ages: must be two ages from 1 to 5"),
        (
            {"stock.natural_mortality": {"ages": {2: 0.2}}},
            "begins at age 2, but there are fish from age 1",
        ),
        ({"stock.natural_mortality": {"ages": {1: 0.2, 9: 0.1}}}, "beyond the plus group"),
        ({"stock.natural_mortality": {"ages": {"old": 0.2}}}, "is no age"),
        ({f"{R}.model": "mean"}, "for mean, give only"),
        ({f"{R}.steepness": 1.4}, "steepness: must be"),
        ({f"{R}.breakpoint": 100}, "for beverton_holt, give max_recruits with half_saturation"),
        ({"fleets.trawl.discard_weight": 1}, "no effect without retention"),
        ({"movement": {"time": 0.5}}, "no effect without shares"),
        (
            TWO_REGIONS
            | {"movement": {"shares": [{"from": "a", "to": "b", "share": 0.1}], "time": 0.5}},
            "lies within a time step",
        ),
        (
            {"regions": {"names": ["a", "b", "c"]}, f"{R}.unfished_recruits": {"default": 1e6}}
            | {"movement": {"shares": [{"from": "a", "to": to, "share": 0.6} for to in "bc"]}},
            "add up to 1.2 from a",
        ),
    ],
)
def test_an_impossible_combination_is_refused_with_its_cure(changes, message):
    with pytest.raises(fasst.InputError, match=message):
        simulate(changes)

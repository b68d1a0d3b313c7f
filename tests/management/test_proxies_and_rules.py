"""Reference points by name, the rules in F that rest on them, and the stochastic F_MSY."""

import numpy as np
import pytest
import stocks_by_age as by_age
import studies
from forecasts import STEADY, advice, baranov, forecast, ssb, steady_recruits
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import fasst
from fasst.management.rules import rule_of
from fasst.models.stock.reference_points import stochastic

UNFISHED = by_age.RECRUITS * by_age.ssb_per_recruit(0)
MEAN = {"stock.recruitment": {"model": "mean", "steepness": None}}
NUMBERS = steady_recruits() * by_age.survivorship(by_age.F)


def root(function):
    return brentq(function, 1e-6, 1.5)


def f_at_spr(share):
    return root(lambda f: by_age.ssb_per_recruit(f) / by_age.ssb_per_recruit(0) - share)


def steady_ssb(f):
    return steady_recruits(f) * by_age.ssb_per_recruit(f)


def steady_yield(f):
    return steady_recruits(f) * by_age.yield_per_recruit(f)


F_MSY = minimize_scalar(lambda f: -steady_yield(f), bounds=(0.05, 1.5), options={"xatol": 1e-9}).x


def refpoints(stated, changes=None, **options):
    changes = STEADY | (changes or {}) | {"reference_points": stated}
    return fasst.refpoints(by_age.scenario(changes), **options)


def study(folder, scenario, measure, years=1, **keys):
    path = folder / "stock.yaml"
    path.write_text(scenario.to_yaml(), encoding="utf-8")
    options = {"it": [{"measure": "f_rule", **measure}]}
    file = {"scenario": path, "projection": {"years": years}, "options": options, **keys}
    return fasst.compare(file, workers=1).isel(option=0)


def test_each_proxy_is_that_of_the_closed_form():
    def slope(f):
        return (by_age.yield_per_recruit(f + 1e-7) - by_age.yield_per_recruit(f)) / 1e-7

    expected = {
        "f_35": ({"spr": 0.35}, f_at_spr(0.35)),
        "b_35": ({"spr": 0.35}, steady_ssb(f_at_spr(0.35))),
        "f_tenth": ({"slope": 0.1}, root(lambda f: slope(f) - slope(0) / 10)),
        "f_b40": ({"unfished": 0.4}, root(lambda f: steady_ssb(f) - 0.4 * UNFISHED)),
        "b_lim": ({"unfished": 0.2}, 0.2 * UNFISHED),
        "f_low": ({"msy": 0.75}, 0.75 * F_MSY),
        "b_half": ({"msy": 0.5}, 0.5 * steady_ssb(F_MSY)),
    }
    found = refpoints({name: proxy for name, (proxy, _) in expected.items()})["reference_points"]
    assert {row["name"]: row["value"] for row in found} == approx(
        {name: value for name, (_, value) in expected.items()}, rel=1e-4
    )


def test_msy_under_mean_recruitment_is_warned_of():
    heavy_young = MEAN | {"stock.natural_mortality": 0.1}
    with pytest.warns(fasst.FasstWarning, match="Do not judge the stock"):
        refpoints({}, heavy_young)


@pytest.mark.filterwarnings("error:.*Do not judge")
def test_status_can_rest_on_f40_and_b40():
    found = refpoints({"f_msy": {"spr": 0.4}}, MEAN)
    assert found["f_msy"] == approx(f_at_spr(0.4), rel=1e-5)
    assert found["spawning_biomass_msy"] == approx(0.4 * UNFISHED, rel=1e-5)
    assert found["f_over_f_msy"] == approx(0.4 / f_at_spr(0.4), rel=1e-5)


def test_status_on_given_numbers_is_each_years_fbar_over_f_msy(tmp_path):
    changes = {"fleets.trawl.selectivity": {2000: by_age.by_age([1, 1, 1, 0.5, 0]), 2003: 1}}
    found = refpoints({"f_msy": 0.25, "b_msy": 900}, changes, output=tmp_path)
    assert found["spawning_biomass_msy"] == approx(900)
    ratios = fasst.open_result(tmp_path)["f_over_f_msy"].values
    assert ratios == approx([0.8] * 3 + [1.6] * 3, rel=1e-5)


@pytest.mark.parametrize(
    ("rule", "fbars"),
    [
        ("ices", [0, 0.02, 0.1, 0.2, 0.2]),
        ("tier3", [0, 0.3 * 0.075 / 0.95, 0.3 * 0.575 / 0.95, 0.3, 0.3]),
        ("40-10", [0, 0, 0.2 * 0.5 * 400 / 250, 0.2, 0.2]),
        ([[100, 0.05], ["b_trigger", "f_msy"], [500, 0.4]], [0.05, 0.05, 0.10625, 0.4, 0.4]),
    ],
)
def test_a_rule_gives_its_agencys_f(rule, fbars):
    points = {"f_msy": 0.2, "b_trigger": 500, "f_40": 0.3, "b_40": 400, "b_0": 1000}
    found = rule_of(rule, lambda level: points.get(level, level))
    assert found(np.array([0.0, 50, 250, 500, 2000])) == approx(fbars)


def test_tier_3_rests_on_the_forecasts_mean_recruits():
    result = forecast({"rule": "tier3"}, recruitment={"mean": [2000, 2005]})
    b_40 = 0.4 * steady_recruits() * by_age.ssb_per_recruit(0)
    share = min((ssb(NUMBERS) / b_40 - 0.05) / 0.95, 1)
    assert result["reference_value"].sel(reference_point="b_40") == approx(b_40, rel=1e-5)
    assert advice(result)["fbar"] == approx(share * f_at_spr(0.4), rel=1e-5)


def test_a_study_sets_the_tac_of_the_rules_f_times_its_buffer(tmp_path):
    scenario = by_age.scenario(STEADY | {"reference_points": {"b_trigger": 2000, "f_msy": 0.5}})
    result = study(tmp_path, scenario, {"rule": "ices", "buffer": 0.9})
    assert result["catch"].sum() == approx(0.9 * baranov(NUMBERS, 0.5 * ssb(NUMBERS) / 2000))


@pytest.mark.parametrize("shares", [{}, {"fleet_shares": {"trawl": 0.5, "seine": 0.5}}])
def test_a_rule_gives_the_same_catches_in_a_study_and_in_a_forecast(tmp_path, shares):
    scenario = studies.scenario(studies.SEASONS, {"reference_points.f_msy": {"spr": 0.45}})
    projected = study(tmp_path, scenario, {"rule": "40-10", **shares}, years=2)
    forecasted = forecast({"rule": "40-10"}, scenario, advice_year=2004, years=2, **shares)
    assert studies.yearly_catch(projected).values == approx(forecasted["catch"][0].values, rel=1e-3)


def test_each_replicate_of_a_study_has_its_own_proxy(tmp_path):
    (tmp_path / "draws.csv").write_text("stock.recruitment.unfished_recruits\n1e6\n3e6\n")
    scenario = by_age.scenario(STEADY)
    result = study(tmp_path, scenario, {"rule": "tier3"}, draws=tmp_path / "draws.csv")
    small, large = result["quota"].values.ravel()
    assert large == approx(3 * small, rel=1e-5)


def test_a_rule_without_its_reference_points_is_refused(tmp_path):
    with pytest.raises(fasst.InputError, match="b_trigger"):
        study(tmp_path, by_age.scenario(), {"rule": "ices"})


def test_without_variation_the_stochastic_points_are_the_equilibriums(monkeypatch):
    monkeypatch.setattr(stochastic, "F_ERROR", 0.0)
    monkeypatch.setattr(stochastic, "_REPLICATES", (2, 2))
    found = refpoints({"b_lim": 150}, {"stock.recruitment.deviations.sd": 1e-6}, stochastic=True)

    def short(f):
        return steady_yield(f) - 0.95 * steady_yield(F_MSY)

    expected = {
        "msy": F_MSY,
        "lower": brentq(short, 0.01, F_MSY),
        "upper": brentq(short, F_MSY, 1.5),
        "p05": root(lambda f: steady_ssb(f) - 150),
    }
    assert {name: found[f"stochastic_f_{name}"] for name in expected} == approx(expected, rel=0.01)


def test_fp05_has_a_risk_of_5_percent_in_a_simulation_of_its_own(tmp_path):
    stated = {"b_lim": 1300, "b_trigger": 1500}
    changes = {"stock.recruitment.deviations.sd": 0.5}
    found = refpoints(stated, changes, stochastic=True, output=tmp_path)
    assert found["stochastic_f_msy"] == found["stochastic_f_p05"] < found["stochastic_f_peak"]
    rng, below = np.random.default_rng(1), []
    numbers, error = np.tile(NUMBERS, (2000, 1)), np.zeros(2000)
    for _ in range(120):
        spawners = numbers @ (by_age.WEIGHT * by_age.MATURITY) / 1000
        below.append(spawners < 1300)
        error = 0.423 * error + rng.normal(0, 0.212, 2000)
        f = found["stochastic_f_p05"] * np.minimum(spawners / 1500, 1) * np.exp(error)
        left = numbers * np.exp(-by_age.M - f[:, None] * by_age.SELECTIVITY)
        expected = by_age.RECRUITS * 2.8 * spawners / (0.3 * UNFISHED + 2.5 * spawners)
        recruits = expected * rng.lognormal(-0.125, 0.5, 2000)
        numbers = np.column_stack([recruits, left[:, :-2], left[:, -2:].sum(axis=1)])
    assert np.mean(below[-50:]) == approx(0.05, abs=0.008)
    assert "Fp.05" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_mean_recruits_get_a_hockey_stick_whose_plateau_fits_their_years(monkeypatch):
    monkeypatch.setattr(stochastic, "F_ERROR", 0.0)
    monkeypatch.setattr(stochastic, "_REPLICATES", (20, 20))
    given = {year: 0.7 + 0.02 * (-1) ** year for year in range(2000, 2021)}
    changes = MEAN | {"time.years": 21, "stock.recruitment.deviations.given": given}
    found = refpoints({"b_lim": 50, "f_msy": 0.3}, changes, stochastic=True)
    row = found["stochastic_curve"][3]
    recruits = by_age.RECRUITS * np.exp(0.7)
    assert row["median_landings"] == approx(
        recruits * by_age.yield_per_recruit(row["fbar"]), rel=0.01
    )


def test_a_rule_for_some_fleets_and_months_meets_the_fbar_of_all(tmp_path):
    """The stock fishes at the rule's Fbar already, so the TAC is what those months landed."""
    scenario = studies.scenario(studies.SEASONS, {"initial": "fished"})
    run = fasst.simulate(scenario)
    fbar = float(run["fbar"][-1])
    measure = {"rule": [[0, fbar], [1, fbar]], "fleets": ["trawl"], "months": [1, 2, 3]}
    landed = run["catch"].sel(fleet="trawl")[-4].sum().item()
    assert study(tmp_path, scenario, measure)["quota"].item() == approx(landed)

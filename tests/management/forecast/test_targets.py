"""Each target of a forecast, against the catch equation worked by hand."""

import numpy as np
import pytest
import stocks_by_age as by_age
import studies
from forecasts import STEADY, advice, baranov, forecast, next_year, ssb, steady_recruits
from pytest import approx

import fasst

RECRUITS = steady_recruits()
NUMBERS = RECRUITS * by_age.survivorship(by_age.F)
FIXED_SPREAD = {"grid.size": "fixed_spread", "fbar_ages": [2, 4]}


def test_an_fbar_takes_baranovs_catch_and_leaves_its_survivors():
    year = advice(forecast({"fbar": 0.25}))
    assert year["catch"] == approx(baranov(NUMBERS, 0.25))
    assert year["ssb"].sum() == approx(ssb(NUMBERS))
    assert year["ssb_next_year"] == approx(ssb(next_year(NUMBERS, 0.25, 0)))


def test_every_kind_of_target_finds_the_same_fishing():
    catch, left = baranov(NUMBERS, 0.6), ssb(next_year(NUMBERS, 0.6, 0))
    targets = {"f_multiplier": 1.5, "catch": catch, "landings": catch, "ssb": left}
    result = forecast({key: {key: value} for key, value in targets.items()})
    assert result["fbar"].sel(year=2007).values == approx(0.6)


def test_the_intermediate_year_comes_before_every_option():
    year = advice(forecast({"fbar": 0.3}, intermediate={"catch": baranov(NUMBERS, 0.9)}))
    assert year["catch"] == approx(baranov(next_year(NUMBERS, 0.9, RECRUITS), 0.3))


def test_an_intermediate_year_within_the_assessment_is_fished_anew():
    scenario = by_age.scenario(STEADY | {"fleets.trawl.fishing_mortality": {2000: 0.4, 2005: 2}})
    anew = forecast({"fbar": 0}, scenario, advice_year=2006, intermediate={"f_multiplier": 0.5})
    assert advice(anew)["ssb"].sum() == approx(ssb(next_year(NUMBERS, 0.2, 0)))
    kept = forecast({"fbar": 0}, scenario, advice_year=2006)
    assert advice(kept)["ssb"].sum() == approx(ssb(next_year(NUMBERS, 2, 0)))


def test_a_catch_counts_dead_discards_and_landings_do_not():
    scenario = by_age.scenario(STEADY | {"fleets.trawl.retention": 0.75})
    result = forecast({"catch": {"catch": 200}, "landings": {"landings": 150}}, scenario)
    for option in (0, 1):
        year = advice(result, option)
        assert [year["landings"].sum(), year["discards"].sum()] == approx([150, 50])


def test_a_list_of_targets_goes_on_with_its_last():
    result = forecast([{"catch": 100}, {"fbar": 0.2}], years=3).isel(option=0, replicate=0)
    assert result["catch"].sel(year=2007) == approx(100)
    assert result["fbar"].sel(year=[2008, 2009]).values == approx(0.2)


def test_the_change_of_quota_is_limited_year_after_year():
    options = {
        "up": {"fbar": 3, "max_change": [-0.2, 0.25]},
        "down": {"fbar": 0, "max_change": 0.2},
    }
    result = forecast(options, years=2, previous_quota=200).sel(year=[2007, 2008])
    assert result["catch"].values[:, 0] == approx(np.array([[250, 312.5], [160, 128]]))
    assert "limit on the change" in result["note"].values[0, 0]


def test_a_buffer_multiplies_the_catch():
    year = advice(forecast({"fbar": 0.3, "buffer": 0.9}))
    assert year["catch"] == approx(0.9 * baranov(NUMBERS, 0.3))


def test_a_target_out_of_reach_says_so_in_its_row():
    options = {"rebuild": {"ssb": 5000}, "greedy": {"catch": 9000}, "fine": {"fbar": 0}}
    with pytest.warns(fasst.FasstWarning, match="Cannot be met"):
        result = forecast(options).sel(year=2007)
    assert result["fbar"].values[:, 0] == approx([0, 10, 0])
    assert result["note"].values.tolist() == [
        "Cannot be met, even with no fishing.",
        "Cannot be met, even at the largest F.",
        "",
    ]


def test_the_ices_rule_uses_the_ssb_that_its_own_f_leaves_at_spawning():
    scenario = by_age.scenario(STEADY | {"stock.spawning_time": 0.5})
    points = {"f_msy": 0.5, "b_trigger": 2000}
    year = advice(forecast({"rule": "ices"}, scenario, reference_points=points))
    numbers = steady_recruits(spawning_time=0.5) * by_age.survivorship(by_age.F)
    fbar = float(year["fbar"])
    at_spawning = ssb(numbers * np.exp(-(by_age.M + fbar * by_age.SELECTIVITY) / 2))
    assert fbar == approx(0.5 * at_spawning / 2000)
    assert fbar < 0.5


def test_biology_and_f_over_fbar_are_averaged():
    changing = {
        "stock.natural_mortality": {2000: 0.3, 2005: 0.5},
        "fleets.trawl.selectivity": {2000: by_age.by_age(by_age.SELECTIVITY), 2005: 1},
        "fleets.trawl.fishing_mortality": {2000: 0.4, 2005: 0.1},
    }
    scenario, years = by_age.scenario(STEADY | changing), [2004, 2005]
    keys = {"advice_year": 2006, "average": {"biology": years, "selectivity": years}}
    year = advice(forecast({"fbar": 0.2}, scenario, **keys))
    survivors = NUMBERS * np.exp(-0.6)
    numbers = np.array([RECRUITS, *survivors[:-2], survivors[-2:].sum()])
    fishing = 0.2 * (by_age.SELECTIVITY + 1) / 2
    caught = numbers * fishing / (fishing + 0.4) * -np.expm1(-fishing - 0.4)
    assert year["catch"] == approx(caught @ by_age.WEIGHT / 1000)


@pytest.mark.parametrize(("mean", "factor"), [("geometric_mean", 2.0), ("mean", 2.5)])
def test_unseen_year_classes_are_replaced_by_the_mean(mean, factor):
    recruitment = {"model": "mean", "steepness": None}
    recruitment["deviations"] = {"given": {2000: 0, 2001: float(np.log(4)), 2002: 0, 2004: 3}}
    scenario = by_age.scenario(STEADY | {"stock.recruitment": recruitment})
    keys = {"advice_year": 2006, "recruitment": {mean: [2000, 2001], "from": 2004}}
    result = forecast({"fbar": 0.4}, scenario, **keys)
    classes = np.array([factor, factor, factor, 1, 1]) * by_age.survivorship(0.4)
    classes[-1] += 3 * by_age.survivorship(0.4)[-2] * np.exp(-0.7) * np.exp(-0.7)
    assert advice(result)["catch"] == approx(baranov(by_age.RECRUITS * classes, 0.4))


@pytest.mark.parametrize(
    "changes",
    [{}, studies.SEASONS, FIXED_SPREAD, {"solver.splitting": "strang", "stock.spawning_time": 0.4}],
    ids=["joint", "seasons", "fixed spread", "strang"],
)
def test_a_forecast_at_a_runs_own_fbar_repeats_that_run(changes):
    scenario = studies.scenario(changes)
    longer = fasst.simulate(scenario.change({"time.years": scenario.spec.time.years + 2}))
    between, fbar = longer["fbar"].values[-2:]
    year = advice(forecast({"fbar": fbar}, scenario, intermediate={"fbar": between}))
    seasons = scenario.spec.time.steps_per_year
    assert year["landings"].values == approx(longer["catch"][-seasons:].sum("step").values)
    assert year["ssb"].values == approx(longer["ssb"].values[-1])


def test_replaced_recruits_keep_their_seasons_and_regions():
    scenario = studies.scenario(studies.SEASONS, {"initial": "fished"})
    recruitment = {"mean": [2000, 2003], "from": 2002}
    usual, replaced = (
        advice(forecast({"f_multiplier": 1}, scenario, **keys))
        for keys in ({}, {"recruitment": recruitment})
    )
    assert replaced["landings"].values == approx(usual["landings"].values)


@pytest.mark.parametrize("target", [{"fbar": 0.2}, {"catch": 900}], ids=["fbar", "catch"])
def test_shares_by_fleet_and_region_hold_with_the_target(target):
    shares = {
        "fleet_shares": {"trawl": 0.7, "seine": 0.3},
        "region_shares": {"north": 0.6, "south": 0.4},
    }
    year = advice(forecast(target, studies.scenario(studies.SEASONS), **shares))
    landed = year["landings"] / year["landings"].sum()
    assert landed.values == approx(np.array([[0.3, 0.4], [0.3, 0.0]]), abs=1e-6)
    ((key, value),) = target.items()
    assert year[key] == approx(value, rel=1e-4)


def test_regions_share_as_the_survey_last_saw_them(tmp_path):
    table = tmp_path / "survey.csv"
    table.write_text("year,region,value\n2002,north,9\n2002,south,1\n2003,north,3\n")
    scenario = studies.scenario({"observations.indices.trawls": {"table": table, "se_log": 0.2}})
    options = {
        "latest": {"catch": 800, "region_shares": {"survey": "trawls"}},
        "mean": {"catch": 700, "region_shares": {"survey": "trawls", "years": [2002, 2003]}},
    }
    landed = forecast(options, scenario)["landings"].sel(year=2005).sum("fleet")
    assert landed.values[:, 0] == approx(np.array([[600, 200], [600, 100]]))


def test_a_region_that_cannot_land_its_share_is_named():
    few = {"stock.recruitment.max_recruits.south": 1000, "movement": None}
    scenario = studies.scenario().change(few)
    with pytest.warns(fasst.FasstWarning, match="the share of south"):
        forecast({"catch": 500, "region_shares": {"north": 0.5, "south": 0.5}}, scenario)


def draws_of_recruits(folder, factors):
    path = folder / "draws.csv"
    rows = "\n".join(str(by_age.RECRUITS * factor) for factor in factors)
    path.write_text(f"stock.recruitment.unfished_recruits\n{rows}\n")
    return path


def test_over_draws_the_advice_is_one_catch_with_its_risk(tmp_path):
    """Each draw is the same stock at another size."""
    factors = np.linspace(0.5, 1.5, 21)
    limit = 0.8 * ssb(NUMBERS)
    options = {
        "median": {"fbar": 0.3},
        "careful": {"fbar": 0.3, "probability": 0.9},
        "safe": {"ssb": "b_lim", "probability": 0.8},
    }
    keys = {"draws": draws_of_recruits(tmp_path, factors), "reference_points": {"b_lim": limit}}
    result = forecast(options, output=tmp_path / "out", **keys).sel(year=2007)
    assert result["catch"].values[0] == approx(baranov(NUMBERS, 0.3))
    assert result["catch"].values[1] == approx(0.6 * baranov(NUMBERS, 0.3), rel=1e-5)
    assert result["ssb_next_year"].values[2, 4] == approx(limit, rel=1e-5)
    last_row = (tmp_path / "out/catch_options.csv").read_text().splitlines()[-1]
    assert float(last_row.split(",")[-2]) == approx(4 / 21)


def test_random_recruits_have_the_geometric_mean_as_their_median():
    recruitment = {"geometric_mean": [2000, 2005], "sd": 0.5}
    result = forecast({"fbar": 0.3}, recruitment=recruitment, replicates=2000)
    logs = np.log(result["recruits"].sel(year=2007) / RECRUITS)
    assert [logs.mean(), logs.std()] == approx([0, 0.5], abs=0.035)


def test_a_curve_far_from_the_last_recruits_is_warned_of():
    poor = {"stock.recruitment.deviations.given": dict.fromkeys(range(2000, 2006), -1.5)}
    with pytest.warns(fasst.FasstWarning, match="give `recruitment`"):
        forecast({"fbar": 0}, by_age.scenario(STEADY | poor))


def test_a_random_walk_stays_at_its_last_value_and_survival_varies_between_replicates():
    years = range(2000, 2006)
    effects = {
        "recruitment": {"year": "random_walk", "sd": 0.3, "given": dict.fromkeys(years, 0.5)},
        "survival": {"year": "independent", "sd": 0.2, "given": dict.fromkeys(years, 0.0)},
    }
    mean = {"model": "mean", "steepness": None}
    scenario = by_age.scenario(STEADY | {"random_effects": effects, "stock.recruitment": mean})
    assert advice(forecast({"fbar": 0}, scenario))["recruits"] == approx(1e6 * np.exp(0.5))
    keys = {"recruitment": {"mean": 2005, "sd": 0}, "replicates": 1000}
    first = forecast({"fbar": 0}, scenario, **keys)["ssb"].sel(year=2006)
    assert np.log(first).std() == approx(0.2, rel=0.1)

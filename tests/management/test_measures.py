import numpy as np
import pandas as pd
import pytest
import stocks
import studies
from studies import SEASONS, compare, measure, only, yearly_catch

import fasst
from fasst.results.summary import at_year_starts

pytestmark = pytest.mark.filterwarnings("error")
MONTHLY = {"time.steps_per_year": 12, "stock.growth.dispersion": 50, "grid.max_length": 160}
STRANG = {"solver.splitting": "strang"}


def mortality(result, fleet="trawl", region="north"):
    return only(result)["fishing_mortality"].sel(fleet=fleet, region=region).values


def test_three_areas_matches_the_independent_solver(command, tmp_path):
    study = stocks.THREE_AREAS.with_name("three-areas-options.yaml")
    assert command("compare", study, "-o", tmp_path, "--workers", 1).status == 0
    answer, ours = (pd.read_csv(p) for p in (study.with_suffix(".csv"), tmp_path / "summary.csv"))
    both = answer.merge(ours, on=list(answer.columns[:-1]), validate="one_to_one")
    assert len(both) == len(answer)
    assert both["tonnes_y"].values == pytest.approx(both["tonnes_x"].values, rel=1e-3)
    quota = fasst.open_result(tmp_path / "result.nc").sel(option="quota")
    assert yearly_catch(quota).values == pytest.approx(25_000, rel=1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        SEASONS,
        STRANG | {"stock.recruitment.age_at_recruitment": 0.5, "stock.sexes": 2},
        {"stock.maturity": {"model": "logistic", "l50": None, "l95": None, "a50": 2, "a95": 3}},
        {"stock.recruitment.deviations": {"sd": 0.5, "autocorrelation": 0.6, "per_year": 2}},
        {"stock.recruitment.deviations": {"sd": 0.5, "random_from": 2005, "by_region": True}},
        {"fleets.seine": {"retention": stocks.LOGISTIC, "discard_mortality": 0.4}},
        {
            "stock.recruitment": {"max_recruits": 1e6, "half_saturation": 500, "pooling": "global"},
            "stock.recruitment.share": {"north": 0.7, "south": 0.3},
            "stock.recruitment.share_deviations.sd": 0.5,
        },
    ],
    ids=["seasons", "sexes", "ages", "random", "random later", "discards", "random shares"],
)
def test_without_measures_a_projection_is_the_scenario_run_for_longer(changes):
    longer = fasst.simulate(studies.scenario(changes, {"time.years": 7}))
    result = only(compare([], changes))
    for name in ("spawning_biomass", "biomass", "catch", "discards", "recruits"):
        assert result[name].values == pytest.approx(longer[name].values[16:], rel=1e-10)


def test_a_fleet_that_was_given_a_catch_goes_on_at_its_last_fishing_mortality():
    by_catch = stocks.by_catch({"north": 300, "south": 50})
    history = fasst.simulate(studies.scenario(by_catch))["fishing_mortality"].values[-4:]
    result = only(compare([], by_catch, years=2))
    assert result["fishing_mortality"].values == pytest.approx(np.tile(history, (2, 1, 1)))


def test_a_closure_removes_effort_once():
    result = compare([measure("closure", regions="north", fleets="trawl")])
    assert mortality(result) == pytest.approx(0)
    assert mortality(result, region="south") == pytest.approx(0.1)
    assert mortality(result, "seine") == pytest.approx(0.2)


def test_a_closure_moves_effort_once_and_only_while_it_lasts():
    closure = measure("closure", regions="north", fleets="trawl", months=[1, 2, 3], displace=True)
    assert mortality(compare([closure]), region="south") == pytest.approx([0.4, 0.1, 0.1, 0.1] * 3)


def test_effort_that_one_closure_removes_is_not_displaced_by_another():
    moved = measure("closure", regions="north", fleets="trawl", displace=True)
    result = compare([moved, measure("closure", months=[1, 2, 3])], years=1)
    assert mortality(result, region="south") == pytest.approx([0, 0.4, 0.4, 0.4])


def test_displaced_effort_is_fishing_mortality_times_area_and_avoids_every_closure():
    closures = [
        measure("closure", regions="R1", fleets="longline", displace=True),
        measure("closure", regions="R3", fleets="longline"),
    ]
    study = {"scenario": "atlantic-bigeye", "set": {"time.start": 2020, "time.years": 1}}
    study |= {"projection": {"years": 1}, "options": {"usual": [], "closed": closures}}
    rates = fasst.compare(study)["fishing_mortality"].sel(fleet="longline", replicate=0).values
    area_1, area_2 = 16_059_746, 42_322_277
    expected = rates[0, :, 1] + rates[0, :, 0] * area_1 / area_2
    assert rates[1, :, 1] == pytest.approx(expected, rel=1e-4)
    assert not rates[1][:, [0, 2]].any()


def test_a_measure_starts_and_ends_in_exactly_its_months():
    cut = measure("scale_effort", factor=0.5, start="2005-03", end="2006-02")
    expected = np.where((np.arange(36) >= 14) & (np.arange(36) < 26), 0.15, 0.3)
    assert mortality(compare([cut], MONTHLY)) == pytest.approx(expected)


def test_months_that_are_part_of_a_step_remove_their_share_of_its_effort():
    closures = [measure("closure", months=[1, 4]), measure("closure", months=2, end=2004)]
    expected = [0.1, 0.2, 0.3, 0.3, 0.2, 0.2, 0.3, 0.3]
    assert mortality(compare(closures, years=2)) == pytest.approx(expected)


def test_the_order_of_measures_does_not_matter():
    measures = [
        measure("quota", tonnes=400),
        measure("closure", regions="south", fleets="trawl", months=[7, 8, 9], displace=True),
        measure("scale_effort", factor=0.5, fleets="seine"),
        measure("minimum_size", length=41, discard_mortality=0.3),
    ]
    catch = compare({"forwards": measures, "backwards": measures[::-1]})["catch"].values
    assert catch[0] == pytest.approx(catch[1], rel=1e-12)


@pytest.mark.parametrize("changes", [{}, STRANG | SEASONS])
def test_a_quota_is_landed_evenly_over_the_open_steps(changes):
    measures = [measure("quota", tonnes=600), measure("closure", months=[4, 5, 6, 7])]
    result = compare(measures, changes, recruitment={"sd": 0.4}, replicates=3)
    by_step = result["catch"].sum(["fleet", "region"]).values[0]
    assert by_step == pytest.approx(np.tile([225, 0, 150, 225], (3, 3)), rel=1e-8)
    assert not result["catch_shortfall"].any()


def test_a_quota_that_starts_within_a_year_is_in_proportion():
    result = compare([measure("quota", tonnes=400, start="2004-07")], years=2)
    assert only(result)["catch"].sum(["fleet", "region"])[2:].values == pytest.approx(100)
    assert mortality(result)[:2] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("what", "shares"),
    [("fleet", {"trawl": 0.7, "seine": 0.3}), ("region", {"north": 0.7, "south": 0.3})],
)
def test_each_share_of_an_allocated_quota_is_landed(what, shares):
    result = only(compare([measure("quota", tonnes=500, **{f"{what}_shares": shares})], STRANG))
    assert yearly_catch(result, what).values == pytest.approx(np.tile([350, 150], (3, 1)), rel=1e-8)


def test_a_quota_can_be_shared_as_the_last_catch_was():
    result = only(compare([measure("quota", tonnes=500, fleet_shares="last_year")]))
    last = result["last_catch"].sum("region").values
    assert yearly_catch(result, "fleet")[-1].values == pytest.approx(500 * last / last.sum())


@pytest.mark.parametrize("steps", [1, 4])
def test_what_the_stock_cannot_supply_of_a_quota_is_reported(steps):
    quota = measure("quota", tonnes=3000, fleet_shares={"trawl": 0.8, "seine": 0.2})
    with pytest.warns(fasst.FasstWarning, match="could not always supply the quota of it"):
        result = compare([quota], {"time.steps_per_year": steps}, recruitment={"sd": 1}, years=6)
    asked = (result["catch"] + result["catch_shortfall"]).sum("region").values
    assert asked == pytest.approx(np.ones(asked.shape) * [2400 / steps, 600 / steps], rel=1e-7)
    short = result["catch_shortfall"].sum("region") > 0
    assert 0 < short.mean() < 1
    assert result["fishing_mortality"].max("region").values[short] == pytest.approx(10)


def test_with_max_effort_a_quota_is_only_a_cap():
    options = {"usual": [], "cap": [measure("quota", tonnes=1e4, max_effort=1)]}
    catch = compare(options)["catch"].values
    assert catch[1] == pytest.approx(catch[0])


def test_a_size_limit_is_a_knife_edge_retention():
    edge = {"retention": {"model": "knife_edge", "length": 45}, "discard_mortality": 0.4}
    later = {f"fleets.seine.{key}": {2000: 1, 2004: value} for key, value in edge.items()}
    longer = fasst.simulate(studies.scenario(later, {"time.years": 7}))
    limit = measure("minimum_size", fleets="seine", length=45, discard_mortality=0.4)
    result = only(compare([limit]))
    for name in ("catch", "discards", "spawning_biomass"):
        assert result[name].values == pytest.approx(longer[name].values[16:])


def test_a_size_limit_in_a_closed_month_changes_nothing():
    closure = measure("closure", months=1)
    limit = measure("minimum_size", length=60, discard_mortality=0, months=1)
    catch = compare({"a": [closure], "b": [closure, limit]})["catch"].values
    assert catch[1] == pytest.approx(catch[0])


def test_a_new_selectivity_may_be_by_age_in_a_stock_that_had_no_use_for_ages():
    by_age = {"model": "logistic", "a50": 2, "a95": 3}
    both = {2000: stocks.LOGISTIC, 2004: by_age}
    fleet = {"fleets.trawl.selectivity": None, "fleets.trawl": {"selectivity": both}}
    longer = fasst.simulate(studies.scenario(fleet, {"time.years": 7}))
    result = only(compare([measure("selectivity", fleets="trawl", selectivity=by_age)]))
    assert result["catch"].values == pytest.approx(longer["catch"].values[16:])


def test_a_hockey_stick_follows_its_line_with_its_lag():
    levels = {"limit": {"tonnes": 1000}, "trigger": {"tonnes": 5000}}
    result = only(compare([measure("hockey_stick", rate=0.15, lag=2, **levels)], years=8))
    seen = np.concatenate(
        [
            result["past_spawning_biomass"].sum("region")[-2:],
            at_year_starts(result["spawning_biomass"]).sum("region")[:-3],
        ]
    )
    assert 1000 < seen.min() < 5000
    expected = 0.15 * seen * np.clip((seen - 1000) / 4000, 0, 1)
    assert yearly_catch(result).values == pytest.approx(expected)
    assert result["quota"].values == pytest.approx(expected)


def test_a_hockey_stick_without_errors_settles_at_msy():
    result = only(compare([measure("hockey_stick", trigger={"msy": 0.5}, lag=0)], years=80))
    assert yearly_catch(result)[-1] == pytest.approx(result["msy"].item(), rel=1e-6)
    assert result["f_over_f_msy"][-1] == pytest.approx(1, rel=1e-4)


def test_a_quota_changes_no_faster_than_allowed_and_only_when_it_is_due():
    rule = measure("hockey_stick", rate=0.001, max_change=0.15, every=2, start=2005)
    catch = yearly_catch(only(compare([rule], years=6))).values
    assert catch[1:] / catch[0] == pytest.approx(0.85 ** np.array([1, 1, 2, 2, 3]))


def test_a_limit_on_change_never_holds_a_quota_above_its_cap():
    rule = measure("index_rule", max_tonnes=10, max_change=0.1)
    assert yearly_catch(only(compare([rule]))).values == pytest.approx([10, 10, 10])


def test_an_index_rule_follows_its_index():
    whole = {"fleets.survey": {"selectivity": 1, "fishing_mortality": 0}}
    rule = measure("index_rule", tonnes=300, gain=2)
    result = compare({"biomass": [rule], "survey": [rule | {"index": "survey"}]}, whole, years=5)
    last = fasst.simulate(studies.scenario())["biomass"].sel(time=2003).sum().item()
    index = at_year_starts(only(result)["biomass"]).sum("region").values[:-2]
    for catch in yearly_catch(result).values[:, 0]:
        assert catch == pytest.approx(300 * np.append(1, index / last) ** 2)


def test_errors_of_observation_and_implementation_have_their_stated_size_and_no_bias():
    rule = measure("index_rule", tonnes=100, observation_error=0.3, implementation_error=0.2)
    result = compare([rule], years=1, replicates=1000)
    observed, implemented = result["quota"] / 100, yearly_catch(result) / result["quota"]
    for factor, sd in ((observed, 0.3), (implemented, 0.2)):
        assert factor.mean() == pytest.approx(1, abs=3 * sd / np.sqrt(1000))
        assert np.log(factor).std() == pytest.approx(sd, rel=0.07)


def test_without_an_msy_a_study_runs_but_a_rule_that_needs_one_is_refused(tmp_path):
    dead = {"stock.recruitment.half_saturation": {"north": 1e8, "south": 1e8}}
    with pytest.warns(fasst.FasstWarning) as heard:
        result = compare([measure("quota", tonnes=10)], dead, years=1, output=tmp_path)
    assert any("cannot persist" in str(warning.message) for warning in heard)
    assert result["catch_shortfall"].sum() == pytest.approx(10)
    assert pd.read_csv(tmp_path / "options.csv")["probability_green"].isna().all()
    with pytest.warns(fasst.FasstWarning), pytest.raises(fasst.InputError, match="needs reference"):
        compare([measure("hockey_stick")], dead)


def test_new_gear_from_a_table_must_cover_the_smallest_fish(tmp_path):
    (tmp_path / "gear.csv").write_text("length,selectivity\n60,1\n80,0.5\n")
    with pytest.raises(fasst.InputError, match="begins at length 60, but there are fish from"):
        compare([measure("selectivity", selectivity={"table": str(tmp_path / "gear.csv")})])


@pytest.mark.parametrize(("tonnes", "cure"), [(500_000, "in kg, divide"), (0.5, "in kt, multiply")])
def test_a_quota_in_another_unit_is_questioned(tonnes, cure):
    with pytest.warns(fasst.FasstWarning) as heard:
        compare([measure("quota", tonnes=tonnes)], years=1)
    assert "options.it.0: a quota is in tonnes" in str(heard[0].message)
    assert cure in str(heard[0].message)


@pytest.mark.filterwarnings("error::fasst.FasstWarning")
def test_a_quota_of_nothing_or_of_the_usual_size_is_not_questioned():
    result = compare([measure("quota", tonnes=[0, 500])], years=1)
    assert yearly_catch(result).values.ravel() == pytest.approx([0, 500])


def test_closing_a_larger_area_closes_its_regions():
    options = {"shut": [measure("closure", regions="coast")]}
    result = compare(options, {"regions.areas": {"coast": ["north"]}})
    catch = result["catch"].sel(option="shut")
    assert not catch.sel(region="north").any() and catch.sel(region="south").any()

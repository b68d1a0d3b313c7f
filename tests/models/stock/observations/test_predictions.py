"""Predictions against closed forms, and against `simulate`."""

import numpy as np
import pytest
import stocks
from observed_stocks import SMALL, evaluated, every_kind, expected, problem_of, written
from scipy import stats

from fasst.assessment.problem import run_for
from fasst.models.stock.observations.ageing import ageing_error_matrix
from fasst.models.stock.observations.tagged import release

UNSELECTIVE = {"fleets.trawl.selectivity": None, "fleets.trawl": {"selectivity": 1.0}}
F, M = 0.3, 0.4


def tags_of(folder, releases, columns, recaptures=(("a", 2001, 1, "trawl", 3),), **more):
    return {
        "releases": written(folder, "releases", releases, columns) | more.pop("releases_", {}),
        "recaptures": written(folder, "recaptures", recaptures, "group year quarter fleet count"),
        **more,
    }


def test_an_index_is_the_mean_selected_biomass_which_is_catch_over_f(tmp_path):
    index = written(tmp_path, "i", [(2001, 1), (2003, 1)], "year value")
    index |= {"se_log": 0.1, "selectivity": "trawl", "catchability": 2}
    catch = stocks.simulate()["catch"].values.reshape(4, 4).sum(axis=1)
    found = expected(problem_of({"indices": index}, base={}))
    np.testing.assert_allclose(found["expected"], 2 * catch[[1, 3]] / F, rtol=1e-10)


@pytest.mark.parametrize(("catchability", "exact"), [("by_region", True), ("shared", False)])
def test_catchability_by_region_absorbs_a_regions_scale(tmp_path, catchability, exact):
    rows = [(2001, "north", 5), (2001, "south", 700)]
    index = written(tmp_path, "i", rows, "year region value")
    found = expected(problem_of({"indices": index | {"se_log": 0.1, "catchability": catchability}}))
    assert np.allclose(found["expected"], found["observed"]) == exact
    assert np.log(found["expected"] / found["observed"]).sum() == pytest.approx(0, abs=1e-9)


def test_a_density_is_the_regions_amount_over_its_area(tmp_path):
    rows = [(2001, "R1", 1), (2001, "R2", 1)]
    index = written(tmp_path, "i", rows, "year region value") | {"se_log": 0.1, "catchability": 1}
    polygons = stocks.THREE_AREAS.parents[2] / "regions" / "atlantic-bigeye.geojson"
    each = dict.fromkeys(("R1", "R2", "R3"), 1e5)
    base = {
        "regions": {"file": str(polygons), "name_field": "region"},
        "stock.recruitment": {"max_recruits": each, "half_saturation": dict.fromkeys(each, 50)},
    }
    whole, density = (
        expected(problem_of({"indices": index | {"density": flag}}, base=base))["expected"]
        for flag in (False, True)
    )
    np.testing.assert_allclose(whole / density, [16_059_746, 42_322_277], rtol=1e-3)


@pytest.mark.parametrize("splitting", ["lie", "strang"])
def test_catches_and_lengths_are_those_that_simulate_gives(tmp_path, splitting):
    change = {"solver.splitting": splitting}
    result = stocks.simulate(SMALL, change)
    lengths = written(tmp_path, "l", [(2002, "seine", 35, 100)], "year fleet length count")
    catches = written(tmp_path, "c", [(2002, "trawl", "south", 1)], "year fleet region value")
    observations = {"catches": catches | {"se_log": 0.1}, "lengths": lengths | {"length_bin": 7}}
    problem = problem_of(observations, (), change)
    catch = result["catch"].sel(fleet="trawl", region="south", step=[2002, 2002.5]).values.sum()
    assert expected(problem, 0)["expected"][0] == pytest.approx(catch, rel=1e-9)
    fish = result["catch_at_length"].sel(year=2002, fleet="seine").sum("region").values
    np.testing.assert_allclose(expected(problem, 1)["expected"], 100 * fish / fish.sum(), atol=1e-5)


def test_unselected_ages_fall_off_at_the_total_mortality(tmp_path):
    ages = written(tmp_path, "a", [(2000, "trawl", 1, 100)], "year fleet age count")
    found = expected(problem_of({"ages": ages}, (), UNSELECTIVE, {"initial": "fished"}, base={}))
    survivors = np.exp(-(F + M) * np.arange(7))
    np.testing.assert_allclose(found["expected"], -100 * np.diff([*survivors, 0]), atol=1e-4)


def test_ageing_error_is_a_normal_reading_of_an_evenly_spread_age():
    generator, edges = np.random.default_rng(1), np.arange(5.0)
    readings = generator.uniform(1.5, 2.0, 400_000) + generator.normal(0, 0.6, 400_000)
    counted = np.histogram(readings, [-np.inf, *edges[1:], np.inf])[0] / len(readings)
    chances = ageing_error_matrix(np.array([1.75]), 0.5, np.array([0.6]), edges)
    np.testing.assert_allclose(chances[0], counted, atol=3e-3)


def test_otoliths_weighted_by_the_length_samples_add_up_to_the_age_sample(tmp_path):
    rows = [(2002, "trawl", length, 1, 10) for length in range(0, 140, 20)]
    both = written(tmp_path, "o", rows, "year fleet length age count")
    observations = {
        "lengths": both | {"length_bin": 20, "ignore": "age", "floor": 1e-14},
        "ages": both | {"floor": 1e-14},
        "age_at_length": both | {"length_bin": 20, "floor": 1e-14},
    }
    lengths, ages, otoliths = (
        p.proportions for p in evaluated(problem_of(observations)).predictions
    )
    np.testing.assert_allclose(lengths @ otoliths, ages, atol=1e-10)


def test_a_sample_of_one_sex_sees_only_that_sex(tmp_path):
    rows = [(2001, "trawl", sex, 50, 100) for sex in ("F", "male")]
    lengths = written(tmp_path, "l", rows, "year fleet sex length count") | {"length_bin": 10}
    sexes = {"stock.sexes": 2, "stock.growth.l_inf": {"female": 100, "male": 70}}
    found = expected(problem_of({"lengths": lengths}, (), sexes, base={}))
    large = found[found["length"] >= 90].groupby("sex")["expected"].sum()
    assert large["male"] < 0.1 < 5 < large["female"]


@pytest.mark.parametrize(("column", "value"), [("length", 40), ("age", 1)])
@pytest.mark.parametrize("splitting", ["lie", "strang"])
def test_recaptures_follow_the_catch_equation(tmp_path, column, value, splitting):
    settings = {"initial_loss": 0.1, "loss_rate": 0.2, "reporting_rate": 0.8, "mixing_period": 0.5}
    columns = f"group year quarter {column} released"
    tags = tags_of(tmp_path, [("a", 2000, 3, value, 1000)], columns, followed_for=2, **settings)
    solver = {"solver.splitting": splitting}
    found = expected(problem_of({"tags": tags}, (), UNSELECTIVE, solver, base={}))
    z, since = F + M + 0.2, np.arange(2, 8) / 4
    np.testing.assert_allclose(found["time"], 2000.5 + since)
    caught = 1000 * 0.9 * 0.8 * F / z * np.exp(-z * since) * (1 - np.exp(-z / 4))
    np.testing.assert_allclose(found["expected"], caught, rtol=1e-8)
    assert found["observed"].tolist() == [3, 0, 0, 0, 0, 0]


def test_groups_that_share_a_batch_keep_their_own_ages(tmp_path):
    rows = [("a", 2000, 1, 0.5, 100), ("b", 2000, 1, 1.5, 100), ("c", 2000, 1, 1.5, 50)]
    tags = tags_of(tmp_path, rows, "group year quarter age released", followed_for=2)
    mortality = {
        "stock.natural_mortality": {"model": "knife_edge", "age": 2, "high": 1, "low": 0.2}
    }
    problem = problem_of({"tags": tags}, (), UNSELECTIVE, mortality, base={})
    history = run_for(problem.inputs, problem.sets, {})[0]
    assert len(release(history, problem.sets[0].releases).numbers) == 2
    found = expected(problem)
    for group, _, _, age, released in rows:
        z = F + np.where(age + np.arange(8) / 4 >= 2, 1, 0.2)
        caught = -released * np.diff(np.exp(-np.cumsum([0, *z]) / 4)) * F / z
        np.testing.assert_allclose(found["expected"][found["group"] == group], caught, rtol=1e-7)


def test_100_tags_in_5_cm_bins_on_a_2_cm_grid_are_100_fish(tmp_path):
    rows = [("a", 2000, 1, length, 25) for length in (35, 40, 45, 135)]
    tags = tags_of(
        tmp_path, rows, "group year quarter length released", releases_={"length_bin": 5}
    )
    by_age = {"stock.natural_mortality": {"model": "logistic", "a50": 1, "a95": 2, "low": 0.2}}
    for change in ({}, by_age):
        problem = problem_of({"tags": tags}, (), change, base={})
        history = run_for(problem.inputs, problem.sets, {})[0]
        assert release(history, problem.sets[0].releases).numbers.sum() == pytest.approx(100, 1e-14)


def test_unselected_increments_are_those_of_fabens(tmp_path):
    rows = [(2000, 1, 41, years, 70) for years in (1, 1.1, 2.5)]
    columns = "year quarter release_length years_at_liberty recapture_length"
    observations = {"growth_increments": written(tmp_path, "g", rows, columns)}
    found = evaluated(problem_of(observations, (), UNSELECTIVE, base={})).predictions[0]
    years = np.array([[1], [1.1], [2.5]])
    np.testing.assert_allclose(found.mean, 59 * (1 - np.exp(-0.4 * years)), atol=0.06)
    np.testing.assert_allclose(found.variance, 1 + 30 * (1 - np.exp(-0.8 * years)), rtol=5e-3)


def test_a_gear_for_large_fish_recaptures_those_that_grew_most(tmp_path):
    columns = "year quarter release_length years_at_liberty recapture_length"
    observations = {"growth_increments": written(tmp_path, "g", [(2000, 1, 21, 0.5, 40)], columns)}
    found = evaluated(problem_of(observations, base={})).predictions[0]
    lengths = np.linspace(10, 70, 2000)
    density = stats.norm.pdf(lengths, 100 - 79 * np.exp(-0.2), np.sqrt(30 * (1 - np.exp(-0.4))))
    selected = density / (1 + 19 ** ((40 - lengths) / 15))
    assert found.mean[0, 0] == pytest.approx(np.average(lengths, weights=selected) - 21, abs=0.05)


def test_dropping_one_sample_changes_no_other_prediction(tmp_path):
    observations = every_kind(tmp_path)
    whole = evaluated(problem_of(observations)).predictions
    lines = (tmp_path / "lengths.csv").read_text().splitlines(keepends=True)
    (tmp_path / "lengths.csv").write_text("".join(lines[:3] + lines[4:]))
    fewer = evaluated(problem_of(observations)).predictions
    # A matrix product may round a row differently when it has fewer rows.
    kept = np.delete(whole[2].proportions, 2, 0)
    np.testing.assert_allclose(kept, fewer[2].proportions, rtol=1e-14)
    np.testing.assert_array_equal(whole[0].log.mean, fewer[0].log.mean)
    np.testing.assert_array_equal(whole[5].mean, fewer[5].mean)


def test_a_sample_from_a_fleet_without_catch_has_the_selected_composition(tmp_path):
    lengths = written(
        tmp_path, "l", [(2000, 1, "trawl", 50, 80)], "year quarter fleet length count"
    )
    idle = stocks.by_catch({"2000": 0, "2001": 100})
    found = expected(problem_of({"lengths": lengths | {"length_bin": 2}}, (), idle, base={}))
    numbers = stocks.simulate(idle)["numbers"].isel(snapshot=0).sum(["region", "age"])
    selected = (numbers / (1 + 19 ** ((40 - numbers.length) / 15))).values
    np.testing.assert_allclose(found["expected"], 80 * selected / selected.sum(), atol=1e-4)

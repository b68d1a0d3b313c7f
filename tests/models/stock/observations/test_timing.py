"""Each observation is predicted for its own period, whatever the time step."""

import numpy as np
import pytest
import stocks
import stocks_by_age
from observed_stocks import evaluated, expected, problem_of, written
from scipy import stats

from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem

F, M, RECRUITS = 0.8, 0.2, 1e6
Z = F + M
SPLITTINGS = pytest.mark.parametrize("splitting", ["lie", "strang"])


def constant_stock(steps, splitting="strang", **changes):
    """Constant rates, and all recruits on 1 January, so that the step changes nothing else."""
    season = {"season": {"seasons": [0] * 11 + [1]}}
    return {
        "time": {"start": 2000, "years": 3, "steps_per_year": steps},
        "grid": {"max_age": 8, "max_length": 90, "length_bin": 1.5},
        "solver.splitting": splitting,
        "stock": {
            "growth": {"model": "von_bertalanffy", "l_inf": 60, "k": 0.4, "dispersion": 8},
            "weight": {"a": 1e-5, "b": 3},
            "maturity": {"model": "logistic", "l50": 30, "l95": 40},
            "natural_mortality": M,
            "recruitment": {"length": [10, 20], "max_recruits": RECRUITS, "half_saturation": 0}
            | season,
        },
        "fleets": {"trawl": {"selectivity": 1, "fishing_mortality": F}},
        "initial": "fished",
        **changes,
    }


def predicted(observations, *arguments, **changes):
    return expected(problem_of(observations, base=constant_stock(*arguments, **changes)))


def mean_survivors(start, end):
    return (np.exp(-Z * start) - np.exp(-Z * end)) / (Z * (end - start))


@SPLITTINGS
@pytest.mark.parametrize("steps", [1, 2, 4, 12])
@pytest.mark.parametrize(
    ("columns", "rows", "start", "end"),
    [
        ("year month", [(2001, 1), (2002, 12)], [0, 11 / 12], [1 / 12, 1]),
        ("year quarter", [(2001, 2), (2002, 3)], [0.25, 0.5], [0.5, 0.75]),
        ("date", [("2001-04-07",), ("2002-11-30",)], [96 / 360, 329 / 360], [97 / 360, 330 / 360]),
    ],
)
def test_an_index_is_the_mean_of_its_period(tmp_path, splitting, steps, columns, rows, start, end):
    index = written(tmp_path, "i", [(*row, 1) for row in rows], f"{columns} value")
    index |= {"of": "numbers", "catchability": 1, "se_log": 0.1}
    numbers = RECRUITS / (1 - np.exp(-Z)) * mean_survivors(np.array(start), np.array(end))
    found = predicted({"indices": index}, steps, splitting)
    np.testing.assert_allclose(found["expected"], numbers, rtol=1e-6)


def test_a_quarter_that_spans_a_whole_step_and_half_of_another_is_its_own_mean(tmp_path):
    index = written(tmp_path, "i", [(2001, 1, 1), (2001, 2, 1)], "year quarter value")
    index |= {"of": "numbers", "catchability": 1, "se_log": 0.1}
    numbers = (
        RECRUITS / (1 - np.exp(-Z)) * mean_survivors(np.array([0, 0.25]), np.array([0.25, 0.5]))
    )
    np.testing.assert_allclose(predicted({"indices": index}, 6)["expected"], numbers, rtol=1e-6)


@SPLITTINGS
def test_the_months_of_a_given_catch_add_up_to_it(tmp_path, splitting):
    rows = [(2001, month, "trawl", 1) for month in range(1, 13)]
    discards = written(tmp_path, "c", rows, "year month fleet value")
    discards |= {"se_log": 0.1, "unit": "fish", "part": "discarded"}
    trawl = {
        "selectivity": 1,
        "retention": 0.8,
        "fishing_mortality": None,
        "catch": 4e5,
        "catch_unit": "fish",
    }
    changes = {"fleets": {"trawl": trawl}, "initial": "unfished"}
    found = predicted({"catches": discards}, 1, splitting, **changes)
    assert found["expected"].sum() == pytest.approx(1e5, rel=1e-8)


@pytest.mark.parametrize("steps", [1, 4])
def test_the_joint_model_gives_an_index_at_age_at_an_instant(tmp_path, steps):
    index = written(tmp_path, "i", [(2001, 1, 1, 1)], "year 0 1 2")
    index |= {"catchability": 1, "se_log": 0.1, "timing": 0.6}
    found = predicted({"indices_at_age": index}, steps)
    assert list(found["expected"]) == pytest.approx(RECRUITS * np.exp(-Z * (np.arange(3) + 0.6)))


def test_an_index_of_ssb_counts_only_the_ages_that_are_mature(tmp_path):
    index = written(tmp_path, "i", [(2001, 1)], "year value")
    index |= {"catchability": 1, "se_log": 0.1, "of": "spawning_biomass"}
    stock = constant_stock(1, "lie")
    stock["stock"] |= {"weight": 2, "maturity": {"ages": {0: 0, 2: 1}}}
    mature = RECRUITS * np.exp(-2 * Z) / -np.expm1(-Z) * mean_survivors(0, 1)
    found = expected(problem_of({"indices": index}, base=stock))
    assert found["expected"][0] == pytest.approx(mature * 2 / 1000)


def test_weight_at_age_is_that_of_the_month(tmp_path):
    index = written(tmp_path, "i", [(2001, 2, 1), (2001, 11, 1)], "year month value")
    youngest = {"model": "knife_edge", "age": 1, "low": 1, "high": 0}
    index |= {"selectivity": youngest, "catchability": 1, "se_log": 0.1}
    weight = stocks.table(tmp_path, age=[0, 0.5, 1], value=[0.1, 0.4, 1])
    start = np.array([1, 10]) / 12
    kg = np.array([0.1, 0.4])
    tonnes = RECRUITS * mean_survivors(start, start + 1 / 12) * kg / 1000
    found = predicted({"indices": index}, 1, **{"stock.weight": weight | {"a": None, "b": None}})
    np.testing.assert_allclose(found["expected"], tonnes, rtol=1e-6)


@SPLITTINGS
def test_a_stock_by_age_is_seen_in_the_month_of_its_survey(tmp_path, splitting):
    index = written(tmp_path, "i", [(2000, 12, 1)], "year month value")
    index |= {"catchability": 1, "se_log": 0.1}
    changes = {"observations.indices": index, "solver.splitting": splitting}
    found = expected(read_problem(stocks_by_age.scenario(changes)))
    z = stocks_by_age.M + stocks_by_age.F * stocks_by_age.SELECTIVITY
    december = 12 * (np.exp(-z * 11 / 12) - np.exp(-z)) / z
    fish = stocks_by_age.RECRUITS * stocks_by_age.survivorship(0) * december
    assert found["expected"][0] == pytest.approx(fish @ stocks_by_age.WEIGHT / 1000)


@SPLITTINGS
def test_tags_that_move_by_shares_stay_until_the_step_ends(tmp_path, splitting):
    rows = [("a", 2000, 3, "west", 3, 1000)]
    tags = {
        "releases": written(tmp_path, "r", rows, "group year quarter region age released"),
        "recaptures": written(
            tmp_path, "t", [("a", 2000, 4, "west", 5)], "group year quarter region n"
        ),
        "followed_for": 0.75,
    }
    changes = {
        "regions.names": ["west", "east"],
        "stock.recruitment.unfished_recruits": {"west": 1e6, "east": 1e6},
        "movement.shares": [{"from": "west", "to": "east", "share": 0.4}],
        "solver.splitting": splitting,
        "observations.tags": tags,
    }
    found = expected(read_problem(stocks_by_age.scenario(changes)))
    z = stocks_by_age.M + stocks_by_age.F
    caught = -1000 * stocks_by_age.F / z * np.diff(np.exp(-z * np.arange(4) / 4))
    by_region = caught[:, None] * [[1, 0], [1, 0], [0.6, 0.4]]
    np.testing.assert_allclose(found["expected"], by_region.ravel(), atol=1e-6)


def tags_of(folder, month, recaptures, columns, **settings):
    releases = [("a", 2000, month, 2, 1000)]
    return {
        "releases": written(folder, "r", releases, "group year month age released"),
        "recaptures": written(folder, "t", [recaptures], f"group {columns} count"),
        **settings,
    }


@SPLITTINGS
@pytest.mark.parametrize("steps", [1, 4, 12])
def test_tags_are_released_and_recaptured_in_their_own_months(tmp_path, splitting, steps):
    settings = {"followed_for": 1.5, "mixing_period": 0.25, "loss_rate": 0.3}
    tags = tags_of(tmp_path, 8, ("a", 2001, 2, 7), "year month", **settings)
    found = predicted({"tags": tags}, steps, splitting)
    since, z = np.arange(3, 18) / 12, Z + 0.3
    np.testing.assert_allclose(found["time"], 2000 + 7 / 12 + since)
    caught = 1000 * F / z * np.exp(-z * since) * (1 - np.exp(-z / 12))
    np.testing.assert_allclose(found["expected"], caught, rtol=1e-7)
    assert found["observed"].to_numpy().nonzero()[0].tolist() == [3]


@SPLITTINGS
def test_tags_released_in_october_are_fished_for_a_quarter_of_that_year(tmp_path, splitting):
    tags = tags_of(tmp_path, 10, ("a", 2001, 7), "year", followed_for=1)
    caught = -1000 * F / Z * np.diff(np.exp(-Z * np.array([0, 0.25, 1.25])))
    np.testing.assert_allclose(predicted({"tags": tags}, 1, splitting)["expected"], caught)


def test_a_group_may_be_released_on_several_dates_of_a_step(tmp_path):
    rows = [
        ("a", "2000-04-06", 30, 100),
        ("a", "2000-11-11", 30, 200),
        ("a", "2000-11-23", 30, 200),
    ]
    tags = tags_of(tmp_path, 1, ("a", 2000, 7), "year", followed_for=0.1)
    tags["releases"] = written(tmp_path, "r", rows, "group date length released")
    at_liberty = 1 - np.array([95, 316]) / 360
    caught = [100, 400] @ (1 - np.exp(-Z * at_liberty)) * F / Z
    assert predicted({"tags": tags}, 1)["expected"][0] == pytest.approx(caught, rel=1e-7)


def test_fish_of_age_2_in_october_are_3_from_january(tmp_path):
    tags = tags_of(tmp_path, 10, ("a", 2001, 7), "year", followed_for=1)
    from_3 = {"fleets.trawl.selectivity": {"model": "knife_edge", "age": 3}}
    caught = [0, 1000 * np.exp(-M / 4) * F / Z * (1 - np.exp(-Z))]
    np.testing.assert_allclose(
        predicted({"tags": tags}, 1, **from_3)["expected"], caught, atol=1e-6
    )


@pytest.mark.parametrize("length_bin", [1.5, 5])
def test_increments_within_a_yearly_step_are_those_of_fabens(tmp_path, length_bin):
    years, length = np.array([1 / 12, 0.5, 1.25]), length_bin * (15 // length_bin + 0.5)
    rows = [(2000, 4, length, liberty, 40) for liberty in years]
    columns = "year month release_length years_at_liberty recapture_length"
    stock = constant_stock(1, **{"grid.length_bin": length_bin})
    observations = {"growth_increments": written(tmp_path, "g", rows, columns)}
    found = evaluated(problem_of(observations, base=stock)).predictions[0]
    mean = (60 - length) * (1 - np.exp(-0.4 * years))
    np.testing.assert_allclose(found.mean[:, 0], mean, rtol=2e-3)
    np.testing.assert_allclose(found.variance[:, 0], 21 - 20 * np.exp(-0.8 * years), rtol=0.01)


def test_ages_are_read_around_the_age_of_the_month(tmp_path):
    ages = written(tmp_path, "a", [(2001, 12, 1, 100)], "year month age count")
    found = predicted({"ages": ages | {"ageing_sd": 0.3, "age_range": [0, 4]}}, 1)
    true = np.arange(40)[:, None] + 11 / 12 + (np.arange(50) + 0.5) / 600
    below = stats.norm.cdf(np.arange(1, 5)[:, None, None], true, 0.3).mean(axis=2)
    shares = np.diff([0, *(below @ np.exp(-Z * np.arange(40)) * (1 - np.exp(-Z))), 1])
    np.testing.assert_allclose(found["expected"], 100 * shares, atol=1e-3)


def every_kind_by_month(folder):
    def table(name, columns, *row):
        rows = [(2001, month, region, *row) for month in (1, 6, 12) for region in ("west", "east")]
        return written(folder, name, rows, f"year month region {columns}")

    lognormal = {"se_log": 0.1}
    index = table("i", "value", 1) | lognormal | {"catchability": 1}
    survey = {"model": "logistic", "l50": 25, "l95": 35}
    releases = written(
        folder, "r", [("a", 2000, 9, "west", 30, 500)], "group year month region length n"
    )
    recaptures = written(folder, "t", [("a", 2001, 1, "west", 5)], "group year month region n")
    return {
        "indices": {
            "all": index | {"selectivity": survey},
            "ssb": index | {"of": "spawning_biomass"},
        },
        "catches": {
            part: table("c", "value", 1) | lognormal | {"part": part}
            for part in ("landed", "discarded")
        },
        "lengths": table("l", "length count", 30, 100) | {"length_bin": 6},
        "ages": table("a", "age count", 1, 100) | {"ageing_sd": 0.4, "age_range": [0, 5]},
        "age_at_length": table("o", "length age count", 30, 1, 100) | {"length_bin": 6},
        "tags": {"releases": releases, "recaptures": recaptures, "followed_for": 1.5},
        "growth_increments": table(
            "g", "release_length years_at_liberty recapture_length", 21, 0.6, 30
        ),
    }


TWO_REGIONS = {
    "grid.length_bin": 0.75,  # what is left of the difference falls with its square
    "regions": {"names": ["west", "east"]},
    "movement": {"rates": [{"from": "west", "to": "east", "rate": 0.9}]},
    "stock.recruitment.max_recruits": {"west": RECRUITS, "east": RECRUITS / 10},
    "stock.recruitment.half_saturation": {"west": 0, "east": 0},
    "fleets.trawl.retention": {"model": "logistic", "l50": 28, "l95": 38},
}


@SPLITTINGS
def test_a_yearly_and_a_monthly_run_predict_every_kind_alike(tmp_path, splitting):
    observations = every_kind_by_month(tmp_path)
    yearly, monthly = (
        problem_of(observations, base=constant_stock(steps, splitting, **TWO_REGIONS))
        for steps in (1, 12)
    )
    pairs = zip(evaluated(yearly).predictions, evaluated(monthly).predictions, strict=True)
    for found, (coarse, fine) in zip(yearly.sets, pairs, strict=True):
        ours, theirs = coarse.expected(found.observed), fine.expected(found.observed)
        np.testing.assert_allclose(
            ours, theirs, rtol=2e-3, atol=2e-3 * theirs.max(), err_msg=found.name
        )


@pytest.mark.long
def test_the_gradient_within_steps_is_that_of_differences(tmp_path):
    coarse = {"grid": {"max_age": 5, "max_length": 90, "length_bin": 5}}
    stock = constant_stock(1, **TWO_REGIONS | coarse)
    estimate = ["stock.growth.k", "movement.rates", "fleets.trawl.fishing_mortality"]
    observations = every_kind_by_month(tmp_path)
    kinds = {kind: observations[kind] for kind in ("ages", "tags")}
    problem = problem_of(kinds, estimate, base=stock)
    start = problem.parameters.start
    above, below = (
        np.array([problem.evaluate(start + step, problem.data).nll for step in steps])
        for steps in (1e-6 * np.eye(3), -1e-6 * np.eye(3))
    )
    gradient = Objective(problem).value_and_grad(start, problem.data).gradient
    np.testing.assert_allclose(gradient, (above - below) / 2e-6, rtol=1e-5)

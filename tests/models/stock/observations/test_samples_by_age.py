"""Samples and tags of stocks without lengths or with a fixed spread, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from observed_stocks import evaluated, expected, written
from scipy import stats
from steady_stocks import (
    BY_LENGTH,
    KEY,
    KG,
    predicted,
    problem_of,
    scenario,
    under_spread,
    with_a_spread,
)
from stocks_by_age import RECRUITS, SELECTIVITY, F, M, by_age, survivorship

import fasst
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem

Z = M + F * SELECTIVITY
NUMBERS = RECRUITS * survivorship(F)
HARVEST = F * SELECTIVITY / Z * -np.expm1(-Z)


@pytest.fixture
def spread(tmp_path):
    return with_a_spread(tmp_path)


def test_with_a_fixed_spread_the_catch_is_the_exposure_times_the_key_and_the_gear(tmp_path, spread):
    catch = under_spread()[2]
    bins = {"length_bin": 10, "length_range": [10, 50], "floor": 1e-14}
    lengths = written(tmp_path, "l", [(2002, 20, 1)], "year length count") | bins
    assert_allclose(predicted({"lengths": lengths}, spread), catch.sum(0) / catch.sum(), atol=1e-12)
    ages = written(tmp_path, "a", [(2002, 2, 1)], "year age count") | {"floor": 1e-14}
    assert_allclose(predicted({"ages": ages}, spread), catch.sum(1) / catch.sum())
    otoliths = written(tmp_path, "o", [(2002, 30, 2, 1)], "year length age count")
    by_age_at_30 = predicted({"age_at_length": otoliths | {"length_bin": 10}}, spread)
    assert_allclose(by_age_at_30, catch[:, 2] / catch[:, 2].sum(), rtol=1e-5)
    tonnes = written(tmp_path, "c", [(2002, 1)], "year value") | {"se_log": 0.1}
    assert_allclose(predicted({"catches": tonnes}, spread), catch.sum(0) @ KG / 1000)


def test_an_age_length_key_can_change_from_one_block_of_years_to_the_next(tmp_path, spread):
    later = written(tmp_path, "later", [(1, 0, 1), (2, 0, 1)], "age 40 50")
    keys = {2000: spread["stock.growth"]["age_length_key"], 2003: later}
    spread["stock.growth"] = {"model": "table", "age_length_key": keys}
    lengths = written(tmp_path, "l", [(2002, 20, 1), (2003, 20, 1)], "year length count")
    shares = predicted({"lengths": lengths | {"length_bins": [0, 50]}}, spread)
    catch = under_spread()[2]
    assert_allclose(shares[1::2], [catch[:, -1].sum() / catch.sum(), 1], atol=1e-6)


def test_with_a_fixed_spread_a_survey_weighs_the_lengths_that_it_selects(tmp_path, spread):
    total, numbers, _ = under_spread()
    keys = {"se_log": 0.1, "selectivity": "trawl", "catchability": 1, "timing": 0.75}
    index = predicted({"indices": written(tmp_path, "i", [(2002, 1)], "year value") | keys}, spread)
    assert_allclose(index, (numbers * np.exp(-0.75 * total)) @ KEY @ (BY_LENGTH * KG) / 1000)


def tags(folder, releases, columns, recaptures="group year count", row=("a", 2002, 0), **keys):
    return {
        "tags": {
            "releases": written(
                folder, "releases", [("a", 2001, *releases)], f"group year {columns}"
            )
            | keys.pop("release", {}),
            "recaptures": written(folder, "recaptures", [row], recaptures),
            "followed_for": 2,
            **keys,
        }
    }


def test_with_a_fixed_spread_fish_tagged_by_length_have_the_ages_of_that_length(tmp_path, spread):
    _, numbers, catch = under_spread()
    ages = numbers * KEY[:, 2] / (numbers @ KEY[:, 2])
    first_year = predicted(tags(tmp_path, (30, 1000), "length released"), spread)[0]
    assert first_year == pytest.approx(1000 * ages @ (catch.sum(axis=1) / numbers))


@pytest.mark.parametrize("steps", [1, 4])
def test_tags_from_mid_year_come_back_in_the_classes_of_their_ages(tmp_path, steps):
    keys = {"recapture_ages": [1, 3], "release": {"timing": 0.5}, "mixing_period": 0.5}
    table = tags(tmp_path, (100, 300), "1 2", "group year age count", ("a", 2002, "3+", 7), **keys)
    rows = expected(problem_of(table, {"time.steps_per_year": steps}))
    alive = np.array([100, 300]) * np.exp(-Z[:2] / 2)
    later = (alive * np.exp(-Z[1:3])) @ HARVEST[2:4]
    assert rows[["time", "age", "observed"]].values.tolist() == [
        [2002, 1, 0],
        [2002, 3, 7],
        [2003, 3, 0],
    ]
    assert_allclose(rows["expected"], [*alive * HARVEST[1:3], later])


def test_recaptures_can_have_a_variance_that_grows_with_the_square_of_the_mean(tmp_path):
    problem = problem_of(tags(tmp_path, (3, 100), "age n", row=("a", 2002, 9), dispersion_k=2.5))
    prediction, observed = evaluated(problem).predictions[0], problem.sets[0].observed
    density = stats.nbinom.logpmf(observed, 2.5, 2.5 / (2.5 + prediction.mean))
    assert_allclose(prediction.nll(observed) + prediction.nll_constant(observed), -density.ravel())


MATRIX = np.array([[0.9, 0.1, 0, 0], [0.2, 0.6, 0.2, 0], [0, 0.1, 0.5, 0.4]])


def misread(folder, matrix=MATRIX, true_ages=(1, 2, 3)):
    rows = [(age, *shares) for age, shares in zip(true_ages, matrix, strict=True)]
    samples = written(folder, "ages", [(2002, 2, 1)], "year age count") | {"age_range": [1, 4]}
    return {"ages": samples | {"ageing_error": written(folder, "m", rows, "true_age 1 2 3 4")}}


def test_ages_are_read_through_a_matrix_whose_last_row_holds_for_older_fish(tmp_path):
    read = (NUMBERS * HARVEST) @ MATRIX[[0, 1, 2, 2, 2]]
    assert_allclose(predicted(misread(tmp_path)), read / read.sum(), rtol=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"matrix": MATRIX * [[1], [0.5], [1]]}, "row 3.*true age 2 add up to 0.5"),
        ({"true_ages": (2, 3, 4)}, "needs a true_age of 1"),
        ({"true_ages": (1, 2, 2)}, "repeats row 3"),
    ],
)
def test_a_faulty_ageing_matrix_is_refused(tmp_path, keys, message):
    with pytest.raises(fasst.InputError, match=message):
        problem_of(misread(tmp_path, **keys))


SEXES = {"stock.sexes": 2, "fleets.trawl.selectivity": {"female": by_age(SELECTIVITY), "male": 0.2}}
SEXED = np.array([[2, 8, 9, 0, 6], [5, 4, 3, 2, 1]])


def both_sexes(folder, **keys):
    rows = [(2002, sex, *fish) for sex, fish in zip("FM", SEXED, strict=True)]
    return written(folder, "sexed", rows, "year sex 1 2 3 4 5") | {"sexes": "together"} | keys


def test_both_sexes_of_a_sample_are_one_multinomial(tmp_path):
    problem = problem_of({"ages": both_sexes(tmp_path, floor=1e-14)}, SEXES)
    male_z = M + 0.2 * F
    males = RECRUITS * np.exp(-male_z * np.arange(5)) * 0.2 * F / male_z
    males[:-1] *= -np.expm1(-male_z)
    catch = np.concatenate([NUMBERS * HARVEST, males])
    prediction, observed = evaluated(problem).predictions[0], problem.sets[0].observed
    density = stats.multinomial.logpmf(SEXED.ravel(), 40, catch / catch.sum())
    assert (prediction.nll(observed) + prediction.nll_constant(observed)).sum() == pytest.approx(
        -density
    )
    assert_allclose(expected(problem)["expected"], 40 * catch / catch.sum())


@pytest.mark.parametrize(
    ("kind", "columns", "keys", "message"),
    [
        ("lengths", "length count", {"length_bin": 5}, "the stock has none. Add stock.growth"),
        ("age_at_length", "length age", {"length_bin": 5}, "the stock has none"),
        ("growth_increments", "release_length years_at_liberty", {}, "the stock has none"),
        ("ages", "age count", {"sexes": "together"}, "needs a stock of two sexes"),
        ("ages", "age count", {"survey": "autumn"}, "autumn"),
        ("ages", "age count", {"survey": "autumn", "fleet": "trawl"}, "Keep one"),
        ("ages", "age count", {"rho": 0.5}, "needs `likelihood: logistic_normal`"),
    ],
)
def test_what_the_stock_cannot_predict_is_refused(tmp_path, kind, columns, keys, message):
    with pytest.raises(fasst.InputError, match=message):
        problem_of({kind: written(tmp_path, "t", [(2002, 2, 3)], f"year {columns}") | keys})


def test_growth_increments_need_the_joint_model(tmp_path, spread):
    table = written(tmp_path, "t", [(2002, 20, 1)], "year release_length years_at_liberty")
    with pytest.raises(fasst.InputError, match=r"Set grid\.size: joint"):
        problem_of({"growth_increments": table}, spread)


def every_new_kind(folder):
    years = range(2000, 2006)
    plan = written(folder, "plan", [(y, a) for y in years for a in (1, 2, 3)], "year age")
    at_age = plan | {"se_log": by_age([0.3, 0.2], [1, 2]), "correlation": 0.5}
    samples = both_sexes(folder, likelihood="logistic_normal", sigma=2, rho=0, survey="spring")
    return {
        "catch_at_age": at_age,
        "indices_at_age": {"spring": at_age | {"catchability": 0.01, "timing": 0.3}},
        "ages": samples | {"ageing_error": misread(folder)["ages"]["ageing_error"], "floor": 1e-3},
        **tags(folder, (900, 700), "1 2", recapture_ages=[1, 3], dispersion_k=4),
    }


def test_every_kind_is_drawn_read_back_and_differentiated(tmp_path):
    design = scenario(every_new_kind(tmp_path), SEXES)
    fasst.simulate(design, tmp_path / "out", sample=True)
    paths = ["sigma", "rho"]
    estimate = [*(f"observations.ages.{key}" for key in paths), "observations.tags.dispersion_k"]
    changes = {"estimate": [*estimate, "fleets.trawl.fishing_mortality"]}
    problem = read_problem(fasst.load_scenario(tmp_path / "out" / "sampled.yaml", changes))
    assert [len(found.units) for found in problem.sets] == [18, 18, 2, 3]
    assert problem.sets[2].observed.sum() == pytest.approx(40)
    drawn = pd.read_csv(tmp_path / "out" / "catch_at_age.csv")
    assert_allclose(problem.sets[1].observed.ravel(), drawn["value"])

    start = problem.parameters.start
    differences = [
        problem.evaluate(start + step, problem.data).nll
        - problem.evaluate(start - step, problem.data).nll
        for step in 1e-5 * np.eye(len(start))
    ]
    gradient = Objective(problem).value_and_grad(start, problem.data)[1]
    assert_allclose(gradient, np.array(differences) / 2e-5, rtol=1e-4, atol=1e-5)

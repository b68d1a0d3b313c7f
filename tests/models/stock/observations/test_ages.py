"""Ages that the grid does not tell apart: in the plus group, and before recruitment."""

import numpy as np
import pytest
from observed_stocks import expected, problem_of, written
from scipy import stats

from fasst import FasstWarning, InputError

Z = 0.15
STOCK = {
    "time": {"years": 2, "steps_per_year": 4},
    "grid": {"max_age": 10, "max_length": 140, "length_bin": 4},
    "stock.natural_mortality": 0.1,
    "stock.recruitment.half_saturation": 0,
    "fleets.trawl.selectivity": None,
    "fleets.trawl": {"selectivity": 1.0, "fishing_mortality": 0.05},
    "initial": "fished",
}


def sample(folder, ages, *changes, year=2001, **settings):
    table = written(folder, "a", [(year, age, 50) for age in ages], "year age count")
    return expected(problem_of({"ages": table | settings}, (), *changes, base=STOCK))


def read_with_error(ages, fish, sd, bias):
    below = stats.norm.cdf(np.arange(1, 11)[:, None], ages + bias, sd) @ fish / fish.sum()
    return np.diff([0, *below, 1])


@pytest.mark.parametrize(("sd", "bias"), [(1, 0), (2, 0), (0.3, -1.5)])
def test_ageing_error_sees_the_ages_within_the_plus_group(tmp_path, sd, bias):
    ages = np.arange(0.005, 200, 0.01)
    shares = read_with_error(ages, np.exp(-Z * ages), sd, bias)
    found = sample(tmp_path, [2, 3], ageing_sd=sd, ageing_bias=bias)
    np.testing.assert_allclose(found["expected"], 100 * shares, rtol=3e-3)


def test_a_strong_year_class_is_followed_into_the_plus_group(tmp_path):
    strong = {
        "time": {"years": 14, "steps_per_year": 1},
        "stock.recruitment.deviations": {"given": {"2000": 2.0, "2001": 0.0}},
    }
    ages = np.arange(0.005, 200, 0.01)
    fish = np.exp(-Z * np.floor(ages) + 2.0 * (np.floor(ages) == 11))
    found = sample(tmp_path, [2, 3], strong, year=2012, ageing_sd=1.5)
    np.testing.assert_allclose(found["expected"], 100 * read_with_error(ages, fish, 1.5, 0), 1e-4)


def test_classes_past_the_oldest_age_are_pooled_into_the_plus_group(tmp_path):
    with pytest.warns(FasstWarning, match="from 10 up are pooled"):
        found = sample(tmp_path, [2, 3, 10, 14], age_range=[0, 15])
    assert found["observed"].tolist()[-2:] == [0, 100]
    shares = -np.diff([*np.exp(-Z * np.arange(11)), 0])
    np.testing.assert_allclose(found["expected"], 200 * shares, rtol=1e-5)


def test_classes_that_all_lie_in_the_plus_group_are_refused(tmp_path):
    with pytest.raises(InputError, match="under two classes"):
        sample(tmp_path, [10, 11], age_range=[10, 15])


def test_fish_younger_than_recruits_are_left_out_aloud(tmp_path):
    with pytest.warns(FasstWarning, match=r"younger than.*age_at_recruitment, 1 \(row 2\)"):
        found = sample(tmp_path, [0, 1, 2], {"stock.recruitment.age_at_recruitment": 1})
    assert found["observed"].tolist()[:3] == [0, 50, 50]
    assert found["expected"][1] == pytest.approx(100 * (1 - np.exp(-Z)), rel=1e-5)

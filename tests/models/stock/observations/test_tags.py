"""Tags as a total and a split, given the fish scanned, and from an unknown region."""

import numpy as np
import pytest
import stocks
from observed_stocks import evaluated, expected, problem_of, written
from scipy import stats

from fasst.errors import FasstWarning, InputError
from fasst.processes.likelihoods.negative_binomial import NegativeBinomial
from fasst.processes.likelihoods.poisson import Poisson
from fasst.processes.likelihoods.total_and_split import TotalAndSplit

UNSELECTIVE = {"fleets.trawl.selectivity": None, "fleets.trawl": {"selectivity": 1.0}}
Z = 0.3 + 0.4
MEAN = np.array([[1.0], [4.0], [2.0], [3.0], [0.5]])
TOTAL = np.array([0, 1, 0, 1, 1])
COUNTS = np.array([[2.0], [7.0], [0.0], [1.0], [1.0]])
TOTALS = np.array([[3.0], [7.5]])


def tags(folder, recaptures=(("a", 2001, 1, 3),), columns="group year quarter count", **more):
    releases = [("a", 2000, 1, 1, 1000)]
    return {
        "releases": written(folder, "releases", releases, "group year quarter age released"),
        "recaptures": written(folder, "recaptures", recaptures, columns),
        **more,
    }


def test_a_total_and_its_split_are_a_negative_binomial_and_a_multinomial():
    both = TotalAndSplit(MEAN, NegativeBinomial(TOTALS, np.array(3.0)), TOTAL)
    log_density = 0.0
    for total, mean in enumerate(TOTALS[:, 0]):
        counts = COUNTS[total == TOTAL, 0]
        log_density += stats.nbinom.logpmf(counts.sum(), mean / 2, 1 / 3)
        log_density += stats.multinomial.logpmf(
            counts, counts.sum(), MEAN[total == TOTAL, 0] / mean
        )
    assert (both.nll(COUNTS) + both.nll_constant(COUNTS)).sum() == pytest.approx(-log_density)


def test_with_poisson_totals_the_split_changes_nothing():
    both = TotalAndSplit(MEAN, Poisson(TOTALS), TOTAL)
    assert both.nll(COUNTS).sum() == pytest.approx(Poisson(MEAN).nll(COUNTS).sum())
    np.testing.assert_allclose(both.variance, MEAN)


def test_drawn_splits_have_the_stated_mean_and_variance():
    both = TotalAndSplit(MEAN, NegativeBinomial(TOTALS, np.array(3.0)), TOTAL)
    generator = np.random.default_rng(1)
    draws = np.array([both.draw(COUNTS, generator) for _ in range(4000)])
    np.testing.assert_allclose(draws.mean(axis=0), MEAN, rtol=0.06)
    np.testing.assert_allclose(draws.var(axis=0), both.variance, rtol=0.12)


def test_later_recaptures_count_in_the_last_period(tmp_path):
    given = tags(tmp_path, [("a", 2002, 3, 5)], followed_for=1, pool_later=True)
    found = expected(problem_of({"tags": given}, (), UNSELECTIVE, base={}))
    alive = 1000 * np.exp(-Z * np.array([0, 0.25, 0.5, 0.75, 4]))
    np.testing.assert_allclose(found["expected"], -np.diff(alive) * 0.3 / Z, rtol=1e-7)
    assert found["observed"].tolist() == [0, 0, 0, 5]


@pytest.mark.parametrize("fishing", [0.3, 0.0])
def test_scanned_fish_hold_the_tagged_share_of_their_age_whatever_the_catch(tmp_path, fishing):
    """Tagged and untagged fish of one cohort die alike, so only shedding changes their ratio."""
    rows = [(2000, 3, 6, 5000), (2001, 1, 8, 2000), (2001, 1, 12, 900)]
    scanned = written(tmp_path, "scanned", rows, "year quarter age scanned")
    given = tags(tmp_path, [("a", 2001, 1, 8, 3)], "group year quarter age count", loss_rate=0.2)
    given["recaptures"]["age_unit"] = scanned["age_unit"] = "quarters"
    given |= {"scanned": scanned, "recapture_ages": list(range(14)), "reporting_rate": 0.9}
    changes = UNSELECTIVE, {"fleets.trawl.fishing_mortality": fishing}
    found = expected(problem_of({"tags": given}, (), *changes, base={}))
    cohort = float(stocks.simulate(*changes)["numbers"].isel(snapshot=0, age=4).sum())
    z = 0.4 + fishing
    within_a_quarter = np.expm1(-(z + 0.2) / 4) / (z + 0.2) / (np.expm1(-z / 4) / z)
    share = 1000 / cohort * np.exp(-0.2 * np.array([0.5, 1])) * within_a_quarter
    np.testing.assert_allclose(found["expected"], 0.9 * share * [5000, 2000], rtol=1e-5)
    assert found["observed"].tolist() == [0, 3]


def test_recaptures_where_nothing_was_scanned_are_left_out_with_a_warning(tmp_path):
    scanned = written(tmp_path, "scanned", [(2001, 1, 50)], "year quarter scanned")
    given = tags(tmp_path, [("a", 2001, 1, 3), ("a", 2001, 2, 1)], scanned=scanned)
    with pytest.warns(FasstWarning, match="where no fish were scanned"):
        assert problem_of({"tags": given}, base={}).sets[0].observed.sum() == 3


def test_tags_from_an_unknown_region_are_spread_like_the_stock(tmp_path):
    given = tags(tmp_path, [("a", 2000, 1, "north", 3)], "group year quarter region count")
    with pytest.warns(FasstWarning, match="wherever the stock was"):
        found = expected(problem_of({"tags": given}, base=stocks.TWO_REGIONS))
    fish = stocks.simulate(stocks.TWO_REGIONS)["numbers"].isel(snapshot=0, age=4).sum("length")
    rows = [
        ("a", 2000, 1, r, 1, 1000 * float(fish.sel(region=r) / fish.sum()))
        for r in fish.region.values
    ]
    given["releases"] = written(tmp_path, "known", rows, "group year quarter region age released")
    known = expected(problem_of({"tags": given}, base=stocks.TWO_REGIONS))
    np.testing.assert_allclose(found["expected"], known["expected"], rtol=1e-8)


def test_the_nll_of_a_total_and_a_split_has_two_parts(tmp_path):
    rows = [("a", 2001, 1, "north", 3), ("a", 2001, 1, "south", 9)]
    given = tags(tmp_path, rows, "group year quarter region count", overdispersion=4)
    given |= {"likelihood": "total_and_split", "followed_for": 1.25, "mixing_period": 1}
    given["releases"] = written(
        tmp_path, "r", [("a", 2000, 1, "north", 1, 500)], "group year quarter region age n"
    )
    problem = problem_of({"tags": given}, base=stocks.TWO_REGIONS)
    prediction, counts = evaluated(problem).predictions[0], np.array([3, 9])
    shares = prediction.mean[:, 0] / prediction.mean.sum()
    split = prediction.parts(problem.sets[0].observed)[1].sum()
    assert split == pytest.approx((counts * np.log(counts / 12 / shares)).sum())


def test_scanned_fish_cannot_be_pooled_over_later_periods(tmp_path):
    scanned = written(tmp_path, "scanned", [(2001, 1, 50)], "year quarter scanned")
    with pytest.raises(InputError, match="pool_later cannot be used with scanned"):
        problem_of({"tags": tags(tmp_path, scanned=scanned, pool_later=True)}, base={})


@pytest.mark.parametrize(("before_ageing", "moved"), [(False, 0.5), (True, 0.1)])
def test_tagged_fish_can_move_by_the_shares_of_the_age_that_they_leave(
    tmp_path, before_ageing, moved
):
    share = {"model": "knife_edge", "age": 1.25, "low": 0.1, "high": 0.5}
    shares = {"time": "each_step", "shares": [{"from": "north", "to": "south", "share": share}]}
    given = tags(tmp_path, [("a", 2000, 2, "south", 3)], "group year quarter region count")
    rows = [("a", 2000, 1, "north", 1, 1000)]
    given["releases"] = written(tmp_path, "r", rows, "group year quarter region age released")
    given["move_before_ageing"] = before_ageing
    changes = (
        UNSELECTIVE,
        {"fleets.trawl.fishing_mortality": 0.3, "movement": None},
        {"movement": shares},
    )
    found = expected(problem_of({"tags": given}, (), *changes, base=stocks.TWO_REGIONS))
    second = found[found["time"] == 2000.25].set_index("region")["expected"]
    assert second["south"] / second.sum() == pytest.approx(moved)


def test_more_recaptures_than_scanned_fish_get_a_warning(tmp_path):
    scanned = written(tmp_path, "scanned", [(2001, 1, 2.5)], "year quarter scanned")
    with pytest.warns(FasstWarning, match="more recaptures than fish were scanned, in 2001"):
        problem_of({"tags": tags(tmp_path, [("a", 2001, 1, 3)], scanned=scanned)}, base={})

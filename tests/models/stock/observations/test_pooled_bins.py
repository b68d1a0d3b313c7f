"""Samples whose bins are pooled or floored, uneven age classes, and an index's extra sd."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from observed_stocks import evaluated, written
from scipy import stats
from stocks_by_age import AGES, SELECTIVITY, F, M, scenario, survivorship

import fasst
from fasst.assessment.reading import read_problem
from fasst.models.stock.observations.pooling import pooled, pooling

Z = M + F * SELECTIVITY
CATCH = survivorship(F) * F * SELECTIVITY / Z * -np.expm1(-Z)
SHARES = CATCH / CATCH.sum()
STEADY = {"initial": "fished"}


def nll(folder, counts, columns=("both",), **keys):
    rows = [(2002, s, a) for s in columns for a in AGES]
    rows = [(*row, count) for row, count in zip(rows, counts, strict=True)]
    table = written(folder, "ages", rows, "year sex age count")
    ages = table | {"fleet": "trawl", "floor": 1e-14} | keys
    changes = STEADY | {"observations.ages": ages, "stock.sexes": 2}
    return evaluated(read_problem(scenario(changes))).components["ages"]


def deviance(counts, shares):
    return np.sum(counts) * stats.entropy(counts, shares)


@pytest.mark.parametrize(
    ("tail", "starts"), [(0, [0, 2, 3, 4]), (0.03, [0, 2, 3]), (0.1, [0, 3]), (None, range(5))]
)
def test_tails_are_pooled_until_they_hold_their_share(tmp_path, tail, starts):
    counts = np.array([0, 8, 50, 40, 2])
    expected = deviance(np.add.reduceat(counts, starts), np.add.reduceat(SHARES, starts))
    assert nll(tmp_path, counts, compress_tails=tail) == pytest.approx(expected)


def test_a_sample_with_fish_in_one_bin_keeps_its_tails(tmp_path):
    found = nll(tmp_path, [0, 0, 9, 0, 0], compress_tails=0.01)
    assert found == pytest.approx(-9 * np.log(SHARES[2]))


def test_young_fish_are_not_sexed(tmp_path):
    counts = np.arange(1, 11)
    found = nll(tmp_path, counts, ("female", "male"), sexed_from=3, sexes="together")
    shares = [*SHARES[:2], *SHARES[2:] / 2, *SHARES[2:] / 2]
    assert found == pytest.approx(deviance([7, 9, 3, 4, 5, 8, 9, 10], shares))


def test_each_sex_has_its_own_tails():
    counts = np.array([[1.0, 0, 5, 4, 0], [1, 0, 0, 3, 6]])
    found = pooled(counts, pooling(counts, sexes=2, unsexed_bins=1, tail=0))
    assert_allclose(found, [[2, 0, 5, 4, 0], [0, 0, 0, 3, 6]])


def test_a_floor_on_both_sides_leaves_an_exact_fit_exact(tmp_path):
    assert nll(tmp_path, 70 * SHARES, floor=0.05) > 0.1
    assert nll(tmp_path, 70 * SHARES, floor=0.05, floor_observed=True) == pytest.approx(0, abs=1e-9)


def test_age_classes_may_be_uneven(tmp_path):
    shares = np.add.reduceat(SHARES, [0, 1, 4])
    found = nll(tmp_path, [1, 2, 3, 4, 5], age_bins=[1, 2, 5])
    assert found == pytest.approx(deviance([1, 9, 5], shares))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sexed_from": 2}, "needs `sexes: together`"),
        ({"compress_tails": 0, "likelihood": "logistic_normal"}, "needs every bin"),
        ({"age_bins": [1, 2], "age_bin": 1}, "replaces age_bin"),
        ({"age_bins": [2, 1]}, "must be larger"),
    ],
)
def test_keys_that_do_not_go_together(tmp_path, keys, message):
    with pytest.raises(fasst.InputError, match=message):
        nll(tmp_path, [1] * 5, **keys)


def test_an_extra_sd_is_added_to_each_standard_error(tmp_path):
    def nll_of(errors, **keys):
        rows = zip((2001, 2002), (5, 9), errors, strict=True)
        index = written(tmp_path, "index", rows, "year value se_log") | keys
        return evaluated(read_problem(scenario({"observations.indices.survey": index}))).nll

    assert nll_of([0.1, 0.3], extra_sd=0.2) == pytest.approx(nll_of([0.3, 0.5]))

from itertools import combinations

import numpy as np
import pytest

from fasst.assessment.diagnostics.runs import runs_test


@pytest.mark.parametrize(("count", "above"), [(5, 1), (8, 4), (11, 4)])
def test_the_chance_of_so_few_runs_is_the_share_of_all_orders(count, above):
    orders = [np.isin(range(count), places) for places in combinations(range(count), above)]
    runs = np.array([1 + np.count_nonzero(np.diff(order)) for order in orders])
    for order, own in zip(orders, runs, strict=True):
        assert runs_test(order - 0.5) == (own, pytest.approx((runs <= own).mean()))


def test_residuals_all_on_one_side_are_as_rare_as_a_coin_that_never_turns():
    assert runs_test(np.ones(8)) == (1, 2 / 2**8)


def test_a_short_series_is_not_judged_and_zeros_do_not_count():
    runs, chance = runs_test([1, 0, 1, 0, -1, -1])
    assert runs == 2 and np.isnan(chance)

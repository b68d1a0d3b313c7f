"""The search, on functions whose best points are known."""

from itertools import product

import numpy as np
import pytest

from fasst.management.optimise.search import Edges, Programme, best_amounts, searched_choices


def programme(size, values, slopes, edges=None):
    return Programme(size, values, lambda x, _: slopes(x), edges or Edges())


def test_a_sum_is_split_where_the_marginal_gains_are_equal():
    worth = np.array([1.0, 2.0, 3.0])  # the sum of w log x is largest at x = w / sum(w)
    logs = programme(3, lambda x: np.log(x + 1e-12)[None] @ worth, lambda x: (worth / x)[None])
    found = best_amounts(logs, np.full(3, 1 / 3), fixed_sum=True)
    assert found.x == pytest.approx(worth / 6, abs=2e-3)


def test_amounts_end_on_a_curved_limit_and_not_past_it():
    disc = programme(
        2, lambda x: np.array([x @ [3, 4], 1 - x @ x]), lambda x: np.array([[3, 4], -2 * x])
    )
    found = best_amounts(disc, np.array([2.0, 0.5]), fixed_sum=False)
    assert found.violation == 0
    assert found.x == pytest.approx([0.6, 0.8], abs=2e-3)


def test_a_cost_of_edges_gives_the_best_connected_run_of_cells():
    gains = np.array([5, 0, 0, 3, 3, 3, 3, 0, 0, 4, 0, 0]) / 100
    line = Edges(np.arange(11), np.arange(1, 12), np.full(11, 0.03))

    def best(edges):
        four = programme(
            12, lambda x: np.r_[gains @ x, 4 - x.sum()], lambda x: np.c_[gains, 0 * x - 1].T, edges
        )
        return np.flatnonzero(searched_choices(four, trials=20).x).tolist()

    everything = np.array([x for x in product((0, 1), repeat=12) if sum(x) <= 4])
    merit = everything @ gains - abs(np.diff(everything)) @ line.cost
    assert best(line) == np.flatnonzero(everything[merit.argmax()]).tolist() == [3, 4, 5, 6]
    assert {0, 9} < set(best(None))

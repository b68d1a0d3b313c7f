"""Residuals through time, and the runs test."""

from itertools import combinations

import numpy as np
import pytest

import fasst
from fasst.assessment.diagnostics.residuals import runs_test, time_series
from fasst.assessment.problem import run_for
from fasst.assessment.sampling import read_design
from fasst.bundled import find_example


def test_the_residuals_of_every_kind_are_standard_under_the_true_model():
    design = read_design(fasst.load_scenario(find_example("two-banks").with_name("_truth.yaml")))
    history, _ = run_for(design.inputs, tuple(design.sets), {})
    generator = np.random.default_rng(0)
    assert len({found.kind for found in design.sets}) == 7
    for found, data in design.sets.items():
        prediction, residuals = found.predict(history, data), []
        while len(residuals) < 100:
            drawn = data._replace(observed=prediction.draw(data.observed, generator))
            residuals += time_series(found, drawn, prediction)["residual"].tolist()
        assert np.mean(residuals) == pytest.approx(0, abs=0.35), found.name
        assert np.std(residuals) == pytest.approx(1, abs=0.25), found.name
        plain, weighted = (
            time_series(found, data._replace(weight=data.weight * factor), prediction)["sd"]
            for factor in (1, 4)
        )
        np.testing.assert_allclose(weighted, plain / 2)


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

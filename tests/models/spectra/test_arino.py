import numpy as np
import pytest
from spectrum_scenarios import ARINO, analyse, simulate

import fasst

SLOPED = {
    "grid": {"max_size": 40, "bins": 100},
    "mortality": {"model": "linear", "knots": [0, 20], "values": [0.7, 0.5]},
    "fecundity": {"model": "logistic", "l50": 3, "l95": 8, "high": 1.5},
    "cannibalism": {"model": "linear", "knots": [0, 20], "values": [0.1, 0.15]},
}


@pytest.mark.parametrize("fishing", [0, 0.3])
def test_constant_rates_give_the_closed_forms(fishing):
    found = analyse(ARINO, {"fishing": fishing})
    surplus = 2 * 0.6 - 0.5 - fishing
    expected = {
        "growth_rate": surplus,
        "threshold_fecundity_multiplier": (0.5 + fishing) / 1.2,
        "collapse_fishing_mortality": 0.7,
        "steady_total": 2 * surplus / 0.1,
        "steady_yield": fishing * 2 * surplus / 0.1,
        "long_run_bound": 2 * surplus / 0.1,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert found["stable"]


def test_with_constant_rates_the_total_is_logistic():
    result = simulate(ARINO, {"fishing": 0.2, "time.years": 10})
    total = 10 / (1 + 9 * np.exp(-0.5 * result.time.values))
    assert result.total.values == pytest.approx(total, rel=1e-4)
    caught = 0.2 * 10 / 0.5 * np.log((np.exp(5) + 9) / 10)
    assert float(result.catch.sum()) == pytest.approx(caught, rel=1e-4)


def test_runs_die_out_below_the_threshold_and_persist_above_it_within_the_bound():
    threshold = 1.5 * analyse(ARINO, SLOPED)["threshold_fecundity_multiplier"]
    start = {"initial.total": 100, "time.years": 250}
    below = SLOPED | {"fecundity.high": 0.85 * threshold}
    assert simulate(ARINO, below | start).total[-1] < 1e-4
    assert analyse(ARINO, below)["steady_total"] == 0
    above = SLOPED | {"fecundity.high": 1.15 * threshold}
    found, last = analyse(ARINO, above), float(simulate(ARINO, above | start).total[-1])
    assert last == pytest.approx(found["steady_total"], rel=0.05)
    assert 0.1 < last < found["long_run_bound"] < 100


def test_at_the_collapsing_mortality_the_growth_rate_is_zero():
    changes = SLOPED | {"fishing": {"mortality": 0, "from_size": 2}}
    collapse = analyse(ARINO, changes)["collapse_fishing_mortality"]
    found = analyse(ARINO, changes | {"fishing.mortality": collapse})
    assert found["growth_rate"] == pytest.approx(0, abs=1e-9)
    assert found["steady_total"] == pytest.approx(0, abs=1e-4)


def test_fish_that_breed_before_they_are_caught_cannot_be_fished_out():
    changes = {"fishing": {"mortality": 1, "from_size": 10}}
    assert analyse(ARINO, changes)["collapse_fishing_mortality"] is None


@pytest.mark.parametrize("fecundity, holds", [(0.31, True), (0.32, False)])
def test_the_attractor_condition_is_f_n_below_five_quarters_of_m(fecundity, holds):
    assert analyse(ARINO, {"fecundity": fecundity})["attractor_condition"] is holds


@pytest.mark.parametrize(
    "changes, reason",
    [
        ({"cannibalism": None}, "no cannibalism"),
        ({"efficiency": 0.2}, "depends on food"),
        ({"cannibalism": {"prey": 0.1, "size_ratio": 3}}, "fixed ratio"),
        ({"cannibalism": {"model": "power", "a": 0.01, "b": 1}}, "falls to 0"),
    ],
)
def test_it_says_which_assumption_of_the_bound_fails(changes, reason):
    found = analyse(ARINO, changes)
    assert (found["long_run_bound"], found["attractor_condition"]) == (None, None)
    assert reason in found["bound_fails_because"]


def test_the_second_closed_form_can_be_written_as_a_scenario():
    # alpha = 6 and gamma = K = m = 0.5, so equations 7 and 8 hold (s + 1.5) to some power.
    knots = np.linspace(0, 10, 81)
    numerator = {"model": "spline", "knots": [*map(float, knots)]}
    numerator["values"] = [*map(float, (knots + 1.5) ** 8 / 10.5)]
    changes = {
        "grid": {"max_size": 10, "bins": 300},
        "growth": 0,
        "efficiency": 0.5,
        "fecundity": 7 / 1.5,
        "cannibalism": {
            "prey": {"model": "power", "a": 1, "b": 6},
            "predator": {"model": "power", "a": numerator, "b": -7},
        },
    }
    found = analyse(ARINO, changes)
    assert found["steady_total"] == pytest.approx(4.5 / 1.5**7, rel=2e-3)
    assert not found["stable"]


def test_tables_give_what_the_same_steps_give_as_curves(tmp_path):
    (tmp_path / "m.csv").write_text("size,m\n0,0.6\n10,0.4\n")
    (tmp_path / "l.csv").write_text("prey_size,predator_size,rate\n0,0,0.05\n0,10,0.2\n")
    tables = {
        "mortality": {"table": str(tmp_path / "m.csv")},
        "cannibalism": {"kernel": {"table": str(tmp_path / "l.csv")}},
    }
    curves = {
        "mortality": {"model": "knife_edge", "length": 10, "low": 0.6, "high": 0.4},
        "cannibalism": {
            "predator": {"model": "knife_edge", "length": 10, "low": 0.05, "high": 0.2}
        },
    }
    expected = analyse(ARINO, curves)["steady_total"]
    assert analyse(ARINO, tables)["steady_total"] == pytest.approx(expected)


def test_a_gap_in_a_kernel_table_is_named(tmp_path):
    (tmp_path / "l.csv").write_text("prey_size,predator_size,rate\n0,0,0.05\n5,10,0.2\n")
    with pytest.raises(fasst.InputError, match="no row for prey_size 0 and predator_size 10"):
        analyse(ARINO, {"cannibalism": {"kernel": {"table": str(tmp_path / "l.csv")}}})


@pytest.mark.parametrize(
    "changes, words",
    [
        (SLOPED | {"grid.max_size": 6}, "larger than grid.max_size"),
        ({"grid.max_size": 1e4}, "too coarse"),
    ],
)
def test_a_grid_that_does_not_fit_the_population_is_warned_of(changes, words):
    with pytest.warns(fasst.FasstWarning, match=words):
        analyse(ARINO, changes)


def test_a_population_that_nothing_checks_stops_before_it_overflows():
    with pytest.raises(fasst.RunError, match=r"year 49\d.*cannibalism"):
        simulate(ARINO, {"cannibalism": None, "time.years": 2000, "grid.bins": 20})


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"mortality": 0}, "mortality.*diverges"),
        ({"mortality": {"model": "lorenzen", "rate": 1, "at_length": 3}}, "mortality.*diverges"),
        ({"cannibalism": {"predator": {"model": "power", "a": 1, "b": -2}}}, "predator.*diverges"),
        ({"growth": 0}, "growth.*no newborn"),
        ({"growth": {0: 1, 5: 2}}, "growth.*cannot vary with time"),
        ({"cannibalism": None, "efficiency": 0.5}, "efficiency.*no food"),
    ],
)
def test_what_cannot_be_analysed_is_refused_by_name(changes, words):
    with pytest.raises(fasst.InputError, match=words):
        analyse(ARINO, changes)

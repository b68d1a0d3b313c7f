"""The model against an independent solver and against closed forms."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from stocks import (
    THREE_AREAS,
    TWO_REGIONS,
    largest_errors,
    length_moments,
    prepared,
    scenario,
    simulate,
    table,
)

import fasst
from fasst.models.stock.dataset import stock_dataset
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.integrate import integrate
from fasst.results.summary import annual_summary

ANSWER = THREE_AREAS.with_suffix(".csv")
UNFISHED = {"fleets": None, "time.years": 1}


@cache
def three_areas(splitting, steps):
    """With age summed out, which changes no total and makes weekly steps cheap."""
    changes = {"solver.splitting": splitting, "time.steps_per_year": steps}
    ready = prepare(fasst.load_scenario(THREE_AREAS, changes).spec, lumped=True)
    return stock_dataset(ready, integrate(ready.model, ready.state, [2000]))


@pytest.mark.parametrize(("splitting", "tolerance"), [("lie", 0.025), ("strang", 0.0005)])
def test_three_areas_matches_the_independent_solver(splitting, tolerance):
    result = fasst.simulate(fasst.load_scenario(THREE_AREAS, {"solver.splitting": splitting}))
    assert largest_errors(result, ANSWER).max() < tolerance
    lumped = three_areas(splitting, 12)
    np.testing.assert_allclose(result.spawning_biomass, lumped.spawning_biomass, rtol=1e-11)


def test_lie_converges_with_order_one():
    coarse, fine = (largest_errors(three_areas("lie", steps), ANSWER) for steps in (12, 24))
    np.testing.assert_allclose(np.log2(coarse / fine), 1, atol=0.15)


def test_strang_converges_with_order_two():
    # Runs are compared with each other: the bins own 0.01% of error, which soon hides the rest.
    runs = [annual_summary(three_areas("strang", steps)) for steps in (4, 8, 16)]
    coarse, fine = (
        (a.tonnes / b.tonnes - 1).abs().groupby(a.quantity).max() for a, b in (runs[:2], runs[1:])
    )
    np.testing.assert_allclose(np.log2(coarse / fine)[["catch", "spawning_biomass"]], 2, atol=0.15)


@pytest.mark.parametrize("splitting", ["lie", "strang"])
def test_weekly_steps_are_no_less_accurate_than_monthly_ones(splitting):
    monthly, weekly = (largest_errors(three_areas(splitting, n), ANSWER) for n in (12, 52))
    assert (weekly <= monthly).all()


@pytest.mark.parametrize("steps", [1, 4, 12, 52])
def test_length_at_age_has_the_closed_form_mean_and_spread(steps):
    result = simulate(UNFISHED, {"time.steps_per_year": steps})
    mean, sd = length_moments(result.numbers[0, 0].sel(age=[1, 2, 3, 5], method="nearest"))
    fading = np.exp(-0.4 * mean.age)
    np.testing.assert_allclose(mean, 100 - 80 * fading, rtol=1e-5)
    variance = 8**2 / 12 * fading**2 + 12 / 0.4 * (1 - fading**2)
    np.testing.assert_allclose(sd, np.sqrt(variance), rtol=0.01)


def test_the_spread_of_length_converges_with_order_two_in_the_bin():
    errors = []
    for width in (2, 1):
        result = simulate(UNFISHED, {"grid.length_bin": width})
        _, sd = length_moments(result.numbers[0, 0].sel(age=1))
        errors.append(float(sd) ** 2 - (8**2 / 12 * np.exp(-0.8) + 30 * (1 - np.exp(-0.8))))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("shape", [-0.5, 0, 0.5, 1])
def test_richards_growth_follows_its_curve(shape):
    growth = {"model": "richards", "l_inf": 100, "k": 0.4, "shape": shape, "dispersion": 0.02}
    fine = {"grid.length_bin": 0.5, "grid.max_length": 110, "time.steps_per_year": 1}
    changes = {"stock.growth": growth, "stock.recruitment.length": [20, 20]}
    ready = prepared(UNFISHED, fine, changes)  # the spread is less than one of the user's bins
    numbers, grid = ready.state.numbers[0, 0, :-1], ready.model.grid
    mean, fading = numbers @ grid.lengths / numbers.sum(-1), np.exp(-0.4 * grid.class_ages[:-1])
    if shape == 0:
        expected = 100 * 0.2**fading
    else:
        expected = (100**shape + (20**shape - 100**shape) * fading) ** (1 / shape)
    np.testing.assert_allclose(mean, expected, rtol=2e-4)


def test_dispersion_that_grows_with_length_adds_its_drift():
    dispersion = {"model": "power", "a": 0.3, "b": 1}
    result = simulate(UNFISHED, {"stock.growth.dispersion": dispersion})
    mean, sd = length_moments(result.numbers[0, 0].sel(age=[1, 3]))

    def moments(_, y):
        return [0.4 * (100 - y[0]) + 0.3, 2 * 0.3 * y[0] - 2 * 0.4 * y[1]]

    expected = solve_ivp(moments, (0, 3), [20, 64 / 12], t_eval=[1, 3], rtol=1e-10).y
    np.testing.assert_allclose(mean, expected[0], rtol=1e-5)
    np.testing.assert_allclose(sd, np.sqrt(expected[1]), rtol=0.01)


def test_rates_by_age_match_their_closed_form(tmp_path):
    ages = [0, 1, 2.5]
    changes = {
        "stock.natural_mortality": table(tmp_path, "m.csv", age=ages, value=[1.2, 0.6, 0.3]),
        "stock.growth.k": table(tmp_path, "k.csv", age=ages, value=[0.2, 0.7, 0.4]),
        "fleets.trawl.selectivity": None,
        "initial": "fished",
    }
    gear = {"fleets.trawl.selectivity": {"model": "knife_edge", "age": 2}}
    numbers = simulate(changes, gear).numbers[0, 0]

    def up_to(age, rates):
        return np.interp(age, [*ages, 9], np.cumsum([0, *(np.diff([*ages, 9]) * rates)]))

    survival = np.exp(-up_to(numbers.age, [1.2, 0.6, 0.3]) - 0.3 * np.maximum(numbers.age - 2, 0))
    survival[-1] /= 1 - np.exp(-0.6 / 4)
    by_age = numbers.sum("length")
    np.testing.assert_allclose(by_age / by_age[0], survival, rtol=1e-10)
    mean, _ = length_moments(numbers[:-1])
    np.testing.assert_allclose(
        mean, 100 - 80 * np.exp(-up_to(mean.age, [0.2, 0.7, 0.4])), rtol=1e-5
    )


def test_yield_with_rates_by_age_converges_to_its_integral():
    changes = {
        "stock.natural_mortality": {
            "model": "linear",
            "by": "age",
            "knots": [0, 4],
            "values": [1, 0.2],
        },
        "stock.weight": None,
        "stock.recruitment.half_saturation": 0,
        "fleets.trawl.selectivity": None,
        "solver.splitting": "strang",
        "time": {"years": 1, "steps_per_year": 12},
        "initial": "fished",
    }
    more = {
        "stock.weight": 2.0,
        "fleets.trawl.selectivity": {"model": "logistic", "a50": 2, "a95": 3},
    }

    def selected(age):
        return 1 / (1 + 19 ** (2 - age))

    def alive(age):
        return np.exp(
            -quad(
                lambda a: np.interp(a, [0, 4], [1, 0.2]) + 0.3 * selected(a),
                0,
                age,
                points=[4] if age > 4 else None,
            )[0]
        )

    expected = 1e6 * 0.002 * quad(lambda a: 0.3 * selected(a) * alive(a), 0, 60, limit=200)[0]
    assert float(simulate(changes, more).catch.sum()) == pytest.approx(expected, rel=3e-4)


def test_a_table_of_length_at_age_gives_those_mean_lengths(tmp_path):
    lengths = table(tmp_path, age=[0, 1, 2, 4], value=[20, 45, 60, 70])
    growth = {"model": "table", "length_at_age": lengths, "dispersion": 4}
    result = simulate(UNFISHED, {"stock.growth": None}, {"stock.growth": growth})
    mean, _ = length_moments(result.numbers[0, 0].sel(age=[0.5, 1, 2, 3, 5]))
    np.testing.assert_allclose(mean, [32.5, 45, 60, 65, 70], rtol=1e-6)


def test_a_fish_that_moves_grows_at_its_new_regions_rate():
    changes = {
        "stock.recruitment.max_recruits.south": 0,
        "solver.splitting": "strang",
        "time.steps_per_year": 12,
    }
    numbers = simulate(TWO_REGIONS, UNFISHED, changes).numbers[0].sel(age=3, method="nearest")
    # Numbers n and summed lengths s obey n' = Q n and s' = Q s + k (l_inf n - s).
    moves, k = np.array([[-0.4, 0.1], [0.4, -0.1]]), np.diag([0.3, 0.5])
    later = expm(3 * np.block([[moves, 0 * k], [100 * k, moves - k]])) @ [1, 0, 20, 0]
    np.testing.assert_allclose(numbers.sum("length") / numbers.sum(), later[:2], rtol=1e-10)
    np.testing.assert_allclose(length_moments(numbers)[0], later[2:] / later[:2], rtol=1e-4)


def test_too_little_dispersion_for_the_bins_is_a_warning_with_the_excess():
    with pytest.warns(fasst.FasstWarning, match=r"split in 4.*up to 0.25 cm² a year"):
        simulate(UNFISHED, {"stock.growth.dispersion": 0})


def test_the_accuracy_estimate_is_close_to_the_true_error():
    estimate = fasst.check(THREE_AREAS, accuracy=True).tables
    row = next(frame for title, frame in estimate.items() if "error" in title).iloc[0]
    true = largest_errors(three_areas("lie", 12), ANSWER)
    assert float(row["catch"].rstrip("%")) / 100 == pytest.approx(true["catch"], rel=0.2)


def test_check_says_how_the_bins_are_split():
    facts = fasst.check(scenario({"time.steps_per_year": 52})).facts
    assert "each split in 2" in facts["Grid"]["lengths"]

"""One model on two array libraries."""

import numpy as np
import pytest
from stocks import BY_STEEPNESS, TWO_REGIONS, scenario

from fasst.models.stock.equations import equilibrium
from fasst.models.stock.equations.run import run
from fasst.models.stock.inputs.build import build_model, first_state
from fasst.models.stock.inputs.reading import read_inputs
from fasst.processes import movement

jax = pytest.importorskip("jax")

SMALL = {
    "time": {"years": 2, "steps_per_year": 2},
    "grid": {"max_age": 3, "max_length": 150, "length_bin": 6},
    "stock.growth.dispersion": 30,
    "stock.recruitment.length": [16, 25],  # on the edge of a bin, a length has no derivative
    "fleets.net": {
        "selectivity": {"model": "spline", "knots": [20, 45, 90], "values": [0.1, 1, 0.4]},
        "catch": {"north": 150, "south": 40},
        "retention": {"model": "logistic", "l50": 30, "l95": 40},
    },
}
CASES = {
    "fished start, by age": {
        "initial": {"fishing_mortality": {"trawl": 0.1}},
        "stock.natural_mortality": {
            "model": "linear",
            "by": "age",
            "knots": [0, 2],
            "values": [0.8, 0.3],
        },
        "stock.recruitment.age_at_recruitment": 0.5,
    },
    "steepness, seasons, sexes": {
        **BY_STEEPNESS,
        "stock.recruitment": {
            "unfished_spawning_biomass": 4000,
            "pooling": "global",
            "share": {"north": 0.6, "south": 0.4},
            "season": {"seasons": [2, 1]},
            "deviations": {"sd": 0.3},
        },
        "stock.sexes": 2,
        "stock.growth": {"model": "richards", "shape": {"female": 0.5, "male": 0.8}},
        "solver.splitting": "strang",
    },
    "fixed spread, Ricker, a spawning time": {
        **BY_STEEPNESS,
        "grid.size": "fixed_spread",
        "stock.spawning_time": 0.3,
        "stock.recruitment": {"model": "ricker", "unfished_recruits": {"default": 1e6}},
        "initial": {"fishing_mortality": {"trawl": 0.1}, "deviations": {"ages": {0: 0.2, 1: -0.1}}},
        "movement": {"rates": None, "shares": [{"from": "north", "to": "south", "share": 0.2}]},
    },
}


def from_parameters_to_results(case):
    """The results as a function of a factor on each of the scenario's numbers."""
    inputs = read_inputs(scenario(TWO_REGIONS, SMALL, CASES[case]).spec)
    names = [name for name, number in inputs.numbers.items() if number.stated]
    values = np.array([inputs.numbers[name].value for name in names])

    def results(factors):
        changes = dict(zip(names, values * factors, strict=True))
        model = build_model(inputs, changes)
        state, records, *_ = run(model, first_state(inputs, model, changes))
        return {**records, "numbers": state.numbers}

    return results, np.ones(len(names))


@pytest.mark.parametrize("case", CASES)
def test_jax_gives_the_numbers_of_numpy(case):
    results, ones = from_parameters_to_results(case)
    with jax.enable_x64():
        theirs = jax.jit(results)(ones)
    for name, ours in results(ones).items():
        assert isinstance(ours, np.ndarray)
        np.testing.assert_allclose(theirs[name], ours, rtol=1e-10, atol=1e-12 * ours.max())


def test_gradients_pass_through_the_catch_solution_and_the_equilibrium():
    results, ones = from_parameters_to_results("fished start, by age")

    def score(factors):
        records = results(factors)
        return records["spawning_biomass"].mean() + 1e3 * records["fishing_mortality"].mean()

    with jax.enable_x64():
        gradient = np.asarray(jax.jit(jax.grad(score))(ones))
    for direction in np.random.default_rng(0).normal(size=(3, len(ones))):
        slope = (score(ones + 1e-6 * direction) - score(ones - 1e-6 * direction)) / 2e-6
        assert gradient @ direction == pytest.approx(slope, rel=1e-6)


def test_an_iterative_equilibrium_has_the_values_and_the_gradient_of_the_dense_one(monkeypatch):
    by_age = {"grid.size": "fixed_spread", "initial": {"fishing_mortality": {"trawl": 0.1}}}
    inputs = read_inputs(scenario(TWO_REGIONS, SMALL, by_age).spec)

    def fish(factor):
        changes = {"movement.rates.north.south": 0.4 * factor}
        numbers = first_state(inputs, build_model(inputs, changes), changes).numbers
        return numbers[0, ..., -1, :].sum()

    dense, slope = fish(1.0), (fish(1 + 1e-5) - fish(1 - 1e-5)) / 2e-5
    monkeypatch.setattr(equilibrium, "_MAX_DENSE_CELLS", 0)
    monkeypatch.setattr(equilibrium, "_MAX_DENSE_SOURCES", 0)
    monkeypatch.setattr(movement, "_dense_is_faster", lambda *_: False)
    with jax.enable_x64():
        value, gradient = jax.jit(jax.value_and_grad(fish))(1.0)
    assert float(value) == pytest.approx(dense, rel=1e-11)
    assert float(gradient) == pytest.approx(slope, rel=1e-7) and slope < 0

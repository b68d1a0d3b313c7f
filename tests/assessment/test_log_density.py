"""The log density: its derivatives, its Jacobians, and that it is compiled once."""

from contextlib import contextmanager

import jax
import numpy as np
import pytest
import stocks
from scipy import integrate, stats

import fasst
from fasst.assessment import compiling
from fasst.assessment.fitting import fit
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem
from fasst.models.stock.inputs.build import build_model
from fasst.parameters.indexing import PARAMETERS, with_parameters
from fasst.parameters.transforms import Box

YEARS = range(2000, 2005)
TINY = stocks.BY_STEEPNESS | {
    "time": {"years": 5, "steps_per_year": 1},
    "grid": {"max_age": 4, "max_length": 140, "length_bin": 14},
    "stock.growth.dispersion": 60,
    "stock.recruitment.unfished_recruits": 1e6,
    "initial": {"fishing_mortality": {"trawl": 0.2}},
    "estimate": [
        "stock.recruitment.unfished_recruits",
        {"parameter": "initial.fishing_mortality", "bounds": [0, 0.6]},
        {
            "parameter": "stock.natural_mortality",
            "prior": {"model": "lognormal", "median": 0.4, "sd_log": 0.1},
        },
    ],
}


def tiny(folder, catches, index, *changes):
    catch = stocks.table(folder, "catch.csv", year=YEARS, value=catches)
    survey = stocks.table(folder, "index.csv", year=YEARS, value=index) | {"se_log": 0.05}
    return stocks.scenario(TINY, stocks.by_catch(catch), {"observations.indices": survey}, *changes)


FIRST = [700, 900, 1000, 300, 200], [100, 88, 70, 66, 78]
SECOND = [0, 1200, 800, 700, 100], [50, 47, 36, 33, 36]


@contextmanager
def compilations():
    """The programs that XLA compiles within the block."""
    seen = []

    def listen(event, seconds, **details):
        if event.endswith("backend_compile_duration"):
            seen.append(details)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield seen
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def test_the_hessian_and_a_third_derivative_match_differences(tmp_path):
    problem = read_problem(tiny(tmp_path, *FIRST))
    point, axes, across = problem.parameters.start, np.eye(3), np.array([0.5, -0.7, 0.4])
    assert problem.evaluate(point, problem.data).stock["fishing_mortality"].max() > 0.3

    def density(at):
        return problem.log_density(at, problem.data, jacobian=True)

    def derivatives(at, along):
        return jax.jvp(lambda x: jax.jvp(jax.grad(density), (x,), (along,)), (at,), (across,))

    with compiling.own_settings():
        program = compiling.compiled(jax.jit(derivatives).lower(point, across), small=True)

        def gradient(at):
            return np.array(program(at, across)[0][0])

        def hessian(at):
            return np.array([program(at, along)[0][1] for along in axes])

        def difference(function, along, step=1e-3):
            near, far = (
                function(point + s * along) - function(point - s * along) for s in (step, 2 * step)
            )
            return (8 * near - far) / (12 * step)

        third = [program(point, along)[1][1] for along in axes]
        for exact, differences in (
            (gradient(point), [difference(density, along) for along in axes]),
            (hessian(point), [difference(gradient, along) for along in axes]),
            (third, difference(hessian, across)),
        ):
            np.testing.assert_allclose(exact, differences, rtol=1e-6)


def test_other_catches_observations_starts_and_last_year_compile_nothing(tmp_path):
    problem = read_problem(tiny(tmp_path, *FIRST))
    objective = Objective(problem, 1)
    with compilations() as seen:
        first = fit(objective)
    assert first.converged and len(seen) <= 2  # the run and its gradient, unless they were kept

    changes = {
        "stock.recruitment.unfished_recruits": 3e6,
        "stock.natural_mortality": 0.3,
        "initial.fishing_mortality.trawl": 0.1,
        "observations.indices": {"weight": 2, "se_log": 0.1},
    }
    scenario = tiny(tmp_path, *SECOND, changes)
    other = read_problem(scenario)
    start = problem.parameters.point(np.array([3e6, 0.1, 0.3]))
    with compilations() as seen:
        refit = fit(objective, other.data, start)
        peel = fit(objective, problem.until(other.data, 2004), start)
        result = fasst.fit(scenario)
    assert seen == []

    assert refit.converged and peel.converged
    np.testing.assert_allclose(result["estimate"], list(refit.values.values()), rtol=1e-3)
    np.testing.assert_allclose(refit.evaluation.stock["catch"][:, 0], SECOND[0], rtol=1e-9)
    for found in (first, refit, peel):
        on_numpy = problem.log_density(found.optimum.point, found.data)
        assert found.optimum.nll == pytest.approx(-on_numpy, rel=1e-9)
    assert len({round(found.optimum.nll, 3) for found in (first, refit, peel)}) == 3


def test_a_table_that_is_not_data_gets_a_program_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("FASST_CACHE_MB", "0")
    monkeypatch.setattr(compiling, "compiled", lambda lowered, small: None)
    monkeypatch.setattr(compiling, "_kept", {})
    counts = []
    for oldest in (0.9, 0.9 + 1e-12):
        maturity = stocks.table(tmp_path, age=[0, 1, 2, 3], value=[0, 0.2, 0.7, oldest])
        scenario = tiny(tmp_path, *FIRST, {"stock.maturity": None}, {"stock.maturity": maturity})
        objective = Objective(read_problem(scenario), 1)
        objective.compile()
        counts.append(objective.compilations)
    assert counts == [1, 1]


def test_the_jacobian_is_the_determinant_of_the_transform():
    pooled = stocks.BY_STEEPNESS | {
        "regions.names": ["a", "b", "c"],
        "stock.recruitment.pooling": "global",
        "stock.recruitment.unfished_recruits": 1e6,
        "stock.recruitment.share": {"a": 0.2, "b": 0.5, "c": 0.3},
        "estimate": [
            *(f"stock.recruitment.{key}" for key in ("share", "steepness", "unfished_recruits")),
            "fleets.trawl.selectivity",
            "stock.natural_mortality",
        ],
    }
    parameters = read_problem(stocks.scenario(pooled)).parameters
    free, values = parameters.lower < parameters.upper, parameters.values
    point = parameters.start + free * np.random.default_rng(1).normal(0, 0.3, len(free))
    steps = 1e-6 * np.eye(len(free))[free]
    matrix = [(values(point + step) - values(point - step))[free] / 2e-6 for step in steps]
    expected = np.linalg.slogdet(matrix)[1]
    assert parameters.transform.log_jacobian(point) == pytest.approx(expected, abs=1e-7)


def test_with_jacobians_a_prior_alone_has_its_own_mean():
    prior = {"model": "lognormal", "median": 0.4, "sd_log": 0.3}
    entry = {"parameter": "stock.natural_mortality", "prior": prior, "bounds": [0.2, 0.7]}
    problem = read_problem(stocks.scenario(TINY, {"estimate": [entry]}))
    box = Box(problem.parameters.lower, problem.parameters.upper)
    weights, values = [], []
    for unbounded in np.linspace(-16, 16, 41)[:, None]:
        point, log_jacobian = box.point(unbounded)
        weights += [np.exp(problem.log_density(point, problem.data, jacobian=True) + log_jacobian)]
        values += [problem.parameters.values(point)[0]]
    mean = stats.lognorm(0.3, scale=0.4).expect(lb=0.2, ub=0.7, conditional=True)
    assert np.average(values, weights=weights) == pytest.approx(mean, rel=1e-4)


def test_with_jacobians_a_random_walk_is_a_density_of_its_next_value():
    entry = {"parameter": "fleets.trawl.fishing_mortality", "random_walk": {"sd": 0.4, "every": 3}}
    (walk,) = read_problem(stocks.scenario(TINY, {"estimate": [entry]})).priors["random_walks"]

    def density(value):
        values = np.array([0.3, value])
        return np.exp(walk.log_jacobian(values) - walk.nll(values)[0])

    assert integrate.quad(density, 0, 20)[0] == pytest.approx(0.4 * np.sqrt(2 * np.pi))


def test_a_box_maps_all_numbers_inside_each_kind_of_limit():
    box = Box(np.array([-1, 2, -np.inf, -np.inf, 5]), np.array([3, np.inf, 4, np.inf, 5]))
    unbounded = np.array([0.7, -2.0, 1.5, -0.3, 0.0])
    point, log_jacobian = box.point(unbounded)
    slopes = (box.point(unbounded + 1e-6)[0] - box.point(unbounded - 1e-6)[0]) / 2e-6
    assert log_jacobian == pytest.approx(np.log(slopes[:4]).sum())
    np.testing.assert_allclose(box.unbounded(point), unbounded)
    for far in (-30, 30):
        point = box.point(np.full(5, far))[0]
        assert ((box.lower <= point) & (point <= box.upper)).all()


def test_names_with_one_position_share_a_parameter():
    inputs = stocks.prepared(stocks.TWO_REGIONS).inputs
    positions = {"stock.natural_mortality": 0, "fleets.trawl.fishing_mortality": 0}
    shared = with_parameters(inputs, positions, inputs.calendar.steps)
    model = build_model(shared, {PARAMETERS: np.array([0.25])})
    assert (model.natural_mortality.values == 0.25).all()
    assert (model.fleets.fishing_mortality.values == 0.25).all()


def test_catches_are_solved_where_fleets_fish_and_elsewhere_for_data_that_need_it(tmp_path):
    index = stocks.table(tmp_path, "index.csv", year=YEARS, value=FIRST[1]) | {"se_log": 0.05}
    fleets = {
        f"fleet{i}": {
            "selectivity": {"model": "logistic", "a50": 1 + i / 4, "a95": 3},
            "catch": {"a": 100 * (i % 2), "b": 100 * (1 - i % 2)},
        }
        for i in range(6)
    }
    keys = {
        "format": 1,
        "time": {"start": 2000, "years": 5, "steps_per_year": 1},
        "grid": {"max_age": 4},
        "regions": {"names": ["a", "b"]},
        "stock": {"weight": 1, "maturity": 1, "natural_mortality": 0.3},
        "fleets": fleets,
        "observations": {"indices": index},
        "estimate": ["fleets.*.selectivity.a50", "stock.natural_mortality"],
    }
    keys["stock"]["recruitment"] = {"model": "mean", "unfished_recruits": {"a": 1e6, "b": 1e6}}
    problem = read_problem(fasst.load_scenario(keys))
    point, objective = problem.parameters.start, Objective(problem, 1)
    assert problem.fished.sum(axis=1).tolist() == [3, 3]
    differences = [
        problem.log_density(point - step, problem.data)
        - problem.log_density(point + step, problem.data)
        for step in 2e-4 * np.eye(len(point))
    ]
    gradient = objective.value_and_grad(point, problem.data).gradient
    np.testing.assert_allclose(gradient, np.divide(differences, 4e-4), rtol=1e-6)
    everywhere = problem.data._replace(catches=dict.fromkeys(fleets, np.full((5, 2), 50.0)))
    np.testing.assert_allclose(objective.evaluate(point, everywhere).stock["catch"], 300)

"""The two steady states of section 3.3, and the linear theory, against their formulas."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from fasst.models.spectra.arino import renewal
from fasst.models.spectra.arino.dynamics import Arino
from fasst.models.spectra.arino.population import (
    Population,
    SizeGrid,
    fixed_ratio_cannibalism,
    general_cannibalism,
    product_cannibalism,
)
from fasst.models.spectra.arino.steady_state import branch, steady_state_of_total
from fasst.models.spectra.numerics import integrate

UNFISHED = np.zeros((1, 1))


def constant(value):
    return lambda size: np.full(size.shape, float(value))


def in_bins(larger_than):
    return np.append(-np.diff(larger_than), larger_than[-1])


def first_case(bins):
    """f = 2, m = 0.5, n = 0.6, l = 0.1, with l / (2 m) where the paper prints l f / (2 m)."""
    grid = SizeGrid(20, bins)
    eating = general_cannibalism(grid, lambda s, u: 0.1 + 0 * s * u)
    population = Population.from_rates(grid, constant(2), constant(0.5), constant(0.6), eating)
    return population, in_bins(1 / (np.exp(0.25 * grid.edges) * (1 / 14 + 0.1) - 0.1))


def second_case(bins, alpha=6.0, gamma=0.5, k=0.5, m=0.5):
    """Equations 7 and 8. The tail falls so fast that the open bin hardly matters."""
    grid, scale = SizeGrid(10, bins), alpha * gamma * k

    def zeta(u):
        return ((m + k) * u + scale) ** (alpha + 2) / (scale * (alpha + 1) * u ** (alpha + 1))

    larger = alpha * k * scale / (m + k) / ((m + k) * grid.edges + scale) ** (alpha + 1)
    newborn = alpha * k * (alpha + 1) / scale ** (alpha + 1)
    eating = general_cannibalism(grid, lambda s, u: s**alpha * zeta(u))
    fecundity = constant(newborn / larger[0])
    population = Population.from_rates(grid, constant(0), constant(m), fecundity, eating, gamma)
    return population, in_bins(larger)


def order(error, bins):
    return np.log2(error(bins) / error(2 * bins))


@pytest.mark.parametrize("case", [first_case, second_case])
def test_a_run_stays_on_the_closed_form_to_second_order_or_better(case):
    def error(bins):
        population, exact = case(bins)
        run = integrate(Arino(population), exact, np.array([0, 2.0]), UNFISHED)
        return np.abs(run.states[-1] - exact).sum() / exact.sum()

    assert error(400) < 1e-3
    assert order(error, 200) > 1.85


@pytest.mark.parametrize("case", [first_case, second_case])
def test_the_steady_solver_finds_the_closed_form_to_second_order_or_better(case):
    def error(bins):
        population, exact = case(bins)
        found = steady_state_of_total(population, np.zeros(bins + 1), exact.sum())
        miss = np.abs(found.state - exact).sum() / exact.sum()
        return miss + abs(found.fecundity_multiplier - 1)

    assert error(400) < 1e-3
    assert order(error, 200) > 1.85


def test_the_second_closed_form_is_unstable_at_the_rate_of_mortality():
    # Every other rate is proportional to the amount, so scaling it up gives the eigenvalue m.
    population, exact = second_case(200)
    leading = Arino(population).leading_eigenvalue(exact, np.zeros(201))
    assert leading == pytest.approx(0.5, rel=0.01)


def test_with_constant_rates_the_branch_is_a_straight_line():
    population, _ = first_case(100)
    points, (steady,) = branch(population, np.zeros(101))
    assert steady.total == pytest.approx(14)
    for point in points:
        assert point.fecundity_multiplier == pytest.approx((0.5 + 0.05 * point.total) / 1.2)
    assert Arino(population).leading_eigenvalue(steady.state, np.zeros(101)).real < 0


def sloped(bins, cannibalism=None):
    grid = SizeGrid(60, bins)
    rates = lambda s: 1 + 0.05 * s, lambda s: 0.4 + 0.01 * s, lambda s: 0.3 * s / (1 + 0.1 * s)
    return Population.from_rates(grid, *rates, cannibalism and cannibalism(grid))


def test_the_growth_rate_is_the_root_of_equation_9():
    def characteristic(rate):
        def offspring(s):
            hazard = quad(lambda x: (rate + 0.4 + 0.01 * x) / (1 + 0.05 * x), 0, s)[0]
            return 0.3 * s / (1 + 0.1 * s) / (1 + 0.05 * s) * np.exp(-hazard)

        return 1 - quad(offspring, 0, 300)[0]

    expected = brentq(characteristic, 0, 1)

    def error(bins):
        return abs(renewal.growth_rate(sloped(bins), np.zeros(bins + 1))[0] - expected)

    assert error(400) < 1e-3
    assert order(error, 200) == pytest.approx(2, abs=0.15)


def test_a_sparse_population_takes_the_stable_distribution_and_its_growth_rate():
    population = sloped(400)
    rate, shares = renewal.growth_rate(population, np.zeros(401))
    run = integrate(Arino(population), np.full(401, 1e-3), np.array([0, 39.0, 40]), UNFISHED)
    totals = run.states.sum(axis=1)
    assert np.log(totals[2] / totals[1]) == pytest.approx(rate, abs=1e-3)
    assert np.abs(run.states[2] / totals[2] - shares).sum() < 2e-3


def test_the_running_sum_for_a_product_is_the_general_matrix():
    eating = product_cannibalism(SizeGrid(10, 50), lambda s: 1 / (1 + s), lambda u: u**2)
    state = np.random.default_rng(0).random(51)
    assert eating.eaten(state) == pytest.approx(eating.mortality @ state)


@pytest.mark.parametrize("ratio", [2.0, 3.7])
def test_at_a_fixed_ratio_mortality_is_the_density_of_the_predators(ratio):
    grid = SizeGrid(40, 800)
    eating = fixed_ratio_cannibalism(grid, lambda s: 0.1 + 0.01 * s, ratio)
    state, s = in_bins(4 * np.exp(-grid.edges / 4)), grid.sizes[:200]
    expected = (0.1 + 0.01 * s) * ratio * np.exp(-ratio * s / 4)
    assert (eating.mortality @ state)[:200] == pytest.approx(expected, rel=2e-3)
    eaten = (eating.mortality @ state) @ state
    food = eating.food @ state
    assert (food[:-1] + food[1:]) / 2 @ state[:-1] == pytest.approx(eaten, rel=2e-3)


def test_at_a_fixed_ratio_a_run_ends_on_the_steady_state():
    population = sloped(400, lambda grid: fixed_ratio_cannibalism(grid, constant(0.05), 2.0))
    steady = branch(population, np.zeros(401))[1][-1].state
    run = integrate(Arino(population), steady / 2, np.array([0, 100.0]), UNFISHED)
    assert np.abs(run.states[-1] - steady).sum() < 0.01 * steady.sum()

"""Movement whose rates are JAX's, against SciPy's exponential and its Fréchet derivative."""

import numpy as np
import pytest
from scipy.linalg import expm, expm_frechet
from sea_of_cells import lattice

from fasst.processes import movement
from fasst.processes.links import Links
from fasst.processes.movement import Hints, plan_movement
from fasst.processes.schedule import constant

jax = pytest.importorskip("jax")

GRID = lattice(3, 6)
LINKS = Links(19, np.append(GRID.source, 0), np.append(GRID.target, 18))  # with one way out
GROUP = np.array([0, 0, 1, 1, 1])


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


def generator(rates):
    matrix = np.zeros((LINKS.regions,) * 2)
    matrix[LINKS.source, LINKS.target] = rates
    return matrix - np.diag(matrix.sum(axis=1))


def moved(rates, numbers):
    """Numbers (region, age) after a move at rates (link, group of ages)."""
    by_age = constant(rates[:, None, GROUP, None], 1)
    planned = plan_movement(LINKS, by_age, 1.0, Hints(age_changes=np.diff(GROUP) > 0))
    return planned.at(0)(numbers[:, None, :, None])[:, 0, :, 0]


@pytest.mark.parametrize("form", ["dense", "jumps"])
def test_the_move_and_its_first_two_derivatives_are_exact_at_any_speed(monkeypatch, form):
    monkeypatch.setattr(movement, "_dense_is_faster", lambda *_: form == "dense")
    random = np.random.default_rng(0)
    base, direction = random.uniform(0, 1, (2, len(LINKS.source), 2))
    numbers, weights = random.uniform(0, 1, (2, LINKS.regions, len(GROUP)))

    @jax.jit
    def derivatives(rates):
        gradient = jax.grad(lambda *given: (weights * moved(*given)).sum(), argnums=(0, 1))
        backwards, second = jax.jvp(lambda r: gradient(r, numbers), (rates,), (direction,))
        forwards = jax.jvp(lambda r: moved(r, numbers), (rates,), (direction,))
        return *forwards, *backwards, (second[0] * direction).sum()

    for speed in (0.0, 0.5, 15.0, 60.0):
        after, change, in_rates, in_numbers, second = derivatives(speed * base)
        slope = bend = 0.0
        for age, group in enumerate(GROUP):
            a, e = generator(speed * base[:, group]), generator(direction[:, group])
            matrix, frechet = expm_frechet(a, e)
            np.testing.assert_allclose(after[:, age], numbers[:, age] @ matrix, atol=2e-12)
            np.testing.assert_allclose(change[:, age], numbers[:, age] @ frechet, atol=2e-12)
            np.testing.assert_allclose(in_numbers[:, age], matrix @ weights[:, age], atol=2e-12)
            slope += numbers[:, age] @ frechet @ weights[:, age]
            corner = expm(np.kron(np.eye(3), a) + np.kron(np.eye(3, k=1), e))[: len(a), -len(a) :]
            bend += 2 * numbers[:, age] @ corner @ weights[:, age]
        assert (in_rates * direction).sum() == pytest.approx(slope, abs=1e-11)
        assert second == pytest.approx(bend, abs=1e-10)


def test_jumps_can_be_mapped_over_draws_and_give_nan_beyond_their_limit(monkeypatch):
    monkeypatch.setattr(movement, "_dense_is_faster", lambda *_: False)
    rates = np.random.default_rng(0).uniform(0, 1, (3, len(LINKS.source), 2))
    numbers = np.ones((LINKS.regions, len(GROUP)))
    draws = jax.jit(jax.vmap(moved, (0, None)))
    expected = [numbers[:, 0] @ expm(generator(draw[:, 0])) for draw in rates]
    np.testing.assert_allclose(draws(rates, numbers)[..., 0], expected, rtol=1e-12)
    assert np.isnan(draws(rates * 1e6, numbers)).all()

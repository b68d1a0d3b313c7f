import math

import numpy as np
import pytest

from fasst.models.spectra.jump_growth.feeding import Feeding
from fasst.models.spectra.jump_growth.individuals import Individuals
from fasst.models.spectra.jump_growth.stability import eigenvalues
from fasst.processes.weight_grid import WeightGrid

FIGURE_2 = Feeding(0.8, 1, 0.35)
GRID = WeightGrid(math.exp(-4), 0.2, 41)
UNFISHED = np.zeros((1, 1))


def test_the_sampled_covariance_is_that_of_equation_22_within_sampling_error():
    fish = Individuals(FIGURE_2, GRID, 1e5)
    run = fish.simulate(np.ones(41), np.arange(0, 820.1, 0.5), UNFISHED, seed=1)
    noise = (run.states[41:] - 1) * math.sqrt(1e5)
    batches = (noise[:, 20, None] * noise).reshape(40, -1, 41).mean(axis=1)
    error = batches.std(axis=0, ddof=1) / math.sqrt(40)
    expected = fish.covariance()[20]
    scores = (batches.mean(axis=0) - expected) / error
    assert np.abs(scores).max() < 4
    assert np.sqrt(np.mean(scores**2)) < 1.5
    assert (np.abs(expected) > 4 * error).sum() >= 4  # so that the test could fail


def test_the_drift_has_the_eigenvalues_of_equation_14():
    grid = WeightGrid(math.exp(-6), 0.04, 301)
    fish, wave = Individuals(FIGURE_2, grid, 1.0), np.exp(2j * grid.log_weight)
    rate = (fish.drift() @ (fish.steady * wave) / (fish.steady * wave))[150]
    assert rate == pytest.approx(eigenvalues(FIGURE_2, 2)[0], rel=2e-3)


def test_the_noise_within_a_bracket_is_the_delta_term_of_equation_19():
    fish = Individuals(FIGURE_2, WeightGrid(math.exp(-3), 0.02, 301), 1.0)
    alpha = FIGURE_2.search_exponent
    meals = math.exp(alpha + (alpha * 0.35) ** 2 / 2)
    # Fish leave by eating and by being eaten, and as many arrive.
    assert fish.noise()[150, 150] / fish.steady[150] == pytest.approx(2 * (meals + 1), rel=5e-3)


def test_the_covariance_scales_with_size_as_figure_7_says():
    grid = WeightGrid(math.exp(-12), 0.2, 121)
    covariance = Individuals(FIGURE_2, grid, 1.0).covariance()
    moved = covariance[65, 55:76] / math.exp(FIGURE_2.search_exponent)
    assert moved == pytest.approx(covariance[60, 50:71], abs=1e-3)


@pytest.mark.parametrize("preference", ["gaussian", "box"])
def test_very_many_fish_stay_on_the_power_law(preference):
    fish = Individuals(Feeding(0.8, 1, 0.5, 0.2, preference), GRID, 1e13)
    run = fish.simulate(np.ones(41), np.arange(3.0), UNFISHED, seed=0)
    assert np.abs(run.states - 1).max() < 1e-4


def test_a_seed_fixes_the_run_and_few_fish_stay_whole_and_not_negative():
    fish = Individuals(FIGURE_2, GRID, 30.0)
    first, again, other = (
        fish.simulate(np.ones(41), np.arange(5.0), np.ones((1, 1)), seed).states
        for seed in (3, 3, 4)
    )
    assert (first == again).all()
    assert (first != other).any()
    numbers = first * fish.steady
    assert numbers.min() == 0
    assert numbers == pytest.approx(numbers.round())

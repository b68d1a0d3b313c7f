from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fasst.processes import catch_solver
from fasst.processes.arrays import multiply
from fasst.processes.catch_solver import Catches, _packed
from fasst.processes.fishing import Gear
from fasst.processes.mortality import Mortality, baranov

MOST = 10.0


def fishery(seed, fleets=3):
    random = np.random.default_rng(seed)
    numbers = random.lognormal(size=(4, 1, 3, 8))
    gear = Gear(random.random((1, fleets, 1, 1, 8)) ** 4, None, random.random((1, 1, 1, 8)))
    return random, numbers, gear, random.random((1, 1, 3, 1))


def take(numbers, natural, gear, catch, duration):
    fleets = catch.shape[-1]
    catches = Catches(catch / duration, np.ones(fleets, bool), np.zeros(fleets, bool), MOST)
    return Mortality(natural, gear, 0 * catch, catches, duration)(numbers)[1]


@given(st.integers(0, 10_000), st.floats(0.01, 9.9), st.sampled_from([1 / 52, 0.25, 1]))
def test_the_catch_of_any_fishing_mortality_leads_back_to_it(seed, hardest, duration):
    random, numbers, gear, natural = fishery(seed)
    rates = hardest * random.random((4, 3)) * (random.random((4, 3)) < 0.8)
    catch = Mortality(natural, gear, rates, None, duration)(numbers)[1].taken(gear.landed_weight)
    harvest = take(numbers, natural, gear, catch, duration)
    np.testing.assert_allclose(harvest.fishing_mortality, rates, rtol=1e-8)


@settings(max_examples=300)
@given(st.integers(0, 10_000), st.floats(0.1, 30), st.sampled_from([0.25, 1]))
def test_each_fleet_takes_its_catch_or_fishes_as_hard_as_it_may(seed, size, duration):
    random, numbers, gear, natural = fishery(seed)
    catch = size * random.random((4, 3)) ** 3
    harvest = take(numbers, natural, gear, catch, duration)
    taken, capped = harvest.taken(gear.landed_weight), harvest.fishing_mortality == MOST
    np.testing.assert_allclose(taken[~capped], catch[~capped], rtol=1e-9)
    assert (taken[capped] <= catch[capped]).all()


@pytest.mark.parametrize("weight", [(1, 1, 1, 8), (1, 2, 40, 8)])
@pytest.mark.parametrize("natural", [(1, 1, 40, 1), (4, 2, 40, 1)])
@pytest.mark.parametrize("highest", [1e-6, 0.8, 11, 80])
def test_many_ages_die_and_are_caught_as_baranov_says(highest, natural, weight):
    random = np.random.default_rng(0)
    numbers, natural = random.lognormal(size=(4, 2, 40, 8)), highest * random.random(natural)
    gear = Gear(random.random((1, 3, 1, 1, 8)), None, random.random(weight))
    rates = 9 * random.random((4, 3)) ** 2
    fishing = rates[..., None, None, None] * gear.landed
    total = natural + fishing.sum(axis=1)
    lived = numbers * -np.expm1(-total / 4) / total
    catch = (fishing * (lived * gear.weight)[:, None]).sum(axis=(2, 3, 4))
    survivors, harvest = Mortality(natural, gear, rates, None, 0.25)(numbers)
    np.testing.assert_allclose(survivors, numbers * np.exp(-total / 4), rtol=1e-13)
    np.testing.assert_allclose(harvest.exposure, lived, rtol=1e-13)
    found = take(numbers, natural, gear, catch, 0.25).fishing_mortality
    np.testing.assert_allclose(found, rates, rtol=1e-12)


def test_fish_that_never_die_live_the_whole_step():
    np.testing.assert_allclose(baranov(np.zeros(1), np.zeros(1), 0.25), [[1], [0.25]])


@given(st.lists(st.sampled_from([(1, 1), (3, 1), (1, 3), (3, 3)]), max_size=4))
def test_the_batched_product_broadcasts_like_matmul(axes):
    random = np.random.default_rng(0)
    vectors = random.random((2, *(a for a, _ in axes), 4))
    matrices = random.random((*(b for _, b in axes), 4, 5))
    np.testing.assert_allclose(
        multiply(vectors, matrices), (vectors[..., None, :] @ matrices)[..., 0, :]
    )


@pytest.mark.parametrize("pope", [False, True])
def test_fleets_that_fish_in_few_regions_take_their_catches_beside_one_with_an_f(pope):
    random = np.random.default_rng(0)
    numbers, natural = random.lognormal(size=(100, 1, 3, 8)), random.random((1, 1, 3, 1))
    gear = Gear(random.random((1, 12, 1, 1, 8)), None, random.random((1, 1, 1, 8)))
    rates, given = random.random((100, 12)) * (random.random((100, 12)) < 0.2), np.arange(12) > 0
    catch = Mortality(natural, gear, rates, None, 0.25, pope)(numbers)[1].taken(gear.landed_weight)
    catches = Catches(4 * catch * given, given, np.zeros(12, bool), MOST)
    assert _packed(catches).targets()[0].shape == (100, (rates[:, 1:] > 0).sum(axis=1).max())
    with mock.patch.object(catch_solver, "_update", wraps=catch_solver._update) as update:
        harvest = Mortality(natural, gear, rates * ~given, catches, 0.25, pope)(numbers)[1]
    np.testing.assert_allclose(harvest.fishing_mortality, rates, rtol=1e-12)
    assert update.called != pope  # Pope's catches need no iteration while fish are left


def test_a_smooth_catch_is_whole_up_to_the_bend_and_never_more_than_there_is():
    asked = np.array([0.1, 0.6, 0.9, 50.0])[:, None]
    numbers, gear = np.ones((4, 1, 1, 1)), Gear(np.ones((1,) * 5), None, np.ones((1,) * 4))
    catches = Catches(asked, np.ones(1, bool), np.zeros(1, bool), 100.0)
    mortality = Mortality(np.zeros((1,) * 4), gear, 0 * asked, catches, 1.0, pope=True, smooth=True)
    left, harvest = mortality(numbers)
    taken = harvest.taken(gear.landed_weight).ravel()
    np.testing.assert_allclose(taken, [0.1, 0.6, 0.6 + 0.399 * np.tanh(0.3 / 0.399), 0.999])
    np.testing.assert_allclose(left.ravel() + taken, 1)

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import poisson, skellam
from sea_of_cells import lattice, move_by

from fasst.processes import tiles
from fasst.processes.jumps import poisson_weights
from fasst.processes.links import Links, partition
from fasst.processes.movement import plan_movement
from fasst.processes.schedule import Schedule, constant


def exact_move(links, rates, numbers):
    generator = np.zeros((links.regions,) * 2)
    generator[links.source, links.target] = rates
    return numbers @ expm(generator - np.diag(generator.sum(axis=1)))


def uniform(links, rate):
    return constant(np.full((len(links.source), 1, 1, 1), rate), 1)


@pytest.mark.parametrize(("parts", "fewest_cuts"), [(2, 24), (4, 56), (16, 168)])
def test_a_lattice_is_cut_along_straight_lines(parts, fewest_cuts):
    links = lattice(24, 32)
    shuffled = np.random.default_rng(0).permutation(links.regions)
    links = Links(links.regions, shuffled[links.source], shuffled[links.target])
    owner = np.full(links.regions, -1)
    for index, part in enumerate(partition(links, parts)):
        owner[part] = index
    assert set(np.bincount(owner)) == {links.regions // parts}
    assert np.count_nonzero(owner[links.source] != owner[links.target]) / 2 <= 1.1 * fewest_cuts


@pytest.mark.parametrize("parts", [1, 2, 5, 7, 20])
def test_islands_and_one_way_links_are_all_given_a_part(parts):
    links = Links(7, np.array([0, 1, 4]), np.array([1, 2, 5]))
    found = partition(links, parts)
    assert sorted(np.concatenate(found)) == list(range(7))
    assert len(found) == min(parts, 7) and min(map(len, found)) == 7 // len(found)


@pytest.mark.parametrize("uniformisation_rate", [0, 1e-9, 0.3, 7, 2000])
def test_jumps_are_poisson_even_where_the_exponential_underflows(uniformisation_rate):
    weights = poisson_weights(uniformisation_rate)
    expected = poisson.pmf(np.arange(len(weights)), uniformisation_rate)
    np.testing.assert_allclose(weights, expected, rtol=1e-10, atol=1e-300)
    assert poisson.sf(len(weights) - 1, uniformisation_rate) < 1e-16


@pytest.mark.parametrize("form", ["tiles", "jumps"])
@pytest.mark.parametrize("varying", [(1, 1, 1), (1, 3, 1), (2, 1, 4), (2, 3, 4)])
def test_every_form_of_movement_is_the_matrix_exponential(monkeypatch, form, varying):
    move_by(monkeypatch, form)
    monkeypatch.setattr(tiles, "_STRIP_VALUES", 1)
    links, random = lattice(2, 40), np.random.default_rng(1)
    rates = random.uniform(0, 1, (2, len(links.source), *varying))
    numbers = random.uniform(0, 1, (2, links.regions, 2, 3, 4))
    movement = plan_movement(links, Schedule(rates, np.array([0, 1])), 0.5)
    by_season, second = movement.at(np.arange(2))(numbers), movement.at(1)(numbers)
    in_full = np.broadcast_to(rates, (*rates.shape[:2], 2, 3, 4))
    for season, *cell in np.ndindex(2, 2, 3, 4):
        at = (season, slice(None), *cell)
        expected = exact_move(links, in_full[at] / 2, numbers[at])
        np.testing.assert_allclose(by_season[at], expected, rtol=1e-12)
    np.testing.assert_allclose(second[1], by_season[1], rtol=1e-13)
    oldest = movement.at(1).at_age(2)(numbers[..., 2:, :])
    np.testing.assert_allclose(oldest, second[..., 2:, :], rtol=1e-12)


def test_fish_spread_over_many_regions_as_a_random_walk():
    links, numbers = lattice(1, 3000), np.zeros((3000, 1, 1, 1))
    numbers[1500] = 1
    moved = plan_movement(links, uniform(links, 4.0), 1.0).at(0)(numbers).ravel()
    np.testing.assert_allclose(moved, skellam.pmf(np.arange(3000) - 1500, 4, 4), atol=2e-15)


def test_fish_that_a_current_sweeps_past_a_tile_are_not_lost():
    links = Links(600, np.arange(599), np.arange(1, 600))
    numbers = np.zeros((600, 1, 1, 1))
    numbers[10] = 1
    movement = plan_movement(links, uniform(links, 95.0), 1.0)
    assert movement.tiling is not None
    moved = movement.at(0)(numbers).ravel()
    np.testing.assert_allclose(moved, poisson.pmf(np.arange(600) - 10, 95), atol=1e-14)


def test_halos_deepen_with_speed_but_not_with_the_number_of_regions():
    def entries_per_region(regions, rate):
        links = lattice(1, regions)
        return plan_movement(links, uniform(links, rate), 1.0).tiling.size / regions

    assert entries_per_region(1728, 20.0) > 1.3 * entries_per_region(1728, 1.0)
    assert entries_per_region(6912, 1.0) < 1.05 * entries_per_region(1728, 1.0)

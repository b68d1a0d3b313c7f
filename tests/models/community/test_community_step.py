from dataclasses import replace

import numpy as np
import pytest
from community_designs import THREE, mizer_design, state_after, step, thesis_design
from scipy.integrate import solve_ivp

from fasst.models.community.equations import feeding, indicators
from fasst.models.community.equations.feeding import connectance, niche_web, random_web
from fasst.models.community.equations.fishing import Fishing, Quota, take_quota
from fasst.models.community.equations.model import State, stack
from fasst.models.community.equations.rates import Outsider, vital_rates
from fasst.models.community.equations.resource import advance_resource
from fasst.models.community.equations.sums import KernelSum
from fasst.models.community.equations.transport import advance_fish
from fasst.processes.catch_solver import Catches

DESIGNS = {
    "mizer": lambda: mizer_design(),
    "regions": lambda: mizer_design(volumes=np.arange(1.0, 8.0) / 28),
    "switching": lambda: mizer_design(switching="best_prey"),
    "unsated": lambda: mizer_design(satiation="none", scheme="quick"),
    "thesis": lambda: thesis_design([30, 400, 11390]),
    "thesis switching": lambda: thesis_design([30, 400, 11390], laws={"switching": "best_prey"}),
}


@pytest.mark.parametrize("leading", [(1,), (9,), (2, 4)])
def test_folded_kernel_sums_equal_plain_sums(leading):
    matrix = mizer_design(bins=37).preference
    random = np.random.default_rng(0).random
    prey, predators = random((*leading, 3, matrix.shape[2])), random((*leading, 3, 37))
    sums = KernelSum(matrix)
    np.testing.assert_allclose(sums(prey), np.einsum("skl,...sl->...sk", matrix, prey), 1e-12)
    np.testing.assert_allclose(
        sums.transposed(predators), np.einsum("skl,...sk->...sl", matrix, predators), 1e-12
    )


@pytest.mark.parametrize("name", DESIGNS)
def test_mass_eaten_equals_mass_lost_by_each_prey(name):
    design = DESIGNS[name]()
    community, state = design.community, state_after(design, 30)
    rates = vital_rates(community, state)
    lost = np.column_stack(
        [
            (rates.predation_mortality * state.fish) @ community.grid.weight,
            (rates.resource_mortality * state.resource) @ community.full_grid.weight,
        ]
    )
    eaten = indicators.intake_by_prey(community, state, rates).sum(axis=(2, 3)).T
    np.testing.assert_allclose(eaten, lost, 1e-11)
    assert (rates.hunger * rates.encounter * state.fish).sum() == pytest.approx(lost.sum(), 1e-11)


@pytest.mark.parametrize("scheme", ["upwind", "quick"])
@pytest.mark.parametrize("dt", [0.01, 5.0])
def test_a_step_of_any_length_conserves_fish_and_keeps_them_positive(scheme, dt):
    design = mizer_design(scheme=scheme)
    state = state_after(design, 10)
    state.fish[..., ::3] = 0
    rates = vital_rates(design.community, state)
    after = advance_fish(design.community, state.fish, rates, 0.4, dt)
    died = dt * ((rates.natural_mortality + 0.4) * after).sum(axis=-1)
    born = dt * rates.recruits[..., 0]
    np.testing.assert_allclose(after.sum(axis=-1) + died, state.fish.sum(axis=-1) + born, 1e-12)
    assert after.min() >= 0


@pytest.mark.parametrize(("scheme", "order"), [("upwind", 1), ("upwind_centred", 1), ("quick", 2)])
def test_each_scheme_reaches_the_power_law_at_its_order(scheme, order):
    """With growth w^0.75 and mortality 0.6 w^-0.25, the density is (w / w0)^-0.6 / growth."""

    def error(bins):
        design = mizer_design([{"w_inf": 100.0}], bins, scheme=scheme)
        community, weight = design.community, design.grid.weight
        state = design.initial_state(community)
        rates = vital_rates(community, state)._replace(
            growth=weight[None, None] ** 0.75,
            natural_mortality=0.6 * weight**-0.25,
            recruits=np.ones((1, 1, 1)),
        )
        fish = state.fish
        for _ in range(300):
            fish = advance_fish(community, fish, rates, 0.0, 0.5)
        exact = (weight / weight[0]) ** -0.6 / weight**0.75
        return abs((fish / community.width / exact)[0, 0, bins // 2] - 1)

    assert np.log2(error(101) / error(201)) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(
    ("law", "growth"),
    [
        ("semichemostat", lambda p: 1 - p),
        ("logistic", lambda p: p * (1 - p)),
        ("parabolic", lambda p: p * (1 - p**2)),
    ],
)
def test_each_resource_law_is_solved_exactly(law, growth):
    mortality = np.array([0.0, 0.7, 2.0, 9.0])
    community = replace(
        mizer_design(resource=law).community,
        resource_rate=np.full(4, 2.0),
        resource_capacity=np.full(4, 50.0),
    )
    exact = solve_ivp(
        lambda _, p: 2 * growth(p) - mortality * p, (0, 0.8), [0.3] * 4, rtol=1e-9, atol=0
    )
    after = advance_resource(community, np.full(4, 15.0), mortality, 0.8)
    np.testing.assert_allclose(after, 50 * exact.y[:, -1], 1e-6)


@pytest.mark.parametrize("switching", ["none", "best_prey"])
def test_stacked_communities_step_as_each_does_alone(switching):
    other = [{**traits, "sigma": 1.0, "h": 20.0} for traits in THREE]
    designs = [mizer_design(species, switching=switching) for species in (THREE, other)]
    states = [state_after(design, 3) for design in designs]
    together = State(*map(np.stack, zip(*states, strict=True)))
    after = step(stack([design.community for design in designs]), together, 0.0, 0.1)
    for fish, design in zip(after.fish, designs, strict=True):
        np.testing.assert_allclose(fish, state_after(design, 4).fish, 1e-10)


def test_a_block_of_regions_steps_as_it_does_within_the_whole():
    design = DESIGNS["regions"]()
    state = state_after(design, 2)
    block = State(state.fish[2:4], state.resource[2:4])
    after = step(design.community.in_regions(slice(2, 4)), block, 0.0, 0.1)
    np.testing.assert_allclose(after.fish, state_after(design, 3).fish[2:4], 1e-10)


def test_an_outsider_feeds_the_fish_as_the_same_mass_of_resource_would():
    design = mizer_design()
    community, state = design.community, state_after(design, 5)
    prey = feeding.prey_mass(community, state)
    outsider = Outsider(prey[..., -1, :], np.ones(3), np.zeros_like(prey))
    doubled = vital_rates(community, state._replace(resource=2 * state.resource))
    np.testing.assert_allclose(vital_rates(community, state, outsider).growth, doubled.growth, 1e-9)


def test_competing_fleets_land_their_quotas_or_fish_at_the_limit():
    design = mizer_design(volumes=(0.5, 0.5))
    community, state, weight = design.community, state_after(design, 200), design.grid.weight
    gear = np.broadcast_to(weight > np.array([5, 10, 1000])[:, None, None], (1, 3, 3, 60)) * 1.0
    rates = vital_rates(community, state)
    stock = (state.fish[0] @ (weight * (weight > 10))).sum()
    wanted = stock * np.array([[2.0, 3.0, 0.0], [0.5, 50.0, 0.0]])
    quota = Quota(Catches(wanted, np.array([True, True, False]), np.zeros(3, bool), 10.0), weight)
    fishing = take_quota(
        community, state.fish, rates, Fishing(np.full((2, 3), 0.2), gear, gear), quota, 0.1
    )
    left = advance_fish(community, state.fish, rates, fishing.on_fish, 0.1)
    landed = fishing.yield_rate(left, weight).sum(axis=-1)
    np.testing.assert_allclose(landed[[0, 0, 1], [0, 1, 0]], wanted[[0, 0, 1], [0, 1, 0]], 1e-8)
    assert fishing.mortality[1, 1:].tolist() == [10.0, 0.2]


def test_indicators_of_a_power_law_are_those_of_its_closed_form():
    weight = np.geomspace(1, 1e4, 4001)
    numbers = 1 / weight  # a density of w^-2
    assert indicators.spectrum_slope(numbers, weight) == pytest.approx(-2)
    assert indicators.large_fish_indicator(numbers, weight, 1e3) == pytest.approx(0.25, 2e-3)
    assert indicators.mean_weight(numbers, weight) == pytest.approx(np.log(1e4), 2e-3)
    assert indicators.spectrum_slope(0 * numbers, weight) == 0


def test_a_food_chain_has_whole_trophic_levels():
    design = replace(
        mizer_design([THREE[0], *({**t, "interaction_resource": 0.0} for t in THREE[1:])]),
        interaction=np.eye(3, k=-1),
    )
    levels = indicators.trophic_level(design.community, design.initial_state(design.community))
    np.testing.assert_allclose(levels[0, :, 40], [2, 3, 4], atol=1e-3)


def test_random_webs_have_their_expected_connectance():
    generator = np.random.default_rng(0)
    niches = [connectance(niche_web(100, 0.15, generator)) for _ in range(50)]
    assert np.mean(niches) == pytest.approx(0.15, abs=0.01)
    assert connectance(random_web(100, generator)) == pytest.approx(0.5, abs=0.01)

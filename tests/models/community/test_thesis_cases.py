"""The cases of Pedersen (2006), against values recomputed independently from its equations."""

import numpy as np
import pytest
from community_designs import state_after, thesis_design
from scipy.integrate import quad

from fasst.models.community.equations import theory
from fasst.models.community.equations.attractor import Case, find_attractors
from fasst.models.community.equations.rates import vital_rates

WEB = [  # equation 7.11
    [0.9717, 0.6835, 0.8536, 0.0657, 0.6029, 0.5517, 0.8809],
    [0.7398, 0.9716, 0.0180, 0.0488, 0.9963, 0.6269, 0.4193],
    [0.0107, 0.0415, 0.1565, 0.9573, 0.4431, 0.4706, 0.3915],
    [0.5280, 0.3616, 0.6795, 0.8132, 0.0726, 0.1309, 0.4654],
    [0.5207, 0.2553, 0.1884, 0.3223, 0.4552, 0.6165, 0.7560],
    [0.2567, 0.6248, 0.1299, 0.1236, 0.2917, 0.3263, 0.7733],
    [0.7380, 0.8878, 0.0602, 0.8221, 0.1396, 0.0439, 0.2473],
]


def ends(*designs, years=600):
    cases = [Case(d.community, d.initial_state(d.community), 20) for d in designs]
    return find_attractors(cases, years)


@pytest.fixture(scope="module")
def single():
    designs = {k: thesis_design([1e4], kappa=k, cutoff=np.inf) for k in (6.5e-5, 7.5e-5, 1e-3, 0.1)}
    designs["fast"] = thesis_design([1e4], kappa=1.5e-4, rate=10, cutoff=np.inf)
    designs |= {weight: thesis_design([weight]) for weight in (550, 700, 11390)}
    return dict(zip(designs, ends(*designs.values()), strict=True))


def test_the_critical_resource_separates_extinction_from_persistence(single):
    design = thesis_design([1e4])
    critical = theory.critical_resource(design.traits[0], design.resource)
    assert critical == pytest.approx(6.55e-5, abs=5e-8)
    assert single[6.5e-5].regime == "extinct"
    assert single[7.5e-5].persists.all()


def test_one_species_is_steady_or_cycles_as_in_figures_5_4_to_5_7(single):
    assert [single[key].regime for key in (1e-3, "fast", 0.1)] == ["steady", "cycles", "cycles"]
    assert single["fast"].variation == pytest.approx(0.09, abs=0.005)
    assert single[0.1].variation == pytest.approx(0.27, abs=0.005)


def test_the_cut_resource_carries_550_g_but_not_700_g(single):
    assert (single[550].regime, single[700].regime) == ("steady", "extinct")


def test_the_large_species_persists_only_on_the_small_one(single):
    assert single[11390].regime == "extinct"
    assert ends(thesis_design([30, 11390]))[0].persists.all()


def test_the_seven_species_web_persists_with_small_cycles():
    (end,) = ends(thesis_design([17.7, 26.7, 138, 1620, 2440, 8360, 19000], WEB))
    assert end.persists.all()
    assert 0.005 < end.variation.min() < end.variation.max() < 0.115


def test_cannibalism_lets_nine_of_ten_species_persist():
    (end,) = ends(thesis_design(np.geomspace(1, 300, 10), 0.5 * np.eye(10)))
    assert end.persists.tolist() == [True] * 9 + [False]


def test_prey_switching_keeps_all_25_species_as_in_figure_7_13():
    def spread(switching):
        sizes = np.geomspace(1, 19000, 25)
        design = thesis_design(sizes, laws={"switching": switching}, kappa=0.01)
        biomass = state_after(design, 2000, 0.05).fish[0] @ design.grid.weight
        return biomass.min() / biomass.max()

    assert spread("best_prey") > 1e-3
    assert spread("none") < 1e-6


def test_the_closed_form_feeding_level_is_that_of_the_grid():
    design = thesis_design([500], interaction=0.0)
    rates = vital_rates(design.community, design.initial_state(design.community))
    weights = design.grid.weight[60:120:20]
    closed = [theory.resource_feeding_level(design.traits[0], design.resource, w) for w in weights]
    np.testing.assert_allclose(1 - rates.hunger[0, 0, 60:120:20], closed, 0.05)


def test_the_largest_viable_species_just_pays_its_upkeep_at_maturity():
    design = thesis_design([100])
    traits, resource = design.traits[0], design.resource
    weight = theory.largest_viable(traits, resource) / 8
    food = quad(
        lambda x: 1e-3 * np.exp(-0.05 * x - (x - np.log(0.01 * weight)) ** 2 / 2), -30, np.log(0.05)
    )[0]
    encounter, most = 1e4 * weight**0.82 * food, 25 * weight**0.75
    assert 0.3 * most * encounter / (encounter + most) == pytest.approx(0.11 * weight, 1e-5)


def test_the_analytic_spectrum_solves_the_steady_equation():
    traits = thesis_design([1e4]).traits[0]

    def growth(w):
        return 7.5 * (w**0.75 - 1e4**-0.25 * w)

    lost = quad(lambda w: (0.6 * 7.5 * w**-0.25 + 0.1) / growth(w), 0.01, 3000, limit=200)[0]
    density = theory.analytic_spectrum(traits, 0.6, 0.1, np.array([3000.0]))
    assert density == pytest.approx(np.exp(-lost) * growth(0.01) / growth(3000), 1e-6)


def test_with_sudden_maturity_the_largest_viable_size_is_the_edge_of_persistence():
    design = thesis_design([100])
    limit = theory.largest_viable(design.traits[0], design.resource)
    below, above = ends(
        *(thesis_design([k * limit], 0.0, {"maturity": "step"}) for k in (0.9, 1.1))
    )
    assert (below.persists[0], above.persists[0]) == (True, False)


def test_a_stunted_stock_that_falls_for_centuries_is_not_called_extinct():
    design = thesis_design([1e4], kappa=9.487e-5, rate=0.3162, cutoff=np.inf)
    crowded = Case(design.community, design.initial_state(design.community, 1.0), 20)
    assert find_attractors([crowded], 300)[0].persists.all()

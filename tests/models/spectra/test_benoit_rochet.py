from functools import cache

import numpy as np
import pytest
from spectrum_scenarios import BENOIT_ROCHET, analyse, simulate

import fasst

pytestmark = pytest.mark.filterwarnings("ignore:Without diffusion")

WAVE = {"initial.wave.amplitude": 1}
SEASONS = {"plankton.forcing.amplitude": 0.3}
STRONG = {"fishing": {"slope": 0.5, "from_weight": 1}, "time.years": 10}
REALISTIC = {"fishing": {"slope": 0.1, "from_weight": 10}, "time.years": 10}
TABLE_7 = {
    "a": WAVE,
    "b": SEASONS,
    "c": STRONG,
    "d": STRONG | {"diffusion": True},
    "e": REALISTIC,
    "f": REALISTIC | WAVE | SEASONS | {"diffusion": True},
}


@cache
def panel(name):
    """The run, and its density over the power law in the second half of its time."""
    result = simulate(BENOIT_ROCHET, TABLE_7[name])
    relative = result.density / result.steady_density
    return result, relative.isel(time=slice(result.time.size // 2, None))


def swing(name, lightest, heaviest):
    """The widest range of ln(density) through time, among these weights."""
    logs = np.log(panel(name)[1].sel(weight=slice(lightest, heaviest)))
    return float((logs.max("time") - logs.min("time")).max())


def slope(name, lightest, heaviest):
    mean = (panel(name)[1] * panel(name)[0].steady_density).mean("time")
    mean = mean.sel(weight=slice(lightest, heaviest))
    return np.polyfit(np.log(mean.weight), np.log(mean), 1)[0]


def test_a_wave_in_the_first_spectrum_fades_soonest_at_small_sizes():
    left = abs(panel("a")[1][-1] - 1)
    small, large = (left.sel(weight=slice(*ends)).max() for ends in ((1e-3, 1), (1e3, 1e6)))
    assert small < 0.25
    assert large > 2 * small


def test_seasons_in_the_plankton_grow_as_they_travel_up_the_spectrum():
    assert swing("b", 1e-9, 1e-7) == pytest.approx(np.log(1.3 / 0.7), rel=0.01)
    assert swing("b", 1, 1e3) > 3 * swing("b", 1e-9, 1e-7)


def test_strong_fishing_steepens_the_spectrum_above_10_kg_and_makes_waves_below():
    assert slope("c", 1e4, 1e6) < -2
    assert slope("c", 1, 1e3) == pytest.approx(-1.04, abs=0.15)
    assert swing("c", 1, 1e4) > 1


def test_diffusion_damps_the_waves_of_strong_fishing():
    assert swing("d", 1, 1e4) < swing("c", 1, 1e4) / 3
    assert slope("d", 1e4, 1e6) < -2


@pytest.mark.parametrize("name", ["e", "f"])
def test_realistic_fishing_leaves_the_slope_as_it_was(name):
    assert slope(name, 1e-3, 1e4) == pytest.approx(-1.04, abs=0.03)


def test_the_waves_of_realistic_fishing_are_among_the_fished_sizes():
    assert swing("e", 10, 1e5) > 5 * swing("e", 1e-3, 0.1)


def test_fishing_without_diffusion_warns_of_the_grid():
    scenario = fasst.load_scenario(BENOIT_ROCHET, REALISTIC)
    with pytest.warns(fasst.FasstWarning, match="depend on the grid"):
        fasst.check(scenario)


def test_with_diffusion_a_fished_run_hardly_depends_on_the_grid():
    changes = REALISTIC | {"diffusion": True, "time.years": 3}
    coarse, fine = (simulate(BENOIT_ROCHET, changes | {"grid.step": s}) for s in (0.5, 0.25))
    assert float(coarse.catch.sum()) == pytest.approx(float(fine.catch.sum()), rel=0.01)
    assert float(coarse.biomass[-1]) == pytest.approx(float(fine.biomass[-1]), rel=0.01)


def test_the_first_yield_is_the_integral_of_fishing_over_the_power_law():
    result = panel("e")[0]
    x = np.linspace(np.log(10), np.log(1e6), 2001)
    expected = np.trapezoid(0.1 * (x - np.log(10)) * 0.01 * np.exp(-0.04386 * x), x)
    assert float(result.yield_rate[0]) == pytest.approx(expected, rel=2e-3)
    caught = np.trapezoid(result.yield_rate, result.time)
    assert float(result.catch.sum()) == pytest.approx(caught, rel=1e-3)
    assert float(result.catch_at_size.sum()) == pytest.approx(float(result.catch.sum()))


def test_the_decaying_solution_is_one_key_away():
    result = simulate(BENOIT_ROCHET, {"boundaries": "decaying"})
    assert result.slope.values == pytest.approx(-0.82, abs=1e-3)
    assert (1 / result.biomass).diff("time").values == pytest.approx(
        31.399 / 12 / float(result.biomass[0]), rel=0.01
    )


def test_a_gapped_spectrum_stays_put_and_gives_no_nan():
    gaps = {"initial.gaps": {"filled": 2, "empty": 8}, "predation.mass_ratio_range": [20, 1000]}
    result = simulate(BENOIT_ROCHET, gaps | {"boundaries": "initial"})
    assert result.density[-1].values == pytest.approx(result.density[0].values, rel=1e-10, abs=0)
    assert all(np.isfinite(variable).all() for variable in result.values())


@pytest.mark.parametrize(
    "changes, words",
    [
        (
            {"plankton.forcing.amplitude": 0.9, "time": {"start": 2000, "years": 5}},
            r"year 200\d.*vanished.*diffusion: true",
        ),
        (
            {"boundaries": "decaying", "predation": {"efficiency": 1, "search_exponent": 1.2}},
            r"year 0.0096.*infinite after 0.0096.*efficiency",
        ),
    ],
)
def test_a_blow_up_gives_the_time_the_cause_and_the_cure_and_no_files(changes, words, tmp_path):
    with pytest.raises(fasst.RunError, match=words):
        simulate(BENOIT_ROCHET, changes, tmp_path / "out")
    assert not list(tmp_path.rglob("*.nc"))


def test_diffusion_is_a_cure_for_large_seasons():
    result = simulate(BENOIT_ROCHET, {"plankton.forcing.amplitude": 0.9, "diffusion": True})
    assert result.density.min() > 0


def test_a_run_has_the_mortality_and_growth_of_the_analysis():
    last = simulate(BENOIT_ROCHET, {"time.years": 1}).isel(time=-1)
    for row in analyse(BENOIT_ROCHET)["life_history"]:
        for name, values in (("mortality", last.predation_mortality), ("growth_g", last.growth)):
            found = np.interp(np.log(row["weight_g"]), np.log(last.weight), np.log(values))
            assert np.exp(found) == pytest.approx(row[f"{name}_per_year"])


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"initial.slope": -3, "boundaries": "initial"}, "initial.slope.*diverges"),
        ({"grid.min_weight": 1e-3}, "grid.min_weight.*plankton.pure_weight"),
        ({"grid.step": 2}, "grid.step.*too coarse"),
        ({"grid.step": 1e-7}, "grid.step.*limit"),
        ({"abundance": 1e6}, "time.years.*steps"),
        ({"size_range": [5, 6]}, "size_range.*fewer than 3"),
        ({"fishing.slope": 0.1}, "fishing.*from_weight"),
        ({"diffusion": 0.3}, "diffusion.*growth_cv"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(changes, words):
    with pytest.raises(fasst.InputError, match=words):
        simulate(BENOIT_ROCHET, changes)

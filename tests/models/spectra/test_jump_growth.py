import math

import numpy as np
import pytest
from spectrum_scenarios import JUMP_GROWTH, analyse, simulate

import fasst

FIGURE_1 = {
    "predation": {"efficiency": 0.2, "preference": {"log_ratio": 5, "width": 1.5}},
    "mortality": 0.29,
}
NO_SWEEP = {"analysis.sweep": {"efficiency": [], "log_ratio": [], "width": []}}


def test_sweeps_show_what_the_paper_finds_stabilising():
    found = analyse(JUMP_GROWTH, FIGURE_1 | {"mortality": 0})
    rates = {name: [] for name in ("efficiency", "log_ratio", "width")}
    for row in found["sweep"]:
        rates[row["parameter"]].append(row["largest_growth_rate"])
    assert (np.diff(rates["efficiency"]) < 0).all()
    assert (np.diff(rates["width"]) < 0).all()
    assert (np.diff(rates["log_ratio"]) > 0).all()
    assert rates["log_ratio"][0] < 0  # figure 4: stable at beta = 1
    assert found["noise_covariance"] is None


def test_noise_is_negative_near_the_preferred_ratio_and_positive_at_twice_that():
    rows = analyse(JUMP_GROWTH, NO_SWEEP)["noise_covariance"]
    distance, covariance = np.array([[r["log_distance"], r["covariance"]] for r in rows]).T
    assert np.interp(1, distance, covariance) < 0 < np.interp(2, distance, covariance)


def test_a_wave_in_real_units_fades_at_the_rate_that_the_analysis_gives():
    changes = NO_SWEEP | {
        "predation.search_volume": 50,
        "boundaries": "periodic",
        "grid": {"min_weight": 1, "max_weight": math.exp(2 * math.pi)},
        "initial.wave": {"amplitude": 1e-4, "wavenumber": 2},
    }
    (rate,) = (
        r["real"] for r in analyse(JUMP_GROWTH, changes)["eigenvalues"] if r["wavenumber"] == 2
    )
    result = simulate(JUMP_GROWTH, changes)
    height = (result.density / result.steady_density).std("weight")
    assert float(np.log(height[-1] / height[0])) / 2 == pytest.approx(rate, rel=0.02)
    assert result.predation_mortality.values == pytest.approx(0.5, rel=1e-3)


def test_balanced_fishing_is_in_proportion_to_production():
    fishing = {"mortality": 0.5, "from_weight": 1, "balanced": True}
    result = simulate(JUMP_GROWTH, {"fishing": fishing})
    production = result.density * result.growth
    at_one_gram = float(production[0].sel(weight=1, method="nearest"))
    ratio = (result.fishing_mortality / production).sel(weight=slice(1.05, None))
    assert ratio.values == pytest.approx(0.5 / at_one_gram)
    assert not result.fishing_mortality.sel(weight=slice(None, 0.95)).any()


@pytest.mark.parametrize("balanced", [False, True])
def test_many_individuals_give_the_catch_of_the_equation(balanced):
    changes = {"fishing": {"mortality": 1, "from_weight": 1, "balanced": balanced}}
    equation = simulate(JUMP_GROWTH, changes)
    fish = simulate(JUMP_GROWTH, changes | {"stochastic.volume": 1e11})
    assert fish.catch.values == pytest.approx(equation.catch.values, rel=0.01)


def test_the_scenarios_seed_fixes_a_stochastic_run():
    first, again, other = (
        simulate(JUMP_GROWTH, {"stochastic.volume": 1e6, "seed": seed}) for seed in (1, 1, 2)
    )
    assert first.density.equals(again.density)
    assert not first.density.equals(other.density)


def test_waves_that_grow_without_bound_stop_the_run():
    changes = FIGURE_1 | {"boundaries": "periodic", "initial.pulse.amplitude": 1, "time.years": 99}
    with pytest.warns(match="unstable"), pytest.raises(fasst.RunError, match=r"year \d.*Use"):
        simulate(JUMP_GROWTH, changes | {"equation": "von_foerster"})


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"boundaries": "periodic", "initial.wave.amplitude": 0.1}, "wavenumber 0.785398"),
        ({"stochastic.volume": 1e6, "equation": "diffusion"}, "equation.*jumps"),
        ({"stochastic.volume": 1e6, "boundaries": "periodic"}, "boundaries.*stationary"),
        ({"stochastic.volume": 1e20}, "stochastic.volume.*too many"),
        ({"predation.efficiency": 1e-12}, "predation.*cannot balance"),
        ({"initial.pulse": {"amplitude": 1, "weight": 1e5}}, "pulse.weight.*off the grid"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(changes, words):
    with pytest.raises(fasst.InputError, match=words):
        simulate(JUMP_GROWTH, changes)

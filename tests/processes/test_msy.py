"""The search for MSY, on curves whose peaks are known."""

import numpy as np
import pytest

from fasst.processes.msy import MsySearch

AS_FOR = {
    "stock": {"precision": 1e-5, "spacing": 1.6, "degree": 7},
    "community": {"precision": 0.01, "spacing": 2, "degree": 2},
}
pytestmark = pytest.mark.parametrize("model", AS_FOR)


def searched(biomass, model, usual_f=1.0):
    """The search on a stock whose yield is F times `biomass(F)`."""
    search = MsySearch(usual_f, 10.0, **AS_FOR[model])
    search.record(0.0, 0.0, biomass(0.0))
    for next_to_try in (search.next_to_scan, search.next_to_climb):
        while wanted := next_to_try():
            assert len(search.yields) < 150
            for at in wanted:
                search.record(at, at * usual_f * biomass(at * usual_f), biomass(at * usual_f))
    return search


def schaefer(rate):
    return lambda f: max(1 - f / rate, 0.0)


def located(f, model):
    return pytest.approx(f, rel=4 * AS_FOR[model]["precision"])


def test_smooth_peaks_are_found_at_any_scale(model):
    for f_msy in np.geomspace(0.01, 4, 60):
        fox = searched(lambda f, f_msy=f_msy: np.exp(-f / f_msy), model, usual_f=0.2)
        assert 0.2 * fox.peak == located(f_msy, model)
        assert searched(schaefer(2 * f_msy), model).peak == located(f_msy, model)
        assert fox.caveat() is None


def test_a_peak_at_a_cliff_is_found_on_its_living_side(model):
    for crash in np.geomspace(0.03, 8, 40):
        search = searched(lambda f, crash=crash: (f <= crash) / (0.2 + f), model)
        assert crash >= search.peak == located(crash, model)
        assert "edge of a collapse" in search.caveat()


@pytest.mark.parametrize("left", [1.0, 0.8], ids=["kink", "step"])
def test_a_peak_that_is_not_smooth_is_found(model, left):
    for edge in np.geomspace(0.05, 3, 40):
        search = searched(lambda f, edge=edge: left * (edge / f) ** 2 if f > edge else 1.0, model)
        assert search.peak == located(edge, model)


@pytest.mark.parametrize(("weight", "f_msy"), [(0.02, 0.1 * 1.02 / 1.001), (0.2, 2.0)])
def test_the_higher_of_two_peaks_is_taken(model, weight, f_msy):
    search = searched(lambda f: schaefer(0.2)(f) + weight * schaefer(4)(f), model)
    assert search.peak == located(f_msy, model)


def test_a_peak_counts_although_the_yield_rises_again_without_another(model):
    search = searched(lambda f: schaefer(1)(f) + 0.04, model)
    assert search.peak == located(0.52, model)
    assert "rises above it again" in search.caveat()


def test_a_yield_that_only_rises_levels_off_or_is_zero_has_no_peak(model):
    noise = np.random.default_rng(0)
    error = AS_FOR[model]["precision"] ** 2
    for biomass in (
        lambda f: 1 / (0.2 + f),
        lambda f: min(1.0, 0.3 / max(f, 0.3)) * (1 + error * noise.random()),
        lambda f: 0.0,
    ):
        assert searched(biomass, model).peak is None

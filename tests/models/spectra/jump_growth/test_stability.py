import numpy as np
import pytest

from fasst.models.spectra.jump_growth.feeding import Feeding
from fasst.models.spectra.jump_growth.stability import eigenvalues, stability

EQUATIONS = ["jump", "von_foerster", "diffusion"]


@pytest.mark.parametrize(
    "parameters, exponent",
    [((0.2, 5, 1.5, 0), 2.2603), ((0.2, 5, 1.5, 0.29), 2.3000), ((0.8, 1, 0.35, 0), 2.1064)],
)
def test_the_exponents_are_the_recomputed_ones(parameters, exponent):
    assert round(Feeding(*parameters).exponent, 4) == exponent


def test_the_most_unstable_waves_are_the_recomputed_ones():
    assert round(stability(Feeding(0.2, 5, 1.5, 0.29)).wavenumber, 4) == 0.8597
    assert round(stability(Feeding(1e-5, 5, 1.5, 0.29)).wavenumber, 3) == 0.662


def test_figure_2_is_stable_only_with_jumps_or_diffusion():
    found = {name: stability(Feeding(0.8, 1, 0.35, equation=name)) for name in EQUATIONS}
    assert [each.stable for each in found.values()] == [True, False, True]
    assert round(found["von_foerster"].eigenvalue.real, 3) == 1.188


@pytest.mark.parametrize("width, largest", [(0.25, 12.29), (0.5, 6.11), (1, 3.43)])
def test_a_broader_diet_leaves_fewer_waves_unstable(width, largest):
    assert round(stability(Feeding(0.2, 5, width)).largest_unstable, 2) == largest


@pytest.mark.parametrize("preference", ["gaussian", "box"])
@pytest.mark.parametrize("equation", EQUATIONS)
def test_the_longest_wave_grows_at_the_rate_of_mortality(equation, preference):
    assert eigenvalues(Feeding(0.2, 5, 1.5, 0.29, preference, equation), 0) == pytest.approx(0.29)


def test_the_diffusion_spectrum_is_the_closed_form_of_equation_27():
    gain, beta, sigma = 0.4, 2.0, 0.6
    feeding = Feeding(gain, beta, sigma, 0.1, equation="diffusion")
    alpha, k = feeding.search_exponent, np.linspace(0, 30, 61)
    r1, r2 = (np.exp((alpha - n) * (beta + sigma**2 * (alpha - n) / 2)) for n in (1, 2))
    i1, i2 = (k * (beta + sigma**2 * (alpha - n)) for n in (1, 2))
    second = (alpha * (alpha - 1) - k**2) * np.cos(i2) - k * (2 * alpha - 1) * np.sin(i2)
    waves = gain * r1 * (alpha * np.cos(i1) - k * np.sin(i1)) + gain**2 / 2 * r2 * second
    expected = np.exp(-((sigma * k) ** 2) / 2) * (waves - np.cos(k * beta))
    expected -= gain**2 / 2 * r2 * k**2
    assert eigenvalues(feeding, k).real == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("width", [0.1, 1, 4])
def test_von_foerster_is_never_stable(width):
    assert not stability(Feeding(0.9, 1, width, equation="von_foerster")).stable

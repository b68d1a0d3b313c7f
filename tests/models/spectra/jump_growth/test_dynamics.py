import math

import numpy as np
import pytest

from fasst.models.spectra.jump_growth.dynamics import JumpGrowth
from fasst.models.spectra.jump_growth.feeding import Feeding
from fasst.models.spectra.jump_growth.stability import eigenvalues
from fasst.models.spectra.numerics import integrate
from fasst.processes.weight_grid import WeightGrid

UNSTABLE, STABLE = (0.2, 5, 1.5, 0.29), (0.8, 1, 0.35, 0)
UNFISHED = np.zeros((1, 1))
every_form = pytest.mark.parametrize(
    "form",
    [(p, e) for p in ("gaussian", "box") for e in ("jump", "von_foerster", "diffusion")],
    ids="-".join,
)


def measured_eigenvalue(feeding, wavenumber, bins):
    grid = WeightGrid(1.0, 2 * math.pi / wavenumber / bins, bins)
    wave = np.exp(1j * wavenumber * grid.log_weight)
    model = JumpGrowth(feeding, grid, periodic=True)
    run = integrate(model, 1 + 1e-6 * wave.real, np.linspace(0, 0.5, 7), UNFISHED)
    first, last = (run.states[[0, -1]] - 1) @ wave.conj()
    return np.log(last / first) / 0.5


@every_form
@pytest.mark.parametrize("parameters", [UNSTABLE, STABLE])
def test_the_power_law_stays_put(parameters, form):
    model = JumpGrowth(Feeding(*parameters, *form), WeightGrid(1.0, 0.1, 60))
    run = integrate(model, np.ones(60), np.array([0, 1.0]), UNFISHED)
    assert np.abs(run.states - 1).max() < 1e-10


@every_form
@pytest.mark.parametrize("parameters, wavenumber, bins", [(UNSTABLE, 0.86, 73), (STABLE, 2, 31)])
def test_a_small_wave_changes_at_the_rate_of_its_eigenvalue(parameters, wavenumber, bins, form):
    feeding = Feeding(*parameters, *form)
    expected = eigenvalues(feeding, wavenumber)[0]
    found = measured_eigenvalue(feeding, wavenumber, bins)
    assert found.real == pytest.approx(expected.real, rel=0.02)
    assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("parameters, grows", [(UNSTABLE, True), (STABLE, False)])
def test_a_gaussian_pulse_travels_as_equation_31_says(parameters, grows):
    feeding, grid = Feeding(*parameters), WeightGrid(math.exp(-30), 0.05, 1200)
    x, times = grid.log_weight, np.array([0, 0.25, 2.0, 4.0])
    pulse = 1e-5 * np.exp(-(x**2) / (2 * 0.2**2))
    run = integrate(JumpGrowth(feeding, grid, periodic=True), 1 + pulse, times, UNFISHED)
    rates = eigenvalues(feeding, 2 * np.pi * np.fft.rfftfreq(grid.bins, grid.step))
    expected = np.fft.irfft(np.fft.rfft(pulse) * np.exp(rates * times[:, None]))
    found = run.states - 1
    assert (
        np.linalg.norm(found - expected, axis=1) < 0.03 * np.linalg.norm(expected, axis=1)
    ).all()
    assert x[found[1].argmax()] > 0
    assert (np.linalg.norm(found[-1]) > np.linalg.norm(found[0])) == grows


@every_form
def test_densities_stay_positive_beside_an_empty_band(form):
    first = np.where(abs(np.arange(80) - 40) < 12, 0.0, 2.0)
    model = JumpGrowth(Feeding(*STABLE, *form), WeightGrid(1.0, 0.1, 80))
    change = model.change(0.0, first, np.zeros(80))
    assert (first + change.derivative / change.fastest).min() > -1e-12


def test_a_large_wave_changes_as_the_integral_of_equation_6():
    feeding, grid = Feeding(*STABLE), WeightGrid(1.0, 2 * math.pi / 128, 128)
    alpha, x, r = feeding.search_exponent, grid.log_weight[:, None], np.linspace(-2, 4, 601)

    def v(x):
        return 1 + 0.6 * np.sin(x)

    psi = np.log1p(0.8 * np.exp(-r))
    terms = np.exp(alpha * (r + psi)) * v(x - psi) * v(x - r - psi)
    terms -= v(x) * (np.exp(alpha * r) * v(x - r) + v(x + r))
    preference = np.exp(-((r - 1) ** 2) / (2 * 0.35**2)) / (0.35 * math.sqrt(2 * math.pi))
    change = JumpGrowth(feeding, grid, periodic=True).change(0.0, v(x[:, 0]), np.zeros(128))
    assert change.derivative == pytest.approx(np.trapezoid(terms * preference, r), abs=1e-4)

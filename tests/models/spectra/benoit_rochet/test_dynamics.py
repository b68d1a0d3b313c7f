import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import dblquad

from fasst.models.spectra.benoit_rochet.dynamics import BenoitRochet, Boundary
from fasst.models.spectra.benoit_rochet.power_law import PowerLaw, Predation
from fasst.models.spectra.numerics import integrate
from fasst.processes.weight_grid import WeightGrid

PREDATION = Predation(640, 0.82, 0.2, math.log(100), 5)


def spectrum(law, step, shape=np.ones_like, decay_rate=0.0):
    grid = WeightGrid(1e-12, step, round(55.5 / step) + 1)
    plankton = Boundary(1e-6, 1e-3, 3 / 365, shape, decay_rate=decay_rate)
    return BenoitRochet(law, grid, plankton, Boundary(1e9, 1e6, 3, shape, decay_rate=decay_rate))


@pytest.mark.parametrize("dispersivity", [0, 0.2])
@pytest.mark.parametrize("sharpness", [1, 5])
def test_the_power_law_stays_put(dispersivity, sharpness):
    model = spectrum(PowerLaw(replace(PREDATION, sharpness=sharpness), 0.01, dispersivity), 0.5)
    run = integrate(model, np.ones(model.grid.bins), np.array([0, 1.0]), np.zeros((1, 1)))
    assert np.abs(run.states - 1).max() < 1e-10


@pytest.mark.parametrize("dispersivity", [0, 0.2])
def test_the_weak_slope_decays_as_in_section_3_3_1(dispersivity):
    law = PowerLaw(PREDATION, 0.01, dispersivity)

    def error(step):
        def shape(x):
            return np.exp((-0.82 - law.slope) * x)

        model = spectrum(law, step, shape, law.decay_rate)
        first = shape(model.grid.log_weight)
        run = integrate(model, first, np.linspace(0, 0.2, round(100 / step)), np.zeros((1, 1)))
        return np.abs(run.states[-1] / first * (1 + 0.2 * law.decay_rate) - 1).max()

    assert error(0.5) < 1e-3
    assert error(0.25) < error(0.5) / 3.5


def test_the_constant_of_the_weak_slope_is_its_integral():
    q = np.linspace(0, 80, 80001)
    preference = (q / math.log(100)) ** 5 * np.exp(5 - 5 * q / math.log(100))
    constant = 640 * np.trapezoid((1 - 0.82 * 0.2 * np.exp(-0.18 * q)) * preference, q)
    assert PowerLaw(PREDATION, 0.01).decay_rate == pytest.approx(0.01 * constant)


def test_a_spectrum_with_gaps_wider_than_the_diet_stays_put():
    def bands(x):
        return (x % 10 < 2) * 1.0

    law = PowerLaw(replace(PREDATION, log_ratio_range=(3.0, 7.0)), 0.01)
    model = spectrum(law, 0.5, bands)
    first = bands(model.grid.log_weight)
    run = integrate(model, first, np.array([0, 2.0]), np.zeros((1, 1)))
    assert np.abs(run.states[-1] - first).max() < 1e-12


@pytest.mark.parametrize("dispersivity", [0, 0.2])
@pytest.mark.parametrize("efficiency", [0.2, 1.0])
def test_biomass_is_lost_only_as_the_uneaten_share_of_section_3_4(efficiency, dispersivity):
    def density(x):
        return np.exp(-x - (x - 3) ** 2 / 4) * (abs(x - 3) < 9)

    def eaten(q, y):
        preference = (q / math.log(100)) ** 5 * math.exp(5 - 5 * q / math.log(100))
        return 640 * math.exp(1.82 * y - q) * preference * density(y - q) * density(y)

    law = PowerLaw(replace(PREDATION, efficiency=efficiency), 0.01, dispersivity)
    model = spectrum(law, 0.25, np.zeros_like)
    weight = model.grid.weight
    state = density(model.grid.log_weight) / law.density(weight)
    change = model.change(0.0, state, np.zeros_like(state)).derivative
    total = dblquad(eaten, -6, 12, 0, lambda y: y + 6, epsrel=1e-6)[0]
    gain = 0.25 * change @ (weight * law.density(weight))
    assert gain / total == pytest.approx(efficiency - 1, abs=1e-5)

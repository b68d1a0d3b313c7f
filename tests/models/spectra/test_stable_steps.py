from dataclasses import dataclass

import numpy as np
import pytest

from fasst.models.spectra.bins import slope_and_curvature
from fasst.models.spectra.numerics import BlowUp, Change, integrate


@dataclass
class Quadratic:
    """dy/dt = gain * y^2 - fishing * y."""

    gain: float

    def change(self, time, state, fishing):
        rate = self.gain * state
        return Change((rate - fishing) * state, 10 * (abs(rate) + fishing).max(), fishing * state)

    def inspect(self, time, state):
        pass


def test_the_error_falls_with_the_cube_of_the_step():
    def error(intervals):
        times = np.linspace(0, 1, intervals + 1)
        run = integrate(Quadratic(-1.0), np.ones(1), times, np.zeros((1, 1)))
        return abs(run.states[-1, 0] - 0.5)

    assert np.log2(error(40) / error(80)) == pytest.approx(3, abs=0.15)


def test_what_is_caught_is_what_is_lost():
    fishing = np.array([[0.0], [400.0], [1.0]])
    run = integrate(Quadratic(0.0), np.ones(1), np.arange(4.0) / 100, fishing)
    assert run.states[2, 0] == pytest.approx(np.exp(-4), rel=1e-3)
    assert run.fished == pytest.approx(-np.diff(run.states, axis=0), rel=1e-12)


def test_a_solution_that_becomes_infinite_stops_at_that_time():
    with pytest.raises(BlowUp) as stop:
        integrate(Quadratic(0.4), np.ones(1), np.arange(5.0), np.zeros((1, 1)))
    assert stop.value.time == pytest.approx(2.5, rel=2e-3)


def test_slope_and_curvature_are_those_of_a_parabola_whatever_bins_are_empty():
    x = np.linspace(-2, 2, 21)
    density = np.tile(np.exp(-1.3 * x - 0.2 * x**2), (3, 1))
    density[1, [3, 17]] = 0
    density[2, 2:] = 0
    slope, curvature = slope_and_curvature(x, density)
    assert slope == pytest.approx([-1.3, -1.3, 0])
    assert curvature == pytest.approx([-0.4, -0.4, 0])

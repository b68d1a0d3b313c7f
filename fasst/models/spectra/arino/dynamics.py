"""Equations 1 and 2 in finite volumes."""

from dataclasses import dataclass

import numpy as np

from fasst.models.spectra.arino.population import Population
from fasst.models.spectra.numerics import OUTFLOW_LIMIT, Change, face_flux
from fasst.processes.arrays import Array

_RESOLUTION = 4.0
"""Steps in the time scale of births, which stability alone would not resolve."""


@dataclass(frozen=True)
class Arino:
    """The discrete equation. Without `limited` it is a polynomial, for taking derivatives."""

    population: Population
    limited: bool = True

    def change(self, time: float, state: Array, fishing: Array) -> Change:
        """Growth, births and deaths, with fishing as added mortality."""
        population = self.population
        growth, newborn_growth, per_newborn = population.growth_rates(state)
        newborn = float(population.fecundity @ state)
        newborn_growth += per_newborn * newborn
        births = newborn_growth * newborn
        leaving = growth / population.grid.width

        flux = np.empty(state.size + 1)
        flux[1:-1] = leaving * state[:-1]
        # Ghost bins, on the parabola with the known flux at size 0, and on a line at the top.
        flux[0] = 3 * births - 2.5 * flux[1] + 0.5 * flux[2]
        flux[-1] = 2 * flux[-2] - flux[-3]
        faces = face_flux(flux, self.limited)

        deaths = population.mortality + population.predation(state) + fishing
        derivative = -deaths * state
        derivative[0] += births
        derivative[:-1] -= faces
        derivative[1:] += faces
        emptying = max((OUTFLOW_LIMIT * leaving + deaths[:-1]).max(), deaths[-1])
        renewal = _RESOLUTION * newborn_growth * population.fecundity[0]
        return Change(derivative, max(emptying, renewal), fishing * state)

    def inspect(self, time: float, state: Array) -> None:
        """These equations fail only by growing without bound, which the solver sees."""

    def leading_eigenvalue(self, state: Array, fishing: Array) -> complex:
        """Of the equation linearised at `state`: departures grow if its real part is positive."""
        smooth = Arino(self.population, limited=False)
        difference_step = 1e-6 * state.max()
        base = smooth.change(0.0, state, fishing).derivative
        perturbed = state + difference_step * np.eye(state.size)
        jacobian = np.array(
            [smooth.change(0.0, row, fishing).derivative - base for row in perturbed]
        )
        values = np.linalg.eigvals(jacobian / difference_step)
        return complex(values[values.real.argmax()])

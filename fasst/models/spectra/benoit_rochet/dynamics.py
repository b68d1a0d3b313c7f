"""Equation 13 on a grid: fish between a plankton boundary and a large-size boundary.

The state is the density relative to the stationary power law. The equation is solved for the
biomass b = w u, whose flux is f = g b; with dispersivity d,

    db/dt = -(1 + d) df/dx + d d2f/dx2 + f - (mu + F) b

The terms in d are diffusion in weight, which keeps both numbers and biomass.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from fasst.models.spectra.benoit_rochet.power_law import PowerLaw
from fasst.models.spectra.numerics import OUTFLOW_LIMIT, BlowUp, Change, face_flux
from fasst.processes.arrays import Array
from fasst.processes.kernels import bin_overlap, kernel_matrix
from fasst.processes.weight_grid import WeightGrid

_REACH = 150.0
"""How far past the grid, in ln(weight), prey and predators are summed."""
_TEAR = 1e-8
"""A size class this much rarer than some on both sides of it has vanished."""

Shape = Callable[[Array], Array]
"""ln(weight) to a density relative to the power law."""


@dataclass(frozen=True)
class Boundary:
    """An end of the spectrum that relaxes to shape(x) * level(t), and is that past the grid."""

    pure_weight: float
    """From here outwards, relaxation is all that happens."""
    fish_weight: float
    """From here inwards, there is none."""
    return_time: float
    shape: Shape = np.ones_like
    amplitude: float = 0.0
    period: float = 1.0
    decay_rate: float = 0.0

    def level(self, time: float) -> tuple[float, float]:
        """The factor on the shape, and the rate at which the decaying solution is falling."""
        dilution = 1 / max(1 + self.decay_rate * time, 1e-30)
        season = 1 + self.amplitude * math.sin(2 * math.pi * time / self.period)
        return season * dilution, self.decay_rate * dilution

    def fish_share(self, log_weight: Array) -> Array:
        """The paper's psi: a smooth step from 0 at `pure_weight` to 1 at `fish_weight`."""
        pure, fish = math.log(self.pure_weight), math.log(self.fish_weight)
        way = np.clip((log_weight - pure) / (fish - pure), 0, 1)
        return way * way * (3 - 2 * way)


def coarsest_step(law: PowerLaw) -> float:
    """The widest bin that still resolves the diet and the fall of the biomass flux."""
    flux_exponent = law.rate_exponent + law.slope + 1
    predation = law.predation
    return min(1.0, 2 * predation.diet_width, predation.log_ratio, 1 / max(abs(flux_exponent), 1))


class BenoitRochet:
    """The discrete equation. With `balanced`, fishing is scaled by relative production."""

    def __init__(
        self,
        law: PowerLaw,
        grid: WeightGrid,
        plankton: Boundary,
        large: Boundary,
        *,
        balanced: bool = False,
        may_tear: bool = False,
    ):
        self.law, self.grid, self.plankton, self.large = law, grid, plankton, large
        self.balanced = balanced
        x, weight = grid.log_weight, grid.weight
        self._watched = (weight >= plankton.fish_weight) & (weight <= large.fish_weight) & may_tear
        self._small_share = 1 - plankton.fish_share(x)
        self._large_share = 1 - large.fish_share(x)
        self.fish_share = (1 - self._small_share) * (1 - self._large_share)
        self.fish_share[:2] = self.fish_share[-2:] = 0.0  # the flux needs two bins on each side
        self._relaxation = (
            self._small_share / plankton.return_time + self._large_share / large.return_time
        )
        self._small_pull = self._small_share * plankton.shape(x) / plankton.return_time
        self._large_pull = self._large_share * large.shape(x) / large.return_time

        self.kernel, self._small_tail, self._large_tail = _kernels(law, grid, plankton, large)
        self._growth = self.fish_share * law.growth(weight)
        self._mortality = self.fish_share * law.mortality(weight)
        biomass = weight * law.density(weight)
        self._flux = law.growth(weight) * biomass
        self._per_biomass = (self.fish_share / biomass)[2:-2]

        # Differences of the power law's flux exp(p x) are off by a factor near 1. Dividing it
        # out keeps the power law still to rounding, and leaves the scheme conservative.
        z = (law.rate_exponent + law.slope + 1) * grid.step
        face = face_flux(np.exp(z * np.arange(-1.0, 2.0)))[0]
        self._drift = (1 + law.dispersivity) / (grid.step * face * exprel(-z))
        self._spread = law.dispersivity / (grid.step**2 * exprel(z) * exprel(-z))
        self._emptying = self._growth * (OUTFLOW_LIMIT * self._drift + 2 * self._spread)

    def encounters(self, time: float, state: Array) -> tuple[Array, Array]:
        """Food and predators by weight, each relative to that on the power law."""
        sums = self.kernel @ state
        bins = self.grid.bins
        food = sums[:bins] + self.plankton.level(time)[0] * self._small_tail
        return food, sums[bins:] + self.large.level(time)[0] * self._large_tail

    def change(self, time: float, state: Array, fishing: Array) -> Change:
        """The right side of equation 13, with fishing, over the power law."""
        food, predators = self.encounters(time, state)
        production = food * state
        fishing = self.fish_share * (fishing * production if self.balanced else fishing)
        loss = self._mortality * predators + fishing + self._relaxation
        small_level, falling = self.plankton.level(time)
        if falling:
            loss += falling * (self._small_share + self._large_share)
        derivative = self._growth * production - loss * state
        derivative += small_level * self._small_pull + self.large.level(time)[0] * self._large_pull

        flux = self._flux * production
        faces = self._drift * face_flux(flux)
        if self._spread:
            faces -= self._spread * (flux[2:] - flux[1:-1])
        derivative[2:-2] += self._per_biomass * (faces[:-2] - faces[1:-1])
        fastest = max((loss + self._emptying * food).max(), abs(falling))
        return Change(derivative, fastest, fishing * state)

    def inspect(self, time: float, state: Array) -> None:
        """Section 5.5: without diffusion a front can turn vertical, and a size class vanish."""
        fish = state[self._watched]
        banks = np.minimum(np.maximum.accumulate(fish), np.maximum.accumulate(fish[::-1])[::-1])
        torn = np.flatnonzero(self._watched)[fish < _TEAR * np.minimum(banks, 1.0) * (banks > 1)]
        if torn.size:
            raise BlowUp(time, int(torn[0]), "the spectrum has torn and a size class has vanished")


def _kernels(
    law: PowerLaw, grid: WeightGrid, plankton: Boundary, large: Boundary
) -> tuple[Array, Array, Array]:
    """The matrix for food above that for predators, and what each gains from past the grid.

    The paper cuts the preference where it would leave the grid, which shifts the stationary
    slope. Here the boundary spectra carry on instead, and each row's weights add up to 1.
    """
    predation, step = law.predation, grid.step
    outside = math.ceil(_REACH / step)

    def weights(power: float) -> Callable[[Array], Array]:
        def shares(q: Array) -> Array:
            share = np.exp(predation.log_preference(q) + power * q - predation.log_moment(power))
            if predation.log_ratio_range:
                share *= bin_overlap(q, step, *predation.log_ratio_range)
            return share

        total = shares(step * np.arange(outside, dtype=np.float64)).sum()
        return lambda q: np.where(q < (outside - 0.5) * step, shares(q) / total, 0.0)

    below, above = grid.extended(below=outside), grid.extended(above=outside)
    food = kernel_matrix(weights(-law.slope - 1), grid, below)
    predators = kernel_matrix(weights(law.rate_exponent), above, grid).T
    return (
        np.vstack([food[:, outside:], predators[:, : grid.bins]]),
        food[:, :outside] @ plankton.shape(below.log_weight[:outside]),
        predators[:, grid.bins :] @ large.shape(above.log_weight[grid.bins :]),
    )

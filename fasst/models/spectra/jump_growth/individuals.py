"""Whole fish in weight brackets that meet at random (equation 23), and their noise (22).

A predator that outgrows its bracket lands in one of the two around its new weight, with the odds
that keep the mean of weight^alpha. That makes the power law the exact mean of the process.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from fasst.models.spectra.jump_growth.feeding import Feeding
from fasst.models.spectra.numerics import BlowUp, Trajectory
from fasst.processes.arrays import Array
from fasst.processes.weight_grid import WeightGrid
from fasst.progress import report_progress

MAX_FISH = 1e15
"""Counts above this are no longer exact in floating point."""
_TURNOVER = 0.4
"""The largest share of a bracket replaced in a step. The variance is off by its cube over 8."""
_RARE = 1e-9
"""Events that change a bracket more slowly than this, per unit of time, are left out."""


class Individuals:
    """Every kind of meal that changes a bracket. Outside the grid, numbers stay steady.

    `system_size` is the paper's Omega: the fish per unit of ln(weight) at 1 g in the whole volume.
    """

    def __init__(
        self,
        feeding: Feeding,
        grid: WeightGrid,
        system_size: float,
        rate_scale: float = 1.0,
        *,
        balanced: bool = False,
    ):
        self.grid, self.system_size, self.balanced = grid, system_size, balanced
        alpha, step, bins = feeding.search_exponent, grid.step, grid.bins
        offsets, eating, _ = feeding.on_grid(step)
        ratio = step * offsets.astype(np.float64)
        part, whole = np.modf(feeding.jump(ratio) / step)
        further = np.expm1(alpha * part * step) / math.expm1(alpha * step)
        # The same meals cause growth and death, so any error of the sum is scaled out here.
        lift = eating @ (np.exp(alpha * (ratio + whole * step)) * np.expm1(alpha * part * step))
        further *= 1 + (eating.sum() - 1) / lift
        shifts = np.concatenate([whole, whole + 1]).astype(int)
        odds = np.concatenate([eating * (1 - further), eating * further]).clip(min=0.0)
        offsets = np.tile(offsets, 2)
        matters = odds * np.maximum(1, (shifts > 0) * np.exp(alpha * offsets * step)) > _RARE
        offsets, shifts, odds = offsets[matters], shifts[matters], odds[matters]

        reach = int(np.abs(offsets).max() + shifts.max())
        predator = np.arange(-reach, bins + reach)[:, None] + 0 * offsets
        prey, grown = predator - offsets, predator + shifts

        def inside(bracket: np.ndarray) -> np.ndarray:
            return (bracket >= 0) & (bracket < bins)

        counts = inside(prey) | ((shifts > 0) & (inside(predator) | inside(grown)))
        steady_prey = system_size * step * np.exp(-alpha * (grid.log_weight[0] + step * prey))
        self._steady_rates = (rate_scale * odds * steady_prey)[counts]
        predator, prey, grown = (
            np.where(inside(b), b, bins)[counts] for b in (predator, prey, grown)
        )
        self._predator, self._prey = predator, prey
        self._effect = self._marks(grown) - self._marks(predator) - self._marks(prey)
        self.steady = system_size * step * grid.weight**-alpha
        self._other_deaths = rate_scale * feeding.mortality
        self._leaving = self._effect.minimum(0) * -1
        self._growing = self._marks(predator).multiply(grown != predator).tocsr()
        self._steady_growing = self._growing @ self._steady_rates

    def _marks(self, bracket: np.ndarray) -> sparse.csr_array:
        """(bracket, event): 1 where the event involves that bracket of the grid."""
        events = np.arange(bracket.size)
        shape = self.grid.bins + 1, bracket.size
        return sparse.csr_array((np.ones(bracket.size), (bracket, events)), shape=shape)[:-1]

    @property
    def events(self) -> int:
        """How many kinds of meal are drawn at each stage."""
        return self._steady_rates.size

    def drift(self) -> Array:
        """The kernel G of equation 13 as a matrix on numbers, per year."""
        involved = (self._marks(self._predator) + self._marks(self._prey)).T
        meals = (self._effect.multiply(self._steady_rates) @ involved).toarray() / self.steady
        return meals - self._other_deaths * np.eye(self.grid.bins)

    def noise(self) -> Array:
        """The kernel B of equation 19 as a matrix on numbers, per year."""
        meals = (self._effect.multiply(self._steady_rates) @ self._effect.T).toarray()
        return meals + np.diag(self._other_deaths * self.steady)

    def covariance(self) -> Array | None:
        """The steady <xi(x) xi(y)> of equation 22, or None if fluctuations grow on this grid.

        xi is the relative departure from the power law, times the root of the system size.
        """
        root = np.sqrt(self.steady)  # in these units the matrices are of one size throughout
        drift = self.drift() * root / root[:, None]
        if linalg.eigvals(drift).real.max() >= 0:
            return None
        scale = np.outer(root, root)
        solved = linalg.solve_continuous_lyapunov(drift, -self.noise() / scale)
        return self.system_size * solved / scale

    def _rates(self, numbers: Array, fishing: Array) -> Array:
        """Events per year: meals, then other deaths and catches by bracket."""
        relative = np.append(numbers / self.steady, 1.0)
        meals = self._steady_rates * relative[self._predator] * relative[self._prey]
        if self.balanced:
            fishing = fishing * (self._growing @ meals) / self._steady_growing
        return np.concatenate([meals, self._other_deaths * numbers, fishing * numbers])

    def _fastest(self, numbers: Array, rates: Array) -> float:
        deaths = rates[self.events :].reshape(2, -1).sum(axis=0)
        leaving = self._leaving @ rates[: self.events] + deaths
        return float((leaving / np.maximum(numbers, 1.0)).max())

    def steps_needed(self, fishing: Array, years: float) -> int:
        """About how many steps a run near the steady state takes."""
        rates = self._rates(self.steady, fishing.max(axis=0))
        return math.ceil(years * self._fastest(self.steady, rates) / _TURNOVER)

    def simulate(
        self, state: Array, times: Array, fishing: Array, seed: int | Sequence[int]
    ) -> Trajectory:
        """A run, as densities relative to the power law.

        At time 0 numbers are drawn around `state`; a later start continues an earlier run.
        Each step draws two half steps, the second at rates extrapolated to the step's end (the
        weak trapezoidal method of Anderson and Mattingly). One draw at the starting rates would
        need steps thirty times shorter for the same error in the variance.
        """
        random = np.random.default_rng(seed)
        intervals, bins = len(times) - 1, self.grid.bins
        fishing = np.broadcast_to(fishing, (intervals, bins))
        removal = -sparse.eye_array(bins)
        effect = sparse.hstack([self._effect, removal, removal], format="csr")
        numbers = state * self.steady
        numbers = numbers.round() if times[0] else random.poisson(numbers).astype(float)
        history, caught = np.empty((intervals + 1, bins)), np.zeros((intervals, bins))
        history[0], steps = numbers, 0
        for interval in range(intervals):
            time, end = times[interval], times[interval + 1]
            while time < end:
                rates = self._rates(numbers, fishing[interval])
                fastest = self._fastest(numbers, rates)
                remaining = max(math.ceil((end - time) * fastest / _TURNOVER), 1)
                half = (end - time) / remaining / 2
                if numbers.max() > 100 * MAX_FISH or remaining > 1e7:
                    worst = int((numbers / self.steady).argmax())
                    raise BlowUp(time, worst, "the density is growing without bound")
                first = random.poisson(rates * half)
                # A bracket with a fish or two can be drawn to lose more than it holds.
                numbers = np.maximum(numbers + effect @ first, 0.0)
                later = 2 * self._rates(numbers, fishing[interval]) - rates
                second = random.poisson(np.maximum(later, 0.0) * half)
                numbers = np.maximum(numbers + effect @ second, 0.0)
                caught[interval] += first[-bins:] + second[-bins:]
                time, steps = end if remaining == 1 else time + 2 * half, steps + 1
            history[interval + 1] = numbers
            report_progress("Simulating", interval + 1, intervals)
        return Trajectory(history / self.steady, caught / self.steady, steps)

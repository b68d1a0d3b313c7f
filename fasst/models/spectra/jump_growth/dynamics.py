"""The three nonlinear equations on a grid, for the density relative to the power law.

A meal moves its predator some whole bins and a fraction of one. The whole bins are a shift. The
fraction is a flux through the next face, weighted so that the two together interpolate with a
cubic; sharing fish between two bins instead would add far more spread than small meals do. The
approximations are the limit of small fractions, so all three equations share one form.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from fasst.models.spectra.jump_growth.feeding import Feeding
from fasst.models.spectra.numerics import OUTFLOW_LIMIT, Change
from fasst.processes.arrays import Array
from fasst.processes.weight_grid import WeightGrid

_HALO = 2
"""Bins on each side that the flux through the end faces needs."""
_CACHED_VALUES = 12_000


class JumpGrowth:
    """The discrete equation. Outside the grid the spectrum repeats, or is the power law.

    `rate_scale` is search volume times abundance, per year. With `balanced`, fishing is scaled by
    relative production.
    """

    def __init__(
        self,
        feeding: Feeding,
        grid: WeightGrid,
        rate_scale: float = 1.0,
        *,
        periodic: bool = False,
        balanced: bool = False,
    ):
        self.balanced = balanced
        offsets, eating, eaten = feeding.on_grid(grid.step)
        ratio, alpha = grid.step * offsets.astype(np.float64), feeding.search_exponent
        terms = _jump_terms if feeding.equation == "jump" else _flow_terms
        shifts, moving, gain, emptying = terms(feeding, ratio, grid.step)
        food = eating * np.exp((alpha - 1) * ratio)
        moving, stays = rate_scale * eating * moving, shifts == 0
        self._other_deaths = rate_scale * feeding.mortality

        reach = int(np.abs(offsets).max() + shifts.max()) + _HALO
        length = fft.next_fast_len(grid.bins + 2 * reach, real=True)
        positions = np.arange(length) - reach
        outside = (positions < 0) | (positions >= grid.bins)
        self._source = positions % grid.bins if periodic else np.where(outside, -1, positions)
        self._near = slice(reach - _HALO, reach + grid.bins + _HALO)

        # Sums over prey and predators are convolutions. An FFT is safe here, as relative
        # densities are near 1 and the padding keeps the ends apart.
        kernels = np.zeros((4 + len(moving), length))
        kernels[:3, offsets] = (
            rate_scale * eating * gain,
            rate_scale * eating * emptying,
            food / food.sum(),
        )
        kernels[3, -offsets] = rate_scale * eaten
        kernels[4:, offsets] = moving * stays
        self._used = np.flatnonzero(kernels.any(axis=1))
        self._transforms = fft.rfft(kernels[self._used])
        self._sums_shape = len(kernels), grid.bins + 2 * _HALO

        # Meals that move a predator by whole bins are summed directly, in parts that fit a cache.
        leaps, movers = np.flatnonzero(~stays), reach - _HALO - shifts
        parts = np.array_split(leaps, max(leaps.size * grid.bins // _CACHED_VALUES, 1))
        self._leaps = [(moving[:, j], movers[j], (movers - offsets)[j]) for j in parts if j.size]

    def encounters(self, state: Array) -> tuple[Array, Array, Array]:
        """The kernel products: sums over prey, over predators, and over those that move."""
        padded, sums = np.append(state, 1.0)[self._source], np.zeros(self._sums_shape)
        sums[self._used] = fft.irfft(self._transforms * fft.rfft(padded), padded.size)[
            :, self._near
        ]
        np.maximum(sums[1:], 0.0, out=sums[1:])
        moved = sums[4:] * padded[self._near]
        windows = sliding_window_view(padded, sums.shape[1])
        for fields, predators, prey in self._leaps:
            moved += fields @ (windows[predators] * windows[prey])
        return sums[:3, _HALO:-_HALO], sums[3, _HALO:-_HALO], moved

    def change(self, time: float, state: Array, fishing: Array) -> Change:
        """Equation 6 or one of its approximations, with fishing."""
        (gain, emptying, food), predation, moved = self.encounters(state)
        arrivals, flux, ahead, behind, most, upwards, downwards = moved
        faces = flux[1:-2] + ahead[2:-1] - ahead[1:-2] + behind[1:-2] - behind[:-3]
        faces = np.minimum(np.maximum(faces, 0.0), most[1:-2]) + upwards[1:-2] - downwards[2:-1]
        if self.balanced:
            fishing = fishing * food * state
        deaths = predation + self._other_deaths + fishing
        derivative = arrivals[_HALO:-_HALO] + faces[:-1] - faces[1:] + (gain - deaths) * state
        return Change(derivative, (emptying + deaths).max(), fishing * state)

    def inspect(self, time: float, state: Array) -> None:
        """These equations fail only by growing without bound, which the solver sees."""


Terms = tuple[np.ndarray, Array, Array, Array]
"""For each prey ratio: the whole bins moved; the seven fields of `JumpGrowth.change`; the net
gain per fish where it is; and the most that it can lose by growing."""


def _jump_terms(feeding: Feeding, ratio: Array, step: float) -> Terms:
    alpha, jump = feeding.search_exponent, feeding.jump(ratio)
    part, whole = np.modf(jump / step)
    leaves = whole > 0
    meals = np.exp(alpha * ratio)
    arriving = meals * np.exp(alpha * jump)  # in relative density, a larger fish counts for more
    most = np.minimum(OUTFLOW_LIMIT * part, 1.0)
    none = np.zeros_like(part)
    cubic = part * (1 - part) / 6
    fields = np.stack([leaves, part, cubic * (2 - part), cubic * (1 + part), most, none, none])
    gain = np.where(leaves, -meals, feeding.growth_term(ratio, alpha))
    return whole.astype(int), arriving * fields, gain, np.where(leaves, meals, arriving * most)


def _flow_terms(feeding: Feeding, ratio: Array, step: float) -> Terms:
    alpha = feeding.search_exponent
    flux = feeding.efficiency * np.exp((alpha - 1) * ratio) / step
    none = np.zeros_like(flux)
    spread = flux * feeding.efficiency * np.exp(-ratio) / (2 * step)
    if feeding.equation == "von_foerster":
        spread = none
    tilt = (alpha - 0.5) * step  # diffusion in weight is also a drift in ln(weight)
    most = OUTFLOW_LIMIT * flux
    fields = [none, flux, flux / 3, flux / 6, most, spread * (1 + tilt), spread * (1 - tilt)]
    gain = feeding.growth_term(ratio, alpha)
    emptying = most + 2 * spread + np.maximum(-gain, 0.0)
    return np.zeros(ratio.size, dtype=int), np.stack(fields), gain, emptying

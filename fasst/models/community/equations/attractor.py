"""Where communities end up under constant conditions: extinct, steady or cycling.

Cases that share their grid are stepped together as one array, and leave it as they settle.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fasst.models.community.equations.indicators import ratio
from fasst.models.community.equations.model import Community, State, stack
from fasst.models.community.equations.rates import vital_rates
from fasst.models.community.equations.step import Forcing, Move, fixed_fishing, integrate
from fasst.processes.arrays import Array
from fasst.progress import report_progress

Regime = Literal["extinct", "steady", "cycles", "unsettled"]

WINDOW = 100
"""Years over which a run is judged, as in the thesis."""

_BATCH_SIZE = 20_000
"""Bins in one batch. More than this no longer fit the processor's cache."""

_AT_REST = 1e-7
_NEARLY_AT_REST = 2e-3
_GONE = 1e-12
"""Below this share of its peak, a rare species is dying out however unevenly it falls."""

_HARMLESS = 1e-4
"""A species that inflicts less mortality a year than this is too rare to hold itself back."""


@dataclass(frozen=True, eq=False)
class Case:
    """A community, where it starts, and the fishing mortality and movement that it lives under."""

    community: Community
    state: State
    steps_per_year: int
    fishing: Array | float = 0.0
    move: Move | None = None


@dataclass(frozen=True, eq=False)
class Attractor:
    """The last `WINDOW` years of a run."""

    regime: Regime
    persists: NDArray[np.bool_]
    """By species."""
    biomass: Array
    """Grams over all regions, (step, species)."""
    state: State
    years: int
    """How long it ran."""

    @property
    def mean(self) -> Array:
        """Mean grams of each species; 0 for those that die out."""
        return self.biomass.mean(axis=0) * self.persists

    @property
    def variation(self) -> Array:
        """The standard deviation of each species' biomass over its mean (equation 5.13)."""
        return ratio(self.biomass.std(axis=0), self.mean)

    @property
    def period(self) -> float | None:
        """Years of the strongest cycle of the species that varies most, if it cycles."""
        if self.regime != "cycles":
            return None
        series = self.biomass[:, self.variation.argmax()]
        padding = 16
        tapered = (series - series.mean()) * np.hanning(len(series))
        power = np.abs(np.fft.rfft(tapered, padding * len(series)))[padding:]
        return WINDOW * padding / (padding + int(power.argmax()))

    def same_as(self, other: "Attractor") -> bool:
        """Whether two runs ended in one state, as far as their own variation can tell."""
        allowed = (0.02 + self.variation + other.variation) * np.minimum(self.mean, other.mean)
        alike = np.abs(self.mean - other.mean) <= allowed
        return self.regime == other.regime and bool(alike.all())


def find_attractors(cases: Sequence[Case], max_years: int) -> list[Attractor]:
    """Run each case until it has settled, or for `max_years`."""
    groups: dict[object, list[int]] = defaultdict(list)
    for index, case in enumerate(cases):
        community = case.community
        shape = case.state.fish.shape
        groups[community.laws, community.grid, community.full_grid, shape, case.steps_per_year] += [
            index
        ]
    found: dict[int, Attractor] = {}
    for indices in groups.values():
        size = max(1, _BATCH_SIZE // cases[indices[0]].state.fish.size)
        for first in range(0, len(indices), size):
            report_progress("Finding long-run states", len(found), len(cases))
            found |= _iterate({i: cases[i] for i in indices[first : first + size]}, max_years)
    report_progress("Finding long-run states", len(cases), len(cases))
    return [found[index] for index in range(len(cases))]


def _iterate(running: dict[int, Case], max_years: int) -> dict[int, Attractor]:
    found: dict[int, Attractor] = {}
    earlier: dict[int, Array] = {}
    peaks = {i: c.state.fish.sum(axis=0) @ c.community.grid.weight for i, c in running.items()}
    years = 0
    while running:
        years += WINDOW
        states, biomasses = _run_window(list(running.values()))
        for index, state, biomass in zip(list(running), states, biomasses, strict=True):
            peaks[index] = np.maximum(peaks[index], biomass.max(axis=0))
            running[index] = replace(running[index], state=state)
            if index in earlier:
                last = years >= max_years
                rare = _rare(running[index].community, state)
                persists = _persists(earlier[index], biomass, peaks[index], rare, last)
                regime = _regime(earlier[index][:, persists], biomass[:, persists], last)
                if regime != "unsettled" or last:
                    found[index] = Attractor(regime, persists, biomass, state, years)
                    del running[index]
            earlier[index] = biomass
    return found


def _run_window(cases: Sequence[Case]) -> tuple[list[State], Array]:
    """The states after `WINDOW` years, and the biomass on the way: (case, step, species)."""
    community = stack([case.community for case in cases])
    state = State(*(np.stack(part) for part in zip(*(case.state for case in cases), strict=True)))
    fishing = np.stack([np.broadcast_to(case.fishing, case.state.fish.shape) for case in cases])

    def move_each(fish: Array) -> Array:
        return np.stack([c.move(f) if c.move else f for c, f in zip(cases, fish, strict=True)])

    move = move_each if any(case.move for case in cases) else None
    steps = cases[0].steps_per_year
    forcing = Forcing(community, fixed_fishing(fishing), 1 / steps, move)
    biomass: list[Array] = []
    state = integrate(
        repeat(forcing, WINDOW * steps),
        state,
        lambda outcome: biomass.append(outcome.state.fish @ community.grid.weight),
    )
    states = [State(*parts) for parts in zip(*state, strict=True)]
    return states, np.sum(biomass, axis=2).swapaxes(0, 1)


def _rare(community: Community, state: State) -> NDArray[np.bool_]:
    """The species that would fare no better if they were rarer still."""
    rates = vital_rates(community, state)
    harmless = community.preference.transposed(rates.search).max(axis=-1) < _HARMLESS
    return (harmless & (rates.recruits >= 0.99 * rates.eggs)[..., 0]).all(axis=0)


def _persists(
    before: Array, now: Array, peak: Array, rare: NDArray[np.bool_], last: bool
) -> NDArray[np.bool_]:
    """The species that are not dying out, from two windows of biomass.

    Falling is not enough: a crowded, stunted stock falls for centuries, and then recovers.
    """
    quarters = np.concatenate([before, now]).reshape(4, -1, now.shape[1]).max(axis=1)
    trend = np.diff(np.log(np.maximum(quarters, 1e-300)), axis=0)
    undiminished = trend[-1] < (0.9 if last else 0.99) * trend[0]
    dying = rare & (trend < -1e-3).all(axis=0) & (undiminished | (quarters[-1] < _GONE * peak))
    return (now[-1] > 0) & ~dying


def _regime(before: Array, now: Array, last: bool) -> Regime:
    """From two windows of the survivors' biomass; in doubt, unsettled unless this is the `last`."""
    if not now.size:
        return "extinct"
    swing, swing_before = (np.ptp(window, axis=0) / window.mean(axis=0) for window in (now, before))
    if swing.max() < (_NEARLY_AT_REST if last else _AT_REST):
        return "steady"
    # A trend travels its range once; a cycle travels it again and again.
    travelled = ratio(np.abs(np.diff(now, axis=0)).sum(axis=0), np.ptp(now, axis=0))
    sustained = (travelled > 3) & (swing > _NEARLY_AT_REST) & (swing > 0.7 * swing_before)
    repeats = np.allclose(swing, swing_before, rtol=0.005, atol=0) and np.allclose(
        now.max(axis=0), before.max(axis=0), rtol=0.002, atol=0
    )
    return "cycles" if sustained.any() and (last or repeats) else "unsettled"

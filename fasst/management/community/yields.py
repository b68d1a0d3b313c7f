"""A community's yield curves: with all fishing scaled, and with one species' scaled at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fasst.errors import listing
from fasst.management.community.long_run import PATIENCE, LongRun, long_runs
from fasst.management.community.reference_year import ReferenceYear
from fasst.models.community.equations.model import State
from fasst.processes.arrays import Array
from fasst.progress import report_progress

_FIRST_MORTALITY = 0.6
"""The fishing mortality at which the search for a peak begins."""
_MIN_MORTALITY = 1e-3
_PEAK_TOLERANCE = 0.01  # of the multiplier; the yield there is right to about its square
_MAX_ROUNDS = 24
_DRAWN = (0.1, 0.25, 0.45, 0.7, 1.3, 1.7, 2.2, 3.0)
"""Where a curve is filled in, in multiples of its peak."""
_NEAR = 0.12


@dataclass(eq=False)
class YieldCurve:
    """The long run against a multiplier on the fishing of some species. The others' stays."""

    scaled: Array
    """Which species, as booleans. The curve's yield is theirs."""
    usual_mortality: float
    """The largest on any of their fish at a multiplier of 1, as a mean over the year."""
    most_mortality: float
    known: dict[float, LongRun] = field(default_factory=dict)

    def total(self, multiplier: float) -> float:
        """Tonnes a year at a multiplier that is known."""
        return float(self.known[multiplier].catch[..., self.scaled].sum())

    @property
    def _largest(self) -> float:
        return self.most_mortality / self.usual_mortality

    @property
    def _best(self) -> float:
        return max(sorted(self.known), key=self.total)

    @property
    def peak(self) -> float | None:
        """The multiplier of the largest yield; None if there is none, or it rises to the end."""
        best = self._best
        return best if 0 < best < max(self.known) and self.total(best) > 0 else None

    def next_for_peak(self) -> list[float]:
        """The multipliers to try next, if any: the top of a parabola through the best three."""
        if not self.usual_mortality:
            return []
        tried, best = sorted(self.known), self._best
        if best == tried[-1]:
            wanted = max(2 * best, _FIRST_MORTALITY / self.usual_mortality)
            return [min(wanted, self._largest)] if best < self._largest else []
        if best == 0:
            return [tried[1] / 4] if tried[1] * self.usual_mortality > _MIN_MORTALITY else []
        low, high = (tried[tried.index(best) + side] for side in (-1, 1))
        if self.total(high) < 0.5 * self.total(best) and high > 1.02 * best:
            # Past a collapse the curve is no parabola, so halve the wider side.
            return [(best + (high if high - best > best - low else low)) / 2]
        x = np.array([low, best, high]) / best
        bend, slope, _ = np.polyfit(x, [self.total(at) for at in (low, best, high)], 2)
        top = -slope / (2 * bend) if bend < 0 else 1.0
        if abs(top - 1) > _PEAK_TOLERANCE:
            # A second point as far again brackets the peak, which one alone only creeps up on.
            return [at * best for at in (top, 2 * top - 1) if x[0] < at < x[2]]
        # Far neighbours can put a parabola's top on the best point by chance.
        return [best * near for near, far in ((0.9, x[0] < 0.85), (1.1, x[2] > 1.15)) if far]

    def next_for_drawing(self) -> list[float]:
        """The multipliers that fill the gaps of the curve."""
        if not self.usual_mortality:
            return []
        tried = np.array(list(self.known))
        wanted = np.array(_DRAWN) * (self.peak or self._largest / _DRAWN[-1])
        wanted = [float(f"{value:.2g}") for value in wanted[wanted <= self._largest]]
        return [value for value in wanted if abs(tried / value - 1).min() > _NEAR]


class Yields:
    """The curves of a typical year, followed from one state. Each starts with 0 and 1."""

    def __init__(self, year: ReferenceYear, start: State, whole: bool):
        """Find each species' peak, and with `whole` the community's too."""
        self.year, count = year, len(year.setup.species)
        self.usual = long_runs(year, np.ones((1, count)), [start])[0]
        mortality = np.mean([fishing.on_fish for fishing in year.usual], axis=0).max(axis=(0, 2))
        most = year.setup.fleets.arrays.max_fishing_mortality

        def curve(scaled: Array) -> YieldCurve:
            usual = float(mortality[scaled].max())
            known = dict.fromkeys((1.0,) if usual else (0.0, 1.0), self.usual)
            return YieldCurve(scaled, usual, most, known)

        self.by_species = [curve(scaled) for scaled in np.eye(count, dtype=bool)]
        self.whole = curve(np.ones(count, dtype=bool))
        self._curves = [*self.by_species, *[self.whole] * whole]
        self._add([0.0] * (0.0 not in each.known) for each in self._curves)
        self._climb()

    def fill_in(self) -> None:
        """Add the points that the curves need to be drawn, and follow any higher peak."""
        self._add(each.next_for_drawing() for each in self._curves)
        self._climb()

    def _climb(self) -> None:
        for _ in range(_MAX_ROUNDS):
            if not self._add(each.next_for_peak() for each in self._curves):
                break

    def _add(self, wanted: Iterable[Sequence[float]]) -> bool:
        """Find the long run at some multipliers of each curve. Gives whether there were any."""
        cases = [(c, at) for c, some in zip(self._curves, wanted, strict=True) for at in some]
        if not cases:
            return False
        report_progress("Long-run states", sum(len(c.known) for c in self._curves), None)
        factors = np.array([np.where(curve.scaled, at, 1.0) for curve, at in cases])
        starts = [self._start(curve, at) for curve, at in cases]
        for (curve, at), found in zip(cases, long_runs(self.year, factors, starts), strict=True):
            curve.known[at] = found
        return True

    def _start(self, curve: YieldCurve, multiplier: float) -> State:
        """The nearest state on the way from the usual fishing: a detour could lose a species."""
        low, high = sorted((1.0, multiplier))
        on_the_way = (at for at in curve.known if low <= at <= high)
        return curve.known[min(on_the_way, key=lambda at: abs(at - multiplier))].state

    def at_peaks(self) -> list[LongRun | None]:
        """The long run at each species' own MSY."""
        return [None if each.peak is None else each.known[each.peak] for each in self.by_species]

    def own(self, name: str, found: Sequence[LongRun | None]) -> Array:
        """Each species' amount (..., species) from its own long run; NaN where it has none."""
        unknown = np.full_like(getattr(self.usual, name), np.nan)
        amounts = [getattr(each, name) if each else unknown for each in found]
        return np.stack([amount[..., index] for index, amount in enumerate(amounts)], axis=-1)

    @cached_property
    def f_weights(self) -> Array:
        """(season, region, species, weight): turn each bin's F into its part of F / F_MSY.

        As for a stock, a species' F is its mean over the biomass that there is at MSY.
        """
        weights = np.full_like(self.usual.exposure, np.nan)
        usual = np.array([fishing.on_fish for fishing in self.year.usual])
        for index, curve in enumerate(self.by_species):
            if (peak := curve.peak) is not None:
                exposure = curve.known[peak].exposure[:, :, index]
                weights[:, :, index] = exposure / (peak * (exposure * usual[:, :, index]).sum())
        return weights

    def notes(self) -> list[str]:
        """What does not exist, or is not what it seems."""
        names, notes = self.year.setup.species, []
        pairs = list(zip(names, self.by_species, strict=True))
        lacking = [(name, curve) for name, curve in pairs if curve.peak is None]
        if idle := [name for name, curve in lacking if not any(map(curve.total, curve.known))]:
            notes.append(f"No {listing(idle)} is landed in the long run, so it has no MSY.")
        if rising := [name for name, _ in lacking if name not in idle]:
            notes.append(
                f"The yield of {listing(rising)} still rises at a fishing mortality of "
                f"{self.whole.most_mortality:g} a year, so it has no MSY."
            )
        if not all(found.settled for curve in self._curves for found in curve.known.values()):
            notes.append(
                f"At some levels of fishing the community cycles, or has not settled in {PATIENCE} "
                f"years. Its yield and biomass there are means over the next {PATIENCE}."
            )
        return notes

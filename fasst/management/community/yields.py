"""A community's yield curves: with all fishing scaled, and with one species' scaled at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fasst.errors import listing
from fasst.management.community.reference_year import MAX_YEARS, LongRun, ReferenceYear, long_runs
from fasst.models.community.equations.model import State
from fasst.processes.arrays import Array
from fasst.processes.msy import MsySearch
from fasst.progress import report_progress

_MAX_ROUNDS = 24
_DRAWN = (0.1, 0.25, 0.45, 0.7, 1.3, 1.7, 2.2, 3.0)
"""Where a curve is filled in, in multiples of its peak."""
_NEAR = 0.12


@dataclass(eq=False)
class YieldCurve:
    """The long run against a multiplier on the fishing of some species. The others' stays."""

    scaled: Array
    """Which species, as booleans. The curve's yield is theirs."""
    search: MsySearch
    """Its `usual_f` is the largest on any of their fish, as a mean over the year."""
    known: dict[float, LongRun] = field(default_factory=dict)

    def record(self, multiplier: float, found: LongRun) -> None:
        """Take in the long run at a multiplier."""
        self.known[multiplier] = found
        total = float(found.catch[..., self.scaled].sum())
        self.search.record(multiplier, total, found.spawning_biomass[:, self.scaled].sum())

    def total(self, multiplier: float) -> float:
        """Tonnes a year at a multiplier that is known."""
        return self.search.yields[multiplier]

    @property
    def peak(self) -> float | None:
        """The multiplier of MSY, if there is one."""
        return self.search.peak

    def next_for_drawing(self) -> list[float]:
        """The multipliers that fill the gaps of the curve."""
        if not self.search.usual_f:
            return []
        largest = self.search.max_multiplier
        tried = np.array(list(self.known))
        wanted = np.array(_DRAWN) * (self.peak or largest / _DRAWN[-1])
        wanted = [float(f"{value:.2g}") for value in wanted[wanted <= largest]]
        return [value for value in wanted if abs(tried / value - 1).min() > _NEAR]


class Yields:
    """The curves of a reference year, followed from one state. Each starts with 0 and 1."""

    def __init__(self, year: ReferenceYear, start: State, whole: bool):
        """Find each species' peak; with `whole`, the community's too, and points to draw all."""
        self.year, count = year, len(year.setup.species)
        self.usual = long_runs(year, np.ones((1, count)), [start])[0]
        mortality = np.mean([fishing.on_fish for fishing in year.usual], axis=0).max(axis=(0, 2))
        max_f = year.setup.fleets.arrays.max_fishing_mortality

        def curve(scaled: Array) -> YieldCurve:
            usual_f = float(mortality[scaled].max())
            new = YieldCurve(scaled, MsySearch(usual_f, max_f, precision=0.01, spacing=2, degree=2))
            for multiplier in (1.0,) if usual_f else (0.0, 1.0):
                new.record(multiplier, self.usual)
            return new

        self.by_species = [curve(scaled) for scaled in np.eye(count, dtype=bool)]
        self.whole = curve(np.ones(count, dtype=bool))
        self._curves = [*self.by_species, *[self.whole] * whole]
        self._add(lambda each: [] if 0.0 in each.known else [0.0])
        self._climb()
        if whole:
            self._add(YieldCurve.next_for_drawing)
            self._climb()
        self._scan()

    def _climb(self) -> None:
        for _ in range(_MAX_ROUNDS):
            if not self._add(lambda each: each.search.next_to_climb()):
                break

    def _scan(self) -> None:
        """Look for other peaks. Where MSY stays, the scan's far points are not worth drawing."""
        before = [(each, each.peak, dict(each.known)) for each in self._curves]
        while self._add(lambda each: each.search.next_to_scan()):
            pass
        self._climb()
        for each, peak, known in before:
            if each.peak == peak:
                each.known = known

    def _add(self, wanted: Callable[[YieldCurve], Sequence[float]]) -> bool:
        """Find the long run at some multipliers of each curve. Gives whether there were any."""
        cases = [(curve, at) for curve in self._curves for at in wanted(curve)]
        if not cases:
            return False
        report_progress("Long-run states", sum(len(c.known) for c in self._curves), None)
        factors = np.array([np.where(curve.scaled, at, 1.0) for curve, at in cases])
        starts = [self._start(curve, at) for curve, at in cases]
        for (curve, at), found in zip(cases, long_runs(self.year, factors, starts), strict=True):
            curve.record(at, found)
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
                f"{self.whole.search.max_f:g} a year, so it has no MSY."
            )
        for name, curve in [*pairs, ("the community", self.whole)]:
            if caveat := curve.search.caveat():
                notes.append(f"The yield of {name} {caveat}.")
        if not all(found.settled for curve in self._curves for found in curve.known.values()):
            notes.append(
                f"At some levels of fishing the community cycles, or has not settled in "
                f"{MAX_YEARS} years. Its yield and biomass there are means over the "
                f"next {MAX_YEARS}."
            )
        return notes

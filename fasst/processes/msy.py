"""The search for MSY on a yield curve, for a stock and for a community.

The search names the F multipliers that it wants next, and the model records their equilibria. A
community can so follow the curves of all its species in one batch.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial

from fasst.processes.arrays import Array

_FIRST_SCANNED_F = 0.3  # per year
_FIRST_CLIMBED_F = 0.6
_LIGHT_DEPLETION = 0.6  # no lower peak is sought below fishing that leaves this share of the SSB
_MAX_CURVATURE = 5  # of a smooth peak, in relative terms; Schaefer's has 1
_MAX_INTERPOLATED = 12  # a peak that has taken more points than this is a kink or a cliff


@dataclass(eq=False)
class MsySearch:
    """Yield and SSB against a multiplier on F, as far as they are known.

    MSY is the highest peak. A yield that still rises at the largest F is no peak, because that
    limit is a setting of the solver. The curve need not be concave, smooth or continuous.
    """

    usual_f: float
    """Per year, at a multiplier of 1; 0 if there is no fishing to scale."""
    max_f: float
    precision: float
    """Relative, of the multiplier at a peak. The yield there is right to about its square."""
    spacing: float
    """The ratio between neighbouring multipliers of the scan."""
    degree: int
    """The highest degree of a polynomial through the points around a peak; 2 for noisy yields."""
    yields: dict[float, float] = field(default_factory=dict)
    spawning_biomass: dict[float, float] = field(default_factory=dict)

    def record(self, multiplier: float, total: float, spawning_biomass: float) -> None:
        """Take in an equilibrium. That at 0 is needed before any is asked for."""
        self.yields[multiplier] = total
        self.spawning_biomass[multiplier] = spawning_biomass

    @property
    def max_multiplier(self) -> float:
        """Where the search ends."""
        return self.max_f / self.usual_f

    @property
    def peak(self) -> float | None:
        """The multiplier of MSY; None if the yield only rises, or is always 0."""
        return max((best for _, best, _ in self._brackets()), key=self._yield, default=None)

    def next_to_scan(self) -> list[float]:
        """The multipliers that are missing from a grid from light fishing to collapse or max_f."""
        tried = sorted(self.yields)[1:]
        if not self.usual_f:
            return []
        if not tried:
            return [min(_FIRST_SCANNED_F / self.usual_f, self.max_multiplier / self.spacing)]
        gaps = [(a, b) for a, b in pairwise(tried) if b > 1.05 * self.spacing * a]
        wanted = [(low * high) ** 0.5 for low, high in gaps if self.yields[low] > 0]
        if tried[-1] < self.max_multiplier and self.yields[tried[-1]] > 0:
            wanted.append(min(tried[-1] * self.spacing, self.max_multiplier))
        elif not self._is_light(tried) and not self._is_negligible(tried[0]):
            wanted.append(tried[0] / self.spacing)
        return wanted

    def next_to_climb(self) -> list[float]:
        """The multipliers that bracket the highest yield so far, and locate each rival peak."""
        if not self.usual_f:
            return []
        tried, brackets = sorted(self.yields), self._brackets()
        best = max(tried, key=self._yield)
        if best == tried[-1] and best < self.max_multiplier:
            return [min(max(2 * best, _FIRST_CLIMBED_F / self.usual_f), self.max_multiplier)]
        if best == 0:
            return [] if self._is_negligible(tried[1]) else [tried[1] / 4]
        # Yield grows about as fast as F at most, so a peak that looks lower than this is lower.
        rival = max((self.yields[best] for _, best, _ in brackets), default=0.0) / self.spacing
        rivals = [bracket for bracket in brackets if self.yields[bracket[1]] > rival]
        return [at for bracket in rivals for at in self._refine(*bracket) if at not in self.yields]

    def caveat(self) -> str | None:
        """What makes the peak an unsafe target, as the predicate of a sentence about the yield."""
        peak, last = self.peak, max(self.yields)
        if peak is None:
            return None
        if self.yields[last] > self.yields[peak]:
            return (
                "falls after its peak, but rises above it again at far heavier fishing. It has no "
                "peak there, so MSY is taken at the lower F"
            )
        beyond = min(at for at in self.yields if at > peak)
        if beyond < peak * (1 + 4 * self.precision) and self._is_cliff(peak, beyond):
            return "peaks at the edge of a collapse, which any F above F_MSY would bring about"
        return None

    def _yield(self, multiplier: float) -> float:
        return self.yields[multiplier]

    def _is_negligible(self, multiplier: float) -> bool:
        return multiplier * self.usual_f <= self.precision / 10

    def _is_light(self, tried: list[float]) -> bool:
        rising = len(tried) > 1 and self.yields[tried[0]] < self.yields[tried[1]]
        unfished = self.spawning_biomass[0.0]
        return rising and self.spawning_biomass[tried[0]] >= _LIGHT_DEPLETION * unfished

    def _is_cliff(self, best: float, beyond: float) -> bool:
        return self.yields[beyond] < 0.5 * self.yields[best]

    def _is_rounded(self, best: float, beside: float) -> bool:
        """Whether the yield falls as from a smooth peak, with the square of the distance."""
        distance = abs(beside / best - 1) + self.precision
        return 1 - self.yields[beside] / self.yields[best] <= _MAX_CURVATURE * distance**2

    def _brackets(self) -> list[tuple[float, float, float]]:
        """Each peak between its neighbours. The yield must fall after it by more than its error."""
        tried = sorted(self.yields)
        totals, brackets = [self.yields[at] for at in tried], []
        for index in range(1, len(tried) - 1):
            height = totals[index]
            if not totals[index - 1] < height >= totals[index + 1]:
                continue
            floor = height / (1 + 10 * self.precision**2)
            clear = (total for total in totals[index + 1 :] if not floor <= total <= height)
            if next(clear, height) < floor:
                brackets.append((tried[index - 1], tried[index], tried[index + 1]))
        return brackets

    def _refine(self, low: float, best: float, high: float) -> list[float]:
        """The next multipliers within a bracket; none once its peak is located.

        On a smooth curve, interpolation takes a third of the equilibria of Brent's method.
        Bisection takes over where that fails: at a kink, as where one region's stock dies out,
        and at a cliff, as with hockey-stick recruitment.
        """
        if max(high - best, best - low) <= self.precision * best:
            return []
        bisection = [(best + (high if high - best > best - low else low)) / 2]
        if self._is_cliff(best, high):
            return bisection if high - low > 4 * self.precision * best else []
        around = [at for at in self.yields if best / 2 < at < 2 * best and self.yields[at] > 0]
        others = sorted(set(around) - {low, best, high}, key=lambda at: abs(at - best))
        points = [low, best, high, *others[: self.degree - 2]]
        top = _turning_point(np.array(points) / best, [self.yields[at] for at in points])
        if abs(top - 1) <= self.precision:
            if not (self._is_rounded(best, low) and self._is_rounded(best, high)):
                return bisection
            # Far neighbours can put the top of a parabola on the best point by chance.
            near = 10 * self.precision
            sides = [side for side, at in ((-1, low), (1, high)) if abs(at / best - 1) > 1.5 * near]
            return [best * (1 + side * near) for side in sides] if len(points) < 5 else []
        if len(around) > _MAX_INTERPOLATED or not low < top * best < high:
            return bisection
        # A parabola only creeps up on the peak, unless a point as far again brackets it.
        wanted = (top, 2 * top - 1) if self.degree == 2 else (top,)
        return [at * best for at in wanted if low < at * best < high]


def _turning_point(x: Array, y: list[float]) -> float:
    """Where the polynomial through some points is level, nearest to 1; NaN if that is unclear."""
    curve, (_, rank, *_) = Polynomial.fit(x, y, len(y) - 1, full=True)
    turns: Array = curve.deriv().roots()
    nearest = min(turns, key=lambda turn: abs(turn - 1), default=np.nan)
    return float(np.real(nearest)) if rank == len(y) and not np.imag(nearest) else np.nan

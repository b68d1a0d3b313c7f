"""The yield at equilibrium, as one multiplier scales all the fishing of a typical year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from fasst.models.stock.equations.equilibrium import equilibrium, sustained_recruits
from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.run import biomasses, run
from fasst.models.stock.equations.step import Outcome
from fasst.models.stock.reference_points.reference_year import scaled, seasonal
from fasst.processes.arrays import Array
from fasst.processes.schedule import constant

_RUNG = 1.6  # between neighbouring multipliers of the first scan
_FIRST_MORTALITY = 0.3  # per year, where that scan begins
_MAX_RUNGS = 40
_POLYNOMIAL_ROUNDS = 5
_PRECISION = 1e-5  # of a multiplier; the yield at a peak is then exact to about 1e-10


@dataclass(frozen=True)
class Equilibrium:
    """A year at equilibrium. Biomasses are tonnes by region at New Year."""

    multiplier: float
    seasonal_catch: Array
    """Tonnes landed, (season, region, fleet)."""
    discards: Array
    spawning_biomass: Array
    biomass: Array
    recruits: Array
    """Fish in the year, by region."""
    exposure: Array
    """Tonne-years lived in each cell, (season, region, sex, age, length)."""

    @property
    def catch(self) -> Array:
        """Tonnes landed in the year, (region, fleet)."""
        return self.seasonal_catch.sum(axis=0)

    @property
    def total(self) -> float:
        """Tonnes landed by all fleets."""
        return float(self.catch.sum())


def equilibrium_at(year: StockModel, multiplier: float) -> Equilibrium:
    """The equilibrium of a typical year whose fishing is multiplied."""
    model = scaled(year, multiplier)

    def record(numbers: Array, rates: Rates, outcome: Outcome) -> dict[str, Array]:
        gear = rates.mortality.gear
        catch = sum(harvest.taken(gear.landed_weight) for harvest in outcome.harvests)
        discards = np.zeros_like(catch)
        if gear.discarded_weight is not None:
            discards += sum(harvest.taken(gear.discarded_weight) for harvest in outcome.harvests)
        exposure = sum(harvest.exposure for harvest in outcome.harvests) * gear.weight
        flows = {"catch": catch, "discards": discards, "recruits": outcome.recruits}
        return {**biomasses(numbers, rates), **flows, "exposure": exposure}

    _, by_step = run(model, equilibrium(model), record=record)
    return Equilibrium(
        multiplier,
        seasonal_catch=by_step["catch"],
        exposure=by_step["exposure"],
        **{name: by_step[name][0] for name in ("spawning_biomass", "biomass")},
        **{name: by_step[name].sum(axis=0) for name in ("discards", "recruits")},
    )


class YieldCurve:
    """The equilibria of a typical year, each worked out once."""

    def __init__(self, year: StockModel, on_progress: Callable[[], None] | None = None):
        self.year = year.lumped()
        self._known: dict[float, Equilibrium] = {}
        self._on_progress = on_progress

    def at(self, multiplier: float) -> Equilibrium:
        """The equilibrium at a multiplier, without its `exposure`, which is large."""
        if multiplier not in self._known:
            self._known[multiplier] = replace(equilibrium_at(self.year, multiplier), exposure=None)
            if self._on_progress:
                self._on_progress()
        return self._known[multiplier]

    def known(self) -> list[Equilibrium]:
        """Every equilibrium found so far, by rising multiplier."""
        return [self._known[multiplier] for multiplier in sorted(self._known)]

    @cached_property
    def usual_mortality(self) -> float:
        """The fishing mortality at which most of the fishing is done, per year; 0 without any."""
        rates = self.year.fleets.fishing_mortality.values
        return float((rates**2).sum() / rates.sum()) if rates.any() else 0.0

    @property
    def largest_multiplier(self) -> float:
        """Where the search for a peak ends: at the most that a fleet may fish."""
        return self.year.fleets.max_fishing_mortality / self.usual_mortality

    def depletion(self, multiplier: float) -> float:
        """Spawning biomass over its unfished level."""
        unfished = self.at(0.0).spawning_biomass.sum()
        return float(self.at(multiplier).spawning_biomass.sum() / unfished) if unfished else 0.0

    @cached_property
    def f_grid(self) -> list[float]:
        """Multipliers from light fishing up to collapse or the largest, a fixed ratio apart."""
        top = self.largest_multiplier
        rungs = [min(_FIRST_MORTALITY / self.usual_mortality, top / _RUNG)]
        while rungs[-1] < top and self.at(rungs[-1]).total > 0:
            rungs.append(min(rungs[-1] * _RUNG, top))
        while len(rungs) < _MAX_RUNGS and not self._is_light(rungs):
            rungs.insert(0, rungs[0] / _RUNG)
        return rungs

    def _is_light(self, rungs: list[float]) -> bool:
        rising = len(rungs) > 1 and self.at(rungs[0]).total < self.at(rungs[1]).total
        return rising and (self.depletion(rungs[0]) > 0.6 or not self.depletion(0.0))

    def peak(self, near: float | None = None) -> float | None:
        """The multiplier of the largest yield; None if the yield only rises, or is always 0.

        Regions of unequal productivity can give several peaks, so the whole range is scanned,
        unless a multiplier `near` the peak is known and proves to be so.
        """
        if near is not None:
            low, middle, high = (self.at(near * ratio).total for ratio in (1 / 1.3, 1, 1.3))
            if low < middle > high:
                return self._climb(near / 1.3, near, near * 1.3)
        rungs = self.f_grid
        totals = [self.at(rung).total for rung in rungs]
        peaks = [
            self._climb(*rungs[index - 1 : index + 2])
            for index in range(1, len(rungs) - 1)
            if totals[index - 1] < totals[index] > totals[index + 1] * (1 + 1e-9)
            and totals[index] > 0.8 * max(totals)
        ]
        best = max(peaks, key=lambda multiplier: self.at(multiplier).total, default=None)
        return best if best is not None and self.at(best).total > totals[-1] else None

    def _climb(self, low: float, middle: float, high: float) -> float:
        """The peak within a bracket, by a polynomial through every point that has been tried.

        On a smooth curve that takes a third of the equilibria of Brent's method, which is kept
        for a curve with a kink, as where one region's stock dies out.
        """
        tried = [low, high, middle]
        for _ in range(_POLYNOMIAL_ROUNDS):
            totals = [self.at(multiplier).total for multiplier in tried]
            best = tried[int(np.argmax(totals))]
            curve, (_, rank, *_) = Polynomial.fit(tried, totals, len(tried) - 1, full=True)
            turns: Array = curve.deriv().roots()
            nearest = min(turns, key=lambda turn: abs(turn - best), default=np.nan)
            if rank < len(tried) or np.imag(nearest) or not low < np.real(nearest) < high:
                break
            if len(tried) > 4 and abs(nearest / best - 1) < _PRECISION:
                return best
            if min(abs(nearest / known - 1) for known in tried) < _PRECISION / 10:
                nearest *= 1 + _PRECISION  # the fit needs distinct points
            tried.append(float(np.real(nearest)))
        return self._climb_safely(low, middle, high)

    def _climb_safely(self, low: float, middle: float, high: float) -> float:
        from scipy.optimize import minimize_scalar

        found = minimize_scalar(
            lambda multiplier: -self.at(float(multiplier)).total,
            bracket=(low, middle, high),
            options={"xtol": _PRECISION},
        )
        return float(found.x)

    def slope(self, multiplier: float) -> float:
        """Tonnes gained for each unit of the multiplier."""
        if multiplier == 0:
            tiny = 1e-7 / self.usual_mortality
            return self.at(tiny).total / tiny
        above, below = (self.at(multiplier * (1 + side * 1e-4)).total for side in (1, -1))
        return (above - below) / (2e-4 * multiplier)

    def first_root(self, falling: Callable[[float], float]) -> float | None:
        """The least multiplier at which a function, positive without fishing, reaches 0."""
        from scipy.optimize import brentq

        low = 0.0
        for rung in self.f_grid:
            if falling(rung) <= 0:
                return float(brentq(falling, low, rung, xtol=1e-300, rtol=_PRECISION / 10))
            low = rung
        return None

    def per_recruit(self) -> "YieldCurve":
        """The same with recruits that stay at their unfished number, place and season."""
        year, seasons = self.year, self.year.calendar.steps_per_year
        recruits = sustained_recruits(scaled(year, 0.0))
        if not recruits.any():
            recruits = np.atleast_2d(year.recruitment.max_recruits.at(np.arange(seasons)))
        recruitment = replace(
            year.recruitment,
            max_recruits=seasonal(np.broadcast_to(recruits, (seasons, recruits.shape[-1]))),
            half_saturation=constant(np.zeros(1), seasons),
        )
        return YieldCurve(replace(year, recruitment=recruitment), self._on_progress)


def oldest_fish_die(year: StockModel) -> bool:
    """Whether the unfished stock has an equilibrium at all."""
    oldest = year.natural_mortality.values[..., -1, :]
    return bool((oldest.max(axis=(0, -1)) > 0).all())

"""The yield at equilibrium, as one multiplier scales all the fishing of a reference year."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fasst.models.stock.equations import at_age
from fasst.models.stock.equations.equilibrium import equilibrium, sustained_recruits
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.run import Recorder, record_totals, run
from fasst.models.stock.equations.step import Outcome
from fasst.models.stock.reference_points.reference_year import scaled, seasonal
from fasst.processes.arrays import Array, namespace
from fasst.processes.msy import MsySearch

_PRECISION = 1e-5  # of a multiplier; the yield at a peak is then exact to about 1e-10


@dataclass(frozen=True)
class Equilibrium:
    """A year at equilibrium. Biomasses are by region at New Year, or SSB at spawning."""

    multiplier: float
    seasonal_catch: Array
    """Tonnes landed, (season, region, fleet)."""
    discards: Array
    spawning_biomass: Array
    biomass: Array
    group_ssb: Array
    """The spawning biomass by region and population."""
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


def equilibrium_year(
    year: StockModel, multiplier: Any, record: Recorder
) -> tuple[Array, Array, dict[str, Array]]:
    """The SSB by region and by group, and the records of each step, on NumPy or JAX."""
    model = scaled(year, multiplier)
    state = equilibrium(model)
    records = run(model, state, record).records
    return at_age.status_ssb(model, state), at_age.group_status_ssb(model, state), records


def equilibrium_at(year: StockModel, multiplier: float) -> Equilibrium:
    """The equilibrium of a reference year whose fishing is multiplied."""

    def record(outcome: Outcome) -> dict[str, Array]:
        exposure = outcome.catch.exposure * outcome.catch.gear.weight
        return record_totals(outcome) | {"exposure": exposure}

    ssb, group_ssb, by_step = equilibrium_year(year, multiplier, record)
    return Equilibrium(
        multiplier,
        seasonal_catch=by_step["catch"],
        exposure=by_step["exposure"],
        spawning_biomass=ssb,
        group_ssb=group_ssb,
        biomass=by_step["biomass"][0],
        discards=by_step["discards"].sum(axis=0),
        recruits=by_step["recruits"].sum(axis=0),
    )


def equilibrium_fbar(
    year: StockModel, multiplier: float, grid: Grid, ages: tuple[int, int]
) -> float:
    """Fbar over `ages` at that equilibrium. `grid` has the ages, which `year` may have lumped."""
    model = replace(scaled(year, multiplier), grid=grid)

    def record(outcome: Outcome) -> dict[str, Array]:
        return {
            "numbers_at_age": at_age.numbers_at_age(outcome.numbers, grid),
            "f_at_age": at_age.record_at_age(outcome.catch, grid)["f_at_age"],
        }

    by_step = run(model, equilibrium(model), record).records
    by_year = {
        "numbers_at_age": by_step["numbers_at_age"][0],
        "f_at_age": by_step["f_at_age"].sum(axis=0),
    }
    return float(at_age.fbar(by_year, grid, ages))


class YieldCurve:
    """The equilibria of a reference year, each worked out once."""

    def __init__(self, year: StockModel, on_progress: Callable[[], None] | None = None):
        self.year = year.lumped()
        self._known: dict[float, Equilibrium] = {}
        self._on_progress = on_progress

    def at(self, multiplier: float) -> Equilibrium:
        """The equilibrium at a multiplier, without its `exposure`, which is large."""
        if multiplier not in self._known:
            self._known[multiplier] = replace(
                equilibrium_at(self.year, multiplier), exposure=np.zeros(0)
            )
            if self._on_progress:
                self._on_progress()
        return self._known[multiplier]

    def known(self) -> list[Equilibrium]:
        """Every equilibrium found so far, by rising multiplier."""
        return [self._known[multiplier] for multiplier in sorted(self._known)]

    @cached_property
    def usual_f(self) -> float:
        """The fishing mortality at which most of the fishing is done, per year; 0 without any."""
        rates = self.year.fleets.fishing_mortality.values
        return float((rates**2).sum() / rates.sum()) if rates.any() else 0.0

    def depletion(self, multiplier: float) -> float:
        """Spawning biomass over its unfished level."""
        unfished = self.at(0.0).spawning_biomass.sum()
        return float(self.at(multiplier).spawning_biomass.sum() / unfished) if unfished else 0.0

    def _new_search(self, *multipliers: float) -> MsySearch:
        search = MsySearch(
            self.usual_f,
            self.year.fleets.max_fishing_mortality,
            precision=_PRECISION,
            spacing=1.6,
            degree=7,
        )
        self._record(search, (0.0, *multipliers))
        return search

    def _record(self, search: MsySearch, multipliers: Iterable[float]) -> None:
        for point in map(self.at, multipliers):
            search.record(point.multiplier, point.total, point.spawning_biomass.sum())

    @cached_property
    def f_grid(self) -> list[float]:
        """Multipliers from light fishing up to collapse or the largest F, a fixed ratio apart."""
        search = self._new_search()
        while wanted := search.next_to_scan():
            self._record(search, wanted)
        return sorted(search.yields)[1:]

    def search(self, near: float | None = None) -> MsySearch:
        """The finished search for the peak.

        Regions of unequal productivity can give several peaks, so the whole range is scanned,
        unless a multiplier `near` the peak is known and proves to be so.
        """
        search = None if near is None else self._new_search(near / 1.3, near, near * 1.3)
        if search is None or search.peak is None:
            search = self._new_search(*self.f_grid)
        while wanted := search.next_to_climb():
            self._record(search, wanted)
        return search

    def slope(self, multiplier: float) -> float:
        """Tonnes gained for each unit of the multiplier."""
        if multiplier == 0:
            tiny = 1e-7 / self.usual_f
            return self.at(tiny).total / tiny
        above, below = (self.at(multiplier * (1 + side * 1e-4)).total for side in (1, -1))
        return (above - below) / (2e-4 * multiplier)

    def first_root(self, falling: Callable[[float], float]) -> float | None:
        """The least multiplier at which a function, positive without fishing, reaches 0."""
        from scipy.optimize import brentq

        low = 0.0
        for high in self.f_grid:
            if falling(high) <= 0:
                return float(brentq(falling, low, high, xtol=1e-300, rtol=_PRECISION / 10))
            low = high
        return None

    def at_depletion(self, share: float) -> float | None:
        """The least multiplier that leaves this share of the unfished SSB, if any does."""
        if not self.depletion(0.0):
            return None
        return self.first_root(lambda at: self.depletion(at) - share)

    def at_slope(self, share: float) -> float | None:
        """The least multiplier at which the yield has this share of its first slope, if any."""
        first = self.slope(0.0)
        return self.first_root(lambda at: self.slope(at) - share * first) if first > 0 else None

    def per_recruit(self) -> "YieldCurve":
        """The same with recruits that stay at their unfished number, place and season."""
        return YieldCurve(at_unfished_recruits(self.year), self._on_progress)


def at_unfished_recruits(year: StockModel) -> StockModel:
    """The year with recruits that stay at their unfished number, place and season."""
    seasons, recruits = year.calendar.steps_per_year, sustained_recruits(scaled(year, 0.0))
    xp = namespace(recruits)
    if year.recruitment.spawning_time is not None:  # a step lays in the next one's recruits
        recruits = xp.roll(recruits, 1, axis=0)
    recruits = xp.where(
        recruits.any(), recruits, year.recruitment.max_recruits.at(np.arange(seasons))
    )
    by_season = seasonal(xp.broadcast_to(recruits, (seasons, recruits.shape[-1])))
    return replace(year, recruitment=year.recruitment.held_at(by_season))


def oldest_fish_die(year: StockModel) -> bool:
    """Whether the unfished stock has an equilibrium at all."""
    oldest = year.natural_mortality.values[..., -1, :]
    return bool((oldest.max(axis=(0, -1)) > 0).all())

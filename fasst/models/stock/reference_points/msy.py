"""MSY and the stock-wide fishing mortality that is measured against it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fasst.errors import InputError
from fasst.models.reference_years import Years
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.reference_points.proxies import (
    MEANINGLESS_MSY,
    NamedPoints,
    msy_is_meaningless,
    status_basis,
)
from fasst.models.stock.reference_points.reference_year import reference_year
from fasst.models.stock.reference_points.yields import (
    Equilibrium,
    YieldCurve,
    equilibrium_at,
    oldest_fish_die,
)
from fasst.processes.arrays import Array, each, namespace
from fasst.processes.cells import totals
from fasst.processes.schedule import shared_periods


@dataclass(frozen=True)
class ReferencePoints:
    """What a reference year can sustain. What does not exist is None; `note` says why."""

    year: StockModel
    curve: YieldCurve
    unfished: Equilibrium | None
    msy: Equilibrium | None
    """Or what stands for it, where the scenario states `f_msy` or `b_msy`."""
    note: str | None = None
    named: NamedPoints | None = None

    @cached_property
    def weights(self) -> Array | None:
        """Each cell's share of the year's biomass at MSY, or else unfished, (season, region, ...).

        Stock-wide F is the mean of the fishing mortality under these weights. They are the same
        for every year, so F is proportional to effort, and F_MSY is MSY over the mean biomass.
        A stated `f_msy` is an Fbar, so each of its ages then weighs the same, and no other counts.
        """
        basis = next((one for one in (self.msy, self.unfished) if one and one.biomass.any()), None)
        if basis is None:
            return None
        if self.named is not None and "f_msy" in self.named.stated:
            grid = self.named.grid
            exposure = equilibrium_at(replace(self.year, grid=grid), basis.multiplier).exposure
            return by_fbar_ages(exposure + 1e-300, grid, self.named.fbar_ages)
        exposure = equilibrium_at(self.year, basis.multiplier).exposure
        return exposure / exposure.sum()

    def yearly_mortality(self, model: StockModel, fishing_mortality: Array) -> Array:
        """Stock-wide F in each year of a run, from its fishing mortality (step, region, fleet)."""
        if self.weights is None:
            return np.full(model.calendar.years, np.nan)
        by_fleet = fishing_mortality * mortality_per_f(model, self.weights)
        return by_fleet.reshape(model.calendar.years, -1).sum(axis=1)

    @cached_property
    def f_current(self) -> float:
        """Stock-wide F of the reference year, per year."""
        schedule = self.year.fleets.fishing_mortality
        return float(self.yearly_mortality(self.year, schedule.values[schedule.period])[0])

    @property
    def f_msy(self) -> float:
        """Stock-wide F at MSY, per year; NaN if there is no MSY."""
        return self.msy.multiplier * self.f_current if self.msy else np.nan

    @property
    def doubt(self) -> str | None:
        """A warning, if status rests on an MSY that means nothing."""
        by_peak = self.named is None or "f_msy" not in self.named.stated or self.named.rests_on_msy
        return MEANINGLESS_MSY if self.msy and by_peak and msy_is_meaningless(self.curve) else None

    @property
    def caveat(self) -> str:
        """What stands for MSY, if the scenario states that; else empty."""
        return status_basis(self.named.stated) if self.named else ""

    def facts(self) -> dict[str, float | None]:
        """The main reference points, by the names that `fasst refpoints` gives them."""
        msy, unfished = self.msy, self.unfished
        return {
            "msy": msy.total if msy else None,
            "f_multiplier_msy": msy.multiplier if msy else None,
            "f_msy": self.f_msy if msy else None,
            "spawning_biomass_msy": float(msy.spawning_biomass.sum()) if msy else None,
            "biomass_msy": float(msy.biomass.sum()) if msy else None,
            "spawning_biomass_unfished": float(unfished.spawning_biomass.sum())
            if unfished
            else None,
            "biomass_unfished": float(unfished.biomass.sum()) if unfished else None,
        }


def mortality_per_f(model: StockModel, weights: Array) -> Array:
    """What an F of 1 (step, region, fleet) adds to its year's stock-wide F under these weights."""
    calendar, fleets = model.calendar, model.fleets
    seasons = np.arange(calendar.steps) % calendar.steps_per_year
    first, period = shared_periods([seasons, *(s.period for s in fleets.curves())], calendar.steps)

    def in_step(step: Array) -> Array:
        killed = fleets.gear(step, np.ones((1, 1, 1, 1))).killed
        return totals(weights[step % calendar.steps_per_year], killed)

    return each(namespace(weights), in_step, first)[period]


def by_fbar_ages(exposure: Array, grid: Grid, ages: tuple[int, int]) -> Array:
    """The `ReferencePoints.weights` that make stock-wide F an Fbar, from a positive exposure."""
    first, last = ages
    by_age = exposure.sum(axis=(1, 2, 4)) @ grid.into_whole_ages.T
    counted = (first <= grid.whole_ages) & (grid.whole_ages <= last)
    shares = (counted / by_age) @ grid.into_whole_ages / (counted.sum() * len(exposure))
    return exposure * shares[:, None, None, :, None]


def named_points(
    year: StockModel, inputs: StockInputs, curve: YieldCurve | None = None
) -> NamedPoints:
    """A scenario's reference points by name, in one of its reference years."""
    stated = inputs.spec.reference_points
    return NamedPoints(year, inputs.fbar_ages, stated, curve=curve, grid=inputs.grid)


def reference_points(
    model: StockModel,
    fishing_mortality: Array,
    fishing_years: Years | None = None,
    recruitment_years: Years | None = None,
    *,
    inputs: StockInputs | None = None,
    near: float | None = None,
    on_progress: Callable[[], None] | None = None,
) -> ReferencePoints:
    """Those of a NumPy model whose run gave this `fishing_mortality` (step, region, fleet).

    `near` is the MSY multiplier of a similar model, which halves the work. With the scenario's
    `inputs`, the `f_msy` and `b_msy` that it states take the place of the model's.
    """
    year = reference_year(model, fishing_mortality, fishing_years, recruitment_years)
    curve = YieldCurve(year, on_progress)
    named = named_points(year, inputs, curve) if inputs else None
    if named and named.stated.keys() & {"f_msy", "b_msy"} and oldest_fish_die(year):
        return _as_stated(year, named)
    return replace(_at_the_peak(year, curve, near), named=named)


def _as_stated(year: StockModel, named: NamedPoints) -> ReferencePoints:
    """The equilibrium at `f_msy`, with its SSB scaled to `b_msy`."""
    curve, unfished = named.curve, named.curve.at(0.0)
    try:
        fished, ssb = curve.at(named.multiplier("f_msy")), named("b_msy")
    except InputError as error:
        return ReferencePoints(year, curve, unfished, None, f"The status {error}", named)
    if not fished.multiplier:
        return ReferencePoints(
            year, curve, unfished, None, "f_msy is 0, so there is no MSY.", named
        )
    spread = next((e for e in (fished, unfished) if e.spawning_biomass.any()), None)
    shares = spread.spawning_biomass if spread else np.ones(year.grid.regions)
    msy = replace(fished, spawning_biomass=ssb * shares / shares.sum())
    return ReferencePoints(year, curve, unfished, msy, named=named)


def _at_the_peak(year: StockModel, curve: YieldCurve, near: float | None) -> ReferencePoints:
    if not oldest_fish_die(year):
        note = "The oldest fish never die, so the stock has no equilibrium and no reference points."
        return ReferencePoints(year, curve, None, None, note)
    unfished = curve.at(0.0)
    if not unfished.biomass.any():
        note = (
            "The stock cannot persist: even without fishing, recruits do not replace their "
            "parents. There is no MSY."
        )
    elif not curve.usual_f:
        note = "No fleet fishes in the reference years, so there is no fishing to scale and no MSY."
    elif (search := curve.search(near)).peak is not None:
        caveat = search.caveat()
        return ReferencePoints(
            year, curve, unfished, curve.at(search.peak), caveat and f"The yield {caveat}."
        )
    elif not any(point.total for point in curve.known()):
        note = "The fleets land nothing at any level of fishing, so there is no MSY."
    else:
        note = (
            "The yield curve has no peak, so there is no MSY: the yield still rises at the largest "
            "F, solver.max_fishing_mortality. Use F0.1 or the F at a spawning potential ratio."
        )
    return ReferencePoints(year, curve, unfished, None, note)

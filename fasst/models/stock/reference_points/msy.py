"""MSY and the stock-wide fishing mortality that is measured against it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fasst.models.reference_years import Years
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.reference_points.reference_year import reference_year
from fasst.models.stock.reference_points.yields import (
    Equilibrium,
    YieldCurve,
    equilibrium_at,
    oldest_fish_die,
)
from fasst.processes.arrays import Array
from fasst.processes.cells import totals
from fasst.processes.recruitment.mean import Mean


def msy_caveat(model: StockModel) -> str:
    """What must be said beside an MSY of this model, though nothing is amiss; often nothing."""
    if model.recruitment.law is not Mean:
        return ""
    return (
        "With mean recruitment, which ignores the SSB, MSY is only the peak of the yield per "
        "recruit times that mean, and F_MSY is Fmax. It does not guard against too few spawners."
    )


@dataclass(frozen=True)
class ReferencePoints:
    """What a reference year can sustain. What does not exist is None; `note` says why."""

    year: StockModel
    curve: YieldCurve
    unfished: Equilibrium | None
    msy: Equilibrium | None
    note: str | None = None

    @cached_property
    def weights(self) -> Array | None:
        """Each cell's share of the year's biomass at MSY, or else unfished, (season, region, ...).

        Stock-wide F is the mean of the fishing mortality under these weights. They are the same
        for every year, so F is proportional to effort, and F_MSY is MSY over the mean biomass.
        """
        basis = self.msy or self.unfished
        if basis is None or not basis.biomass.any():
            return None
        exposure = equilibrium_at(self.year, basis.multiplier).exposure
        return exposure / exposure.sum()

    def yearly_mortality(self, model: StockModel, fishing_mortality: Array) -> Array:
        """Stock-wide F in each year of a run, from its fishing mortality (step, region, fleet)."""
        calendar, fleets = model.calendar, model.fleets
        if self.weights is None:
            return np.full(calendar.years, np.nan)
        by_step = np.zeros(calendar.steps)
        for step, rates in enumerate(fishing_mortality):
            weights = self.weights[step % calendar.steps_per_year]
            by_step[step] = (
                rates * totals(weights, fleets.gear(step, np.ones((1, 1, 1, 1))).killed)
            ).sum()
        return by_step.reshape(calendar.years, -1).sum(axis=1)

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
    def caveat(self) -> str:
        """The `msy_caveat`, if there is an MSY."""
        return msy_caveat(self.year) if self.msy else ""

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


def reference_points(
    model: StockModel,
    fishing_mortality: Array,
    fishing_years: Years | None = None,
    recruitment_years: Years | None = None,
    *,
    near: float | None = None,
    on_progress: Callable[[], None] | None = None,
) -> ReferencePoints:
    """Those of a NumPy model whose run gave this `fishing_mortality` (step, region, fleet).

    `near` is the MSY multiplier of a similar model, which halves the work.
    """
    year = reference_year(model, fishing_mortality, fishing_years, recruitment_years)
    curve = YieldCurve(year, on_progress)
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

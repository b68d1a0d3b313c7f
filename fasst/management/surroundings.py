"""A stock's ecosystem in a projection: its own fleets, and the conditions that it makes."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fasst.geography.region_map import RegionMap
from fasst.management.community.operating import (
    CommunityOperatingModel,
    fishery_of,
    operating_model,
)
from fasst.management.fishing import Fishing
from fasst.management.operating import Baseline, Fishery, StepCatch, StockStatus
from fasst.management.replicates import Replicates
from fasst.models.ecosystem.conditions import Conditions, stacked
from fasst.models.ecosystem.models import CommunityEcosystem, SpectrumRun
from fasst.models.reference_years import Years, mean_by_season
from fasst.models.stock.inputs.coupling import Coupling
from fasst.parameters.quantities import Points
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar

_NOTHING = np.zeros((1, 1, 1))


def _until(coupling: Coupling, stock: Calendar) -> Calendar:
    own = coupling.ecosystem.calendar
    return replace(own, years=stock.start + stock.years - own.start)


def _spectrum_fishing(coupling: Coupling, stock: Calendar, years: Years | None) -> Array:
    """A spectrum's usual fishing mortality, (season, bin)."""
    calendar, fishing = _until(coupling, stock), coupling.ecosystem.setup.fishing  # type: ignore[union-attr]
    by_step = fishing[np.minimum(np.arange(calendar.steps), len(fishing) - 1)]
    return mean_by_season(by_step, calendar, years)


def ecosystem_fishery(coupling: Coupling, stock: Calendar, years: Years | None) -> Fishery:
    """The ecosystem as measures see it. Its fleets are called ecosystem.NAME."""
    ecosystem, calendar = coupling.ecosystem, _until(coupling, stock)
    if isinstance(ecosystem, CommunityEcosystem):
        fishery = fishery_of(ecosystem.setup, calendar, years)
    else:
        fished = np.asarray(_spectrum_fishing(coupling, stock, years).any(axis=1))[:, None, None]
        whole, points = RegionMap(ecosystem.regions), Points({}, {})
        fishery = Fishery(calendar, whole, ("fishing",), (), fished, points, (), {}, np.inf, 0)
    return replace(fishery, fleets=tuple(f"ecosystem.{name}" for name in fishery.fleets))


class CommunitySurroundings:
    """A community under way around a stock."""

    def __init__(
        self,
        ecosystem: CommunityEcosystem,
        end: CommunityOperatingModel,
        replicates: Replicates,
        years: int,
    ):
        self._ecosystem, self._state = ecosystem, end.begin(replicates, years)
        self.guests: Array | None = None
        """The stock as it is now, if the community feels it."""
        self.seen: list[Conditions] = []
        """Those of each step since this was last emptied."""

    def status(self, step: int) -> StockStatus:
        """The community's fish now."""
        return self._state.status(step)

    def trial(self) -> "CommunitySurroundings":
        """A copy that can be stepped without changing this one."""
        trial = copy(self)
        trial._state, trial.seen = self._state.trial(), []
        return trial

    def advance(self, step: int, fishing: Fishing) -> StepCatch:
        """Take one of the community's steps."""
        rates_of = self._ecosystem.rates_with(self.guests)
        distinct = 1 if self.guests is None else len(self.guests)
        taken, rates = self._state.take_step(step, fishing, rates_of, distinct)
        self.seen.append(self._ecosystem.conditions(rates))
        return taken


class SpectrumSurroundings:
    """A spectrum under way around a stock. Effort is a factor on its usual fishing."""

    def __init__(self, run: SpectrumRun, usual: Array, replicates: Replicates, years: int):
        self._run, self._usual = copy(run), usual
        self.guests: Array | None = None
        self.seen: list[Conditions] = []

    def status(self, step: int) -> StockStatus:
        """Nothing: a spectrum has no tonnes."""
        return StockStatus(_NOTHING, _NOTHING)

    def advance(self, step: int, fishing: Fishing) -> StepCatch:
        """Take one of the spectrum's steps."""
        mortality = fishing.fishing_mortality.item() * self._usual[step % len(self._usual)]
        self.seen.append(stacked([self._run.advance(None, mortality)]))
        return StepCatch(
            _NOTHING[None], _NOTHING[None], fishing.fishing_mortality, _NOTHING, _NOTHING[0]
        )


@dataclass(frozen=True)
class EcosystemOperatingModel:
    """An ecosystem after its history."""

    coupling: Coupling
    begin: Callable[[Replicates, int], CommunitySurroundings | SpectrumSurroundings]
    """Starts a fresh projection of so many years."""
    baseline: Baseline
    usual: Sequence[Conditions]
    """The conditions of its baseline in each of the projection's steps, by replicate."""


def ecosystem_operating_model(
    couplings: Sequence[Coupling], stock: Calendar, fishing_years: Years | None, years: int
) -> EcosystemOperatingModel:
    """One history of an ecosystem, or one for each replicate, as the start of `years` more."""
    first, steps = couplings[0], range(years * stock.steps_per_year)
    runs: list[Any] = [copy(each.history.run) for each in couplings if each.history is not None]
    usual = [stacked([first.baseline_of(run) for run in runs]) for _ in steps]
    if isinstance(first.ecosystem, CommunityEcosystem):
        end = operating_model([run.community for run in runs], fishing_years)
        begin = partial(CommunitySurroundings, first.ecosystem, end)
        return EcosystemOperatingModel(first, begin, end.baseline, usual)
    fishing = _spectrum_fishing(first, stock, fishing_years)
    factors, unknown = np.ones((1, len(fishing), 1, 1)), _NOTHING * np.nan
    no_catch = np.zeros((*factors.shape, 1))
    baseline = Baseline(factors, [], no_catch, unknown, unknown, no_catch * np.nan)
    return EcosystemOperatingModel(
        first, partial(SpectrumSurroundings, runs[0], fishing), baseline, usual
    )

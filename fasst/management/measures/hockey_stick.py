"""The hockey-stick harvest control rule."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from fasst.errors import Problem
from fasst.management.measures.control_rule import ControlRule
from fasst.management.measures.measure import MeasureContext, number
from fasst.management.operating import Baseline, StockStatus
from fasst.management.plan import ProcedureData
from fasst.processes.arrays import Array, Numeric
from fasst.scenario.study import LevelSpec, Sweep


class HockeyStick(ControlRule):
    """The TAC is a rate times the observed SSB of the whole stock.

    The rate is full above `trigger`, and falls in a straight line to 0 at `limit`.
    """

    measure: Literal["hockey_stick"]
    trigger: LevelSpec = LevelSpec(msy=1.0)
    """The SSB below which the rate is cut."""
    limit: LevelSpec = LevelSpec(tonnes=0.0)
    """The SSB below which the rate is 0."""
    rate_over_msy: Sweep = 1.0
    """The full rate, as a multiple of these fleets' catch at MSY in its months, over SSB_MSY."""
    rate: Sweep | None = None
    """The full rate in tonnes for each tonne of SSB, in place of `rate_over_msy`."""

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if self.rate is not None and "rate_over_msy" in self.model_fields_set:
            raise ValueError("give rate or rate_over_msy, not both.")
        return self

    def prepare(self, context: MeasureContext) -> None:
        if self.lag == 0 and context.fishery.ssb_basis.is_late:
            context.problems.add(
                "is 0, but the fish spawn after the TAC is set, so that year's SSB is not yet "
                "known. Give a lag of at least 1.",
                (*self.key, "lag"),
            )
        super().prepare(context)

    def _levels(self, baseline: Baseline) -> tuple[Array, Array, Numeric]:
        """The limit, the trigger and the full rate."""
        at_msy = self.scope.whole_stock(baseline.spawning_biomass_msy)
        unfished = self.scope.whole_stock(baseline.spawning_biomass_unfished)
        rate = number(self.rate_over_msy) * self.scope.catch(baseline.msy) / at_msy
        limit, trigger = (level.in_tonnes(at_msy, unfished) for level in (self.limit, self.trigger))
        return limit, trigger, rate if self.rate is None else number(self.rate)

    def keys_for_no_reference_points(self) -> str | None:
        if None in (self.rate, self.trigger.tonnes, self.limit.tonnes):
            return "`rate`, and trigger and limit in `tonnes`"
        return None

    def faults_after_history(self, baseline: Baseline) -> Iterator[Problem]:
        limit, trigger, rate = self._levels(baseline)
        if np.isnan(limit + trigger + rate).any():
            yield Problem(
                "needs reference points that this stock does not have in every replicate. Give "
                "`rate`, and state trigger and limit by `unfished` or in `tonnes`.",
                self.key,
            )
        elif (limit > trigger).any():
            yield Problem("is above the trigger. Lower it.", (*self.key, "limit"))

    def indicator(self, status: StockStatus) -> Array:
        return self.scope.whole_stock(status.spawning_biomass)

    def advice(self, observed: Array, data: ProcedureData) -> Array:
        limit, trigger, rate = self._levels(data.baseline)
        ramp = (observed - limit) / np.where(trigger > limit, trigger - limit, np.inf)
        return rate * observed * np.where(observed >= trigger, 1.0, np.maximum(ramp, 0.0))

    def action(self) -> str:
        rate = f"{number(self.rate_over_msy):.4g} times MSY/SSB_MSY"
        if self.rate is not None:
            rate = f"{number(self.rate):.4g}"
        return f"Hockey-stick HCR (rate {rate}, cut below {self.trigger}, to 0 at {self.limit})"

"""Harvest control rules: quotas that follow what is observed of the stock, in closed loop."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from fasst.errors import Problem
from fasst.io.fields import Name, Number
from fasst.management.measures.measure import MeasureContext, number
from fasst.management.measures.quota import CatchLimit
from fasst.management.operating import Baseline, StockStatus
from fasst.management.plan import ProcedureData, Rule, Scope
from fasst.management.replicates import lognormal
from fasst.processes.arrays import Array
from fasst.scenario.study import LevelSpec, Sweep


def _whole_stock(by_region: Array, scope: Scope) -> Array:
    """An amount (replicate, region, species) over all regions and a measure's species."""
    return by_region[..., scope.species].sum(axis=(1, 2))


class ControlRule(CatchLimit):
    """The keys of every control rule."""

    observation_error: Number = Field(default=0.0, ge=0, le=5)
    """The standard deviation of the log of what is observed, around the truth."""
    lag: int = Field(default=1, ge=0)
    """Years from an observation, which is made at New Year, to the year whose quota it sets."""
    average: int = Field(default=1, ge=1)
    """How many years' observations are averaged."""
    every: int = Field(default=1, ge=1)
    """Years for which each quota holds."""
    max_change: Number | None = Field(default=None, gt=0)
    """The most by which a quota differs from the one before, or from the last catch: 0.2 is 20%."""
    max_tonnes: Number | None = Field(default=None, gt=0)
    """The largest quota that the rule sets, even where `max_change` would hold it higher."""

    def measured(self, status: StockStatus, scope: Scope) -> Array:
        """The true value (replicate,) of what the rule observes."""
        raise NotImplementedError

    def advice(self, observed: Array, scope: Scope, data: ProcedureData) -> Array:
        """The quota for an observation, before any limit on it."""
        raise NotImplementedError

    @property
    def is_random(self) -> bool:
        return super().is_random or self.observation_error > 0

    def rule(self, scope: Scope, setting: MeasureContext) -> Rule:
        known = setting.fishery.calendar.years + int(scope.when.any(axis=1).argmax())
        if self.lag + self.average - 1 > known:
            message = "looks back to before the scenario's first year. Lower lag or average."
            setting.problems.add(message, self.key)
        return super().rule(scope, setting)

    def tonnes_for(self, scope: Scope, data: ProcedureData, year: int) -> Array:
        if (year - scope.when.any(axis=1).argmax()) % self.every:
            return data.memory[scope]
        seen = [
            self.measured(data.status(then), scope)
            * lognormal(data.normal(then, "observation"), self.observation_error)
            for then in range(year - self.lag - self.average + 1, year - self.lag + 1)
        ]
        tonnes = self.advice(sum(seen) / len(seen), scope, data)
        if self.max_change is not None:
            before: Array = data.memory.get(scope, scope.catch(data.last_catch))
            limited = np.clip(
                tonnes, before * (1 - self.max_change), before * (1 + self.max_change)
            )
            tonnes = np.where(before > 0, limited, tonnes)  # or a closed fishery could never open
        data.memory[scope] = np.minimum(tonnes, self.max_tonnes or np.inf)
        return data.memory[scope]

    def describe(self) -> str:
        terms = [f"Lag {self.lag} year{'s' * (self.lag != 1)}"]
        terms += [f"set every {self.every} years"] * (self.every > 1)
        terms += [f"observation error {self.observation_error:g}"] * (self.observation_error > 0)
        if self.max_change is not None:
            terms.append(f"changes of at most {self.max_change:.0%}")
        if self.max_tonnes is not None:
            terms.append(f"at most {self.max_tonnes:,.10g} tonnes")
        return f"{super().describe()} {', '.join(terms)}."


class HockeyStick(ControlRule):
    """The quota is a rate times the observed spawning biomass of the whole stock.

    The rate is full above `trigger`, and falls in a straight line to 0 at `limit`.
    """

    measure: Literal["hockey_stick"]
    trigger: LevelSpec = LevelSpec(msy=1.0)
    """The spawning biomass below which the rate is cut."""
    limit: LevelSpec = LevelSpec(tonnes=0.0)
    """The spawning biomass below which the rate is 0."""
    rate_over_msy: Sweep = 1.0
    """The full rate, as a multiple of these fleets' catch at MSY over its spawning biomass."""
    rate: Sweep | None = None
    """The full rate in tonnes for each tonne of spawning biomass, in place of `rate_over_msy`."""

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if self.rate is not None and "rate_over_msy" in self.model_fields_set:
            raise ValueError("give rate or rate_over_msy, not both.")
        return self

    def _levels(self, scope: Scope, baseline: Baseline) -> tuple[Array, Array, Array]:
        """The limit, the trigger and the full rate."""
        at_msy = _whole_stock(baseline.spawning_biomass_msy, scope)
        unfished = _whole_stock(baseline.spawning_biomass_unfished, scope)
        rate = number(self.rate_over_msy) * scope.catch(baseline.msy) / at_msy
        limit, trigger = (level.in_tonnes(at_msy, unfished) for level in (self.limit, self.trigger))
        return limit, trigger, rate if self.rate is None else number(self.rate)

    def faults_after_history(self, scope: Scope, baseline: Baseline) -> Iterator[Problem]:
        limit, trigger, rate = self._levels(scope, baseline)
        if np.isnan(limit + trigger + rate).any():
            yield Problem(
                "needs reference points that this stock does not have in every replicate. Give "
                "`rate`, and state trigger and limit by `unfished` or in `tonnes`.",
                self.key,
            )
        elif (limit > trigger).any():
            yield Problem("is above the trigger. Lower it.", (*self.key, "limit"))

    def measured(self, status: StockStatus, scope: Scope) -> Array:
        return _whole_stock(status.spawning_biomass, scope)

    def advice(self, observed: Array, scope: Scope, data: ProcedureData) -> Array:
        limit, trigger, rate = self._levels(scope, data.baseline)
        ramp = (observed - limit) / np.where(trigger > limit, trigger - limit, np.inf)
        return rate * observed * np.where(observed >= trigger, 1.0, np.maximum(ramp, 0.0))

    def action(self) -> str:
        rate = f"{number(self.rate_over_msy):.4g} times MSY's"
        if self.rate is not None:
            rate = f"{number(self.rate):.4g}"
        return f"Hockey stick (rate {rate}, cut below {self.trigger}, to 0 at {self.limit})"


class IndexRule(ControlRule):
    """The quota follows an index: tonnes * (index / its value in the scenario's last year)^gain."""

    _index: int = PrivateAttr(default=0)
    measure: Literal["index_rule"]
    index: Name | None = None
    """The fleet whose selected biomass, over all regions, is the index; by default, all biomass."""
    tonnes: Sweep | None = None
    """The quota while the index is unchanged; by default, the last year's catch."""
    gain: Number = Field(default=1.0, ge=0, le=20)
    """How strongly the quota follows the index. With 1, the harvest rate is constant."""

    def fitted_to(self, setting: MeasureContext) -> Self:
        copy = self.model_copy()
        if self.index is not None:
            copy._index = setting.chosen("fleet", [self.index], (*self.key, "index")).argmax()
        return copy

    def faults_after_history(self, scope: Scope, baseline: Baseline) -> Iterator[Problem]:
        if not self.measured(baseline.past[-1], scope).all():
            message = "has an index of 0 in the scenario's last year. Choose another `index`."
            yield Problem(message, self.key)

    def measured(self, status: StockStatus, scope: Scope) -> Array:
        if self.index is None or status.selected is None:
            return _whole_stock(status.biomass, scope)
        return _whole_stock(status.selected[:, :, self._index], scope)

    def advice(self, observed: Array, scope: Scope, data: ProcedureData) -> Array:
        usual = scope.catch(data.baseline.last_catch)
        level = usual if self.tonnes is None else number(self.tonnes)
        return level * (observed / self.measured(data.status(-1), scope)) ** self.gain

    def action(self) -> str:
        level = "the last catch" if self.tonnes is None else f"{number(self.tonnes):,.10g} tonnes"
        index = f"the {self.index} index" if self.index else "the biomass"
        return f"Quota that follows {index} from {level} (gain {self.gain:g})"

"""What all harvest control rules (HCRs) share: observation, lags and limits on the TAC."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fasst.io.fields import Number
from fasst.management.measures.catch_limit import CatchLimit, RuleShares
from fasst.management.measures.measure import MeasureContext
from fasst.management.operating import StockStatus
from fasst.management.plan import Advice, ProcedureData
from fasst.management.replicates import lognormal
from fasst.processes.arrays import Array, summed
from fasst.scenario.study import AssessmentSpec


class ControlRule(CatchLimit):
    """The keys of every harvest control rule."""

    assessment: AssessmentSpec | None = None
    """Closes the loop: the rule then sees this assessment's estimates, and not the truth."""
    region_shares: RuleShares | None = None  # type: ignore[assignment]
    """Each region's share, in place of `fleet_shares`; `ssb` is that of the SSB the rule sees."""
    observation_error: Number = Field(default=0.0, ge=0, le=5)
    """The standard deviation of the log of what is observed, around the truth."""
    lag: int = Field(default=1, ge=0)
    """Years from an observation, at New Year or of the SSB at spawning, to the TAC it sets."""
    average: int = Field(default=1, ge=1)
    """How many years' observations are averaged."""
    every: int = Field(default=1, ge=1)
    """Years for which each quota holds."""
    max_change: Number | None = Field(default=None, gt=0)
    """The most by which a quota differs from the one before, or from the last catch: 0.2 is 20%."""
    max_tonnes: Number | None = Field(default=None, gt=0)
    """The largest quota that the rule sets, even where `max_change` would hold it higher."""

    @model_validator(mode="after")
    def _observes_one_way(self) -> Self:
        if self.closes_loop and self.observation_error:
            raise ValueError("observation_error has no effect, as the data are sampled. Remove it.")
        lags = self.assessment.data_lag if self.assessment else 0
        if min(lags.values() if isinstance(lags, dict) else [lags], default=0) < -self.lag:
            raise ValueError("data_lag reaches into the year of the TAC. Raise it, or raise lag.")
        return self

    @property
    def closes_loop(self) -> bool:
        """Whether it acts on data that are sampled from the operating model."""
        return self.assessment is not None

    def indicator(self, status: StockStatus) -> Array:
        """The true value (replicate,) of what the rule observes."""
        raise NotImplementedError

    def advice(self, observed: Array, data: ProcedureData) -> Array:
        """The TAC for an observation, before any limit on it."""
        raise NotImplementedError

    @property
    def is_random(self) -> bool:
        return super().is_random or self.observation_error > 0 or self.closes_loop

    def prepare(self, context: MeasureContext) -> None:
        known = context.fishery.calendar.years + int(self.scope.when.any(axis=1).argmax())
        if self.lag + self.average - 1 > known:
            message = "looks back to before the scenario's first year. Lower lag or average."
            context.problems.add(message, self.key)
        super().prepare(context)

    def decision(self, data: ProcedureData, year: int) -> Advice:
        """What the rule asks for in a year. `data` may be the truth, or an assessment's view."""
        seen = [
            self.indicator(data.status(then))
            * lognormal(data.normal(then, "observation"), self.observation_error)
            for then in range(year - self.lag - self.average + 1, year - self.lag + 1)
        ]
        ssb = data.status(year - self.lag).spawning_biomass[..., self.scope.species].sum(axis=-1)
        tonnes = self.advice(summed(seen) / len(seen), data)
        return Advice(tonnes, ssb if self.region_shares == "ssb" else None)

    def tac(self, data: ProcedureData, year: int) -> Array:
        loop = data.loop if self.closes_loop else None
        if (year - self.scope.when.any(axis=1).argmax()) % self.every == 0:
            before: Array = data.memory.get(self.scope, self.scope.catch(data.last_catch))
            advice = loop.advice(year, before) if loop else self.decision(data, year)
            data.memory[self.scope] = self._limited(advice.tonnes, before)
            if advice.by_region is not None:
                data.memory[self.scope, "regions"] = advice.by_region
        if loop is not None:
            loop.tacs[year] = data.memory[self.scope][0]
        return data.memory[self.scope]

    def _limited(self, tonnes: Array, before: Array) -> Array:
        if self.max_change is not None:
            limited = np.clip(
                tonnes, before * (1 - self.max_change), before * (1 + self.max_change)
            )
            tonnes = np.where(before > 0, limited, tonnes)  # or a closed fishery could never open
        return np.minimum(tonnes, self.max_tonnes or np.inf)

    def _basis_of_shares(self, data: ProcedureData) -> Array:
        if (by_region := data.memory.get((self.scope, "regions"))) is None:
            return super()._basis_of_shares(data)
        where = self.scope.where
        return by_region[..., None] * where / np.maximum(where.sum(axis=1, keepdims=True), 1)

    def describe(self) -> str:
        terms = [f"Lag {self.lag} year{'s' * (self.lag != 1)}"]
        terms += [f"set every {self.every} years"] * (self.every > 1)
        terms += [f"observation error {self.observation_error:g}"] * (self.observation_error > 0)
        if self.assessment is not None:
            terms.append(f"assessed by {self.assessment.scenario.name}")
            terms += [f"with {key} changed" for key in self.assessment.set]
        if self.max_change is not None:
            terms.append(f"changes of at most {self.max_change:.0%}")
        if self.max_tonnes is not None:
            terms.append(f"at most {self.max_tonnes:,.10g} tonnes")
        return f"{super().describe()} {', '.join(terms)}."

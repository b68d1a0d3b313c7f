"""What all harvest control rules (HCRs) share: observation, lags and limits on the TAC."""

import numpy as np
from pydantic import Field

from fasst.io.fields import Number
from fasst.management.measures.catch_limit import CatchLimit
from fasst.management.measures.measure import MeasureContext
from fasst.management.operating import StockStatus
from fasst.management.plan import ProcedureData
from fasst.management.replicates import lognormal
from fasst.processes.arrays import Array, summed


class ControlRule(CatchLimit):
    """The keys of every harvest control rule."""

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

    def indicator(self, status: StockStatus) -> Array:
        """The true value (replicate,) of what the rule observes."""
        raise NotImplementedError

    def advice(self, observed: Array, data: ProcedureData) -> Array:
        """The TAC for an observation, before any limit on it."""
        raise NotImplementedError

    @property
    def is_random(self) -> bool:
        return super().is_random or self.observation_error > 0

    def prepare(self, context: MeasureContext) -> None:
        known = context.fishery.calendar.years + int(self.scope.when.any(axis=1).argmax())
        if self.lag + self.average - 1 > known:
            message = "looks back to before the scenario's first year. Lower lag or average."
            context.problems.add(message, self.key)
        super().prepare(context)

    def tac(self, data: ProcedureData, year: int) -> Array:
        if (year - self.scope.when.any(axis=1).argmax()) % self.every:
            return data.memory[self.scope]
        seen = [
            self.indicator(data.status(then))
            * lognormal(data.normal(then, "observation"), self.observation_error)
            for then in range(year - self.lag - self.average + 1, year - self.lag + 1)
        ]
        tonnes = self.advice(summed(seen) / len(seen), data)
        if self.max_change is not None:
            before: Array = data.memory.get(self.scope, self.scope.catch(data.last_catch))
            limited = np.clip(
                tonnes, before * (1 - self.max_change), before * (1 + self.max_change)
            )
            tonnes = np.where(before > 0, limited, tonnes)  # or a closed fishery could never open
        data.memory[self.scope] = np.minimum(tonnes, self.max_tonnes or np.inf)
        return data.memory[self.scope]

    def describe(self) -> str:
        terms = [f"Lag {self.lag} year{'s' * (self.lag != 1)}"]
        terms += [f"set every {self.every} years"] * (self.every > 1)
        terms += [f"observation error {self.observation_error:g}"] * (self.observation_error > 0)
        if self.max_change is not None:
            terms.append(f"changes of at most {self.max_change:.0%}")
        if self.max_tonnes is not None:
            terms.append(f"at most {self.max_tonnes:,.10g} tonnes")
        return f"{super().describe()} {', '.join(terms)}."

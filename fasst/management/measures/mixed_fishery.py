"""The rule by which a fleet with several quotas stops fishing."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field, PrivateAttr

from fasst.errors import Problems, unknown_name
from fasst.io.fields import Name, Number
from fasst.management.measures.measure import Measure, MeasureContext, check_whole_steps
from fasst.management.plan import FIRST_QUOTA, LAST_QUOTA, YearPlan

_RULES = {"first_quota": FIRST_QUOTA, "last_quota": LAST_QUOTA}


class MixedFishery(Measure):
    """Lets a fleet hold quotas of several species. What it catches over one is discarded dead."""

    sets = "behaviour"
    exclusive = "where fishing stops"
    _rule: int = PrivateAttr(default=FIRST_QUOTA)

    measure: Literal["mixed_fishery"]
    stop_at: Name
    """`first_quota`, `last_quota`, or the name of a stock or species. A fleet that has no quota of
    that one, or catches none, stops at its last quota."""
    max_effort: Number | None = Field(default=None, gt=0)
    """The largest factor on effort: the fleets' capacity."""

    def prepare(self, context: MeasureContext) -> None:
        check_whole_steps(self, context)
        species = context.fishery.species
        if self.stop_at in _RULES:
            self._rule = _RULES[self.stop_at]
        elif self.stop_at in species:
            self._rule = species.index(self.stop_at)
        else:
            message = unknown_name("rule or stock", self.stop_at, (*_RULES, *species))
            context.problems.add(message, (*self.key, "stop_at"))

    def check_option(self, measures: Sequence[Measure], problems: Problems) -> None:
        tacs = [m.scope for m in measures if m.sets == "catch" and m.scope.meets(self.scope)]
        if not tacs:
            message = "has no quota to stop at. Give its fleets a quota or a rule, or remove it."
            problems.add(message, self.key)
        elif self._rule >= 0 and not any(tac.species[self._rule] for tac in tacs):
            message = f"is {self.stop_at}, of which its fleets have no quota. Give them one."
            problems.add(message, (*self.key, "stop_at"))

    def apply(self, plan: YearPlan) -> None:
        cells = plan.cells(self.scope)
        plan.stop_at[cells] = self._rule
        plan.capacity[cells] = self.max_effort or np.inf

    @property
    def is_cap(self) -> bool:
        return self.max_effort is not None

    def action(self) -> str:
        where = f"their {self.stop_at.replace('_', ' ')}"
        where = where if self.stop_at in _RULES else f"the quota of {self.stop_at}"
        capacity = f", or at {self.max_effort:g} times their effort" if self.max_effort else ""
        return f"Fleets stop at {where}{capacity}"

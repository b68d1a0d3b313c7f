"""A change in effort."""

from typing import Literal

from fasst.management.measures.measure import Measure, number
from fasst.management.plan import YearPlan
from fasst.scenario.study import Sweep


class ScaleEffort(Measure):
    """More or less fishing. Where two of these meet, their factors multiply."""

    sets = "effort"
    measure: Literal["scale_effort"]
    factor: Sweep
    """What the usual effort is multiplied by: 0.8 is a cut of 20%."""

    def apply(self, plan: YearPlan) -> None:
        plan.factor[plan.cells(self.scope)] *= number(self.factor)

    def action(self) -> str:
        return f"Effort times {number(self.factor):.4g}"

    def objection(self, other: Measure) -> str | None:
        if not other.scope.covers(self.scope) or number(self.factor) == 0:
            return None
        if other.removes_effort:
            return "all the effort that this one scales is closed"
        undone = other.sets == "catch" and not other.is_cap
        if undone and (self.scope.where == other.scope.where).all():
            return "the quota decides this effort, whatever the factor (see max_effort)"
        return None

"""A time-area closure."""

from typing import Literal

import numpy as np

from fasst.errors import listing
from fasst.management.measures.measure import Measure, MeasureContext, month_name
from fasst.management.plan import YearPlan


class Closure(Measure):
    """No fishing. The effort is lost, or goes to the regions that are open."""

    sets = "effort"
    measure: Literal["closure"]
    displace: bool = False
    """Whether a fleet's closed effort moves to its open regions, in proportion to that there."""

    def apply(self, plan: YearPlan) -> None:
        plan.closed |= plan.cells(self.scope)
        if not self.displace:
            plan.lost |= plan.cells(self.scope)

    def check_plan(self, plan: YearPlan, context: MeasureContext) -> None:
        stranded = plan.stranded & (plan.cells(self.scope) & plan.displaced).any(axis=1)
        if self.displace and stranded.any():
            fleets = listing(np.array(context.fishery.fleets)[stranded.any(axis=0)])
            month = month_name(plan.slices.month[stranded.any(axis=1)][0] + 1)
            context.problems.add(
                f"leaves displaced effort nowhere to go: {fleets} fishes in no open region in "
                f"{month} {context.first_year + plan.year}. Leave that fleet out with `fleets` and "
                "close it in a measure of its own, or remove displace.",
                self.key,
            )

    def action(self) -> str:
        return f"Closure (effort {'displaced' if self.displace else 'lost'})"

    def objection(self, other: Measure) -> str | None:
        if self.displace and other.removes_effort and other.scope.covers(self.scope):
            return "the other removes all that this displaces"
        return None

    @property
    def removes_effort(self) -> bool:
        return not self.displace

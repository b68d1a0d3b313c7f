"""Measures that act on effort: closures, and scaling."""

from functools import partial
from typing import Literal

from fasst.management.measures.measure import Measure, MeasureContext, number
from fasst.management.plan import Rule, Scope, YearPlan
from fasst.scenario.study import Sweep


class Closure(Measure):
    """No fishing. The effort is lost, or goes to the regions that are open."""

    measure: Literal["closure"]
    displace: bool = False
    """Whether a fleet's closed effort moves to its open regions, in proportion to that there."""

    def rule(self, scope: Scope, setting: MeasureContext) -> Rule:
        return partial(_close, scope, self.displace)

    def action(self) -> str:
        return f"Closure (effort {'displaced' if self.displace else 'lost'})"

    def objection(self, scope: Scope, other: Measure, other_scope: Scope) -> str | None:
        if isinstance(other, Closure) and self.displace and not other.displace:
            return (
                "the other removes all that this displaces" if other_scope.covers(scope) else None
            )
        return None


def _close(scope: Scope, displace: bool, plan: YearPlan) -> None:
    plan.closed |= plan.cells(scope)
    plan.lost |= plan.cells(scope) & (not displace)


class ScaleEffort(Measure):
    """More or less fishing. Where two of these meet, their factors multiply."""

    measure: Literal["scale_effort"]
    factor: Sweep
    """What the usual effort is multiplied by: 0.8 is a cut of 20%."""

    def rule(self, scope: Scope, setting: MeasureContext) -> Rule:
        return partial(_scale, scope, number(self.factor))

    def action(self) -> str:
        return f"Effort times {number(self.factor):.4g}"

    def objection(self, scope: Scope, other: Measure, other_scope: Scope) -> str | None:
        if not other_scope.covers(scope) or number(self.factor) == 0:
            return None
        if isinstance(other, Closure) and not other.displace:
            return "all the effort that this one scales is closed"
        undone = other.exclusive == "the catch" and getattr(other, "max_effort", None) is None
        if undone and (scope.where == other_scope.where).all():
            return "the quota decides this effort, whatever the factor (see max_effort)"
        return None


def _scale(scope: Scope, factor: float, plan: YearPlan) -> None:
    plan.factor[plan.cells(scope)] *= factor

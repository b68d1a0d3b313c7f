"""A constant TAC."""

from collections.abc import Iterator
from typing import Literal

from fasst.errors import Problem, dotted, warn
from fasst.management.measures.catch_limit import CatchLimit
from fasst.management.measures.measure import number
from fasst.management.operating import Baseline
from fasst.management.plan import ProcedureData
from fasst.processes.arrays import Numeric
from fasst.scenario.study import Sweep

_FAR_OFF = 200


class FixedQuota(CatchLimit):
    """The same TAC each year. Without `max_effort`, it is spread evenly over the open time."""

    measure: Literal["quota"]
    tonnes: Sweep
    """What is landed in a year or, with `months`, in those months of a year."""

    def tac(self, data: ProcedureData, year: int) -> Numeric:
        return number(self.tonnes)

    @property
    def _may_be_zero(self) -> bool:
        return number(self.tonnes) == 0

    @property
    def _follows_effort(self) -> bool:
        return self.is_cap

    def faults_after_history(self, baseline: Baseline) -> Iterator[Problem]:
        """None, but a quota in kg or in thousands of tonnes is a thousand times off: ask."""
        tonnes = number(self.tonnes)
        usual = self.scope.catch(baseline.last_catch).mean()
        stock = baseline.past[-1].biomass[..., self.scope.species].sum(axis=(1, 2)).mean()
        about = f"{dotted(self.key)}: a quota is in tonnes, and {tonnes:,.10g} is"
        if tonnes > max(_FAR_OFF * usual, stock):
            warn(f"{about} more than the whole stock weighs. If it is in kg, divide it by 1000.")
        elif 0 < tonnes < usual / _FAR_OFF:
            warn(f"{about} next to none of the last catch. If it is in kt, multiply it by 1000.")
        return iter(())

    def action(self) -> str:
        return f"Quota of {number(self.tonnes):,.10g} tonnes a year"

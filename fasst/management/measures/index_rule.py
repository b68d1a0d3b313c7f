"""An empirical harvest control rule."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field, PrivateAttr

from fasst.errors import Problem
from fasst.io.fields import Name, Number
from fasst.management.measures.control_rule import ControlRule
from fasst.management.measures.measure import MeasureContext, number
from fasst.management.operating import Baseline, StockStatus
from fasst.management.plan import ProcedureData
from fasst.processes.arrays import Array
from fasst.scenario.study import Sweep


class IndexRule(ControlRule):
    """The TAC follows an index: tonnes * (index / its value in the scenario's last year)^gain."""

    _index: int = PrivateAttr(default=0)
    measure: Literal["index_rule"]
    index: Name | None = None
    """The fleet whose selected biomass, over all regions, is the index; by default, all biomass."""
    tonnes: Sweep | None = None
    """The quota while the index is unchanged; by default, the last year's catch in its months."""
    gain: Number = Field(default=1.0, ge=0, le=20)
    """How strongly the quota follows the index. With 1, the harvest rate is constant."""

    def prepare(self, context: MeasureContext) -> None:
        super().prepare(context)
        if self.index is not None:
            self._index = int(context.chosen("fleet", [self.index], (*self.key, "index")).argmax())

    def faults_after_history(self, baseline: Baseline) -> Iterator[Problem]:
        if not self.indicator(baseline.past[-1]).all():
            message = "has an index of 0 in the scenario's last year. Choose another `index`."
            yield Problem(message, self.key)

    def indicator(self, status: StockStatus) -> Array:
        if self.index is None or status.selected is None:
            return self.scope.whole_stock(status.biomass)
        return self.scope.whole_stock(status.selected[:, :, self._index])

    def advice(self, observed: Array, data: ProcedureData) -> Array:
        usual = self.scope.catch(data.baseline.last_catch)
        level = usual if self.tonnes is None else number(self.tonnes)
        return level * (observed / self.indicator(data.status(-1))) ** self.gain

    def action(self) -> str:
        level = "the last catch" if self.tonnes is None else f"{number(self.tonnes):,.10g} tonnes"
        index = f"the {self.index} index" if self.index else "the biomass"
        return f"TAC that follows {index} from {level} (gain {self.gain:g})"

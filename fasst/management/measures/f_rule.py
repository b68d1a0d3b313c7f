"""The harvest control rules that set an Fbar from the SSB, as a forecast's `rule` does."""

from collections.abc import Iterator
from typing import Literal, Self, cast

import numpy as np
from pydantic import model_validator

from fasst.errors import Problem, Problems
from fasst.management.measures.control_rule import ControlRule
from fasst.management.measures.measure import MeasureContext, number
from fasst.management.operating import Baseline, StockStatus
from fasst.management.plan import ProcedureData
from fasst.management.rules import Rule, RuleSpec, check_rule, describe_rule, rule_of
from fasst.management.targets import Allocation, ComingYear, StockState
from fasst.processes.arrays import Array
from fasst.scenario.study import Sweep


class FRule(ControlRule):
    """The TAC is what is landed at the Fbar that a rule gives for the SSB of the TAC's year.

    The rule's reference points are the scenario's `reference_points`.
    """

    needs_ages = True
    measure: Literal["f_rule"]
    rule: RuleSpec
    """`ices`, `tier3`, `40-10`, or the points [SSB, Fbar] of a broken line."""
    buffer: Sweep = 1.0
    """Multiplies the TAC: 0.95 is a cut of 5%."""

    @model_validator(mode="after")
    def _sees_the_year_of_the_tac(self) -> Self:
        if self.average != 1:
            raise ValueError("average has no effect, as the rule sees one year. Remove it.")
        if "lag" in self.model_fields_set and not self.closes_loop:
            raise ValueError("lag has no effect without an `assessment`. Add one, or remove it.")
        return self

    def prepare(self, context: MeasureContext) -> None:
        if (stated := context.fishery.reference_points) is None:
            message = "needs the Fbar of a single stock. Use hockey_stick here."
            context.problems.add(message, self.key)
        elif not self.closes_loop:
            check_rule(self.rule, stated, (*self.key, "rule"), context.problems)
        super().prepare(context)

    def _rule(self, baseline: Baseline) -> Rule:
        return rule_of(self.rule, lambda level: np.array([each(level) for each in baseline.points]))

    def faults_after_history(self, baseline: Baseline) -> Iterator[Problem]:
        problems = Problems()
        with problems.gather((*self.key, "rule")):
            if not self.closes_loop:
                self._rule(baseline)
        return iter(problems.found)

    def indicator(self, status: StockStatus) -> Array:
        """The stock's size against itself, so that an error of observation scales all of it."""
        return np.ones(len(status.biomass))

    def advice(self, observed: Array, data: ProcedureData) -> Array:
        assert data.state is not None and data.plan is not None
        rule, ages = self._rule(data.baseline), data.baseline.points[0].fbar_ages
        coming = ComingYear(cast(StockState, data.state.trial()), data.plan, data, self.scope, ages)
        is_shared = self._part.max() > 0 and self.region_shares != "ssb"
        found = coming.meet(
            lambda year: (year.totals.fbar, rule(observed * year.totals.ssb.sum(axis=-1))),
            Allocation(self._part, self._shares_now(data)) if is_shared else None,
        )
        return number(self.buffer) * observed * found.year.landings_in_scope

    def action(self) -> str:
        buffer = number(self.buffer)
        return describe_rule(self.rule) + f" with a buffer of {buffer:.4g}" * (buffer != 1)

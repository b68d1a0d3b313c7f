"""Gives an option's policy its procedure, and checks the two against the operating model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fasst.errors import InputError, Key, Problem, Problems, unknown_name
from fasst.management.measures.control_rule import ControlRule
from fasst.management.measures.measure import MeasureContext
from fasst.management.measures.own_procedure import OwnProcedure
from fasst.management.mixed.operating import MixedOperatingSpec
from fasst.management.operating import OperatingModelSpec
from fasst.management.policy import Policy
from fasst.management.procedures.assessment import Assessment, read_assessment
from fasst.management.procedures.functions import Function, Functions
from fasst.management.procedures.loop import ManagementProcedure
from fasst.management.procedures.sampling import Monitoring, read_monitoring
from fasst.management.stock.operating import StockOperatingSpec
from fasst.scenario.scenario import Scenario


class Procedures:
    """The procedures of a study on one of its operating models. Each assessment is read once."""

    def __init__(
        self,
        truth: OperatingModelSpec,
        scenarios: Mapping[Key, Scenario],
        functions: Functions | None,
        stocks: int = 1,
    ):
        """`scenarios` are the assessments', by their rules' keys. A check has no `functions`."""
        self._truth, self._scenarios, self._functions = truth, scenarios, functions
        self._assessments: dict[str, Assessment] = {}
        self._own_monitoring: Monitoring | None = None
        self._count = stocks
        each = truth.stocks.values() if isinstance(truth, MixedOperatingSpec) else ()
        self.stocks = [Procedures(own, scenarios, functions, len(each)) for own in each]

    def closed(self, policy: Policy) -> Policy:
        """The policy with the procedure of its rule, if it has one that closes the loop."""
        if self.stocks:
            return replace(policy, stocks=tuple(map(Procedures.closed, self.stocks, policy.stocks)))
        around = policy.ecosystem.measures if policy.ecosystem else ()
        rules = [m for m in (*policy.measures, *around) if isinstance(m, ControlRule)]
        rules = [rule for rule in rules if rule.closes_loop]
        if not rules:
            return policy
        rule, truth = rules[0], self._truth
        if type(truth) is not StockOperatingSpec or truth.inputs.ecosystem is not None:
            message = (
                "needs sampled data, which only a single stock or one of `stocks` can give, "
                "without an ecosystem."
            )
            raise InputError(Problem(message, rule.key))
        problems = Problems()
        for other in rules[1:]:
            message = "is a second procedure in one option for its stock. Keep one, with shares."
            problems.add(message, other.key)
        for measure in (measure for measure in policy.measures if measure.sets == "gear"):
            message = "changes the gear, which a procedure's samples cannot follow. Remove it."
            problems.add(message, measure.key)
        problems.raise_if_any()
        assessment = self._assessment(rule, truth)
        procedure = ManagementProcedure(
            rule=rule,
            fishery=truth.fishery,
            monitoring=assessment.monitoring if assessment else self._monitoring(truth),
            assessment=assessment,
            assessed_rule=_as_assessed(rule, assessment, truth) if assessment else rule,
            function=self._function(rule),
            stocks=self._count,
        )
        return replace(policy, procedure=procedure)

    def sampling(self) -> list[dict[str, object]]:
        """A row for each set of each assessment that has been read, for `fasst check`."""
        rows = [row for own in self.stocks for row in own.sampling()]
        for assessment in self._assessments.values():
            for name, (found, _, drawn) in assessment.monitoring.sets.items():
                years = np.unique(found.units["time"][drawn].astype(int))
                span = f"{len(years)}, from {years[0]} to {years[-1]}" if len(years) else "none"
                row = {"assessment": assessment.problem.scenario.name, "set": name}
                rows.append({**row, "years sampled": span})
        return rows

    def _assessment(self, rule: ControlRule, truth: StockOperatingSpec) -> Assessment | None:
        if (spec := rule.assessment) is None:
            return None
        if (text := repr(spec)) not in self._assessments:
            scenario, key = self._scenarios[rule.key], (*rule.key, "assessment")
            self._assessments[text] = read_assessment(spec, scenario, truth, key)
        return self._assessments[text]

    def _monitoring(self, truth: StockOperatingSpec) -> Monitoring:
        if self._own_monitoring is None:
            years = truth.projection.years
            self._own_monitoring = read_monitoring(truth.inputs, years, None, "observed")
        return self._own_monitoring

    def _function(self, rule: ControlRule) -> Function | None:
        if not isinstance(rule, OwnProcedure) or self._functions is None:
            return None
        if rule.function not in self._functions:
            call = f'fasst.compare(study, procedures={{"{rule.function}": your_function}})'
            message = f"names a Python function. Run the study from Python, as {call}."
            if self._functions:
                message = unknown_name("procedure", rule.function, self._functions)
            raise InputError(Problem(message, (*rule.key, "function")))
        return self._functions[rule.function]


def _as_assessed(
    rule: ControlRule, assessment: Assessment, truth: StockOperatingSpec
) -> ControlRule:
    """The rule as it acts on the assessment's stock, without what that cannot tell apart."""
    fishery, problems = assessment.fishery, Problems()
    changes: dict[str, object] = {"assessment": None}
    if fishery.fleets != truth.fishery.fleets:
        changes["fleet_shares"] = None
    if len(fishery.regions.names) == 1:
        changes |= {"regions": None, "region_shares": None}
        if len(truth.fishery.regions.names) > 1:
            cure = "Remove it, or give the assessment the operating model's regions."
            message = f"needs estimates by region, and the assessment has one area. {cure}"
            if not rule.scope.where.any(axis=1).all():
                problems.add(message, (*rule.key, "regions"))
            if rule.region_shares == "ssb":
                problems.add(message, (*rule.key, "region_shares"))
    first_year = int(rule.scope.when.any(axis=1).argmax())
    if rule.lag + max(assessment.spec.lag_of("default"), 0) >= fishery.calendar.years + first_year:
        message = "leaves the first assessment no year of data. Lower lag or data_lag."
        problems.add(message, rule.key)
    problems.raise_if_any()
    context = MeasureContext(fishery, truth.projection.years, problems)
    assessed = rule.model_copy(update=changes).scoped(context)
    problems.raise_if_any()
    assessed.prepare(context)
    problems.raise_if_any()
    return assessed

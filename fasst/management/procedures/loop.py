"""The closed loop: sample, refit, forecast and advise, for one replicate."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from fasst.errors import InputError, RunError, without_warnings
from fasst.management.measures.control_rule import ControlRule
from fasst.management.measures.own_procedure import OwnProcedure
from fasst.management.operating import Fishery, OperatingState
from fasst.management.plan import Advice, ProcedureData, Slices
from fasst.management.procedures import functions
from fasst.management.procedures.assessment import Assessment
from fasst.management.procedures.estimates import estimated
from fasst.management.procedures.refits import Refits, Reported, data_in
from fasst.management.procedures.sampling import Monitoring, Sampler
from fasst.processes.arrays import Array


@dataclass(frozen=True)
class ManagementProcedure:
    """A control rule with the data that it is given. It can be pickled."""

    rule: ControlRule
    """As it acts on the operating model."""
    fishery: Fishery
    monitoring: Monitoring
    assessment: Assessment | None
    assessed_rule: ControlRule
    """The rule in the regions and fleets of the assessment."""
    function: functions.Function | None
    stocks: int = 1
    """How many stocks may be assessed in turn."""

    @property
    def needs_ages(self) -> bool:
        """Whether the operating model must keep its ages apart."""
        return self.monitoring.needs_ages

    def begin(self, data: ProcedureData, drawn: Mapping[str, float]) -> "Loop":
        """The loop of the one replicate of `data`, which drew these parameters."""
        return Loop(self, data, drawn)


class Loop:
    """A procedure under way."""

    def __init__(self, own: ManagementProcedure, truth: ProcedureData, drawn: Mapping[str, float]):
        self._own, self._truth = own, truth
        self._first_year = own.fishery.calendar.last_year + 1
        self._sampler = Sampler(own.monitoring, truth.replicates, drawn)
        self._refits = Refits(own.assessment, own.stocks) if own.assessment else None
        self._memory: dict[Any, Any] = {}
        self.tacs = np.full(truth.years, np.nan)
        names = ("fit_converged", "estimated_ssb", "ssb_error") if own.assessment else ()
        self.records = {name: np.full((1, truth.years), np.nan) for name in names}

    def record(self, state: OperatingState) -> None:
        """Take note of the step that has just been taken."""
        self._sampler.record(state.outcome)  # type: ignore[attr-defined]

    def advice(self, year: int, last_tac: Array) -> Advice:
        """For a year of the projection."""
        own, observations, estimates = self._own, self._sampler.observations(), None
        if own.assessment is not None:
            estimates = self._assess(own.assessment, year, observations)
        advice = None
        if own.function is not None and (estimates or own.assessment is None):
            advice = self._call(own.function, year, last_tac, observations, estimates)
        elif estimates is not None:
            # The estimates may lack a reference point, which counts as a failed fit.
            with suppress(InputError, RunError), without_warnings():
                advice = own.assessed_rule.decision(estimates, year)
        if own.assessment is None:
            assert advice is not None
            return advice
        converged = advice is not None and bool(np.isfinite(advice.tonnes).all())
        self.records["fit_converged"][0, year] = converged
        if advice is None or estimates is None or not converged:
            return Advice(last_tac * own.assessment.spec.fallback)
        ssb, true_ssb = (
            data.status(year - own.rule.lag).spawning_biomass.sum()
            for data in (estimates, self._truth)
        )
        self.records["estimated_ssb"][0, year] = ssb
        self.records["ssb_error"][0, year] = ssb / true_ssb - 1 if true_ssb else np.nan
        return advice

    def _assess(
        self, assessment: Assessment, year: int, observations: Mapping[str, Array]
    ) -> ProcedureData | None:
        """The stock as the assessment for a year's TAC has it; None if the fit fails."""
        assert self._refits is not None
        made_in = self._first_year + year - self._own.rule.lag
        reported = self._reported(assessment, year)
        data = data_in(assessment, made_in, observations, reported)
        if (point := self._refits.fit(data)) is None:
            return None
        try:
            return estimated(
                assessment,
                point,
                data,
                reported.tonnes,
                data_end=made_in - max(assessment.spec.lag_of("default"), 0),
                year=self._first_year + year,
                truth=self._truth,
                rule=self._own.rule,
            )
        except RunError:
            return None

    def _reported(self, assessment: Assessment, year: int) -> Reported:
        """The true fishing but for the intermediate years, in which the TAC is taken as landed."""
        sampler, rule, calendar = self._sampler, self._own.rule, self._own.fishery.calendar
        seasons, slices = calendar.steps_per_year, Slices(calendar.steps_per_year)
        in_months = slices.by_season(rule.scope.months[None, slices.month])[0] > 0
        governed = in_months[:, None, None] & rule.scope.where
        factor = np.ones(sampler.tonnes.shape)
        for then in range(max(year - rule.lag, 0), year):
            steps = slice(calendar.steps + then * seasons, calendar.steps + (then + 1) * seasons)
            landed = (sampler.tonnes[steps] * governed).sum()
            if landed > 0 and rule.scope.when[then].sum() == rule.scope.months.sum():
                factor[steps] = np.where(governed, self.tacs[then] / landed, 1.0)
        effort = sampler.fishing_mortality * self._own.fishery.areas[:, None]
        rates = sampler.tonnes * seasons, sampler.fish * seasons, effort
        return Reported(*(assessment.as_assessed(each * factor) for each in rates))

    def _call(
        self,
        function: functions.Function,
        year: int,
        last_tac: Array,
        observations: Mapping[str, Array],
        estimates: ProcedureData | None,
    ) -> Advice:
        own, assessment = self._own, self._own.assessment
        assert isinstance(own.rule, OwnProcedure)
        made_in = self._first_year + year - own.rule.lag

        def known_by(name: str) -> int:
            return made_in - (assessment.spec.lag_of(name) if assessment else 0)

        evidence = functions.Evidence(
            year=self._first_year + year,
            last_tac=float(last_tac[0]),
            catch=functions.catch_table(self._sampler.tonnes, own.fishery, made_in),
            observations=functions.observation_tables(own.monitoring, observations, known_by),
            ssb=functions.ssb_table(estimates, assessment.fishery)
            if assessment and estimates
            else None,
            memory=self._memory,
        )
        return functions.advice_from(function(evidence), own.rule, own.fishery.regions.names)

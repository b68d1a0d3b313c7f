"""The projection of one option for one batch of replicates, on any operating model."""

from collections.abc import Mapping, Sequence

import numpy as np

from fasst.management.fishing import Fishing
from fasst.management.operating import (
    Baseline,
    OperatingModel,
    OperatingState,
    StepCatch,
    StockStatus,
)
from fasst.management.plan import ProcedureData
from fasst.management.policy import Policy
from fasst.management.quotas import fishing_of_year
from fasst.management.replicates import Replicates
from fasst.processes.arrays import Array

_MET = 1e-8  # a quota that is missed by less than this share was taken


def project(
    model: OperatingModel,
    policy: Policy,
    replicates: Replicates,
    years: int,
    draws: Sequence[Mapping[str, float]] = (),
) -> dict[str, Array]:
    """By name: (replicate, then instant, step or year, then as in `StepCatch`).

    `draws` are the replicates' own parameters, which a procedure's sampling needs.
    """
    baseline, state = model.baseline, model.begin(replicates, years)
    own = _Projection(state, baseline, policy, replicates, years)
    own.close_the_loop(draws[0] if draws else {})
    if baseline.ecosystem is None or policy.ecosystem is None:
        for _ in range(years * own.seasons):
            own.advance()
        return own.records()

    surroundings: OperatingState = state.ecosystem  # type: ignore[attr-defined]
    around = _Projection(surroundings, baseline.ecosystem, policy.ecosystem, replicates, years)
    for _ in range(years * own.seasons):
        for _ in range(around.seasons // own.seasons):
            around.advance()
        own.advance()
    return own.records() | around.records_as_ecosystem()


class _Projection:
    """An operating model under a policy, one step at a time."""

    def __init__(
        self,
        state: OperatingState,
        baseline: Baseline,
        policy: Policy,
        replicates: Replicates,
        years: int,
    ):
        self.seasons = baseline.fishing_mortality.shape[1]
        self._state, self._policy = state, policy
        self._data = ProcedureData(
            baseline, replicates, years, list(baseline.past), baseline.last_catch
        )
        self._planned: list[Fishing] = []
        self._statuses: list[StockStatus] = []
        self._steps: list[StepCatch] = []
        self._shortfalls: list[Array] = []
        self._quotas: list[Array] = []

    def close_the_loop(self, drawn: Mapping[str, float]) -> None:
        """Begin the policy's procedure, if it has one."""
        if (procedure := self._policy.procedure) is not None:
            self._data.loop = procedure.begin(self._data, drawn)

    def advance(self) -> None:
        """Take the next step, after planning its year if that has just begun."""
        step, data, policy = len(self._steps), self._data, self._policy
        year, season = divmod(step, self.seasons)
        self._statuses.append(self._state.status(step))
        if season == 0:
            if data.statuses:  # a spectrum as an ecosystem keeps no past
                data.statuses[-1] = data.statuses[-1].as_known_after(self._statuses[-1])
            data.statuses.append(self._statuses[-1])
            if year:
                data.last_catch = self._through_time(
                    [s.catch for s in self._steps[-self.seasons :]]
                )
            plan = policy.plan(year, data.baseline.fishing_mortality)
            data.state, data.plan = self._state, plan
            max_f = policy.max_fishing_mortality
            self._planned, quota = fishing_of_year(plan, data, max_f, self._trial)
            self._quotas.append(quota)
        fishing = self._planned[season]
        self._steps.append(self._state.advance(step, fishing))
        if data.loop is not None:
            data.loop.record(self._state)
        self._shortfalls.append(_shortfall(fishing, self._steps[-1].catch, 1 / self.seasons))

    def _trial(self, year: Sequence[Fishing]) -> list[StepCatch]:
        trial = self._state.trial()
        return [trial.advance(step, fishing) for step, fishing in enumerate(year, len(self._steps))]

    def _through_time(self, values: list[Array]) -> Array:
        shape = (len(self._data.replicates), *values[0].shape[1:])
        return np.stack([np.broadcast_to(value, shape) for value in values], axis=1)

    def _by_year(self, by_step: Array) -> Array:
        return by_step.reshape(len(by_step), -1, self.seasons, *by_step.shape[2:]).sum(axis=2)

    def records(self) -> dict[str, Array]:
        """All that has happened."""
        through_time, steps = self._through_time, self._steps
        statuses = [*self._statuses, self._state.status(len(steps))]
        records = {
            name: through_time([getattr(t, name) for t in steps]) for name in StepCatch._fields
        }
        for name in ("spawning_biomass", "biomass"):
            records[name] = through_time([getattr(status, name) for status in statuses])
        new_years = statuses[self.seasons :: self.seasons]
        if ssb := [status.latest_ssb for status in new_years if status.latest_ssb is not None]:
            records["ssb"] = through_time(ssb)
        at_spawning = new_years if ssb else statuses[: -1 : self.seasons]
        if each := [own.population_ssb for own in at_spawning if own.population_ssb is not None]:
            records["population_ssb"] = through_time(each)
        records |= self._data.loop.records if self._data.loop else {}
        return records | {
            "f_over_f_msy": self._by_year(records["f_over_f_msy"]),
            "catch_shortfall": through_time(self._shortfalls),
            "quota": through_time(self._quotas),
        }

    def records_as_ecosystem(self) -> dict[str, Array]:
        """The little that a stock's study keeps of its ecosystem."""

        def by_fleet(amounts: list[Array]) -> Array:
            return self._by_year(self._through_time([each.sum(axis=(1, 3)) for each in amounts]))

        last = self._state.status(len(self._steps)).biomass.sum(axis=1)
        return {
            "ecosystem_catch": by_fleet([taken.catch for taken in self._steps]),
            "ecosystem_shortfall": by_fleet(self._shortfalls),
            "final_ecosystem_biomass": self._through_time([last])[:, 0],
        }


def _shortfall(fishing: Fishing, catch: Array, step_length: float) -> Array:
    """The tonnes of each quota that were not landed, shared among its fleets as the catch is."""
    quotas = fishing.quotas
    if quotas is None or fishing.owed is None:
        return np.broadcast_to(0.0, catch.shape)
    wanted, landed = fishing.owed * step_length, quotas.landed(catch)
    missing = np.where(wanted - landed > _MET * wanted, wanted - landed, 0.0)
    if not missing.any():
        return np.broadcast_to(0.0, catch.shape)
    weights = np.where(quotas.spread(landed, 0.0)[..., None] > 0, catch, 1.0) * quotas.counted
    return weights * quotas.spread(missing / quotas.landed(weights), 0.0)[..., None]

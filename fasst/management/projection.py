"""The projection of one option for one batch of replicates, on any operating model."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from fasst.management.fishing import Fishing
from fasst.management.mixed.limits import Limits
from fasst.management.mixed.operating import drawn_for, replicates_of
from fasst.management.mixed.responses import respond, usual_effort
from fasst.management.operating import (
    Baseline,
    OperatingModel,
    OperatingState,
    StepCatch,
    StockStatus,
)
from fasst.management.plan import MET, ProcedureData
from fasst.management.policy import Policy
from fasst.management.quotas import catch_of_year, fishing_of_year, is_mixed, mixed_fishing_of_year
from fasst.management.replicates import Replicates
from fasst.processes.arrays import Array
from fasst.processes.calendar import in_seasons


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
    data = _procedure_data(baseline, policy, replicates, years, draws[0] if draws else {})
    own = _Projection(state, policy, data)
    if baseline.ecosystem is None or policy.ecosystem is None:
        for _ in range(years * own.seasons):
            own.advance()
        return own.records()

    surroundings: OperatingState = state.ecosystem  # type: ignore[attr-defined]
    data = _procedure_data(baseline.ecosystem, policy.ecosystem, replicates, years, {})
    around = _Projection(surroundings, policy.ecosystem, data)
    for _ in range(years * own.seasons):
        for _ in range(around.seasons // own.seasons):
            around.advance()
        own.advance()
    return own.records() | around.records_as_ecosystem()


def _procedure_data(
    baseline: Baseline,
    policy: Policy,
    replicates: Replicates,
    years: int,
    drawn: Mapping[str, float],
) -> ProcedureData:
    """What is known as a projection begins, with the policy's procedures under way."""
    data = ProcedureData(baseline, replicates, years, list(baseline.past), baseline.last_catch)
    if policy.procedure is not None:
        data.loop = policy.procedure.begin(data, drawn)
    names = [stock.name for stock in baseline.stocks]
    data.stocks = [
        _procedure_data(
            stock.baseline,
            own,
            replicates_of(stock.name, names, replicates),
            years,
            drawn_for(stock.name, drawn),
        )
        for stock, own in zip(baseline.stocks, policy.stocks, strict=True)
    ]
    return data


class _Projection:
    """An operating model under a policy, one step at a time."""

    def __init__(self, state: OperatingState, policy: Policy, data: ProcedureData):
        self.seasons = data.baseline.fishing_mortality.shape[1]
        self._state, self._policy, self._data = state, policy, data
        stocks = zip(getattr(state, "stocks", ()), data.stocks, strict=True)
        self._managed = [(state, data), *stocks]
        self._planned: list[Fishing] = []
        self._limits: Limits | None = None
        self._statuses: list[StockStatus] = []
        self._steps: list[StepCatch] = []
        self._shortfalls: list[Array] = []
        self._years: dict[str, list[Array]] = {"quota": [], "unused_quota": [], "stopped_by": []}

    def advance(self) -> None:
        """Take the next step, after planning its year if that has just begun."""
        step = len(self._steps)
        year, season = divmod(step, self.seasons)
        self._statuses.append(self._state.status(step))
        if season == 0:
            self._observe(step)
            self._plan(year)
        fishing = self._planned[season]
        self._steps.append(self._state.advance(step, fishing))
        for state, data in self._managed:
            if data.loop is not None:
                data.loop.record(state)
        self._shortfalls.append(_shortfall(fishing, self._steps[-1].catch, 1 / self.seasons))
        if season == self.seasons - 1:
            self._close_the_year()

    def _observe(self, step: int) -> None:
        """Tell the rules of the fish at New Year."""
        for state, data in self._managed:
            status = self._statuses[-1] if state is self._state else state.status(step)
            if data.statuses:  # a spectrum as an ecosystem keeps no past
                data.statuses[-1] = data.statuses[-1].as_known_after(status)
            data.statuses.append(status)
            data.state = state

    def _plan(self, year: int) -> None:
        data, policy = self._data, self._policy
        baseline, max_f = data.baseline, policy.max_fishing_mortality
        reach = [(stock.fleets, stock.catchability) for stock in baseline.stocks]
        data.plan = plan = policy.plan(year, baseline.fishing_mortality, reach)
        for own_data, own_plan in zip(data.stocks, plan.stocks, strict=True):
            own_data.plan = own_plan
        if plan.responses:
            respond(plan, data, catch_of_year(plan, self._trial))
        if is_mixed(plan):
            self._planned, tacs, self._limits = mixed_fishing_of_year(
                plan, data, max_f, self._trial
            )
            tacs = tacs if data.stocks else np.nansum(tacs, axis=1)
        else:
            self._limits = None
            self._planned, tacs = fishing_of_year(plan, data, max_f, self._trial)
            tacs = np.repeat(tacs[:, None], len(data.stocks), axis=1) if data.stocks else tacs
        self._years["quota"].append(tacs)

    def _close_the_year(self) -> None:
        """Set the catch against the quotas, and turn what is over them into discards."""
        data, year = self._data, slice(-self.seasons, None)
        catch = self._through_time([step.catch for step in self._steps[year]])
        if self._limits is None:
            unused = self._through_time(self._shortfalls[year])
            stopped_by = _stopped_by(self._planned, unused)
        else:
            account = self._limits.account(catch, self._policy.areas)
            catch = catch - account.over_quota
            unused, stopped_by = account.unused, account.stopped_by
            self._shortfalls[year] = account.shortfall.swapaxes(0, 1)
            self._steps[year] = [
                step._replace(
                    catch=catch[:, season], discards=step.discards + account.over_quota[:, season]
                )
                for season, step in enumerate(self._steps[year])
            ]
        self._years["unused_quota"].append(unused.sum(axis=(1, 2)))
        self._years["stopped_by"].append(stopped_by)
        data.last_catch = catch
        for index, (own, stock) in enumerate(zip(data.stocks, data.baseline.stocks, strict=True)):
            own.last_catch = catch[..., index][..., stock.fleets, None]

    def _trial(self, year: Sequence[Fishing]) -> list[StepCatch]:
        trial = self._state.trial()
        return [trial.advance(step, fishing) for step, fishing in enumerate(year, len(self._steps))]

    def _through_time(self, values: list[Array]) -> Array:
        shape = (len(self._data.replicates), *values[0].shape[1:])
        return np.stack([np.broadcast_to(value, shape) for value in values], axis=1)

    def _by_year(self, by_step: Array) -> Array:
        return in_seasons(by_step, self.seasons, axis=1).sum(axis=2)

    def records(self) -> dict[str, Array]:
        """All that has happened."""
        through_time, steps, data = self._through_time, self._steps, self._data
        statuses = [*self._statuses, self._state.status(len(steps))]
        records = {
            name: through_time([getattr(t, name) for t in steps]) for name in StepCatch._fields
        }
        for name in ("spawning_biomass", "biomass"):
            records[name] = through_time([getattr(status, name) for status in statuses])
        if statuses[-1].latest_ssb is not None:
            years = [
                now.as_known_after(later) for now, later in pairwise(statuses[:: self.seasons])
            ]
            records["ssb"] = through_time([status.spawning_biomass for status in years])
        records |= {name: through_time(values) for name, values in self._years.items()}
        if populations := self._population_ssb():
            records["population_ssb"] = np.concatenate(populations, axis=-1)
        areas = self._policy.areas
        usual = usual_effort(data.baseline.fishing_mortality, areas)
        effort = self._by_year(records["fishing_mortality"]) * areas[:, None]
        records |= {
            "f_over_f_msy": self._by_year(records["f_over_f_msy"]),
            "catch_shortfall": through_time(self._shortfalls),
            "effort": effort / np.where(usual > 0, usual, np.inf),
        }
        if data.stocks:
            return records | self._records_by_stock(records["fishing_mortality"])
        return records | (data.loop.records if data.loop else {})

    def _population_ssb(self) -> list[Array]:
        """That of each stock with populations, (replicate, year, population)."""
        found = []
        for state, data in self._managed:
            *years, last = *data.statuses[-data.years :], state.status(len(self._steps))
            at_spawning = years if last.latest_ssb is None else [*years[1:], last]
            if each := [
                own.population_ssb for own in at_spawning if own.population_ssb is not None
            ]:
                found.append(self._through_time(each))
        return found

    def _records_by_stock(self, fishing_mortality: Array) -> dict[str, Array]:
        """Those that have a species axis only in a study of `stocks`."""
        data, count = self._data, len(self._data.stocks)
        records = {"fishing_mortality": np.zeros((*fishing_mortality.shape, count))}
        seasons = np.arange(len(self._steps)) % self.seasons
        for index, (own, stock) in enumerate(zip(data.stocks, data.baseline.stocks, strict=True)):
            own_f = fishing_mortality[..., stock.fleets] * stock.catchability[:, seasons]
            records["fishing_mortality"][..., stock.fleets, index] = own_f
            for name, values in own.loop.records.items() if own.loop else ():
                by_stock = records.setdefault(name, np.full((*values.shape, count), np.nan))
                by_stock[..., index] = values
        return records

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
    missing = np.where(wanted - landed > MET * wanted, wanted - landed, 0.0)
    if not missing.any():
        return np.broadcast_to(0.0, catch.shape)
    weights = np.where(quotas.spread(landed, 0.0)[..., None] > 0, catch, 1.0) * quotas.counted
    return weights * quotas.spread(missing / quotas.landed(weights), 0.0)[..., None]


def _stopped_by(year: Sequence[Fishing], shortfall: Array) -> Array:
    """As `Account.stopped_by`, where each fleet has one quota at a time: it filled that, or not."""
    held = np.zeros(shortfall.shape[-2:], dtype=bool)
    for step in year:
        if step.quotas is not None:
            fished = step.fishing_mortality.max(axis=0)[..., None] > 0
            held |= (step.quotas.counted & fished).any(axis=0)
    filled = held & ~shortfall.any(axis=(1, 2))
    return filled / np.maximum(held.sum(axis=-1, keepdims=True), 1)

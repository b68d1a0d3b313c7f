"""Divides each year's TACs among its steps, and so turns a plan into each step's fishing.

A plain quota is spread evenly over the open time. A cap, and the TAC of a control rule, belong to
the year: each step gets its share of what the fleets would land by one factor on their usual
effort, which a trial of the year shows. The steps then solve their catches exactly.

In a mixed fishery only the whole year shows which quota stops a fleet. There the trials go on
until they have found each fleet's factor, and the steps are left nothing to solve.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fasst.management.fishing import Fishing, at_rates
from fasst.management.mixed.limits import Limits, Tac
from fasst.management.operating import StepCatch
from fasst.management.plan import NO_RULE, ProcedureData, Quota, YearPlan
from fasst.processes.arrays import Array, summed
from fasst.processes.quotas import Quotas

Trial = Callable[[Sequence[Fishing]], list[StepCatch]]
"""Runs the coming year on a copy of the operating model."""

_MAX_TRIALS = 8
_F_TOLERANCE = 0.05  # per year; a trial whose F is as close as this gives good enough shares
_NEAR_CAP = 0.85
_MIN_FACTOR = 1e-6


class _YearQuota:
    """One TAC in one year. Arrays are (replicate, season, part), or (replicate, part)."""

    def __init__(
        self, quota: Quota, plan: YearPlan, data: ProcedureData, usual: Array, max_f: float
    ):
        self.quota, self._usual, self._memory = quota, usual, data.memory
        self.tac, self._pursued = quota.decide(data, plan.year)
        slices, during = plan.slices, plan.during(quota.scope)
        self.in_force = slices.by_season(during[None])[0] > 0
        self._in_months = slices.by_season(quota.scope.months[None, slices.month])[0]

        is_open = plan.open_slices(quota)
        years_open = slices.by_season(is_open).mean(axis=1, keepdims=True)
        # With no open time at all, the quota is still asked for, so it shows as a shortfall.
        is_open = is_open | (years_open == 0)
        even = slices.by_season(is_open & during[:, None]) / np.where(years_open, years_open, 1.0)
        self.rate = self._pursued[:, None] * even
        """Tonnes a year."""
        self._largest_f = quota.over_parts(np.maximum, usual)
        factor = max_f / np.where(self._largest_f > 0, self._largest_f, np.inf)
        self.largest_factor = np.broadcast_to(np.minimum(factor, quota.max_effort), self.rate.shape)

        self._by_halves = data.baseline.half_steps and np.isfinite(quota.max_effort)
        self._largest_by_f = factor
        self._cap_binds: Array | None = None
        several_steps = np.count_nonzero(self._in_months) > 1
        self.needs_trial = quota.follows_effort and (several_steps or self._by_halves)
        self._factor = self._factor_for(self._memory.get((quota.scope, "landed"), self._pursued))

    def _factor_for(self, landed: Array) -> Array:
        """The factor to try, where a factor of 1 lands so many tonnes.

        Near a cap, the cap itself is tried. No step is then given more than it can land, unless
        all are, and so the cap binds on the year.
        """
        largest = self.largest_factor.max(axis=1)
        factor = np.divide(self._pursued, landed, out=np.ones(largest.shape), where=landed > 0)
        return np.maximum(np.where(factor > _NEAR_CAP * largest, largest, factor), _MIN_FACTOR)

    def trial_factors(self) -> Array:
        """Those on the usual F, (replicate, season, region, fleet)."""
        part = self.quota.part
        factors = np.minimum(self._factor[:, None], self.largest_factor)[..., part]
        return np.where(self.in_force[:, None, None] & (part >= 0), factors, 1.0)

    def follow(self, catch: Array, fishing_mortality: Array) -> bool:
        """Share the TAC as a trial's catch was. Gives whether the trial's F was close enough."""
        counted = catch[..., self.quota.scope.species].sum(axis=-1)
        per_factor = counted * self._usual / np.where(fishing_mortality, fishing_mortality, np.inf)
        by_season = self.quota.over_parts(np.add, per_factor) * self._in_months[:, None]
        landed = by_season.sum(axis=1, keepdims=True)
        shares = by_season / np.where(landed, landed, 1.0) * self.in_force[:, None]
        rate = self._pursued[:, None] * shares * len(self.in_force)
        self.rate = np.where(landed > 0, rate, self.rate)

        self._memory[self.quota.scope, "landed"] = landed[:, 0]
        if self._by_halves:
            self._cap_binds = self._pursued < self.quota.max_effort * landed[:, 0]
        tried, self._factor = self._factor, self._factor_for(landed[:, 0])
        close = abs(self._factor - tried) * self._largest_f.mean(axis=1) <= _F_TOLERANCE
        cap_untried = (self._factor == self.quota.max_effort) & (self._factor != tried)
        return bool((close & ~cap_untried).all())

    def limit(self, stop_at: Array) -> Tac:
        """The TAC as a limit on the year, under the rules (season, region, fleet) for stopping."""
        quota, (replicates, seasons, parts) = self.quota, self.rate.shape
        part = np.where(self.in_force[:, None, None], quota.part, -1)
        tonnes = self.rate.mean(axis=1)
        if quota.follows_effort:
            effort = quota.over_parts(np.add, self._usual) * self._in_months[:, None]
            whole, in_force = effort.sum(axis=1), effort[:, self.in_force].sum(axis=1)
            share = in_force / np.where(whole > 0, whole, 1.0)
            tonnes = np.where(whole > 0, self._pursued * share, tonnes)
        elif (stop_at[part >= 0] == NO_RULE).all():  # spread evenly: each step is a part
            part = np.where(part >= 0, part + parts * np.arange(seasons)[:, None, None], -1)
            tonnes = self.rate.reshape(replicates, -1) / seasons
        return Tac(part, quota.scope.species, tonnes, quota.max_effort)

    def to_solve(self, season: int) -> tuple[Array, Array]:
        """The rate and the largest factor that the catch solver is given for a step.

        The first half of a step lands more than the second at one F, so neither limit may act on
        halves. The trial has shown which of the two holds for the year, and the other is lifted.
        """
        rate, largest = self.rate[:, season], self.largest_factor[:, season]
        if self._cap_binds is None:
            return rate, largest
        return (
            np.where(self._cap_binds, rate, 4 * rate),
            np.where(self._cap_binds, self._largest_by_f[:, season], largest),
        )


def fishing_of_year(
    plan: YearPlan, data: ProcedureData, max_f: float, trial: Trial
) -> tuple[list[Fishing], Array]:
    """Each step's fishing, and the sum of the TACs in each replicate (NaN if there is none)."""
    usual = plan.slices.by_season(plan.fishing_mortality)
    quotas = [_YearQuota(quota, plan, data, usual, max_f) for quota in plan.quotas]
    planned = plan.steps()

    def by_step(fishing_mortality: Array, solved: Sequence[_YearQuota]) -> list[Fishing]:
        steps = at_rates(planned, fishing_mortality)
        return [_with_quotas(step, season, solved) for season, step in enumerate(steps)]

    tried = [quota for quota in quotas if quota.needs_trial]
    others = [quota for quota in quotas if not quota.needs_trial]
    for _ in range(_MAX_TRIALS if tried else 0):
        scaled = usual * np.prod([quota.trial_factors() for quota in tried], axis=0)
        steps = trial(by_step(_shared_if_alike(scaled), others))
        catch = _stacked([step.catch for step in steps])
        fishing_mortality = _stacked([step.fishing_mortality for step in steps])
        close = [quota.follow(catch, fishing_mortality) for quota in tried]
        if all(close):
            break
    tacs = (
        summed(quota.tac for quota in quotas) if quotas else np.full(len(data.replicates), np.nan)
    )
    return by_step(usual, quotas), tacs


def is_mixed(plan: YearPlan) -> bool:
    """Whether a year has TACs that no single step of one model can solve."""
    return bool(plan.quotas) and (len(plan.stocks) > 1 or bool((plan.stop_at != NO_RULE).any()))


def mixed_fishing_of_year(
    plan: YearPlan, data: ProcedureData, max_f: float, trial: Trial
) -> tuple[list[Fishing], Array, Limits]:
    """Each step's fishing, the TACs (replicate, species), and the limits on what is landed."""
    slices, usual = plan.slices, plan.slices.by_season(plan.fishing_mortality)
    quotas = [_YearQuota(quota, plan, data, usual, max_f) for quota in plan.quotas]
    firsts = np.searchsorted(slices.season, np.arange(slices.seasons))
    stop_at = plan.stop_at[firsts]
    largest = np.divide(max_f, usual, out=np.full(usual.shape, np.inf), where=usual > 0)
    largest = np.minimum(largest, plan.capacity[firsts])
    limits = Limits([quota.limit(stop_at) for quota in quotas], stop_at, usual, largest)
    factors = limits.solve(catch_of_year(plan, trial), guess=data.memory.get("factors"))
    data.memory["factors"] = factors

    tacs = np.zeros((len(data.replicates), len(quotas[0].quota.scope.species)))
    for each in quotas:  # a TAC of several species is divided equally among them
        species = each.quota.scope.species
        tacs[:, species] += each.tac[:, None] / species.sum()
    tacs[:, ~np.any([each.quota.scope.species for each in quotas], axis=0)] = np.nan
    return at_rates(plan.steps(), _shared_if_alike(usual * factors)), tacs, limits


def catch_of_year(plan: YearPlan, trial: Trial) -> Callable[[Array], Array]:
    """The catch (replicate, season, region, fleet, species) of a trial at any F, with no quota."""

    def catch_at(fishing_mortality: Array) -> Array:
        steps = trial(at_rates(planned, _shared_if_alike(fishing_mortality)))
        return _stacked([step.catch for step in steps])

    planned = plan.steps()
    return catch_at


def _shared_if_alike(by_replicate: Array) -> Array:
    """A community steps like replicates as one."""
    return by_replicate if np.ptp(by_replicate, axis=0).any() else by_replicate[:1]


def _stacked(by_step: Sequence[Array]) -> Array:
    return np.stack(np.broadcast_arrays(*by_step), axis=1)


def _with_quotas(fishing: Fishing, season: int, quotas: Sequence[_YearQuota]) -> Fishing:
    """A step's fishing, with the parts of all TACs that are in force in it."""
    active = [each for each in quotas if each.in_force[season]]
    if not active:
        return fishing
    group, first = np.full(active[0].quota.part.shape, -1), 0
    counted = np.zeros((*group.shape, len(active[0].quota.scope.species)), dtype=bool)
    for quota in (each.quota for each in active):
        inside = quota.part >= 0
        group[inside] = quota.part[inside] + first
        counted[inside] = quota.scope.species
        first += quota.part.max() + 1
    rates, largest = zip(*(each.to_solve(season) for each in active), strict=True)
    return replace(
        fishing,
        quotas=Quotas(group, counted, np.hstack(rates), np.hstack(largest)),
        owed=np.hstack([each.rate[:, season] for each in active]),
    )

"""Divides each year's TACs among its steps, and so turns a plan into each step's fishing.

A plain quota is spread evenly over the open time. A cap, and the TAC of a control rule, belong to
the year: each step gets its share of what the fleets would land by one factor on their usual
effort, which a trial of the year shows. The steps then solve their catches exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fasst.management.fishing import Fishing
from fasst.management.operating import StepCatch
from fasst.management.plan import ProcedureData, Quota, YearPlan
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
    gears = [plan.gears_in(season, usual[:, season]) for season in range(plan.slices.seasons)]

    def by_step(fishing_mortality: Array, solved: Sequence[_YearQuota]) -> list[Fishing]:
        return [
            _with_quotas(Fishing(fishing_mortality[:, season], gears=gear), season, solved)
            for season, gear in enumerate(gears)
        ]

    tried = [quota for quota in quotas if quota.needs_trial]
    others = [quota for quota in quotas if not quota.needs_trial]
    for _ in range(_MAX_TRIALS if tried else 0):
        scaled = usual * np.prod([quota.trial_factors() for quota in tried], axis=0)
        if not np.ptp(scaled, axis=0).any():  # a community steps like replicates as one
            scaled = scaled[:1]
        steps = trial(by_step(scaled, others))
        catch = _stacked([step.catch for step in steps])
        fishing_mortality = _stacked([step.fishing_mortality for step in steps])
        close = [quota.follow(catch, fishing_mortality) for quota in tried]
        if all(close):
            break
    tacs = (
        summed(quota.tac for quota in quotas) if quotas else np.full(len(data.replicates), np.nan)
    )
    return by_step(usual, quotas), tacs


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

"""Catch limits: how any of them is allocated and pursued, and the fixed quota."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from fasst.errors import Problem, dotted, listing, warn
from fasst.io.fields import Name, NotNegative, Number, OneOrMore
from fasst.management.measures.measure import Measure, MeasureContext, month_name, number
from fasst.management.operating import Baseline
from fasst.management.plan import MONTHS, ProcedureData, Quota, Rule, Scope, Slices, YearPlan
from fasst.management.replicates import lognormal
from fasst.processes.arrays import Array
from fasst.scenario.study import Sweep

_ROUNDED_SHARES = 0.0101
_FAR_OFF = 200
Shares = Annotated[
    Annotated[dict[Name, NotNegative], Tag("<map>")]
    | Annotated[Literal["last_year"], Tag("<word>")],
    Discriminator(lambda value: "<map>" if isinstance(value, Mapping) else "<word>"),
]


class CatchLimit(Measure):
    """The keys of every measure that sets a catch."""

    exclusive = "the catch"
    species: OneOrMore | None = None
    """In a community, the species whose catch counts; by default, all."""
    fleet_shares: Shares | None = None
    """Each fleet's share, or `last_year` for its share of that catch. By default they race."""
    region_shares: Shares | None = None
    """Each region's share, in place of `fleet_shares`."""
    max_effort: Number | None = Field(default=None, gt=0)
    """The most by which effort is multiplied to take the catch. With 1, the quota is only a cap."""
    implementation_error: Number = Field(default=0.0, ge=0, le=5)
    """The standard deviation of the log of a year's catch around its quota."""

    @model_validator(mode="after")
    def _is_allocated_one_way(self) -> Self:
        if self.fleet_shares is not None and self.region_shares is not None:
            raise ValueError("give fleet_shares or region_shares. For both, use several quotas.")
        return self

    def tonnes_for(self, scope: Scope, data: ProcedureData, year: int) -> Array:
        """The year's quota, for each replicate or for all."""
        raise NotImplementedError

    @property
    def is_random(self) -> bool:
        return self.implementation_error > 0

    @property
    def _may_be_zero(self) -> bool:
        return False

    def rule(self, scope: Scope, setting: MeasureContext) -> Rule:
        self._check_whole_steps(scope, setting)
        part, names, shares = self._allocation(scope, setting)
        needs_fishing = np.ones(len(names), dtype=bool) if shares is None else shares > 0
        decide = partial(self._decide, scope, part, shares)
        most = self.max_effort or np.inf
        quota = Quota(scope, part, needs_fishing & (not self._may_be_zero), names, decide, most)
        return partial(_limit_catch, quota)

    def _decide(
        self, scope: Scope, part: Array, shares: Array | None, data: ProcedureData, year: int
    ) -> tuple[Array, Array]:
        tonnes = np.broadcast_to(self.tonnes_for(scope, data, year), len(data.replicates))
        if shares is None:
            catch = scope.catch_in_months(data.baseline.last_catch)
            by_part = np.array([np.bincount(part[part >= 0], one[part >= 0]) for one in catch])
            by_part[~by_part.any(axis=-1)] = 1.0  # nothing was caught, so shares are equal
            shares = by_part / by_part.sum(axis=-1, keepdims=True)
        pursued = tonnes
        if self.implementation_error:
            error = data.normal(year, "implementation")
            pursued = tonnes * lognormal(error, self.implementation_error)
        return tonnes, pursued[:, None] * shares

    def _allocation(
        self, scope: Scope, setting: MeasureContext
    ) -> tuple[Array, tuple[str, ...], Array | None]:
        """Each cell's part, the parts' names, and their shares; None for last year's."""
        given, fishery = self.fleet_shares, setting.fishery
        what, known, axis = "fleet", fishery.fleets, 1
        if self.region_shares is not None:
            given, what, known, axis = self.region_shares, "region", fishery.regions.names, 0
        if given is None:
            return scope.where.astype(int) - 1, ("",), np.ones(1)
        key = (*self.key, f"{what}_shares")
        members = (scope.where & fishery.fished.any(axis=0)).any(axis=1 - axis)
        shares = None
        if not isinstance(given, str):
            named = setting.chosen(what, list(given), key)
            within = scope.where.any(axis=1 - axis)
            if (outside := named & ~within).any():
                names = listing(np.array(known)[outside])
                setting.problems.add(f"names {names}, which `{what}s` leaves out. Add it.", key)
            elif (missing := members & ~named).any() and named.sum() == len(given):
                setting.problems.add(
                    f"has no share for {listing(np.array(known)[missing])}. Give it one, even 0, "
                    f"or leave it out of the quota with `{what}s`.",
                    key,
                )
            total = sum(given.values())
            if abs(total - 1) > _ROUNDED_SHARES:
                setting.problems.add(f"adds up to {total:.4g}. Make that 1.", key)
            members = named & within
            shares = np.array([given[name] for name in np.array(known)[members]]) / (total or 1)
        if not members.any():
            return scope.where.astype(int) - 1, ("",), np.ones(1)
        index = np.expand_dims(np.where(members, members.cumsum() - 1, -1), 1 - axis)
        return np.where(scope.where, index, -1), tuple(np.array(known)[members].tolist()), shares

    def _check_whole_steps(self, scope: Scope, setting: MeasureContext) -> None:
        slices = Slices(setting.fishery.calendar.steps_per_year)
        share = slices.by_season(scope.when[:, slices.month])
        if (cut := (share > 1e-9) & (share < 1 - 1e-9)).any():
            month = slices.month[slices.season == np.argwhere(cut)[0, 1]][0]
            setting.problems.add(
                f"acts in only part of the time step that begins in {month_name(month + 1)}, and a "
                f"catch is solved for whole steps. Add `set: {{time.steps_per_year: {MONTHS}}}` to "
                "the study, or choose months that fill their steps.",
                self.key,
            )

    def describe(self) -> str:
        sentences = [super().describe()]
        for what, shares in (("fleet", self.fleet_shares), ("region", self.region_shares)):
            if isinstance(shares, str):
                sentences.append(f"Each {what} keeps its share of the last year's catch.")
            elif shares is not None:
                sentences.append(f"Shares: {listing(f'{k} {v:.0%}' for k, v in shares.items())}.")
        if self.max_effort is not None:
            sentences.append(f"Effort is at most {self.max_effort:g} times the usual.")
        if self.implementation_error:
            sentences.append(f"Implementation error {self.implementation_error:g}.")
        return " ".join(sentences)


def _limit_catch(quota: Quota, plan: YearPlan) -> None:
    plan.quotas.append(quota)


class FixedQuota(CatchLimit):
    """The same catch each year, spread evenly over the open time and taken by scaling effort."""

    measure: Literal["quota"]
    tonnes: Sweep
    """What is landed in a year or, with `months`, in those months of a year."""

    def tonnes_for(self, scope: Scope, data: ProcedureData, year: int) -> Array:
        return number(self.tonnes)

    @property
    def _may_be_zero(self) -> bool:
        return number(self.tonnes) == 0

    def faults_after_history(self, scope: Scope, baseline: Baseline) -> Iterator[Problem]:
        """None, but a quota in kg or in thousands of tonnes is a thousand times off: ask."""
        tonnes = number(self.tonnes)
        usual = scope.catch(baseline.last_catch).mean()
        stock = baseline.past[-1].biomass[..., scope.species].sum(axis=(1, 2)).mean()
        about = f"{dotted(self.key)}: a quota is in tonnes, and {tonnes:,.10g} is"
        if tonnes > max(_FAR_OFF * usual, stock):
            warn(f"{about} more than the whole stock weighs. If it is in kg, divide it by 1000.")
        elif 0 < tonnes < usual / _FAR_OFF:
            warn(f"{about} next to none of the last catch. If it is in kt, multiply it by 1000.")
        return iter(())

    def action(self) -> str:
        return f"Quota of {number(self.tonnes):,.10g} tonnes a year"

"""What all catch limits (TACs) share: their allocation, and the error in taking them."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, PrivateAttr, Tag, model_validator

from fasst.errors import listing
from fasst.io.fields import Name, NotNegative, Number, OneOrMore
from fasst.management.measures.measure import Measure, MeasureContext, check_whole_steps
from fasst.management.plan import NO_RULE, ProcedureData, Quota, YearPlan
from fasst.management.replicates import lognormal
from fasst.processes.arrays import Array, Numeric

ROUNDED_SHARES = 0.0101
_ByName = Annotated[dict[Name, NotNegative], Tag("<map>")]
_MAP_OR_WORD = Discriminator(lambda value: "<map>" if isinstance(value, Mapping) else "<word>")
Shares = Annotated[_ByName | Annotated[Literal["last_year"], Tag("<word>")], _MAP_OR_WORD]
RuleShares = Annotated[
    _ByName | Annotated[Literal["last_year", "ssb"], Tag("<word>")], _MAP_OR_WORD
]


class CatchLimit(Measure):
    """The keys of every measure that sets a catch."""

    sets = "catch"
    exclusive = "the catch"
    _part: Array = PrivateAttr()
    _names: tuple[str, ...] = PrivateAttr()
    _shares: Array | None = PrivateAttr()

    species: OneOrMore | None = None
    """The species of a community, or the `stocks`, whose catch counts; by default, all together."""
    fleet_shares: Shares | None = None
    """Each fleet's share, or `last_year` for its share of that catch. By default they race."""
    region_shares: Shares | None = None
    """Each region's share, in place of `fleet_shares`."""
    max_effort: Number | None = Field(default=None, gt=0)
    """The largest factor on effort. With 1, the quota is only a cap on the year's catch."""
    implementation_error: Number = Field(default=0.0, ge=0, le=5)
    """The standard deviation of the log of a year's catch around its quota."""

    @model_validator(mode="after")
    def _is_allocated_one_way(self) -> Self:
        if self.fleet_shares is not None and self.region_shares is not None:
            raise ValueError("give fleet_shares or region_shares. For both, use several quotas.")
        return self

    def tac(self, data: ProcedureData, year: int) -> Numeric:
        """The year's TAC in tonnes, for each replicate or for all."""
        raise NotImplementedError

    @property
    def is_random(self) -> bool:
        return self.implementation_error > 0

    @property
    def _may_be_zero(self) -> bool:
        return False

    @property
    def is_cap(self) -> bool:
        return self.max_effort is not None

    @property
    def _follows_effort(self) -> bool:
        """Whether the TAC is taken in the fleets' own seasons, rather than evenly."""
        return True

    def prepare(self, context: MeasureContext) -> None:
        check_whole_steps(self, context)
        self._part, self._names, self._shares = self._allocation(context)

    def apply(self, plan: YearPlan) -> None:
        if plan.during(self.scope).any():
            plan.quotas.append(self._quota())

    def check_plan(self, plan: YearPlan, context: MeasureContext) -> None:
        if self._may_be_zero or not plan.during(self.scope).any():
            return
        shut = ~plan.open_slices(self._quota()).any(axis=(0, 1))
        if self._shares is not None:
            shut &= self._shares > 0
        # In a mixed fishery, a share that cannot be fished goes unused.
        shut &= self._quota().over_parts(np.maximum, plan.stop_at).max(axis=0) == NO_RULE
        if shut.any():
            whose = listing(np.array(self._names)[shut])
            context.problems.add(
                f"cannot be taken{f' by {whose}' if whose else ''} in "
                f"{context.first_year + plan.year}: there is no effort to scale, as it is all "
                "closed or was zero in the reference years. Change the quota's fleets, regions, "
                "shares or dates, or the closure.",
                self.key,
            )

    def _quota(self) -> Quota:
        return Quota(
            self.scope,
            self._part,
            self._decide,
            max_effort=self.max_effort or np.inf,
            follows_effort=self._follows_effort,
        )

    def _basis_of_shares(self, data: ProcedureData) -> Array:
        """Amounts (replicate, region, fleet) by which the TAC is shared, unless that is given."""
        return self.scope.catch_in_months(data.baseline.last_catch)

    def _shares_now(self, data: ProcedureData) -> Array:
        """Each part's share, (replicate or 1, part)."""
        if self._shares is not None:
            return self._shares[None]
        by_part = self._quota().over_parts(np.add, self._basis_of_shares(data))
        by_part[~by_part.any(axis=-1)] = 1.0  # nothing was caught, so shares are equal
        return by_part / by_part.sum(axis=-1, keepdims=True)

    def _decide(self, data: ProcedureData, year: int) -> tuple[Array, Array]:
        tonnes = np.broadcast_to(self.tac(data, year), len(data.replicates))
        pursued = tonnes
        if self.implementation_error:
            error = data.normal(year, "implementation")
            pursued = tonnes * lognormal(error, self.implementation_error)
        return tonnes, pursued[:, None] * self._shares_now(data)

    def _allocation(self, context: MeasureContext) -> tuple[Array, tuple[str, ...], Array | None]:
        """Each cell's part, the parts' names, and their shares; None for last year's."""
        given, fishery = self.fleet_shares, context.fishery
        what, known, axis = "fleet", fishery.fleets, 1
        if self.region_shares is not None:
            given, what, known, axis = self.region_shares, "region", fishery.regions.names, 0
        if given is None:
            return self.scope.where.astype(int) - 1, ("",), np.ones(1)
        key = (*self.key, f"{what}_shares")
        members = (self.scope.where & fishery.fished.any(axis=0)).any(axis=1 - axis)
        shares = None
        if not isinstance(given, str):
            named = context.chosen(what, list(given), key, areas=False)
            within = self.scope.where.any(axis=1 - axis)
            if (outside := named & ~within).any():
                names = listing(np.array(known)[outside])
                context.problems.add(f"names {names}, which `{what}s` leaves out. Add it.", key)
            elif (missing := members & ~named).any() and named.sum() == len(given):
                context.problems.add(
                    f"has no share for {listing(np.array(known)[missing])}. Give it one, even 0, "
                    f"or leave it out of the quota with `{what}s`.",
                    key,
                )
            total = sum(given.values())
            if abs(total - 1) > ROUNDED_SHARES:
                context.problems.add(f"adds up to {total:.4g}. Make that 1.", key)
            members = named & within
            shares = np.array([given[name] for name in np.array(known)[members]]) / (total or 1)
        if not members.any():
            return self.scope.where.astype(int) - 1, ("",), np.ones(1)
        index = np.expand_dims(np.where(members, members.cumsum() - 1, -1), 1 - axis)
        return (
            np.where(self.scope.where, index, -1),
            tuple(np.array(known)[members].tolist()),
            shares,
        )

    def describe(self) -> str:
        sentences = [super().describe()]
        for what, shares in (("fleet", self.fleet_shares), ("region", self.region_shares)):
            if shares == "last_year":
                sentences.append(f"Each {what} keeps its share of the last year's catch.")
            elif isinstance(shares, str):
                sentences.append(f"Each {what} gets its share of the SSB.")
            elif shares is not None:
                sentences.append(f"Shares: {listing(f'{k} {v:.0%}' for k, v in shares.items())}.")
        if self.max_effort is not None:
            sentences.append(f"Effort is at most {self.max_effort:g} times the usual.")
        if self.implementation_error:
            sentences.append(f"Implementation error {self.implementation_error:g}.")
        return " ".join(sentences)

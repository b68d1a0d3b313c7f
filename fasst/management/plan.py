"""One year of an option: what its measures ask for, and the fishing mortality that follows.

The order in which measures are listed never matters. Effort is scaled, then closed and displaced,
then moved towards profit, and last of all quotas scale what is left. Each year starts afresh from
the usual effort, so nothing is moved or removed twice.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from fasst.management.fishing import Fishing, GearChange, Gears
from fasst.management.operating import Baseline, OperatingState, StockStatus
from fasst.management.replicates import Replicates
from fasst.processes.arrays import Array, namespace

MONTHS = 12
MET = 1e-8
"""A quota that is missed by less than this share was taken."""
NO_RULE, FIRST_QUOTA, LAST_QUOTA = -3, -2, -1
"""Where a fleet stops, unless that is at the quota of the species with some index."""


@dataclass(frozen=True, eq=False)
class Scope:
    """Where and when a measure acts, as booleans."""

    where: Array
    """(region, fleet)."""
    species: Array
    months: Array
    """The months of each year, (12,), whatever the measure's start and end."""
    when: Array
    """(year, 12)."""

    def meets(self, other: "Scope") -> bool:
        """Whether the two act on some fleet in the same place and month."""
        return bool((self.where & other.where).any() and (self.when & other.when).any())

    def catch_in_months(self, catch: Array) -> Array:
        """What it governs of a catch (replicate, season, region, fleet, species).

        That is the catch of its months and species, (replicate, region, fleet); 0 outside `where`.
        """
        slices = Slices(catch.shape[1])
        seasons = slices.by_season(self.months[None, slices.month])[0]
        by_season = catch[..., self.species].sum(axis=-1)
        return np.einsum("nsrf,s->nrf", by_season, seasons) * self.where

    def catch(self, catch: Array) -> Array:
        """The total (replicate,) of `catch_in_months`."""
        return self.catch_in_months(catch).sum(axis=(1, 2))

    def whole_stock(self, by_region: Array) -> Array:
        """An amount (replicate, region, species), added up over all regions and its species."""
        return by_region[..., self.species].sum(axis=(1, 2))

    def covers(self, other: "Scope") -> bool:
        """Whether this acts wherever and whenever the other does."""
        return bool((self.where >= other.where).all() and (self.when >= other.when).all())


@dataclass(frozen=True)
class Slices:
    """The year cut at every edge of a month or a step, so that either is a set of slices."""

    seasons: int

    @cached_property
    def _edges(self) -> Array:
        months, seasons = np.arange(MONTHS + 1), np.arange(self.seasons + 1)
        return np.union1d(months * self.seasons, seasons * MONTHS)

    @cached_property
    def month(self) -> Array:
        """The month of each slice, from 0."""
        return self._edges[:-1] // self.seasons

    @cached_property
    def season(self) -> Array:
        """The step of the year in which each slice lies."""
        return self._edges[:-1] // MONTHS

    @cached_property
    def share(self) -> Array:
        """Each slice's share of its step."""
        return np.diff(self._edges) / MONTHS

    def by_season(self, values: Array) -> Array:
        """The mean over each step of values (replicate, slice, ...)."""
        shares = self.share.reshape(-1, *[1] * (values.ndim - 2))
        firsts = np.searchsorted(self.season, np.arange(self.seasons))
        return np.add.reduceat(values * shares, firsts, axis=1)


class Advice(NamedTuple):
    """What a control rule asks for, before any limit on it."""

    tonnes: Array
    """(replicate,)."""
    by_region: Array | None = None
    """Amounts (replicate, region) in proportion to which the regions share it, if it says so."""


class ClosedLoop(Protocol):
    """A procedure that sees one replicate only through the data that are sampled from it."""

    tacs: Array
    """Those that have been set, by year."""
    records: dict[str, Array]
    """Variables of the study's result, (1, year)."""

    def record(self, state: OperatingState) -> None:
        """Take note of the step that has just been taken."""

    def advice(self, year: int, last_tac: Array) -> Advice:
        """For a year of the projection."""


class Procedure(Protocol):
    """A control rule with its sampling and any assessment. It can be pickled."""

    @property
    def needs_ages(self) -> bool:
        """Whether the operating model must keep its ages apart."""

    def begin(self, data: "ProcedureData", drawn: Mapping[str, float]) -> ClosedLoop:
        """The loop of the one replicate of `data`, which drew these parameters."""


@dataclass
class ProcedureData:
    """What a management procedure can know in a projection, and what it remembers."""

    baseline: Baseline
    replicates: Replicates
    years: int
    statuses: list[StockStatus]
    """At every New Year so far, the history's included."""
    last_catch: Array
    """Tonnes in the year just ended, (replicate, season, region, fleet, species)."""
    memory: dict[object, Array] = field(default_factory=dict)
    loop: ClosedLoop | None = None
    state: OperatingState | None = None
    """The fish as the year that is being planned begins. Only its `trial` may be stepped."""
    plan: "YearPlan | None" = None
    """What the measures ask for in that year."""
    stocks: Sequence["ProcedureData"] = ()
    """In a study of `stocks`, what the rules of each can know."""

    def normal(self, year: int, purpose: str) -> Array:
        """A standard normal (replicate,) for a year of the projection, or one before it (< 0)."""
        key = purpose, year < 0
        if key not in self.memory:
            count = len(self.baseline.past) if year < 0 else self.years
            self.memory[key] = self.replicates.normals(count, *key)
        return self.memory[key][:, ~year if year < 0 else year]

    def status(self, year: int) -> StockStatus:
        """The fish at the start of a year of the projection, or of one before it."""
        return self.statuses[len(self.baseline.past) + year]


@dataclass(frozen=True, eq=False)
class Quota:
    """A year's TAC, in one part or allocated among several."""

    scope: Scope
    part: Array
    """The part that each (region, fleet) fishes for; -1 outside the scope."""
    decide: Callable[[ProcedureData, int], tuple[Array, Array]]
    """For a year, the tonnes that are set (replicate,) and that are pursued (replicate, part)."""
    max_effort: float
    follows_effort: bool
    """Whether it is taken in the seasons of its fleets' effort. If not, it is spread evenly."""

    def over_parts(self, reduce: np.ufunc, values: Array) -> Array:
        """Values (..., region, fleet) reduced over the cells of each part, (..., part)."""
        order = np.argsort(self.part, axis=None, kind="stable")
        firsts = np.searchsorted(self.part.ravel()[order], np.arange(self.part.max() + 1))
        return reduce.reduceat(values.reshape(*values.shape[:-2], -1)[..., order], firsts, axis=-1)


class Response(NamedTuple):
    """Fleets that choose among their regions."""

    scope: Scope
    gain: Callable[[Array, Array], Array]
    """The factors on effort, given its shares (replicate, slice, region, fleet) by region and the
    tonnes (..., species) that a fleet's usual effort of a year would catch there."""


def _moving_and_staying(effort: Array, closed: Array, displaced: Array) -> tuple[Array, Array]:
    """The effort of each fleet that is displaced, and that stays where it is."""
    return (effort * displaced).sum(axis=-2), (effort * (1 - closed)).sum(axis=-2)


def after_closures(
    fishing_mortality: Array, areas: Array, closed: Array, displaced: Array
) -> Array:
    """F (..., region, fleet) once the displaced effort, as F times area, is in the open regions.

    `closed` and `displaced` are booleans or, for a gradient, shares of a region's effort.
    """
    xp = namespace(closed, displaced)
    moving, staying = _moving_and_staying(fishing_mortality * areas[:, None], closed, displaced)
    gain = xp.where(staying > 0, moving / xp.where(staying > 0, staying, 1.0), 0.0)
    return fishing_mortality * (1 - closed) * (1 + gain[..., None, :])


class YearPlan:
    """What an option's measures ask for in one year. Arrays are (slice, region, fleet)."""

    def __init__(self, year: int, usual_f: Array, areas: Array):
        self.year = year
        """Counted from the start of the projection."""
        self.slices = Slices(usual_f.shape[1])
        self._usual, self.areas = usual_f[:, self.slices.season], areas
        self.factor = np.ones(self._usual.shape[1:])
        self.closed = np.zeros(self.factor.shape, dtype=bool)
        self.lost = np.zeros_like(self.closed)
        """The closed cells whose effort is removed. That of the others is displaced."""
        self.gears: list[tuple[Scope, GearChange]] = []
        self.quotas: list[Quota] = []
        self.stop_at = np.full(self.factor.shape, NO_RULE)
        self.capacity = np.full(self.factor.shape, np.inf)
        """The largest factor on effort under a rule in `stop_at`."""
        self.responses: list[Response] = []
        self.stocks: list[YearPlan] = []
        """In a study of `stocks`, the plan of each, for its own fleets."""
        self._shares_of_stocks: list[tuple[Array, Array]] = []
        self._adopted: dict[Quota, tuple[YearPlan, Quota]] = {}

    def add_stock(self, fleets: Array, catchability: Array) -> "YearPlan":
        """The plan of a stock that these fleets fish, as in `StockBaseline`. Effort is settled."""
        own = YearPlan(self.year, catchability, self.areas)
        own.stop_at = self.stop_at[..., fleets]
        by_slice = catchability[:, self.slices.season]
        own.fishing_mortality = self.fishing_mortality[..., fleets] * by_slice
        self.stocks.append(own)
        self._shares_of_stocks.append((fleets, by_slice))
        return own

    def adopt(self, quota: Quota, stock: int, scope: Scope) -> None:
        """Take on a TAC of one of the stocks, which has this scope among all fleets."""
        part = np.full(scope.where.shape, -1)
        part[:, self._shares_of_stocks[stock][0]] = quota.part

        def decide(data: ProcedureData, year: int) -> tuple[Array, Array]:
            return quota.decide(data.stocks[stock], year)

        self.quotas.append(replace(quota, scope=scope, part=part, decide=decide))
        self._adopted[self.quotas[-1]] = self.stocks[stock], quota

    def fish_at(self, fishing_mortality: Array) -> None:
        """Replace the F before quotas, in every stock."""
        self.fishing_mortality = fishing_mortality
        for own, (fleets, catchability) in zip(self.stocks, self._shares_of_stocks, strict=True):
            own.fishing_mortality = fishing_mortality[..., fleets] * catchability

    def during(self, scope: Scope) -> Array:
        """The slices in which a measure acts."""
        return scope.when[self.year, self.slices.month]

    def cells(self, scope: Scope) -> Array:
        """The cells in which a measure acts."""
        return self.during(scope)[:, None, None] & scope.where

    @property
    def displaced(self) -> Array:
        """The cells whose effort goes elsewhere."""
        return self.closed & ~self.lost

    @property
    def stranded(self) -> Array:
        """Where displaced effort has no open region to go to, (slice, fleet)."""
        effort = self._usual * self.factor * self.areas[:, None]
        moving, staying = _moving_and_staying(effort, self.closed, self.displaced)
        return ((moving > 0) & (staying == 0)).any(axis=0)

    @cached_property
    def fishing_mortality(self) -> Array:
        """Fishing mortality before quotas, (replicate, slice, region, fleet)."""
        return after_closures(self._usual * self.factor, self.areas, self.closed, self.displaced)

    def open_slices(self, quota: Quota) -> Array:
        """When in its months each part of a quota can be fished, (replicate, slice, part)."""
        plan, quota = self._adopted.get(quota, (self, quota))
        fishing = quota.over_parts(np.maximum, plan.fishing_mortality) > 0
        return fishing & quota.scope.months[self.slices.month, None]

    def steps(self) -> list[Fishing]:
        """Each step's fishing before quotas."""
        usual = self.slices.by_season(self.fishing_mortality)
        stocks = [own.steps() for own in self.stocks]
        return [
            Fishing(
                usual[:, season],
                gears=self.gears_in(season, usual[:, season]),
                stocks=tuple(own[season].gears for own in stocks),
            )
            for season in range(self.slices.seasons)
        ]

    def gears_in(self, season: int, fishing_mortality: Array) -> Gears:
        """The `Fishing.gears` of a step, from its F before quotas (replicate, region, fleet)."""
        acting = [(self.during(scope), change) for scope, change in self.gears]
        slices: dict[tuple[GearChange, ...], list[int]] = {}
        for index in np.flatnonzero(self.slices.season == season).tolist():
            changes = tuple(change for during, change in acting if during[index])
            slices.setdefault(changes, []).append(index)
        if len(slices) == 1:
            return tuple((1.0, changes) for changes in slices if changes)
        mixture = []
        for changes, indices in slices.items():
            part = np.einsum(
                "nsrf,s->nrf", self.fishing_mortality[:, indices], self.slices.share[indices]
            )
            share = part / np.where(fishing_mortality > 0, fishing_mortality, 1.0)
            mixture.append((share[..., None, None, None], changes))
        return tuple(mixture)

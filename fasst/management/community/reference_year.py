"""The one year that a community's reference points and projections repeat, and its long run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle

import numpy as np

from fasst.management.fishing import Fishing as PlannedFishing
from fasst.models.community.equations.fishing import Fishing
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.step import Forcing, Outcome, fixed_fishing, integrate
from fasst.models.community.run import CommunityRun
from fasst.models.community.setup import Setup
from fasst.models.reference_years import Years, mean_by_season
from fasst.processes.arrays import Array
from fasst.processes.units import GRAMS_PER_TONNE

_WINDOW = 5
"""Years between two looks at whether a run has settled."""
_AT_REST = 1e-4
_TRACE = 1e-3
"""A species that falls below this share of its first biomass is judged against that share.

So is one below the square of it, of the community's. A further such share down, it has died out.
"""
MAX_YEARS = 150
"""A run that has not settled after so many years is averaged over as many again."""
_BATCH_SIZE = 20_000  # bins; more no longer fit the processor's cache


@dataclass(frozen=True, eq=False)
class ReferenceYear:
    """The resource, gear and movement of the last year run, with the usual effort."""

    setup: Setup
    steps: range
    """Those of the scenario that are repeated."""
    fishing_mortality: Array
    """Fishing mortality, (season, region, fleet)."""

    @cached_property
    def communities(self) -> list[Community]:
        """One for each season."""
        return [self.setup.community_at(step) for step in self.steps]

    @cached_property
    def usual(self) -> list[Fishing]:
        """Each season's fishing if no measure is taken."""
        plans = map(PlannedFishing, self.fishing_mortality)
        return [self.fishing(season, plan) for season, plan in enumerate(plans)]

    def fishing(self, season: int, plan: PlannedFishing) -> Fishing:
        """The effort and the gear that measures have decided."""
        fleets = self.setup.fleets
        gear = plan.gear(fleets.arrays, self.steps[season], fleets.weight)
        return fleets.fishing_with(gear, plan.fishing_mortality)

    def forcing(self, season: int, fishing: Fishing) -> Forcing:
        """What drives a season under this fishing."""
        move = self.setup.move_at(self.steps[season])
        return Forcing(self.communities[season], fishing, 1 / len(self.steps), move)


def reference_year(run: CommunityRun, fishing_years: Years | None) -> ReferenceYear:
    """The last year of a run, with fishing at its mean over `fishing_years`."""
    setup, years = run.setup, len(run.new_years)
    calendar = replace(setup.calendar, years=years)
    usual = mean_by_season(np.array(run.fishing_mortality), calendar, fishing_years)
    return ReferenceYear(setup, setup.steps_of_year(years - 1), usual)


@dataclass(frozen=True, eq=False)
class LongRun:
    """The long run at one level of fishing. Amounts are in tonnes."""

    seasonal_catch: Array
    """(season, region, fleet, species)."""
    spawning_biomass: Array
    """At New Year, (region, species)."""
    exposure: Array
    """The biomass that each season's fishing acts on, (season, region, species, weight)."""
    state: State
    settled: bool
    """If not, it cycles or still drifts, and its amounts are means."""

    @property
    def catch(self) -> Array:
        """A year's, (region, fleet, species)."""
        return self.seasonal_catch.sum(axis=0)


def long_runs(year: ReferenceYear, factors: Array, starts: Sequence[State]) -> list[LongRun]:
    """The long run from each start, with each species' fishing times factors (case, species)."""
    size = max(1, _BATCH_SIZE // starts[0].fish.size)
    batches = (slice(first, first + size) for first in range(0, len(starts), size))
    return [found for part in batches for found in _iterate(year, factors[part], starts[part])]


def _iterate(year: ReferenceYear, factors: Array, starts: Sequence[State]) -> list[LongRun]:
    weight = year.setup.design.grid.weight
    state = State(*(np.stack(parts) for parts in zip(*starts, strict=True)))
    running, found = np.arange(len(starts)), {}
    before = state.fish.sum(axis=1) @ weight
    trace = _TRACE * np.maximum(before, _TRACE * before.sum(axis=-1, keepdims=True))
    for years in [_WINDOW] * (MAX_YEARS // _WINDOW) + [MAX_YEARS]:
        state, new_year, fish = _run(year, factors[running], state, years)
        now = state.fish.sum(axis=1) @ weight
        # The mean shows a cycle whose period happens to be the window.
        changes = np.maximum(abs(now - before), abs(now - new_year.sum(axis=1) @ weight))
        least = np.where(now <= before, trace[running], 0.0)  # however rare, it may be recovering
        settled = (changes <= _AT_REST * np.maximum(now, least)).all(axis=-1)
        alive = (now >= _TRACE * least)[:, None, :, None]
        done = settled | (years == MAX_YEARS)
        for row in np.flatnonzero(done):
            last = State(*(part[row] for part in state))
            means = new_year[row] * alive[row], fish[:, row] * alive[row]
            found[running[row]] = _long_run(year, factors[running[row]], *means, last, settled[row])
        running, before, state = running[~done], now[~done], State(*(p[~done] for p in state))
        if not len(running):
            break
    return [found[index] for index in range(len(starts))]


def _run(
    year: ReferenceYear, factors: Array, state: State, years: int
) -> tuple[State, Array, Array]:
    """The last state, and the mean fish at New Year and at each season's end, before they move."""
    forcings = [
        year.forcing(season, fixed_fishing(usual.on_fish * factors[:, None, :, None]))
        for season, usual in enumerate(year.usual)
    ]
    new_year = np.zeros_like(state.fish)
    by_season = np.zeros((len(forcings), *state.fish.shape))
    seasons = cycle(range(len(forcings)))

    def record(outcome: Outcome) -> None:
        by_season[next(seasons)] += outcome.state.fish

    for _ in range(years):
        state = integrate(forcings, state, record)
        new_year += state.fish
    return state, new_year / years, by_season / years


def _long_run(
    year: ReferenceYear, factors: Array, new_year: Array, fish: Array, last: State, settled: bool
) -> LongRun:
    tonnes = year.setup.design.grid.weight / GRAMS_PER_TONNE
    rates = [usual.yield_rate(left, tonnes) for usual, left in zip(year.usual, fish, strict=True)]
    spawning = (new_year * year.communities[0].maturity) @ tonnes
    catch = np.array(rates) * factors / len(rates)
    return LongRun(catch, spawning, fish * tonnes, last, bool(settled))

"""The community as the operating model of a study."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from fasst.errors import Problems
from fasst.management.community.reference_year import ReferenceYear, reference_year
from fasst.management.community.yields import Yields
from fasst.management.fishing import Fishing
from fasst.management.operating import Baseline, Fishery, StepCatch, StockStatus
from fasst.management.replicates import Replicates
from fasst.models.community.equations.fishing import Quota
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import Rates, vital_rates
from fasst.models.community.equations.step import Outcome, RatesOf, integrate
from fasst.models.community.reading import lowest_of, points_of, read_setup
from fasst.models.community.run import CommunityRun, run_scenario
from fasst.models.community.setup import Setup
from fasst.models.reference_years import Years, check_years, where_fished
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.scenario.scenario import Scenario
from fasst.scenario.study import ProjectionSpec, RecruitmentNoiseSpec


@dataclass(frozen=True)
class CommunityOperatingModel:
    """The community after its history, and the year that it will repeat."""

    year: ReferenceYear
    state: State
    """With a replicate axis."""
    baseline: Baseline
    weights: Array
    """(season, region, species, weight): turn each bin's F into its part of F / F_MSY."""
    noise: RecruitmentNoiseSpec | None = None

    def begin(self, replicates: Replicates, years: int) -> "CommunityOperatingState":
        """A fresh projection."""
        noise, setup = self.noise, self.year.setup
        if noise is None or not noise.sd:
            return CommunityOperatingState(self, np.ones((years, 1, 1, 1)))
        regions = setup.regions.names if noise.by_region else ("",)
        places = [f"{region}/{species}" for region in regions for species in setup.species]
        factors = replicates.recruitment(years, noise.sd, noise.autocorrelation, places)
        return CommunityOperatingState(
            self, factors.reshape(years, len(replicates), len(regions), -1)
        )


def stock_status(setup: Setup, fish: Array, step: int | None) -> StockStatus:
    """The tonnes of fish, and with a `step` also those that its gear selects."""
    tonnes, selected = fish * (setup.design.grid.weight / GRAMS_PER_TONNE), None
    if step is not None:
        selectivity = setup.fleets.arrays.selectivity.at(step)[..., 0, :]
        selected = (selectivity * tonnes[..., None, :, :]).sum(axis=-1)
    return StockStatus(
        np.vecdot(tonnes, setup.design.community.maturity), tonnes.sum(axis=-1), selected
    )


class CommunityOperatingState:
    """A batch of replicates. They share one state until something sets them apart."""

    def __init__(self, origin: CommunityOperatingModel, factors: Array):
        self._year, self._weights, self._state = origin.year, origin.weights, origin.state
        self._factors, self._seasons = factors, len(origin.year.steps)

    def status(self, step: int) -> StockStatus:
        """The fish now."""
        gear_of = None if step % self._seasons else self._year.steps[0]
        return stock_status(self._year.setup, self._state.fish, gear_of)

    def trial(self) -> "CommunityOperatingState":
        """A copy that can be stepped without changing this one."""
        return copy(self)

    def advance(self, step: int, fishing: Fishing) -> StepCatch:
        """Take one step."""
        return self.take_step(step, fishing, vital_rates, 1)[0]

    def take_step(
        self, step: int, plan: Fishing, rates_of: RatesOf, distinct: int
    ) -> tuple[StepCatch, Rates]:
        """One step under other rates, which differ among `distinct` replicates."""
        year, season, dt = self._year, step % self._seasons, 1 / self._seasons
        community, factors = year.communities[season], self._factors[step // self._seasons]
        plan = _shared_if_alike(plan)
        rows = len(plan.quotas.rate) if plan.quotas else len(plan.fishing_mortality)
        count = max(len(self._state.fish), len(factors), rows, distinct)
        state = State(*(np.broadcast_to(part, (count, *part.shape[1:])) for part in self._state))
        tonnes = community.grid.weight / GRAMS_PER_TONNE
        if plan.quotas is not None and rows < count:
            plan = _for_each(plan, count)

        def with_deviations(community: Community, state: State) -> Rates:
            rates = rates_of(community, state)
            return rates._replace(recruits=rates.recruits * factors[..., None])

        quotas = plan.quotas
        quota = None if quotas is None else Quota(quotas, quotas.counted[..., None] * tonnes)
        forcing = year.forcing(season, year.fishing(season, plan))
        forcing = forcing._replace(quota=quota, rates_of=with_deviations)
        outcomes: list[Outcome] = []
        self._state = integrate([forcing], state, outcomes.append)
        _, _, rates, fishing, state = outcomes[0]
        return StepCatch(
            fishing.yield_rate(state.fish, tonnes) * dt,
            fishing.discard_rate(state.fish, tonnes) * dt,
            fishing.mortality,
            rates.recruits[..., 0] * dt,
            (fishing.on_fish * self._weights[season]).sum(axis=(-3, -1)),
        ), rates


def _shared_if_alike(plan: Fishing) -> Fishing:
    """The plan with their quotas for one replicate, if all have the same."""
    quotas = plan.quotas
    if quotas is None or len(plan.fishing_mortality) > 1 or np.ptp(quotas.rate, axis=0).any():
        return plan
    return _for_each(plan, 1)


def _for_each(plan: Fishing, count: int) -> Fishing:
    """The plan with the first replicate's quotas for this many."""
    quotas = plan.quotas
    assert quotas is not None
    rate, largest = (np.repeat(a[:1], count, axis=0) for a in (quotas.rate, quotas.largest_factor))
    return replace(plan, quotas=replace(quotas, rate=rate, largest_factor=largest))


def operating_model(
    runs: Sequence[CommunityRun], fishing_years: Years | None
) -> CommunityOperatingModel:
    """One or more runs of a scenario as the start of a projection, with no reference points."""
    years = [reference_year(run, fishing_years) for run in runs]
    setup, seasons = years[0].setup, len(years[0].steps)
    state = State(*(np.stack(parts) for parts in zip(*(c.state for c in runs), strict=True)))
    new_years = zip(*(run.new_years for run in runs), strict=True)
    catch = np.array([run.seasonal_catch for run in runs]) / GRAMS_PER_TONNE
    unknown = np.full((1, *state.fish.shape[1:-1]), np.nan)
    baseline = Baseline(
        np.array(
            [year.fishing_mortality for year in (years if setup.fleets.has_catches else years[:1])]
        ),
        [
            stock_status(setup, np.array(fish), year * seasons)
            for year, fish in enumerate(new_years)
        ],
        catch,
        unknown,
        unknown,
        np.full_like(catch[:1], np.nan),
        ("No new species arrive in the projection.",) * bool(setup.spec.invasion.random),
    )
    return CommunityOperatingModel(years[0], state, baseline, np.full((seasons, 1, 1, 1), np.nan))


@dataclass(frozen=True)
class CommunityOperatingSpec:
    """A community scenario with its files read."""

    setup: Setup
    fishery: Fishery
    projection: ProjectionSpec
    recruitment: RecruitmentNoiseSpec | None

    def after_history(
        self, draws: Sequence[Mapping[str, float]], by_age: bool
    ) -> CommunityOperatingModel:
        """Run the scenario, and find each species' reference points from where it ends."""
        run = run_scenario(self.setup)
        end = operating_model([run], self.projection.fishing_years)
        yields = Yields(end.year, run.state, whole=False)
        unfished, at_msy = [curve.known[0.0] for curve in yields.by_species], yields.at_peaks()
        baseline = replace(
            end.baseline,
            spawning_biomass_unfished=yields.own("spawning_biomass", unfished)[None],
            spawning_biomass_msy=yields.own("spawning_biomass", at_msy)[None],
            msy=yields.own("seasonal_catch", at_msy)[None],
            notes=(*end.baseline.notes, *yields.notes()),
        )
        return replace(end, baseline=baseline, weights=yields.f_weights, noise=self.recruitment)


def fishery_of(setup: Setup, calendar: Calendar, fishing_years: Years | None) -> Fishery:
    """What measures need to know of a community whose history has this calendar."""
    fleets = setup.fleets.arrays
    return Fishery(
        calendar=calendar,
        regions=setup.regions,
        fleets=setup.fleets.names,
        species=setup.species,
        fished=where_fished(fleets, calendar, fishing_years),
        points=points_of(setup.design),
        sexes=(),
        lowest=lowest_of(setup.design),
        numbers={},
        max_fishing_mortality=fleets.max_fishing_mortality,
        cells=4 * setup.start.fish.size,  # a step holds many more arrays than a stock's does
    )


def read_operating_spec(
    scenario: Scenario, projection: ProjectionSpec, recruitment: RecruitmentNoiseSpec | None
) -> CommunityOperatingSpec:
    """Read and check a scenario for a study."""
    setup, problems = read_setup(scenario.spec), Problems()
    check_years(projection.fishing_years, setup.calendar, ("projection", "fishing_years"), problems)
    if projection.recruitment_years is not None:
        message = "is for a stock: a community has no recruitment deviations. Remove it."
        problems.add(message, ("projection", "recruitment_years"))
    if not setup.fleets.names:
        problems.add("the scenario has no fleets to manage. Add some.", ("fleets",))
    problems.raise_if_any()
    fishery = fishery_of(setup, setup.calendar, projection.fishing_years)
    return CommunityOperatingSpec(setup, fishery, projection, recruitment)

"""The age-size model as the operating model of a study."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fasst.errors import Problems
from fasst.management.fishing import Fishing
from fasst.management.operating import Baseline, Fishery, StepCatch, StockStatus
from fasst.management.replicates import Replicates
from fasst.management.stock.random_recruitment import RandomRecruitment, random_recruitment
from fasst.management.stock.stacking import stacked
from fasst.models.reference_years import check_years, mean_by_season, where_fished
from fasst.models.stock.equations.at_age import spawning_time, status_ssb
from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.recruitment import with_youngest_scaled
from fasst.models.stock.equations.run import biomasses, closing_rates, run
from fasst.models.stock.equations.step import Outcome, State, step
from fasst.models.stock.inputs.build import build_model, first_state
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.inputs.reading import SEXES, StockInputs
from fasst.models.stock.reference_points.msy import (
    ReferencePoints,
    reference_points,
)
from fasst.models.stock.reference_points.proxies import status_basis
from fasst.models.stock.reference_points.status import check_finite, shortfall_note
from fasst.models.stock.variables import ssb_basis
from fasst.processes.arrays import Array, stack
from fasst.processes.cells import totals
from fasst.scenario.scenario import Scenario
from fasst.scenario.study import ProjectionSpec, RecruitmentNoiseSpec


@dataclass(frozen=True)
class HistoricalSeries:
    """Arrays lead with time, then have any leading axes of the state."""

    fishing_mortality: Array
    """(step, ..., region, fleet)."""
    last_catch: Array
    """Tonnes in the last year, (season, ..., region, fleet)."""
    statuses: list[StockStatus]
    """At each New Year, the last included."""
    last: State


def stock_status(model: StockModel, state: State, rates: Rates, step: int | None) -> StockStatus:
    """The tonnes of fish, and with a `step` also those that its gear selects."""
    both, selected = biomasses(state.numbers, rates), None
    if step is not None:
        per_fish = model.fleets.selectivity.at(step) * rates.weight[..., None, :, :, :]
        selected = totals(state.numbers, per_fish)[..., None]
    return StockStatus(
        spawning_biomass=both["spawning_biomass"][..., None],
        biomass=both["biomass"][..., None],
        selected=selected,
        population_ssb=_population_ssb(model, state, rates),
        latest_ssb=status_ssb(model, state)[..., None] if spawning_time(model) else None,
    )


def _population_ssb(model: StockModel, state: State, rates: Rates) -> Array | None:
    if model.grid.populations == 1:
        return None
    late = spawning_time(model)
    return model.recruitment.pool(
        state.spawners[..., -1, :] if late else rates.spawners(state.numbers)
    )


def _fishing(outcome: Outcome) -> tuple[Array, Array]:
    catch = outcome.catch
    return np.broadcast_to(catch.fishing_mortality, catch.landed.shape), catch.landed


def run_history(model: StockModel, state: State) -> HistoricalSeries:
    """Run a model, or a stack of models, through its calendar."""
    calendar, rates_at = model.calendar, model.reusing_rates()
    seasons, statuses, mortality = calendar.steps_per_year, [], []
    for first in range(0, calendar.steps, seasons):
        statuses.append(stock_status(model, state, rates_at(first), first))
        year = range(first, first + seasons)
        state, records, *_ = run(
            model, state, _fishing, steps=year, rates_at=lambda i, _: rates_at(i)
        )
        mortality.append(records[0])
    statuses.append(stock_status(model, state, closing_rates(model), calendar.steps - seasons))
    check_finite(statuses[-1].biomass)
    return HistoricalSeries(np.concatenate(mortality), records[1], statuses, state)


@dataclass(frozen=True)
class StockOperatingModel:
    """The stock after its history, and the year that it will repeat."""

    year: StockModel
    state: State
    baseline: Baseline
    weights: Array
    """(season, replicate, region, ...): turn each cell's F into its part of F / F_MSY."""
    noise: RandomRecruitment

    def begin(self, replicates: Replicates, years: int) -> "StockOperatingState":
        """A fresh projection."""
        state = State(*(np.broadcast_to(a, (len(replicates), *a.shape[1:])) for a in self.state))
        factors = self.noise.factors(self.year, replicates, years)
        survival = self.noise.effects.on_survival(self.year, replicates, years)
        return StockOperatingState(self.year, state, factors, self.weights, survival)


class StockOperatingState:
    """A batch of replicates, stepped together."""

    outcome: Outcome
    """That of the last step."""

    def __init__(
        self,
        year: StockModel,
        state: State,
        factors: Array,
        weights: Array | None = None,
        survival: Array | None = None,
    ):
        self._year, self._weights = year, weights
        self._state, self._factors, self._survival = state, factors, survival
        self._seasons = year.calendar.steps_per_year
        self._rates = [year.rates(season) for season in range(self._seasons)]

    @property
    def year(self) -> StockModel:
        """The year that it repeats."""
        return self._year

    @property
    def state(self) -> State:
        """All that the next step starts from."""
        return self._state

    @property
    def numbers(self) -> Array:
        """The fish now, (replicate, region, sex, age, length)."""
        return self._state.numbers

    def rates(self, step: int) -> Rates:
        """The usual rates of a step."""
        return self._rates[step % self._seasons]

    def status(self, step: int) -> StockStatus:
        """The fish now."""
        season = step % self._seasons
        return stock_status(self._year, self._state, self._rates[season], None if season else 0)

    def trial(self) -> "StockOperatingState":
        """A copy that can be stepped without changing this one."""
        return copy(self)

    def advance(self, index: int, fishing: Fishing, rates: Rates | None = None) -> StepCatch:
        """Take one step, under the usual rates or these."""
        season = index % self._seasons
        model, rates = self._year, rates or self._rates[season]
        usual = rates.mortality
        if (spread := model.spread) is not None and fishing.gears:
            by_length = fishing.gear(spread.fleets, season, spread.catch_weight.at(season))
            gear = spread.averaged_gear(by_length, season)
        else:
            gear = fishing.gear(model.fleets, season, usual.gear.weight)
        planned = replace(
            usual, gear=gear, fishing_mortality=fishing.fishing_mortality, catches=fishing.quotas
        )
        survival = None if self._survival is None else self._survival[index]
        spawning = replace(
            model.recruitment.at(season), deviation=self._factors[index], survival=survival
        )
        self._state, outcome = step(model, self._state, replace(rates, mortality=planned), spawning)
        catch, mortality = outcome.catch, outcome.catch.fishing_mortality
        self.outcome, ratio = outcome, np.full(1, np.nan)
        if self._weights is not None:
            ratio = (mortality * totals(self._weights[season], gear.killed)).sum(axis=(1, 2))
        return StepCatch(
            catch.landed[..., None],
            catch.discarded[..., None],
            mortality,
            outcome.recruits[..., None],
            ratio[..., None],
        )


@dataclass(frozen=True)
class StockOperatingSpec:
    """An age-size scenario with its files read."""

    inputs: StockInputs
    fishery: Fishery
    projection: ProjectionSpec
    recruitment: RecruitmentNoiseSpec | None

    def after_history(
        self, draws: Sequence[Mapping[str, float]], by_age: bool, own: Sequence[StockInputs] = ()
    ) -> StockOperatingModel:
        """Run the scenario's history, or each draw's as one batch, on its `own` inputs if given."""
        models, states = [], []
        for index, changes in enumerate(draws or [{}]):
            model = build_model(own[index] if own else self.inputs, changes)
            models.append(model if by_age else model.lumped())
            states.append(first_state(self.inputs, models[-1], changes))
        start = State(*(stack(parts, axis=0) for parts in zip(*states, strict=True)))
        past = stacked(models)
        history = run_history(past, start)
        points: list[ReferencePoints] = []
        years = self.projection.fishing_years, self.projection.recruitment_years
        usual = mean_by_season(history.fishing_mortality, self.inputs.calendar, years[0])
        level = usual.sum(axis=(0, 2, 3))
        for index, model in enumerate(models):
            near = None  # F at MSY differs less between draws than the multiplier does
            if points and points[0].msy and level[index]:
                near = points[0].msy.multiplier * level[0] / level[index]
            mortality = history.fishing_mortality[:, index]
            points.append(reference_points(model, mortality, *years, inputs=self.inputs, near=near))
        notes = [shortfall_note(models[0], history.fishing_mortality), *(p.note for p in points)]
        lead = "With some of the parameters that were drawn: " if draws else ""
        seasons = self.inputs.calendar.steps_per_year
        unknown = np.full((seasons, *points[0].year.grid.shape), np.nan)
        weights = [unknown if p.weights is None else p.weights / p.f_msy for p in points]
        year = stacked([point.year for point in points])
        notes = [lead + note for note in notes if note]
        baseline = baseline_of(
            history, usual, points, list(filter(None, [*notes, points[0].doubt]))
        )
        return StockOperatingModel(
            year,
            _with_projected_recruits(history.last, past, year),
            baseline if by_age else replace(baseline, points=()),  # each holds a year's model
            stack(weights, axis=1),
            random_recruitment(
                self.inputs, self.recruitment, draws, self.projection.recruitment_years
            ),
        )


def _with_projected_recruits(state: State, past: StockModel, year: StockModel) -> State:
    """With a spawning time, the history's last step laid in the projection's first recruits.

    They must be as the projection has them, which differs under `recruitment_years`.
    """
    if past.recruitment.spawning_time is None:
        return state
    laid, wanted = (m.recruitment.at(m.calendar.steps - 1).allocation for m in (past, year))
    factor = np.where(laid > 0, wanted / np.where(laid > 0, laid, 1.0), 1.0)
    return state._replace(
        numbers=with_youngest_scaled(state.numbers, factor, year.grid.populations)
    )


def baseline_of(
    history: HistoricalSeries,
    usual: Array,
    points: Sequence[ReferencePoints],
    notes: Sequence[str],
) -> Baseline:
    """Where a history left the fishery, given its `usual` F (season, replicate, region, fleet)."""
    regions, fleets = usual.shape[-2:]

    def each(basis: str, name: str, *shape: int) -> Array:
        found = (getattr(point, basis) for point in points)
        values = [getattr(one, name) if one else np.full(shape, np.nan) for one in found]
        return np.array(values)[..., None]

    year, unfished = points[0].year, None
    if year.grid.populations > 1:
        unfished = year.recruitment.pool(each("unfished", "group_ssb", year.grid.groups)[..., 0])
    return Baseline(
        usual.swapaxes(0, 1),
        [status.as_known_after(later) for status, later in pairwise(history.statuses)],
        history.last_catch.swapaxes(0, 1)[..., None],
        each("unfished", "spawning_biomass", regions),
        each("msy", "spawning_biomass", regions),
        each("msy", "seasonal_catch", len(usual), regions, fleets),
        notes=tuple(dict.fromkeys(notes)),
        population_ssb_unfished=unfished,
        half_steps=points[0].year.splitting == "strang",
        points=tuple(point.named for point in points if point.named),
    )


def read_operating_spec(
    scenario: Scenario, projection: ProjectionSpec, recruitment: RecruitmentNoiseSpec | None
) -> StockOperatingSpec:
    """Read and check a scenario for a study."""
    prepared = prepare(scenario.spec, lumped=True)
    inputs, model, problems = prepared.inputs, prepared.model, Problems()
    for key in ("fishing_years", "recruitment_years"):
        check_years(getattr(projection, key), inputs.calendar, ("projection", key), problems)
    if inputs.populations and recruitment is not None and recruitment.by_region:
        message = "does not apply, as each population has its own deviations. Remove it."
        problems.add(message, ("recruitment", "by_region"))
    if not inputs.fleets:
        problems.add("the scenario has no fleets to manage. Add some.", ("fleets",))
    problems.raise_if_any()
    fishery = Fishery(
        calendar=inputs.calendar,
        regions=inputs.regions,
        fleets=tuple(fleet.name for fleet in inputs.fleets),
        species=(),
        fished=where_fished(model.fleets, inputs.calendar, projection.fishing_years),
        points=over_a_step(inputs.grid),
        sexes=SEXES if inputs.grid.sexes == 2 else (),
        numbers=inputs.numbers,
        lowest=inputs.lowest,
        max_fishing_mortality=model.fleets.max_fishing_mortality,
        cells=math.prod(model.grid.shape),
        populations=inputs.populations,
        ssb_basis=ssb_basis(inputs),
        caveat=status_basis(inputs.spec.reference_points),
        reference_points=inputs.spec.reference_points,
    )
    return StockOperatingSpec(inputs, fishery, projection, recruitment)

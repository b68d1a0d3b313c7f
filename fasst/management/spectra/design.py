"""From a study's measures to the fishing mortality of each option, by step and size."""

from dataclasses import dataclass

import numpy as np

from fasst.errors import InputError, Key, Problem, Problems, listing
from fasst.geography.region_map import RegionMap
from fasst.management.measures import measures_that_set
from fasst.management.measures.measure import ABOVE_EVERY_FISH, Measure, MeasureContext
from fasst.management.operating import Fishery
from fasst.management.options import Option
from fasst.management.plan import Slices
from fasst.management.policy import policy_in
from fasst.management.study import Study, reading
from fasst.models.loading import model_kind
from fasst.models.reference_years import check_years, mean_by_season
from fasst.models.spectra.bins import Bins
from fasst.models.spectra.kind import SpectrumKind
from fasst.models.spectra.rates import RateReader
from fasst.models.spectra.runs import Setup
from fasst.parameters.quantities import Points
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.scenario.bounds import Bounds
from fasst.scenario.values import Value

_STOCK_KEYS = ("recruitment", "parameters", "draws", "limit", "target", "economics")
_FLEET_KEYS = ("regions", "fleets", "species", "displace", "retention")
_MAX_VALUES = 100_000_000
_NOT_HERE = "does not apply to a single size spectrum. Remove it."


@dataclass(frozen=True)
class OptionFishing:
    """What an option does at each (step, bin)."""

    mortality: Array
    landed: Array
    """The share of the fish killed that counts as yield."""


@dataclass(frozen=True)
class SpectrumStudy:
    """A study that is ready to run."""

    setup: Setup
    calendar: Calendar
    """Of the projection."""
    gears: tuple[OptionFishing, ...]
    """One for each option."""


def _check_keys(study: Study, setup: Setup, problems: Problems) -> None:
    spec, history, replicates = study.spec, setup.calendar, study.spec.replicates or 1
    for key in spec.model_fields_set.intersection(_STOCK_KEYS):
        problems.add(_NOT_HERE, (key,))
    if spec.projection.recruitment_years:
        problems.add(_NOT_HERE, ("projection", "recruitment_years"))
    if spec.scenarios:
        problems.add("cannot be pooled for size spectra. Make a study for each.", ("scenarios",))
    if replicates > 1 and setup.individuals is None:
        message = "would all be the same: only a `stochastic` jump_growth scenario is random."
        problems.add(f"{message} Remove it.", ("replicates",))
    check_years(spec.projection.fishing_years, history, ("projection", "fishing_years"), problems)
    steps = spec.projection.years * history.steps_per_year
    if len(study.options) * steps * (setup.state.size + 4 * replicates) > _MAX_VALUES:
        message = "is too long for so many options, replicates and bins. Use fewer of any."
        problems.add(message, ("projection", "years"))


def _check_measure(measure: Measure, problems: Problems) -> None:
    if measure.sets not in ("effort", "gear"):
        choices = listing(measures_that_set("effort", "gear"))
        message = f"cannot act on a single size spectrum. Choose from {choices}."
        problems.add(message, (*measure.key, "measure"))
        return
    for key in measure.model_fields_set.intersection(_FLEET_KEYS):
        problems.add(_NOT_HERE, (*measure.key, key))


@dataclass(frozen=True)
class _SpectrumContext(MeasureContext):
    """A spectrum as one region with one fleet. Its curves are by bin."""

    bins: Bins

    def curve(self, value: Value, key: Key, bounds: Bounds) -> Array:
        if key[-1] != "selectivity":
            raise InputError(Problem(_NOT_HERE, key))
        calendar, bins = self.fishery.calendar.following(self.years), self.bins
        curve = RateReader(calendar, bins.axis, bins.sizes[0]).fixed(value, key)
        return curve(bins.samples).mean(axis=1)

    def share_at_least(self, axis: str, size: float, key: Key) -> Array:
        bins = self.bins
        if axis == "length" and bins.axis == "weight":
            self.problems.add("this spectrum has only weights. Give weight, in g.", key)
        elif size > bins.samples[bins.catch > 0].max():
            self.problems.add(ABOVE_EVERY_FISH, key)
        return (bins.samples >= size).mean(axis=1)


def _gear(option: Option, usual: Array, setup: Setup, years: int) -> OptionFishing:
    """An option's fishing, from the usual rates (season, bin)."""
    whole, fished = RegionMap(("all",)), np.ones((len(usual), 1, 1), dtype=bool)
    fishery = Fishery(setup.calendar, whole, ("all",), (), fished, Points({}, {}), (), {}, 0.0, 0)
    policy = policy_in(option.measures, _SpectrumContext(fishery, years, Problems(), setup.bins))
    slices = Slices(len(usual))
    usual = usual[slices.season]
    fully_selected = usual[:, setup.bins.catch > 0].max(axis=1, keepdims=True)
    landing, mortality = np.zeros((2, years, *usual.shape))
    for year in range(years):
        plan = policy.plan(year, fished[None])
        rate, kept, killed = usual, np.ones(usual.shape), np.ones(usual.shape)
        for scope, change in plan.gears:
            acts = plan.during(scope)[:, None]
            if change.selectivity is not None:
                rate = np.where(acts, fully_selected * change.selectivity, rate)
            if change.legal is not None:
                released = acts * (1 - change.legal)
                kept -= released
                killed -= released * (1 - change.release_mortality)
        rate = rate * plan.fishing_mortality[0, :, 0]
        landing[year], mortality[year] = rate * kept, rate * killed
    landing, mortality = (np.concatenate(slices.by_season(each)) for each in (landing, mortality))
    landed = np.divide(landing, mortality, out=0 * landing, where=mortality > 0)
    return OptionFishing(mortality, landed)


def design_of(study: Study) -> SpectrumStudy:
    """Read and check a study, and raise all its problems at once."""
    spec, state, problems = study.spec, study.states[0], Problems()
    kind = model_kind(study.model)
    assert isinstance(kind, SpectrumKind)
    with reading(study, state):
        setup = kind.setup(state.scenario.spec)
        _check_keys(study, setup, problems)
        for option in study.options:
            if option.search is not None:
                message = "a search needs a spawning biomass. Sweep it with `step` instead."
                problems.add(
                    message, (*option.measures[option.search.measure].key, option.search.key)
                )
            for measure in option.measures:
                _check_measure(measure, problems)
        problems.raise_if_any()

        history, years = setup.calendar, spec.projection.years
        calendar = history.following(years)
        by_step = np.broadcast_to(setup.fishing, (history.steps, setup.state.size))
        usual = mean_by_season(by_step, history, spec.projection.fishing_years)
        if not usual.any():
            message = "is 0 in the years that the study continues, so there is none to manage."
            raise InputError(Problem(f"{message} Add some to the scenario.", ("fishing",)))
        gears = []
        for option in study.options:
            with problems.gather():
                gears.append(_gear(option, usual, setup, years))
        problems.raise_if_any()
        setup.solver_steps(np.array([gear.mortality.max(axis=0) for gear in gears]), years)
    return SpectrumStudy(setup, calendar, tuple(gears))

"""From a study's measures to the fishing mortality of each option, by step and size."""

from dataclasses import dataclass

import numpy as np

from fasst.errors import InputError, Problem, Problems, listing
from fasst.geography.region_map import RegionMap
from fasst.management.measures.effort import Closure, ScaleEffort
from fasst.management.measures.gear import MinimumSize, NewSelectivity
from fasst.management.measures.measure import Measure, MeasureContext, number
from fasst.management.operating import Fishery
from fasst.management.options import Option
from fasst.management.plan import Scope, Slices
from fasst.management.policy import check_pairs
from fasst.management.study import Study, reading
from fasst.models.loading import model_kind
from fasst.models.reference_years import check_years, mean_by_season
from fasst.models.spectra.kind import SpectrumKind
from fasst.models.spectra.rates import RateReader
from fasst.models.spectra.runs import Setup
from fasst.parameters.quantities import Points
from fasst.processes.calendar import Calendar
from fasst.processes.weight_grid import Array

_MEASURES = ("scale_effort", "closure", "selectivity", "minimum_size")
_STOCK_KEYS = ("recruitment", "parameters", "draws", "limit", "target")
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


def _check_measure(measure: Measure, setup: Setup, problems: Problems) -> None:
    if measure.measure not in _MEASURES:
        message = f"cannot act on a single size spectrum. Choose from {listing(_MEASURES)}."
        problems.add(message, (*measure.key, "measure"))
        return
    unused = [*_FLEET_KEYS, *["discard_mortality"] * isinstance(measure, NewSelectivity)]
    for key in measure.model_fields_set.intersection(unused):
        problems.add(_NOT_HERE, (*measure.key, key))
    if getattr(measure, "length", None) is not None and setup.bins.axis == "weight":
        problems.add("this spectrum has only weights. Give weight, in g.", (*measure.key, "length"))


def _scopes(option: Option, setup: Setup, years: int) -> list[Scope]:
    """When each measure acts. A spectrum is one region with one fleet."""
    whole, fished = RegionMap(("all",)), np.ones((1, 1, 1), dtype=bool)
    fishery = Fishery(setup.calendar, whole, ("all",), (), fished, Points({}, {}), (), {}, 0.0, 0)
    setting = MeasureContext(fishery, years, Problems())
    scopes = [measure.scope(setting) for measure in option.measures]
    check_pairs(option.measures, scopes, setting.problems)
    setting.problems.raise_if_any()
    return scopes


def _gear(
    option: Option, usual: Array, setup: Setup, calendar: Calendar, problems: Problems
) -> OptionFishing:
    """From the usual rates (season, bin). Arrays are (year, slice, bin) until they are averaged."""
    bins, slices = setup.bins, Slices(calendar.steps_per_year)
    reader = RateReader(calendar, bins.axis, bins.sizes[0])
    rate = usual = usual[slices.season]
    effort, kept, killed = np.ones((3, calendar.years, len(usual), 1))
    for measure, scope in zip(option.measures, _scopes(option, setup, calendar.years), strict=True):
        acts = scope.when[:, slices.month, None]
        if isinstance(measure, NewSelectivity):
            curve = reader.fixed(measure.selectivity or 0.0, (*measure.key, "selectivity"))
            fully_selected = usual[:, bins.catch > 0].max(axis=1, keepdims=True)
            rate = np.where(acts, fully_selected * curve(bins.samples).mean(axis=1), rate)
        elif isinstance(measure, ScaleEffort):
            effort = effort * np.where(acts, number(measure.factor), 1.0)
        elif isinstance(measure, Closure):
            effort = effort * ~acts
        elif isinstance(measure, MinimumSize):
            size = number(measure.length if measure.weight is None else measure.weight)
            if size > bins.samples[bins.catch > 0].max():
                problems.add("is above every fish. Check its unit, or use a closure.", measure.key)
            thrown_back = acts * (bins.samples < size).mean(axis=1)
            kept = kept - thrown_back
            killed = killed - thrown_back * (1 - measure.discard_mortality)
    landing, mortality = (
        slices.by_season(rate * effort * share).reshape(calendar.steps, -1)
        for share in (kept, killed)
    )
    return OptionFishing(
        mortality, np.divide(landing, mortality, out=0 * landing, where=mortality > 0)
    )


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
                _check_measure(measure, setup, problems)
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
                gears.append(_gear(option, usual, setup, calendar, problems))
        problems.raise_if_any()
        setup.solver_steps(np.array([gear.mortality.max(axis=0) for gear in gears]), years)
    return SpectrumStudy(setup, calendar, tuple(gears))

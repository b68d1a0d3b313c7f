"""Reads a community scenario into a `Setup`, and raises all of its problems at once."""

import math
from dataclasses import replace

import numpy as np

from fasst.errors import InputError, Problem, Problems
from fasst.geography.region_map import RegionMap
from fasst.models.community.checks import (
    check_calibration,
    check_counted_weights,
    check_invasion,
    check_traits,
    memory_needed,
    warn_of_superseded,
)
from fasst.models.community.equations.design import RESOURCES, CommunityParameters
from fasst.models.community.equations.laws import PRESETS, Laws
from fasst.models.community.equations.traits import resized
from fasst.models.community.fleets import BY_SIZE, CommunityFleets, read_community_fleets
from fasst.models.community.schema import CommunitySpec
from fasst.models.community.setup import Setup
from fasst.models.community.species import (
    SpeciesInput,
    by_species,
    read_interaction,
    read_species,
)
from fasst.parameters.fleets import build_fleets, by_region_and_fleet, check_fleets
from fasst.parameters.movement import build_movement, read_movement
from fasst.parameters.quantities import Points
from fasst.parameters.regions import read_regions
from fasst.parameters.values import TIME_AND_REGION, ValueReader
from fasst.processes.arrays import Array
from fasst.processes.schedule import Schedule
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.scenario.bounds import POSITIVE

_BINS = {"mizer": 100, "pedersen": 200}
_VOLUME = {"mizer": 1.0, "pedersen": 1e6}
_MAX_STEPS = 10_000_000


def read_setup(spec: CommunitySpec) -> Setup:
    """Everything that a run needs."""
    problems = Problems()
    try:
        return _read(spec, problems)
    except InputError as error:
        raise InputError((*problems.found, *error.problems)) from None


def points_of(design: CommunityParameters) -> Points:
    """The weights, and each species' lengths, at which selectivity and movement are evaluated."""
    weight, length = design.grid.weight.reshape(1, 1, 1, 1, -1), design.length[None, None, :, None]
    return Points({"weight": weight, "length": length}, {"weight": 0.0, "length": 0.0})


def lowest_of(design: CommunityParameters) -> dict[str, float]:
    """The weight and the length from which a table's rows must begin."""
    return {"length": design.length[:, 0].max(), "weight": design.grid.smallest}


def _read(spec: CommunitySpec, problems: Problems) -> Setup:
    calendar = spec.calendar
    if calendar.steps > _MAX_STEPS:
        message = f"gives {calendar.steps:,} steps, and the limit is {_MAX_STEPS:,}. Use fewer."
        raise InputError(Problem(message, ("time",)))
    laws = replace(PRESETS[spec.preset], **spec.laws.model_dump(exclude_none=True))
    with problems.gather(("regions",)):
        regions = read_regions(spec.regions)
    with problems.gather():
        species = read_species(spec, laws)
    problems.raise_if_any()
    names = tuple(each.name for each in species)
    reader = ValueReader(calendar, regions, problems, species=names, sizes=("length", "weight"))
    spec.output.check(calendar, problems)
    snapshots = frozenset(year - calendar.start for year in spec.output.snapshot_years(calendar))
    resource = _resource(spec, laws, reader)
    interaction = np.ones((len(names),) * 2)
    with problems.gather(("interaction",)):
        interaction = read_interaction(spec, names)
    amounts = {}
    for section, key in (("initial", "biomass"), ("invasion", "influx"), *_observations(spec)):
        with problems.gather((section, key)):
            source = getattr(getattr(spec, section), key)
            amounts[section, key] = by_species(source, names) * GRAMS_PER_TONNE
    check_invasion(spec, names, problems)

    design = _design(spec, laws, species, interaction, regions, resource.at(0))
    memory_needed(design, calendar, 0, len(snapshots))
    check_traits(design, species)
    if (random := spec.invasion.random) is not None:
        design = _with_room_for(design, species, random.smallest, random.largest)
    check_counted_weights(spec, design, problems)
    reader = replace(reader, lowest=lowest_of(design))
    moves = read_movement(spec.movement, reader, BY_SIZE)
    inputs = read_community_fleets(spec, design, reader)
    memory = memory_needed(design, calendar, len(inputs), len(snapshots))
    problems.raise_if_any()

    weight, steps, points = design.grid.weight, calendar.steps, points_of(design)
    check_fleets(inputs, points, steps, problems)
    problems.raise_if_any()
    limit = spec.solver.max_fishing_mortality
    arrays = build_fleets(inputs, points, steps, len(regions.names), limit)
    fleets = CommunityFleets(tuple(fleet.name for fleet in inputs), arrays, len(names), weight)
    biomass = amounts["initial", "biomass"]
    biomass = np.where(np.isnan(biomass), design.usual_biomass, biomass)
    biomass[np.isin(names, list(spec.invasion.arrivals))] = 0
    first = design.with_resource(design.community, *resource.at(0))
    setup = Setup(
        spec,
        calendar,
        regions,
        names,
        design,
        resource,
        np.nan_to_num(amounts["invasion", "influx"]),
        fleets,
        build_movement(moves, points, steps, calendar.step_length),
        design.initial_state(first, biomass, spec.initial.slope),
        np.array([amounts[place] for place in _observations(spec)]) if spec.calibration else None,
        snapshots,
        memory,
    )
    check_calibration(setup, problems)
    problems.raise_if_any()
    warn_of_superseded(design, species)
    return setup


def _observations(spec: CommunitySpec) -> list[tuple[str, str]]:
    return [("calibration", key) for key in ("biomass", "catch") if spec.calibration]


def _resource(spec: CommunitySpec, laws: Laws, reader: ValueReader) -> Schedule:
    """kappa and r_pp, (period, 2, region)."""
    given, usual = spec.resource, RESOURCES[spec.preset]
    if laws.resource == "constant" and given.r_pp is not None:
        message = "has no effect under the resource law constant. Remove it, or change the law."
        reader.problems.add(message, ("resource", "r_pp"))
    quantities = [
        reader.read(
            default if value is None else value,
            ("resource", key),
            bounds=POSITIVE,
            along=TIME_AND_REGION,
        )
        for key, value, default in (
            ("kappa", given.kappa, usual.kappa),
            ("r_pp", given.r_pp, usual.rate),
        )
    ]
    steps, regions = reader.calendar.steps, len(reader.regions.names)
    return by_region_and_fleet(quantities, Points({}, {}), steps, regions).map(lambda v: v.mT)


def _design(
    spec: CommunitySpec,
    laws: Laws,
    species: list[SpeciesInput],
    interaction: Array,
    regions: RegionMap,
    first_resource: Array,
) -> CommunityParameters:
    """A derived search volume suits the first step's resource, as a mean over the area."""
    areas = np.ones(len(regions.names)) if regions.areas is None else regions.areas
    share = areas / areas.sum()
    kappa, rate = (first_resource @ share).tolist()
    cutoff = math.inf if spec.resource.w_pp_cutoff == "none" else spec.resource.w_pp_cutoff
    stated = {"exponent": spec.resource.exponent, "n": spec.resource.n, "cutoff": cutoff}
    changes = {key: value for key, value in stated.items() if value is not None}
    return CommunityParameters(
        spec.preset,
        laws,
        [each.given for each in species],
        interaction,
        replace(RESOURCES[spec.preset], kappa=kappa, rate=rate, **changes),
        share * (spec.volume or _VOLUME[spec.preset]),
        spec.grid.bins or _BINS[spec.preset],
        spec.grid.max_weight,
        spec.grid.min_resource_weight,
    )


def _with_room_for(
    design: CommunityParameters, species: list[SpeciesInput], smallest: float, largest: float
) -> CommunityParameters:
    """The design on a grid that stays as it is, whichever newcomer takes a species' place."""
    extremes = [
        replace(design, species=[resized(given, w_inf) for given in design.species])
        for w_inf in (smallest, largest)
    ]
    try:
        for extreme in extremes:
            check_traits(extreme, species)
    except InputError as error:
        message = f"allows a newcomer that cannot exist: {error.problems[0].message}"
        raise InputError(Problem(message, ("invasion", "random"))) from None
    return replace(design, largest=max(each.grid.weight[-1] for each in (design, extremes[1])))

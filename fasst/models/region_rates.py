"""A scenario's regions and the rates between them, without a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from fasst.errors import InputError, Problems
from fasst.geography.region_map import RegionMap
from fasst.models.loading import (
    ScenarioLike,
    document_of,
    model_kind,
    scenario_of,
)
from fasst.models.region_variables import with_regions
from fasst.parameters.movement import LinkRates, movement_rates, read_movement
from fasst.parameters.quantities import Points
from fasst.parameters.regions import read_regions
from fasst.parameters.values import TIME_AND_REGION, ValueReader
from fasst.processes.movement import Links
from fasst.results.variables import build_dataset
from fasst.scenario.header import ScenarioSpec, TimeSpec
from fasst.scenario.movement import MovementSpec
from fasst.scenario.regions import RegionsSpec
from fasst.scenario.scenario import Scenario

_OF_A_WHOLE_SCENARIO = {"model", "stock", "grid", "fleets", "scenario", "scenarios"}


class MapOnlySpec(ScenarioSpec):
    """What `fasst regions` needs."""

    time: TimeSpec = TimeSpec(start=2000, years=1, steps_per_year=12)
    """Rates that change with time are averaged over its first year."""
    regions: RegionsSpec
    """The regions, by name or from polygons."""
    movement: MovementSpec | None = None
    """How fish move between regions."""


def load_map(source: ScenarioLike, changes: Mapping[str, Any] | None) -> Scenario:
    """A scenario of any model, or one with nothing but regions and movement."""
    if isinstance(source, Scenario) and not changes:
        return source
    document = document_of(source, changes)
    if document.data.keys() & _OF_A_WHOLE_SCENARIO:
        return scenario_of(document)
    return Scenario.from_document(document, MapOnlySpec)


def regions_and_rates(scenario: Scenario) -> xr.Dataset:
    """The variables of a result that describe its regions and links, and each link's border."""
    spec = scenario.spec
    if "regions" not in type(spec).model_fields:
        raise InputError(f"The {spec.model} model has no regions. Try `fasst analyse`.")
    problems = Problems()
    with problems.gather(("regions",)):
        regions = read_regions(spec.regions)
    problems.raise_if_any()
    nowhere = np.zeros(0, np.int64)
    moves = _link_rates(scenario, regions)
    moves = moves or LinkRates(Links(len(regions.names), nowhere, nowhere), np.zeros(0))
    arrays = {}
    if (borders := regions.borders) is not None:
        pairs = zip(borders.source.tolist(), borders.target.tolist(), strict=True)
        border_of = {pair: index for index, pair in enumerate(pairs)}
        linked = zip(moves.links.source.tolist(), moves.links.target.tolist(), strict=True)
        border = np.array([border_of.get(pair, -1) for pair in linked], dtype=int)
        arrays["border"] = np.append(borders.length, 0.0)[border]
        arrays["distance"] = np.append(borders.distance, np.nan)[border]
    return with_regions(build_dataset(arrays, {}), regions, moves)


def _link_rates(scenario: Scenario, regions: RegionMap) -> LinkRates | None:
    """Means over the first year. The fish are read only if rates differ among them."""
    spec, problems = scenario.spec, Problems()
    calendar = replace(spec.calendar, years=1)
    inputs = read_movement(spec.movement, ValueReader(calendar, regions, problems), TIME_AND_REGION)
    if problems.found and not isinstance(spec, MapOnlySpec):
        of_mature_fish = model_kind(spec.model).link_rates
        if of_mature_fish is not None:
            return of_mature_fish(scenario)
    problems.raise_if_any()
    if inputs is None:
        return None
    schedule = movement_rates(inputs, Points({}, {}), calendar.steps)
    first_year = schedule.values[schedule.period]
    return LinkRates(inputs.links, first_year.mean(axis=0).ravel())

"""A scenario's regions and the rates between them, without a run."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fasst.errors import InputError, Problems
from fasst.geography.region_map import Floats, RegionMap
from fasst.processes.movement import Links
from fasst.results.variables import build_dataset
from fasst.scenario.document import document_from_mapping, read_document
from fasst.scenario.map_only import MapOnlySpec
from fasst.scenario.scenario import Scenario
from fasst.simulation.kind import Execution
from fasst.simulation.models import (
    DEFAULT_MODEL,
    ScenarioLike,
    load_scenario,
    model_kind,
    scenario_of,
)
from fasst.simulation.movement import movement_rates, read_movement
from fasst.simulation.quantities import Points
from fasst.simulation.regions import read_regions
from fasst.simulation.values import TIME_AND_REGION, ValueReader

_OF_A_WHOLE_SCENARIO = {"model", "stock", "grid", "fleets", "scenario", "scenarios"}


def load_map(source: ScenarioLike, changes: Mapping[str, Any] | None) -> Scenario:
    """A scenario of any model, or one with nothing but regions and movement."""
    if isinstance(source, Scenario):
        return source.change(changes) if changes else source
    if isinstance(source, Mapping):
        document = document_from_mapping(source).change(changes)
    elif isinstance(source, str | os.PathLike):
        document = read_document(source, changes)
    else:
        return load_scenario(source)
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
    links, rates = _rates(scenario, regions)

    names = np.array(regions.names)
    coords = {"region": names, "link_from": names[links.source], "link_to": names[links.target]}
    arrays: dict[str, Any] = {"movement_rate": rates}
    if (borders := regions.borders) is None:
        return build_dataset(arrays, coords)
    pairs = zip(borders.source.tolist(), borders.target.tolist(), strict=True)
    border_of = {pair: index for index, pair in enumerate(pairs)}
    linked = zip(links.source.tolist(), links.target.tolist(), strict=True)
    border = np.array([border_of.get(pair, -1) for pair in linked], dtype=int)
    arrays |= {
        "area": regions.areas,
        "longitude": regions.longitudes,
        "latitude": regions.latitudes,
        "border": np.append(borders.length, 0.0)[border],
        "distance": np.append(borders.distance, np.nan)[border],
    }
    return build_dataset(arrays, coords, attrs={"outlines": regions.outlines()})


def _rates(scenario: Scenario, regions: RegionMap) -> tuple[Links, Floats]:
    """Means over the first year. The stock is read only if rates differ among its fish."""
    spec, problems = scenario.spec, Problems()
    if spec.movement is not None:
        calendar = spec.calendar
        reader = ValueReader(calendar, regions, problems)
        inputs = read_movement(spec.movement, reader, TIME_AND_REGION)
        if problems.found and not isinstance(spec, MapOnlySpec):
            return _rates_of_mature_fish(scenario, regions)
        problems.raise_if_any()
        if inputs is not None:
            schedule = movement_rates(inputs, Points({}, {}), calendar.steps)
            first_year = schedule.values[schedule.period[: calendar.steps_per_year]]
            return inputs.links, first_year.mean(axis=0).ravel()
    return _no_links(regions)


def _rates_of_mature_fish(scenario: Scenario, regions: RegionMap) -> tuple[Links, Floats]:
    if scenario.spec.model == DEFAULT_MODEL:
        from fasst.simulation.age_size.dataset import mean_movement_rates
        from fasst.simulation.age_size.prepare import prepare

        prepared = prepare(scenario.spec, lumped=True)
        movement = prepared.model.movement
        return (
            _no_links(regions)
            if movement is None
            else (movement.links, mean_movement_rates(prepared))
        )
    result = model_kind(scenario.spec.model).simulate(scenario, Execution())
    if "movement_rate" not in result:
        return _no_links(regions)
    ends = (result.indexes["region"].get_indexer(result[end]) for end in ("link_from", "link_to"))
    return Links(len(regions.names), *ends), result["movement_rate"].values


def _no_links(regions: RegionMap) -> tuple[Links, Floats]:
    return Links(len(regions.names), np.zeros(0, np.int64), np.zeros(0, np.int64)), np.zeros(0)

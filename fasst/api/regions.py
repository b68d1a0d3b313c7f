"""Measure a scenario's regions and the movement between them."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from fasst.api.run import Output, start_run
from fasst.models.loading import ScenarioLike
from fasst.models.region_rates import load_map, regions_and_rates
from fasst.results.region_files import movement_table, region_table, write_map

_REGIONS_FILE, _MOVEMENT_FILE, _MAP_FILE = "regions.csv", "movement.csv", "map.png"


def regions(
    scenario: ScenarioLike, output: Output = None, *, changes: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """Each region's `area` and centroid, and each link's `movement_rate`, `border` and `distance`.

    The scenario may hold nothing but `format`, `regions` and `movement`; `changes` sets its values
    by dotted key. With `output`, also write `regions.csv`, `movement.csv` and `map.png` there.
    """
    with start_run("regions", output) as run:
        scenario = load_map(scenario, changes)
        run.reads(scenario.input_files(), writes=(_REGIONS_FILE, _MOVEMENT_FILE, _MAP_FILE))
        with scenario.locating():
            dataset = regions_and_rates(scenario)
        dataset.attrs.update(run.attributes(scenario))
        if run.staging is not None:
            tables = {_REGIONS_FILE: region_table(dataset), _MOVEMENT_FILE: movement_table(dataset)}
            run.write(dataset.attrs, tables=tables)
            write_map(dataset, scenario.name, run.staging / _MAP_FILE)
    return dataset

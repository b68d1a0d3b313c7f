"""From the `regions` section of a scenario to a map of regions."""

from fasst.geography.region_map import RegionMap
from fasst.scenario.regions import RegionsSpec


def read_regions(spec: RegionsSpec | None) -> RegionMap:
    """The regions of a scenario; without the section, one called "all"."""
    if spec is None:
        return RegionMap(("all",))
    if spec.names is not None:
        return RegionMap(tuple(spec.names))
    import json

    import numpy as np
    import shapely

    from fasst.geography.measure import measure

    features = json.loads(spec.file.read_text())["features"]
    shapes = np.array([shapely.geometry.shape(f["geometry"]) for f in features])
    return measure([f["properties"][spec.name_field] for f in features], shapes, 0.25)

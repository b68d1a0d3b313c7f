"""From the `regions` section of a scenario to a map of regions."""

from fasst.geography.region_map import RegionMap
from fasst.scenario.regions import RegionsSpec


def read_regions(spec: RegionsSpec | None) -> RegionMap:
    """The regions of a scenario; without the section, one called "all".

    Problems carry keys within the section.
    """
    if spec is None:
        return RegionMap(("all",))
    if spec.names is not None:
        return RegionMap(tuple(spec.names))
    from fasst.simulation.polygon_regions import polygon_regions

    return polygon_regions(spec)

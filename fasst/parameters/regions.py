"""From the `regions` section of a scenario to a map of regions."""

from fasst.geography.region_map import RegionMap
from fasst.io.tables.series import Series
from fasst.processes.calendar import Calendar
from fasst.scenario.regions import GriddedSpec, RegionsSpec


def read_regions(spec: RegionsSpec | None) -> RegionMap:
    """The regions of a scenario; without the section, one called "all".

    Problems carry keys within the section.
    """
    if spec is None:
        return RegionMap(("all",))
    if spec.names is not None:
        return RegionMap(tuple(spec.names))
    from fasst.parameters.polygon_regions import polygon_regions

    return polygon_regions(spec)


def read_gridded(
    spec: GriddedSpec, regions: RegionMap, calendar: Calendar, *, direction: str | None = None
) -> Series:
    """The area-weighted mean of a netCDF field in each region.

    A current has the `direction` east or north, and comes in km a year.
    """
    from fasst.parameters.gridded import average_field

    return average_field(spec, regions, calendar, direction)

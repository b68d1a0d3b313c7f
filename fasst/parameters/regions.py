"""From the `regions` section of a scenario to a map of regions."""

from fasst.geography.region_map import RegionMap
from fasst.io.tables.series import Series
from fasst.parameters.areas import with_areas
from fasst.processes.calendar import Calendar
from fasst.scenario.regions import GriddedSpec, RegionsSpec


def read_regions(spec: RegionsSpec | None) -> RegionMap:
    """The regions of a scenario; without the section, one called "all".

    Problems carry keys within the section.
    """
    if spec is None:
        return RegionMap(("all",))
    if spec.names is not None:
        regions = RegionMap(tuple(spec.names))
    else:
        from fasst.parameters.polygon_regions import polygon_regions

        regions = polygon_regions(spec)
    return with_areas(regions, spec.areas) if spec.areas else regions


def read_gridded(
    spec: GriddedSpec, regions: RegionMap, calendar: Calendar, *, direction: str | None = None
) -> Series:
    """The area-weighted mean of a netCDF field in each region.

    A current has the `direction` east or north, and comes in km a year.
    """
    from fasst.parameters.gridded import average_field

    return average_field(spec, regions, calendar, direction)

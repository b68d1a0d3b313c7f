"""A scenario with nothing but regions and movement, to try a map before there is a stock."""

from fasst.scenario.header import ScenarioSpec, TimeSpec
from fasst.scenario.movement import MovementSpec
from fasst.scenario.regions import RegionsSpec


class MapOnlySpec(ScenarioSpec):
    """What `fasst regions` needs."""

    time: TimeSpec = TimeSpec(start=2000, years=1, steps_per_year=12)
    """Rates that change with time are averaged over its first year."""
    regions: RegionsSpec
    """The regions, by name or from polygons."""
    movement: MovementSpec | None = None
    """How fish move between regions."""

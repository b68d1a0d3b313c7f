"""fasst regions"""

import fasst

from .options import OutputOption, ScenarioArgument, SetOption, changes_from
from .terminal import print_table, print_written


def regions(scenario: ScenarioArgument, output: OutputOption, settings: SetOption = None) -> None:
    """Measure the regions and the movement between them; draw a map."""
    from fasst.results.region_files import movement_table, region_table

    dataset = fasst.regions(scenario, output, changes=changes_from(settings))
    print_table("Regions", region_table(dataset).dropna(axis="columns", how="all"))
    if dataset.sizes["link"]:
        rates = movement_table(dataset).dropna(axis="columns", how="all")
        print_table("Movement, per year (the mean of the first year)", rates)
    print_written(output, "regions.csv", "movement.csv", "map.png")

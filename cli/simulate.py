"""fasst simulate"""

import fasst

from .options import OutputOption, ScenarioArgument, SetOption, scenario_from
from .terminal import print_written


def simulate(scenario: ScenarioArgument, output: OutputOption, settings: SetOption = None) -> None:
    """Run a scenario; write its result, summary and report."""
    fasst.simulate(scenario_from(scenario, settings), output)
    print_written(output, "result.nc", "summary.csv", "report.html")

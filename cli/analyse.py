"""fasst analyse"""

import fasst

from .findings import print_findings
from .options import JsonOption, ReportOption, ScenarioArgument, SetOption, scenario_from


def analyse(
    scenario: ScenarioArgument,
    as_json: JsonOption = False,
    output: ReportOption = None,
    settings: SetOption = None,
) -> None:
    """Find the steady state and stability of a size spectrum."""
    from fasst.api.analyse import FINDINGS_FILE

    loaded = scenario_from(scenario, settings)
    findings = fasst.analyse(loaded, output)
    print_findings(loaded.name, findings, as_json, output, FINDINGS_FILE)

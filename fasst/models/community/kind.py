"""`model: community`, as the commands see it."""

import xarray as xr

from fasst.models.community.analysis import analyse
from fasst.models.community.blocks import simulate_in_blocks
from fasst.models.community.describe import describe
from fasst.models.community.reading import read_setup
from fasst.models.community.result import link_rates
from fasst.models.community.schema import CommunitySpec
from fasst.models.community.variables import ANALYSIS_VARIABLES, VARIABLES
from fasst.models.kind import ModelKind
from fasst.parallel.execution import Execution
from fasst.results.report import Section
from fasst.results.summary import annual_summary
from fasst.scenario.scenario import Scenario


def _simulate(scenario: Scenario, execution: Execution) -> xr.Dataset:
    return simulate_in_blocks(read_setup(scenario.spec), execution)


def _report(dataset: xr.Dataset) -> list[Section]:
    from fasst.models.community.report import community_sections

    return community_sections(dataset)


KIND = ModelKind(
    spec=CommunitySpec,
    describe=describe,
    simulate=_simulate,
    summarise=lambda dataset: annual_summary(dataset, ("biomass", "spawning_biomass")),
    report=_report,
    analyse=analyse,
    in_blocks=True,
    link_rates=lambda scenario: link_rates(read_setup(scenario.spec)),
    variables=VARIABLES | ANALYSIS_VARIABLES,
)

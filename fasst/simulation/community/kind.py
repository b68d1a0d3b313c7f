"""`model: community`, as the commands see it."""

import xarray as xr

from fasst.results.community_variables import ANALYSIS_VARIABLES, VARIABLES
from fasst.results.report import Section
from fasst.results.summary import annual_summary
from fasst.scenario.community import CommunitySpec
from fasst.scenario.scenario import Scenario
from fasst.simulation.community.analysis import analyse
from fasst.simulation.community.blocks import simulate_in_blocks
from fasst.simulation.community.describe import describe
from fasst.simulation.community.reading import read_setup
from fasst.simulation.community.result import link_rates
from fasst.simulation.kind import ModelKind
from fasst.simulation.parallel.execution import Execution


def _simulate(scenario: Scenario, execution: Execution) -> xr.Dataset:
    return simulate_in_blocks(read_setup(scenario.spec), execution)


def _report(dataset: xr.Dataset) -> list[Section]:
    from fasst.results.community_report import community_sections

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

"""The age-size model, as the commands see it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import xarray as xr

from fasst.models.kind import ModelKind
from fasst.models.stock.dataset import link_rates, stock_dataset
from fasst.models.stock.describe import describe
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.inputs.size import check_disk
from fasst.models.stock.integrate import integrate
from fasst.models.stock.observations.kinds import ObservedStockSpec
from fasst.models.stock.tables import STOCK_TABLES
from fasst.models.stock.variables import STOCK_VARIABLES
from fasst.parallel.execution import Execution
from fasst.parallel.records import room_on_disk
from fasst.processes.threads import on_threads
from fasst.results.summary import annual_summary
from fasst.scenario.scenario import Scenario

if TYPE_CHECKING:
    from fasst.results.report import Section


def _simulate(scenario: Scenario, execution: Execution) -> xr.Dataset:
    with on_threads(execution.workers or 1):  # without a number, BLAS has all the cores
        prepared = execution.kept["prepared"] = prepare(scenario.spec)
    years = prepared.inputs.snapshot_years
    grid, calendar, fleets = prepared.model.grid, prepared.model.calendar, prepared.inputs.fleets
    check_disk(grid, calendar, len(fleets), len(years), room_on_disk(execution.checkpoint))
    trajectory = integrate(prepared.model, prepared.state, years, execution)
    dataset = stock_dataset(prepared, trajectory)
    if prepared.inputs.ecosystem is None:
        return dataset
    from fasst.models.stock.inputs.coupling_result import with_ecosystem

    return with_ecosystem(dataset, prepared)


def _report(dataset: xr.Dataset) -> "Sequence[Section]":
    from fasst.models.stock.report.run import stock_sections  # matplotlib, only if a page is wanted

    return stock_sections(dataset)


KIND = ModelKind(
    ObservedStockSpec,
    describe,
    _simulate,
    annual_summary,
    _report,
    tables=STOCK_TABLES,
    variables=STOCK_VARIABLES,
    in_blocks=True,
    link_rates=lambda scenario: link_rates(prepare(scenario.spec, lumped=True)),
)

"""Run a scenario."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import xarray as xr

from fasst.api.execution import executing
from fasst.api.run import REPORT_FILE, Output, start_run
from fasst.errors import FasstError
from fasst.io.netcdf import RESULT_FILE, open_result
from fasst.management.models import management_of
from fasst.models.loading import ScenarioLike, load_scenario, model_kind
from fasst.parallel.cores import available_cores
from fasst.processes.threads import on_threads
from fasst.results.report import Section, Text
from fasst.scenario.scenario import Scenario

_SUMMARY_FILE = "summary.csv"
_LARGE_RESULT = 30e6  # bytes, which are written on another thread while the plots are drawn


def simulate(
    scenario: ScenarioLike,
    output: Output = None,
    *,
    changes: Mapping[str, Any] | None = None,
    sample: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    resume: bool = False,
) -> xr.Dataset:
    """Run a scenario and return its result.

    `scenario` and `changes` are as for `load_scenario`. With `output`, also write `result.nc`,
    `summary.csv`, `report.html` and a stock's tables by year and age to that folder: all, or none.

    With `sample`, first draw any `random_effects` and then the `observations` anew, by the `seed`,
    and write a table for each set and `sampled.yaml`, which `fit` takes as it is.

    `workers` is the number of cores to use; by default, as many as make the run faster.
    `scheduler` is the address of a Dask cluster, or a `distributed.Client`. With `resume`, go on
    from where a run into the same `output` was interrupted. None of these changes the answer.
    The arrays of a large result stay on disk, and are read when they are used.
    """
    with start_run("simulation", output) as run:
        scenario = load_scenario(scenario, changes)
        run.reads(scenario.input_files(), writes=simulation_files(scenario))
        kind = model_kind(scenario.spec.model)
        if sample:
            from fasst.api.sample import write_samples

            scenario = write_samples(run, scenario)
        with executing(run, scenario.to_yaml(), workers, scheduler, resume) as execution:
            if not kind.in_blocks:
                execution.warn_unless_plain(f"The model {scenario.spec.model} has no regions")
            with scenario.locating():
                dataset = kind.simulate(scenario, execution)
            dataset.attrs.update(run.attributes(scenario))
            if output is not None:
                large = dataset.nbytes > _LARGE_RESULT
                threads = (execution.workers or available_cores()) if large else 1
                with _reading_here(dataset), on_threads(threads):
                    tables = {_SUMMARY_FILE: kind.summarise(dataset)}
                    tables |= {name: table(dataset) for name, table in kind.tables.items()}
                    report = partial(_report, scenario, dataset, execution.kept)
                    run.write(dataset.attrs, dataset, tables, report)
    return open_result(run.folder, lazy=True) if run.folder and _on_disk(dataset) else dataset


def simulation_files(scenario: Scenario) -> tuple[str, ...]:
    """The names of the files that a simulation writes."""
    return RESULT_FILE, _SUMMARY_FILE, *model_kind(scenario.spec.model).tables, REPORT_FILE


def _reading_here(dataset: xr.Dataset) -> AbstractContextManager[Any]:
    """Keep the arrays that are on this machine's disk from going to the caller's Dask cluster."""
    if not _on_disk(dataset):
        return nullcontext()
    import dask

    return dask.config.set(scheduler="synchronous")


def _report(scenario: Scenario, dataset: xr.Dataset, kept: Mapping[str, Any]) -> list[Section]:
    """The model's own sections, with the status after the first. No run is lost for its status."""
    sections = list(model_kind(scenario.spec.model).report(dataset))
    if (status := management_of(scenario.spec.model).status) is not None:
        try:
            sections[1:1] = status(kept, dataset)
        except (FasstError, ArithmeticError, ValueError) as error:
            sections[1:1] = [Section("Status", [Text(f"It could not be worked out: {error}")])]
    return sections


def _on_disk(dataset: xr.Dataset) -> bool:
    return any(array.chunks for array in dataset.data_vars.values())

"""Run each option of a study, beside the same spectrum as if it had never been fished."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from fasst.errors import RunError
from fasst.management.models import Management
from fasst.management.spectra.design import SpectrumStudy, design_of
from fasst.management.spectra.results import options_table, study_variables
from fasst.management.study import Study
from fasst.parallel.execution import Execution
from fasst.parallel.tasks import run_tasks
from fasst.processes.weight_grid import Array
from fasst.progress import watch_progress
from fasst.results.findings import Findings
from fasst.results.variables import build_dataset

if TYPE_CHECKING:
    from fasst.results.report import Section


@dataclass(frozen=True)
class _Start:
    """What every projection shares."""

    design: SpectrumStudy
    fished: Array
    """The state at the end of the scenario."""
    unfished: Array
    seed: int


def _project(start: _Start, task: tuple[int | None, int]) -> dict[str, Any]:
    """One replicate of one option, or of the unfished spectrum if the option is None."""
    option, replicate = task
    setup, calendar = start.design.setup, start.design.calendar
    gear = None if option is None else start.design.gears[option]
    state, fishing = (start.fished, gear.mortality) if gear else (start.unfished, np.zeros((1, 1)))
    elapsed = setup.calendar.years + np.arange(calendar.steps + 1) / calendar.steps_per_year
    try:
        with watch_progress(None):
            run = setup.advance(state, elapsed, fishing, (start.seed, replicate, 1))
    except RunError as failure:
        return {"failure": str(failure)}
    bins = setup.bins
    return {
        "biomass": run.states @ bins.amount,
        "catch": (run.fished * (gear.landed if gear else 0.0)) @ bins.catch,
        "mean_density": bins.densities(run.states[calendar.steps // 2 + 1 :].mean(axis=0)),
        **bins.shape(run.states),
    }


def compare(study: Study, execution: Execution) -> Findings:
    """Continue the scenario under each option."""
    design, seed = design_of(study), study.states[0].scenario.spec.seed
    setup, calendar, replicates = design.setup, design.calendar, study.spec.replicates or 1
    never = replace(setup, fishing=np.zeros_like(setup.fishing[:1]))
    fished, unfished = (each.run(seed).states[-1] for each in (setup, never))
    start = _Start(design, fished, unfished, study.spec.seed)
    tasks = list(product([None, *range(len(design.gears))], range(replicates)))
    runs: list[Mapping[str, Any]] = [{}] * len(tasks)

    def receive(index: int, run: Mapping[str, Any]) -> None:
        if "failure" in run:
            option = tasks[index][0]
            case = "Without fishing" if option is None else f"Option {study.options[option].name}"
            raise RunError(f"{case} failed. {run['failure']}")
        runs[index] = run

    run_tasks(_project, start, tasks, receive, execution, name="Projecting")
    arrays: dict[str, Any] = {
        "measures": [option.describe() for option in study.options],
        "value": [option.value for option in study.options],
    }
    for name in runs[0]:
        stacked = np.array([run[name] for run in runs])
        unfished, *options = stacked.reshape(-1, replicates, stacked.shape[-1])
        arrays[name] = options
        if name != "catch":
            arrays[f"{name}_no_fishing"] = unfished
    coords = {
        "option": [option.name for option in study.options],
        "replicate": np.arange(replicates),
        "time": calendar.times,
        "step": calendar.times[:-1],
        setup.bins.axis: setup.bins.sizes,
    }
    caught = setup.bins.sizes[setup.bins.catch[: setup.bins.sizes.size] > 0]
    attrs = {"size_range": np.array(setup.bins.size_range), "shown_range": caught[[0, -1]]}
    dataset = build_dataset(arrays, coords, study_variables(setup.bins.axis), attrs)

    def report() -> "Sequence[Section]":
        from fasst.management.spectra.report import study_sections

        return study_sections(dataset)

    return Findings(dataset, report, {"options.csv": options_table(dataset)})


MANAGEMENT = Management(compare=compare, check=design_of)

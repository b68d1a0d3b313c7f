"""Run each option of a study, beside the same spectrum as if it had never been fished."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from fasst.errors import RunError
from fasst.management.models import Management
from fasst.management.report.variables import STUDY_VARIABLES
from fasst.management.spectra.design import SpectrumStudy, design_of
from fasst.management.study import Study
from fasst.models.spectra.variables import ARINO, BENOIT_ROCHET
from fasst.parallel.execution import Execution
from fasst.parallel.tasks import run_tasks
from fasst.processes.arrays import Array
from fasst.progress import watch_progress
from fasst.results.findings import Findings
from fasst.results.summary import share
from fasst.results.variables import Variable, build_dataset

if TYPE_CHECKING:
    from fasst.results.report import Section


def study_variables(axis: str) -> dict[str, Variable]:
    """Those of a run, for each option and replicate, and again as if nothing had been caught."""
    own = BENOIT_ROCHET if axis == "weight" else ARINO | {"biomass": ARINO["total"]}
    meaning = "The mean density over the second half of the projection."
    each = {name: own[name] for name in ("biomass", "slope", "curvature", "catch")}
    each["mean_density"] = replace(own["density"], dimensions=axis, meaning=meaning)
    table = {name: STUDY_VARIABLES[name] for name in ("option", "measures", "value", "replicate")}
    for name, variable in each.items():
        table[name] = replace(variable, dimensions=f"option replicate {variable.dimensions}")
        table[f"{name}_no_fishing"] = replace(
            variable,
            dimensions=f"replicate {variable.dimensions}",
            meaning=f"As {name}, had there never been fishing.",
        )
    del table["catch_no_fishing"]
    return table | {axis: own[axis]}


def options_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Means over replicates and the second half of the projection, as waves may never settle."""
    half = dataset.sizes["step"] // 2
    late = dataset.isel(step=slice(half, None), time=slice(half + 1, None))
    years = float(late["time"][-1] - late["step"][0])
    mean = late.mean(("time", "replicate"))
    variation = share(late["biomass"].std("time"), late["biomass"].mean("time"))
    columns = {
        "option": dataset["option"],
        "value": dataset["value"],
        "mean_catch": mean["catch"].sum("step") / years,
        "biomass_over_no_fishing": share(mean["biomass"], mean["biomass_no_fishing"]),
        "slope": mean["slope"],
        "slope_change": (mean["slope"] - mean["slope_no_fishing"]).round(12),
        "curvature_change": (mean["curvature"] - mean["curvature_no_fishing"]).round(12),
        "biomass_cv": variation.mean("replicate").round(12),
    }
    return pd.DataFrame({name: column.values for name, column in columns.items()})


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
    table = options_table(dataset)

    def report() -> "Sequence[Section]":
        from fasst.management.spectra.report import study_sections

        return study_sections(dataset, table)

    return Findings(dataset, report, {"options.csv": table})


MANAGEMENT = Management(compare=compare, check=design_of)

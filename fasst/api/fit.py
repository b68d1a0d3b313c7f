"""Fit a scenario to its observations."""

from numbers import Integral

import pandas as pd
import xarray as xr

from fasst.api.run import REPORT_FILE, Output, Run, start_run
from fasst.assessment import fitting
from fasst.assessment.convergence import concerns, verdict
from fasst.assessment.dataset import fit_dataset
from fasst.assessment.optimiser import MOST_ITERATIONS
from fasst.assessment.reading import read_problem, refuse_nothing_to_fit
from fasst.errors import Problems, warn
from fasst.results.netcdf import RESULT_FILE
from fasst.results.report import Section
from fasst.scenario.scenario import Scenario
from fasst.simulation.kind import Execution
from fasst.simulation.models import ScenarioLike, load_scenario, model_kind

_ESTIMATES, _FITTED, _RESIDUALS, _DRAWS = (
    "estimates.csv",
    "fitted.yaml",
    "residuals.csv",
    "draws.csv",
)
FIT_FILES = (_ESTIMATES, _FITTED, _RESIDUALS, _DRAWS, RESULT_FILE, REPORT_FILE)


def fit(
    scenario: ScenarioLike,
    output: Output = None,
    *,
    standard_errors: bool = True,
    max_iterations: int | None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """Estimate what the scenario's `estimate` names from its `observations`.

    Returns the run of the fitted scenario, with the estimates and their uncertainty. A fit that did
    not converge gives a warning and its best point, and has `attrs["converged"] == "no"`. With
    `output`, also write `estimates.csv`, `fitted.yaml`, `residuals.csv`, `draws.csv`, `result.nc`
    and `report.html` to that folder. `workers` is the number of cores to use.
    """
    problems = Problems()
    for name, count in (("max_iterations", max_iterations), ("workers", workers)):
        if count is not None and not (isinstance(count, Integral) and count > 0):
            problems.add(f"{name} is {count!r}. Give a whole number of at least 1.")
    problems.raise_if_any()
    with start_run(output) as run:
        scenario = load_scenario(scenario)
        run.reads(scenario.input_files(), writes=FIT_FILES)
        with scenario.locating():
            problem = read_problem(scenario)
            refuse_nothing_to_fit(problem)
        from fasst.assessment.objective import Objective

        objective = Objective(problem, workers)
        most = max_iterations or MOST_ITERATIONS
        found = fitting.fit(objective, standard_errors=standard_errors, most=most)
        for message in ([] if found.converged else [verdict(found)]) + concerns(found):
            warn(message)
        fitted = found.scenario()
        with fitted.locating():
            stock = model_kind(fitted.spec.model).simulate(fitted, Execution(1))
        result = fit_dataset(found, stock)
        if not found.converged:
            run.warnings.sort(key=lambda message: message != result.attrs["verdict"])
        result.attrs.update(run.attributes("fit", fitted))
        _write(run, found, fitted, result)
    return result


def _write(run: Run, found: fitting.Fit, fitted: Scenario, result: xr.Dataset) -> None:
    if run.staging is None:
        return
    heading = f"# {result.attrs['verdict']}\n"
    (run.staging / _FITTED).write_text(heading + fitted.to_yaml(run.folder), encoding="utf-8")
    residuals = pd.concat(found.residuals(), names=["set"]).reset_index(level="set")
    last = ["observed", "expected", "residual", "weight"]
    residuals = residuals[[name for name in residuals if name not in last] + last]
    # Written even with no rows, so that no study reads those of an earlier fit in this folder.
    draws = found.draws()
    tables = {_ESTIMATES: found.estimates(), _RESIDUALS: residuals, _DRAWS: draws}

    def sections() -> list[Section]:
        from fasst.assessment.report import fit_sections

        return fit_sections(found, result)

    run.write(result.attrs, result, tables, sections)

"""Fit a scenario to its observations."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import pandas as pd
import xarray as xr

from fasst.api.execution import executing
from fasst.api.run import REPORT_FILE, Output, Run, start_run
from fasst.assessment import fitting
from fasst.assessment.areas import area_table
from fasst.assessment.convergence import concerns, verdict, with_observed_catches
from fasst.assessment.dataset import fit_dataset
from fasst.assessment.diagnostics.diagnosis import Profiles, diagnose, read_request
from fasst.assessment.diagnostics.jitters import best_fit, run_jitters
from fasst.assessment.diagnostics.one_step import one_step_residuals
from fasst.assessment.diagnostics.refits import refuse_workers_without_jax
from fasst.assessment.mcmc.chains import Sampling, read_sampling, run_chains
from fasst.assessment.mcmc.posterior import Posterior
from fasst.assessment.optimiser import MAX_ITERATIONS
from fasst.assessment.problem import FitProblem
from fasst.assessment.reading import read_problem, refuse_nothing_to_fit
from fasst.assessment.resuming import solve_or_resume
from fasst.errors import InputError, warn, without_warnings
from fasst.io.netcdf import RESULT_FILE, write_groups
from fasst.models.loading import ScenarioLike, load_scenario, model_kind
from fasst.models.stock.tables import STOCK_TABLES
from fasst.parallel.execution import Execution
from fasst.results.report import Section
from fasst.results.ssb_basis import SsbBasis
from fasst.scenario.scenario import Scenario

_ESTIMATES, _FITTED, _RESIDUALS, _DRAWS = (
    "estimates.csv",
    "fitted.yaml",
    "residuals.csv",
    "draws.csv",
)
EFFECTS_FILE = "random_effects.csv"
AREAS_FILE = "areas.csv"
POSTERIOR_FILE = "posterior.nc"
FIT_FILES = (_ESTIMATES, _FITTED, _RESIDUALS, _DRAWS, *STOCK_TABLES, RESULT_FILE, REPORT_FILE)


def fit(
    scenario: ScenarioLike,
    output: Output = None,
    *,
    changes: Mapping[str, Any] | None = None,
    standard_errors: bool = True,
    max_iterations: int | None = None,
    retrospective: int = 0,
    profiles: Profiles = (),
    jitters: int = 0,
    osa: bool = False,
    mcmc: bool = False,
    chains: int | None = None,
    chain_length: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    resume: bool = False,
) -> xr.Dataset:
    """Estimate what the scenario's `estimate` names from its `observations`.

    Returns the run of the fitted scenario, with the estimates and their uncertainty. A fit that did
    not converge gives a warning and its best point, and has `attrs["converged"] == "no"`. With
    `output`, also write `estimates.csv`, `fitted.yaml`, `residuals.csv`, `draws.csv`, `result.nc`
    and `report.html` to that folder, and `random_effects.csv` and `areas.csv` if there are any.

    `retrospective` is the number of years to peel off, for Mohn's rho and hindcast skill.
    `profiles` are paths of estimated numbers, or a map from each to its values. `jitters` is the
    number of scattered starts; if one does better, the results are from there. These further fits
    are shared out by `workers` and `scheduler`, as in `simulate`. `resume` goes on with an
    interrupted fit in `output`. `osa` adds one-step-ahead residuals to `residuals.csv` and the
    report.

    `mcmc` also samples the posterior, in 4 `chains` that each keep `chain_length` draws, by default
    1000. It writes `posterior.nc`, takes `draws.csv` from the posterior, and gives a warning and
    `attrs["mcmc_converged"] == "no"` if the chains cannot be trusted.
    """
    limit = MAX_ITERATIONS if max_iterations is None else max_iterations
    if not (isinstance(limit, Integral) and not isinstance(limit, bool) and limit > 0):
        raise InputError(f"max_iterations is {limit!r}. Give a whole number of at least 1.")
    if osa and output is None:
        raise InputError("osa adds to residuals.csv and the report. Give an output folder.")
    with start_run("fit", output) as run:
        scenario = load_scenario(scenario, changes)
        run.reads(
            scenario.input_files(),
            writes=(*FIT_FILES, EFFECTS_FILE, *[POSTERIOR_FILE] * bool(mcmc)),
        )
        with scenario.locating():
            problem = read_problem(scenario)
            refuse_nothing_to_fit(problem)
        run.reads((), writes=[AREAS_FILE] * bool(problem.inputs.regions.area_shares))
        request = read_request(problem, retrospective, profiles, jitters)
        count = len(problem.parameters)
        sampling = read_sampling(mcmc, chains, chain_length, standard_errors, count)
        if scheduler is not None and not (request or sampling):
            raise InputError(
                "scheduler applies only to a retrospective, profiles, jitters and mcmc. "
                "Ask for one of those, or leave it out."
            )
        settings = f"{scenario.to_yaml()} {request} {standard_errors} {limit}"
        settings += f" {sampling}" if sampling else ""
        with executing(run, settings, workers, scheduler, resume) as execution:
            refuse_workers_without_jax(execution)
            found = _first_fit(problem, standard_errors, limit, execution)
            starts = run_jitters(found, request.jitters, limit, execution) if jitters else []
            found = best_fit(found, starts, standard_errors, limit) if starts else found
            for message in ([] if found.converged else [verdict(found)]) + concerns(found):
                warn(message)
            found = replace(found, one_step=one_step_residuals(found)) if osa else found
            fitted = found.scenario()
            with fitted.locating():
                stock = model_kind(fitted.spec.model).simulate(fitted, Execution(1))
            result = fit_dataset(found, stock)
            result = result.assign(diagnose(found, request, starts, limit, execution))
            result = SsbBasis.of(result).marked(result)
            if posterior := _sampled(run, found, sampling, execution):
                result = result.assign(posterior.variables()).assign_attrs(posterior.facts())
            if not found.converged:
                run.warnings.sort(key=lambda message: message != result.attrs["verdict"])
            result.attrs.update(run.attributes(fitted))
            _write(run, found, fitted, result, posterior)
    return result


def _first_fit(
    problem: FitProblem, standard_errors: bool, limit: int, execution: Execution
) -> fitting.Fit:
    """The scenario's fit or, if exact catches stall that, one in which they are observations."""
    from fasst.assessment.objective import Objective

    def fitted(problem: FitProblem, name: str) -> fitting.Fit:
        # With a cluster, the number of workers is the cluster's, and says nothing of this machine.
        objective = Objective(problem, execution.workers if execution.client is None else None)
        if execution.checkpoint is None:
            return fitting.fit(objective, standard_errors=standard_errors, max_iterations=limit)
        solution = solve_or_resume(objective, limit, execution.checkpoint, name)
        return fitting.concluded(objective, solution, standard_errors)

    found = fitted(problem, "fit")
    if (scenario := with_observed_catches(found)) is None:
        return found
    with scenario.locating(), without_warnings():  # they were given at the first reading
        problem = read_problem(scenario)
    return fitted(problem, "observed-catches")


def _sampled(
    run: Run, found: fitting.Fit, sampling: Sampling | None, execution: Execution
) -> Posterior | None:
    """The posterior, if it was asked for. A bad verdict on it goes before all other warnings."""
    if sampling is None:
        return None
    if found.uncertainty is None or found.extinct:
        warn("No MCMC was run, since the fit found no optimum to start from.")
        return None
    posterior = Posterior(found, run_chains(found, sampling, execution))
    if not posterior.trusted:
        warn(posterior.verdict)
        run.warnings.sort(key=lambda message: message != posterior.verdict)
    return posterior


def _write(
    run: Run, found: fitting.Fit, fitted: Scenario, result: xr.Dataset, posterior: Posterior | None
) -> None:
    if run.staging is None:
        return
    heading = f"# {result.attrs['verdict']}\n"
    (run.staging / _FITTED).write_text(heading + fitted.to_yaml(run.folder), encoding="utf-8")
    residuals = pd.concat(found.residuals(), names=["set"]).reset_index(level="set")
    last = ["observed", "expected", "residual", *[fitting.OSA] * bool(found.one_step), "weight"]
    residuals = residuals[[name for name in residuals if name not in last] + last]
    # Written even with no rows, so that no study reads those of an earlier fit in this folder.
    draws = (posterior or found).draws()
    if posterior is not None:
        write_groups(posterior.groups(result), run.staging / POSTERIOR_FILE)
    tables = {_ESTIMATES: found.estimates(), _RESIDUALS: residuals, _DRAWS: draws}
    tables |= {name: table(result) for name, table in STOCK_TABLES.items()}
    if "area_ssb" in result:
        tables[AREAS_FILE] = area_table(result)
    if found.problem.random_effects:
        tables[EFFECTS_FILE] = found.effects().drop(columns="parameter")

    def sections() -> list[Section]:
        from fasst.assessment.report.sections import fit_sections

        return fit_sections(found, result, posterior)

    run.write(result.attrs, result, tables)
    # The page opens with the verdict. That of a failed fit is there already, as the first warning.
    lead = [result.attrs["verdict"] * found.converged, result.attrs.get("summary", "")]
    if posterior is not None and not posterior.trusted:
        lead.insert(0, "Do not trust the MCMC.")
    run.write(result.attrs | {"summary": " ".join(lead).strip()}, report=sections)

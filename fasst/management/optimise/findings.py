"""From a study with `optimise` to its answer, the check of that answer, and their files."""

from dataclasses import dataclass, replace

import numpy as np

from fasst.errors import listing, warn
from fasst.management.findings import OPTIONS_FILE, describe_study, run_study
from fasst.management.optimise.aim import Aim, aim_of
from fasst.management.optimise.dataset import Answer, answer_dataset
from fasst.management.optimise.files import gains_table, geojson, with_limits
from fasst.management.optimise.loading import OPTIMISED, Optimisation, study_with
from fasst.management.optimise.outcome import CentralRun, Outcome, central_run
from fasst.management.optimise.quota import QuotaSearch
from fasst.management.replicates import Replicates
from fasst.management.stock.operating import StockOperatingModel
from fasst.management.study import Study, reading
from fasst.models.kind import Description
from fasst.parallel.execution import Execution
from fasst.processes.arrays import Array
from fasst.progress import report_progress
from fasst.results.findings import Findings

STUDY_FILE, MAP_FILE, GAINS_FILE = "optimised.yaml", "optimised.geojson", "gains.csv"
FILES = (STUDY_FILE, MAP_FILE, GAINS_FILE, OPTIONS_FILE)


@dataclass(frozen=True)
class Optimised:
    """All that `optimise` gives."""

    findings: Findings
    study: Study
    """The answer beside the simple choices, for `compare`."""
    geojson: str


def describe_optimisation(optimisation: Optimisation) -> Description:
    """What was understood, for `fasst check`."""
    spec, search = optimisation.file.spec, optimisation.search
    description = describe_study(study_with(optimisation.file, {}))
    size = len(search.fleets if isinstance(search, QuotaSearch) else search.area)
    facts = {
        "maximise": spec.optimise.maximise,
        "choose": f"the {search.name}, in {size:,} parts",
        "limits": listing(key for key, value in spec.optimise.limits if value is not None)
        or "none",
    }
    return replace(description, facts={"Search": facts, **description.facts})


def run_optimisation(optimisation: Optimisation, execution: Execution) -> Optimised:
    """Search, and then check the answer with the study's replicates."""
    with optimisation.file.locating():
        answer = find_answer(optimisation)
    options = {name: optimisation.search.measures(x) for name, x in answer.choices.items()}
    study = study_with(optimisation.file, options)
    check = run_study(study, execution)
    dataset = answer_dataset(optimisation, answer, study, check.dataset)
    if not dataset.attrs["aim_met"]:
        warn(dataset.attrs["verdict"])
    if optimisation.design.replicates == 1:
        warn(
            "The answer was checked in only one replicate. For its risks, add "
            "`recruitment: {sd: ...}`, `draws` or `replicates` to the study."
        )
    tables = {
        OPTIONS_FILE: with_limits(check.tables[OPTIONS_FILE], dataset),
        GAINS_FILE: gains_table(dataset),
    }

    def report() -> list:
        from fasst.management.optimise.report import answer_sections

        return answer_sections(dataset, tables[OPTIONS_FILE])

    outlines = geojson(dataset, optimisation.design.fishery.regions)
    return Optimised(Findings(dataset, report, tables), study, outlines)


def central_runs(optimisation: Optimisation) -> list[CentralRun]:
    """Each scenario at the end of its history."""
    design, spec = optimisation.design, optimisation.file.spec
    runs: list[CentralRun] = []
    replicates = Replicates(spec.seed, range(design.replicates))
    for state, model_spec in zip(design.study.states, design.model_specs, strict=True):
        report_progress("Running the history", len(runs), None)
        with reading(design.study, state):
            model = model_spec.after_history([], False)
        assert isinstance(model, StockOperatingModel)
        runs.append(central_run(model, state.weight, replicates, spec.projection.years))
    return runs


def find_answer(optimisation: Optimisation) -> Answer:
    """The map of gains, and the best choice."""
    spec, fishery = optimisation.file.spec, optimisation.design.fishery
    runs, closures, search = central_runs(optimisation), optimisation.gains, optimisation.search
    report_progress("Compiling", 0, None)
    projection = closures.projection(runs)
    flat = projection(closures.spread(0 * closures.area))
    usual = Outcome.of(flat, len(fishery.fleets))
    unit = Outcome.of(np.eye(len(flat)), len(fishery.fleets))
    aim = aim_of(spec.optimise, fishery, usual, _min_ssb(optimisation, runs))
    if isinstance(search, QuotaSearch):
        (choices, outcome), area = search.search(runs, aim), 0.0
    else:
        choices, outcome = search.search(runs, projection, aim, spec.seed)
        area = float(search.area @ choices[OPTIMISED])
    return Answer(
        choices=choices,
        outcome=outcome,
        area=area,
        aim=aim,
        verdict=_verdict(optimisation, aim, flat, outcome, area),
        ssb_gain=closures.gains(projection, unit.ssb[:, -1]),
        catch_cost=-closures.gains(projection, unit.catch.sum(axis=1)),
    )


def _min_ssb(optimisation: Optimisation, runs: list[CentralRun]) -> float:
    """That limit in tonnes, or 0 without one."""
    level, tonnes = optimisation.file.spec.optimise.limits.min_ssb, 0.0
    if level is None:
        return 0.0
    for run in runs:
        baseline = run.model.baseline
        at_msy, unfished = baseline.spawning_biomass_msy, baseline.spawning_biomass_unfished
        tonnes += run.weight * float(level.in_tonnes(at_msy.sum(), unfished.sum()))
    return tonnes


def _verdict(optimisation: Optimisation, aim: Aim, usual: Array, best: Array, area: float) -> str:
    spec, search = optimisation.file.spec.optimise, optimisation.search
    if missed := aim.missed(best, area):
        reasons = " ".join(
            f"{limit.label}: {100 * limit.worst(best, area):.4g}%, and must be {limit.requirement}."
            for limit in missed
        )
        none = (
            f"No {search.name} keeps"
            if search.tries_all
            else f"The search found no {search.name} that keeps"
        )
        later = spec.limits.min_ssb is not None and spec.limits.min_ssb_from is None
        hint = ", or give the stock time to rebuild with min_ssb_from" * later
        return (
            f"The aim cannot be met. {none} to all limits, so the nearest is shown. {reasons} "
            f"Loosen a limit{hint}."
        )
    what = "SSB in the last year" if spec.maximise == "ssb" else "mean catch"
    how = "of all" if search.tries_all else "that was found"
    change = aim.weights @ (best - usual)
    return (
        f"The best {search.name} {how} {'keeps to all limits, and ' * bool(aim.limits)}changes the "
        f"{what} by {change:+.1%} against the status quo, at mean recruitment."
    )

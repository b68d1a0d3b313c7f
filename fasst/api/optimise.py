"""Find the best closure, or split of a TAC."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from fasst.api.execution import executing
from fasst.api.run import REPORT_FILE, Output, start_run
from fasst.io.netcdf import RESULT_FILE
from fasst.management.optimise.findings import FILES, MAP_FILE, STUDY_FILE, run_optimisation
from fasst.management.optimise.loading import load_optimisation
from fasst.management.study import StudyLike
from fasst.results.findings import Findings


def optimise(
    study: StudyLike,
    output: Output = None,
    *,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    resume: bool = False,
) -> xr.Dataset:
    """Find the closure or the split of a TAC that a study's `optimise` asks for, and check it.

    The arguments are as for `compare`; `workers`, `scheduler` and `resume` serve the check. The
    result's attribute `aim_met` is 0 if no answer keeps to the limits, and `optimised_study` is the
    answer as a study. With `output`, also write `optimised.yaml`, `optimised.geojson`,
    `gains.csv`, `options.csv`, `result.nc` and `report.html` to that folder.
    """
    return findings_of(study, output, changes, workers, scheduler, resume).dataset


def findings_of(
    source: StudyLike,
    output: Output,
    changes: Mapping[str, Any] | None,
    workers: int | None,
    scheduler: Any,
    resume: bool,
) -> Findings:
    """`optimise`, with the tables as well as the dataset."""
    with start_run("optimisation", output) as run:
        optimisation = load_optimisation(source, changes)
        run.reads(
            optimisation.design.study.input_files(), writes=(RESULT_FILE, REPORT_FILE, *FILES)
        )
        text = optimisation.file.to_yaml()
        with executing(run, text, workers, scheduler, resume) as execution:
            answer = run_optimisation(optimisation, execution)
            findings, study = answer.findings, answer.study
            dataset, scenarios = findings.dataset, [state.scenario for state in study.states]
            attributes = run.attributes(optimisation.file, *scenarios)
            dataset.attrs.update(attributes, study=text, optimised_study=study.file.to_yaml())
            if run.staging is not None:
                comment = " ".join(dataset.attrs["verdict"].split())
                as_study = f"# {comment}\n{study.file.to_yaml(run.folder)}"
                (run.staging / STUDY_FILE).write_text(as_study, encoding="utf-8")
                (run.staging / MAP_FILE).write_text(answer.geojson, encoding="utf-8")
            run.write(dataset.attrs, dataset, findings.tables, findings.report)
    return findings

"""Run a management study."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from fasst.api.execution import executing
from fasst.api.run import REPORT_FILE, Output, start_run
from fasst.io.netcdf import RESULT_FILE
from fasst.management.findings import describe_study, run_study, tables_of
from fasst.management.procedures.functions import Functions, fingerprint_of
from fasst.management.study import StudyLike, load_study
from fasst.results.findings import Findings


def compare(
    study: StudyLike,
    output: Output = None,
    *,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    resume: bool = False,
    procedures: Functions | None = None,
) -> xr.Dataset:
    """Project a scenario under each option of a study, and return the result.

    `study` is a file, the name of a bundled example, or a dict of its keys; `changes` sets some by
    dotted key. With `output`, also write `result.nc`, `options.csv`, `summary.csv`, `kobe.csv` and
    `report.html` to that folder, and `fleets.csv` for a mixed fishery.
    `workers`, `scheduler` and `resume` are as for `simulate`.
    `procedures` holds the functions that the study's `procedure` measures name.
    """
    return findings_of(study, output, changes, workers, scheduler, resume, procedures).dataset


def findings_of(
    source: StudyLike,
    output: Output,
    changes: Mapping[str, Any] | None,
    workers: int | None,
    scheduler: Any,
    resume: bool,
    procedures: Functions | None = None,
) -> Findings:
    """`compare`, with the tables as well as the dataset."""
    with start_run("study", output) as run:
        study = load_study(source, changes, describe_study)
        run.reads(study.input_files(), writes=(RESULT_FILE, REPORT_FILE, *tables_of(study)))
        text = study.file.to_yaml()
        settings = text + fingerprint_of(procedures or {})
        with executing(run, settings, workers, scheduler, resume) as execution:
            findings = run_study(study, execution, procedures)
            attributes = run.attributes(study.file, *study.scenarios)
            dataset = findings.dataset
            dataset.attrs.update(attributes, study=text)
            run.write(dataset.attrs, dataset, findings.tables, findings.report)
    return findings

"""Find the steady state and stability of a size-spectrum model."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fasst.api.run import REPORT_FILE, Output, Run, start_run
from fasst.errors import InputError, Problem
from fasst.management.models import Findings
from fasst.results.netcdf import RESULT_FILE
from fasst.scenario.scenario import Scenario
from fasst.simulation.kind import Analysis
from fasst.simulation.models import ScenarioLike, load_scenario, model_kind

FINDINGS_FILE = "analysis.json"


def analyse(scenario: ScenarioLike, output: Output = None) -> dict[str, Any]:
    """Return the findings about a spectrum's steady state, as `fasst analyse --json` prints them.

    A finding that does not apply is None, and a table is a list of rows. With `output`, also write
    `analysis.json`, each table as CSV, the full curves in `result.nc`, and `report.html`.
    """
    with start_run(output) as run:
        scenario = load_scenario(scenario)
        kind = model_kind(scenario.spec.model)
        with scenario.locating():
            if kind.analyse is None:
                message = (
                    f"`fasst analyse` is for size spectra, and this is {scenario.spec.model}. "
                    "For a stock's equilibrium, use `fasst refpoints`."
                )
                raise InputError(Problem(message, ("model",)))
            analysis = kind.analyse(scenario)
        findings = plain({"model": scenario.spec.model, **analysis.facts})
        write_findings(run, scenario, "analysis", FINDINGS_FILE, findings, analysis)
    return findings


def write_findings(
    run: Run,
    scenario: Scenario,
    content: str,
    file: str,
    facts: Mapping[str, Any],
    found: Analysis | Findings,
) -> None:
    """Write facts as JSON and their tables as CSV, with the result and the report."""
    if run.staging is None:
        return
    tables = {f"{name}.csv": table for name, table in tables_among(facts).items()}
    tables |= getattr(found, "tables", {})
    run.reads(scenario.input_files(), (file, RESULT_FILE, REPORT_FILE, *tables))
    run.write(run.attributes(content, scenario), found.dataset, tables, found.report)
    text = json.dumps({"format": 1, **facts}, indent=2)
    (run.staging / file).write_text(text + "\n", encoding="utf-8")


def tables_among(findings: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """The findings that are lists of rows."""
    return {
        name: pd.DataFrame(rows)
        for name, rows in findings.items()
        if isinstance(rows, list) and rows and isinstance(rows[0], dict)
    }


def plain(findings: Mapping[str, Any]) -> dict[str, Any]:
    """Only what strict JSON holds: no NumPy types, and None for a number that is not finite."""
    text = json.dumps(findings, default=lambda item: item.tolist())
    return json.loads(text, parse_constant=lambda _: None)

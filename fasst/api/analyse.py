"""Find the steady state and stability of a size-spectrum model."""

from collections.abc import Mapping
from typing import Any

from fasst.api.run import REPORT_FILE, Output, start_run
from fasst.errors import InputError, Problem
from fasst.io.netcdf import RESULT_FILE
from fasst.models.loading import ScenarioLike, load_scenario, model_kind

FINDINGS_FILE = "analysis.json"
_TABLES = {
    "community": ("species.csv", "theory.csv", "sweep.csv"),
    "benoit_rochet": ("life_history.csv",),
    "jump_growth": ("eigenvalues.csv", "sweep.csv", "noise_covariance.csv"),
    "arino": ("size_distribution.csv",),
}


def analyse(
    scenario: ScenarioLike, output: Output = None, *, changes: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Return the findings about a spectrum's steady state, as `fasst analyse --json` prints them.

    A finding that does not apply is None, and a table is a list of rows. With `output`, also write
    `analysis.json`, each table as CSV, the full curves in `result.nc`, and `report.html`.
    """
    with start_run("analysis", output) as run:
        scenario = load_scenario(scenario, changes)
        tables = _TABLES.get(scenario.spec.model, ())
        run.reads(scenario.input_files(), (RESULT_FILE, REPORT_FILE, FINDINGS_FILE, *tables))
        kind = model_kind(scenario.spec.model)
        with scenario.locating():
            if kind.analyse is None:
                message = (
                    f"`fasst analyse` is for size spectra, and this is {scenario.spec.model}. "
                    "For a stock's equilibrium, use `fasst refpoints`."
                )
                raise InputError(Problem(message, ("model",)))
            findings = kind.analyse(scenario)
        return run.publish(scenario, findings, FINDINGS_FILE)

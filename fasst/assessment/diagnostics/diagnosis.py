"""All the diagnostics of a fit, as variables of its result."""

import pandas as pd
import xarray as xr

from fasst.assessment.diagnostics.jitters import jitter_dataset
from fasst.assessment.diagnostics.profiles import profile_dataset
from fasst.assessment.diagnostics.refits import Refit
from fasst.assessment.diagnostics.request import Request
from fasst.assessment.diagnostics.retrospective import retrospective_dataset
from fasst.assessment.diagnostics.runs import runs_tests
from fasst.assessment.diagnostics.series import time_series
from fasst.assessment.diagnostics.variables import DIAGNOSTIC_VARIABLES
from fasst.assessment.fitting import Fit
from fasst.assessment.optimiser import GRADIENT_LIMIT
from fasst.errors import warn
from fasst.parallel.execution import Execution
from fasst.results.variables import build_dataset


def fitted_series(fit: Fit) -> dict[str, pd.DataFrame]:
    """The `time_series` of each set at the best point."""
    sets = zip(fit.problem.sets, fit.data.sets, fit.evaluation.predictions, strict=True)
    return {found.name: time_series(found, data, prediction) for found, data, prediction in sets}


def diagnose(
    fit: Fit, request: Request, jitters: list[Refit], most: int, execution: Execution
) -> dict[str, xr.DataArray]:
    """The runs tests, and whatever was asked for."""
    tests = runs_tests(fitted_series(fit)).set_index("series")
    parts = [build_dataset(tests.to_dict("list"), {"series": tests.index}, DIAGNOSTIC_VARIABLES)]
    if jitters:
        parts.append(jitter_dataset(fit, jitters))
    if fit.optimum.largest_gradient >= GRADIENT_LIMIT:
        if request.retrospective or request.profiles:
            warn("No retrospective or profile was run, as there is no optimum to compare with.")
    else:
        if request.retrospective:
            parts.append(retrospective_dataset(fit, request.retrospective, most, execution))
        if request.profiles:
            parts.append(profile_dataset(fit, request.profiles, most, execution))
    return {str(name): array for part in parts for name, array in part.data_vars.items()}

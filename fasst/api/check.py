"""Check a scenario, a study or a forecast without running it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fasst.errors import InputError
from fasst.io.tables.usage import recording_usage, usage_table
from fasst.management.study import is_study, load_study
from fasst.models.kind import Description
from fasst.models.loading import ScenarioLike, document_of, is_forecast, load_scenario, model_kind


def check(
    scenario: ScenarioLike, *, accuracy: bool = False, changes: Mapping[str, Any] | None = None
) -> Description:
    """Read a scenario, a study or a forecast with its files, and say what was understood.

    Raises one InputError with every problem. The answer has `facts`, `tables`, `size` and
    `memory` (bytes). With `accuracy`, it also estimates the error that the time step and the
    grid cause, which takes a few runs. `changes` sets values by dotted key.

    `tables["Tables read"]` has the column, the total and the rows left out of each table.
    """
    with recording_usage() as usages:
        description = _describe(scenario, accuracy, changes)
    if not usages:
        return description
    return replace(description, tables={"Tables read": usage_table(usages), **description.tables})


def _describe(
    scenario: ScenarioLike, accuracy: bool, changes: Mapping[str, Any] | None
) -> Description:
    if is_forecast(document_of(scenario, None)):
        from fasst.management.forecast.findings import describe_forecast
        from fasst.management.forecast.loading import load_forecast

        if accuracy:
            raise InputError("The accuracy belongs to a scenario. Check that, not the forecast.")
        return describe_forecast(load_forecast(scenario, changes, describe_forecast))
    if is_study(scenario):
        from fasst.management.findings import describe_study

        if accuracy:
            raise InputError("The accuracy belongs to a scenario. Check that, not the study.")
        if "optimise" in document_of(scenario, changes).data:
            from fasst.management.optimise.findings import describe_optimisation
            from fasst.management.optimise.loading import load_optimisation

            return describe_optimisation(load_optimisation(scenario, changes))
        return describe_study(load_study(scenario, changes, describe_study))
    scenario = load_scenario(scenario, changes)
    with scenario.locating():
        description = model_kind(scenario.spec.model).describe(scenario, accuracy)
        if getattr(scenario.spec, "observations", None) or getattr(scenario.spec, "estimate", None):
            from fasst.assessment.describe import with_fit
            from fasst.assessment.reading import read_problem

            return with_fit(description, read_problem(scenario))
        return description

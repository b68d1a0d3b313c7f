"""What a model gives `refpoints` and `compare`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fasst.errors import InputError, Problem
from fasst.models.reference_years import Basis
from fasst.results.findings import Findings
from fasst.scenario.registry import part_of

if TYPE_CHECKING:
    import xarray as xr

    from fasst.management.operating import OperatingModelSpec
    from fasst.management.study import Study
    from fasst.parallel.execution import Execution
    from fasst.results.report import Section
    from fasst.scenario.scenario import Scenario
    from fasst.scenario.study import ProjectionSpec, RecruitmentNoiseSpec


@dataclass(frozen=True)
class Management:
    """What a model offers, all of it optional. Its module holds this as MANAGEMENT."""

    refpoints: Callable[[Scenario, Basis], Findings] | None = None
    operating_spec: (
        Callable[[Scenario, ProjectionSpec, RecruitmentNoiseSpec | None], OperatingModelSpec] | None
    ) = None
    """Reads a scenario for the shared measures, projection, tables and report."""
    compare: Callable[[Study, Execution], Findings] | None = None
    """In place of `operating_spec`, for a model that runs and reports studies in its own way."""
    check: Callable[[Study], object] | None = None
    """Beside `compare`: raises a study's problems without running it."""
    status: Callable[[Mapping[str, Any], xr.Dataset], Sequence[Section]] | None = None
    """Sections for the report of `simulate`, from `Execution.kept` and the result, made quickly."""


def management_of(model: str) -> Management:
    """What the model of this name offers."""
    return part_of(model, "MANAGEMENT") or Management()


def not_offered(command: str, model: str) -> InputError:
    """The error for a model that a command cannot run."""
    message = f"`fasst {command}` cannot run the model {model}. Use `fasst simulate` or `analyse`."
    return InputError(Problem(message, ("model",)))

"""The stock, as the management commands see it. Each part is imported when it is used."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fasst.management.models import Management
from fasst.models.reference_years import Basis
from fasst.results.findings import Findings

if TYPE_CHECKING:
    import xarray as xr

    from fasst.management.operating import OperatingModelSpec
    from fasst.results.report import Section
    from fasst.scenario.scenario import Scenario
    from fasst.scenario.study import ProjectionSpec, RecruitmentNoiseSpec


def _refpoints(scenario: Scenario, basis: Basis) -> Findings:
    from fasst.models.stock.reference_points.findings import stock_refpoints

    return stock_refpoints(scenario, basis)


def _operating_spec(
    scenario: Scenario, projection: ProjectionSpec, recruitment: RecruitmentNoiseSpec | None
) -> OperatingModelSpec:
    from fasst.management.stock.operating import read_operating_spec

    model_spec = read_operating_spec(scenario, projection, recruitment)
    if model_spec.inputs.ecosystem is None:
        return model_spec
    from fasst.management.stock.coupled import in_its_ecosystem

    return in_its_ecosystem(model_spec)


def _status(kept: Mapping[str, Any], result: xr.Dataset) -> Sequence[Section]:
    from fasst.models.stock.reference_points.status import quick_status
    from fasst.models.stock.report.status import curves_section, status_sections

    prepared = kept["prepared"].lumped()
    sections = status_sections(quick_status(prepared, result)) if result["catch"].any() else []
    fleets = [fleet.name for fleet in prepared.inputs.fleets]
    return [*sections, curves_section(prepared.model, fleets, result)]


MANAGEMENT = Management(refpoints=_refpoints, operating_spec=_operating_spec, status=_status)

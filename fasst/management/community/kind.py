"""The community, as the management commands see it. Each part is imported when it is used."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fasst.management.models import Management
from fasst.models.reference_years import Basis
from fasst.results.findings import Findings

if TYPE_CHECKING:
    from fasst.management.operating import OperatingModelSpec
    from fasst.scenario.scenario import Scenario
    from fasst.scenario.study import ProjectionSpec, RecruitmentNoiseSpec


def _refpoints(scenario: Scenario, basis: Basis) -> Findings:
    from fasst.management.community.refpoints import community_refpoints

    return community_refpoints(scenario, basis)


def _operating_spec(
    scenario: Scenario, projection: ProjectionSpec, recruitment: RecruitmentNoiseSpec | None
) -> OperatingModelSpec:
    from fasst.management.community.operating import read_operating_spec

    return read_operating_spec(scenario, projection, recruitment)


MANAGEMENT = Management(refpoints=_refpoints, operating_spec=_operating_spec)

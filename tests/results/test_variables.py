import re
from collections import defaultdict

from fasst.assessment.diagnostics.variables import DIAGNOSTIC_VARIABLES
from fasst.assessment.variables import FIT_VARIABLES
from fasst.management.community.refpoints import COMMUNITY_REFPOINTS_VARIABLES
from fasst.management.report.variables import STUDY_VARIABLES
from fasst.models.community.variables import ANALYSIS_VARIABLES
from fasst.models.community.variables import VARIABLES as COMMUNITY_VARIABLES
from fasst.models.loading import model_kind
from fasst.models.stock.reference_points.status import REFPOINTS_VARIABLES
from fasst.results.variables import VARIABLES
from fasst.scenario.registry import MODELS

TABLES = (
    *(VARIABLES, COMMUNITY_VARIABLES, ANALYSIS_VARIABLES, STUDY_VARIABLES),
    *(REFPOINTS_VARIABLES, COMMUNITY_REFPOINTS_VARIABLES, FIT_VARIABLES, DIAGNOSTIC_VARIABLES),
)


def test_every_name_and_unit_is_written_as_cf_and_udunits_require():
    factor = r"(t|kg|g|km|m|cm|year)(-?[1-3])?"
    for table in (*TABLES, *(model_kind(name).variables for name in MODELS)):
        for name, variable in table.items():
            assert re.fullmatch(r"[a-z][a-z0-9_]*", name)
            assert re.fullmatch(
                rf"|1|count|degrees_(east|north)|{factor}( {factor})*", variable.unit
            )


def test_a_name_has_one_unit_in_every_result_of_a_stock_or_a_community():
    units = defaultdict(set)
    for table in TABLES:
        for name, variable in table.items():
            units[name].add(variable.unit)
    assert {name: found for name, found in units.items() if len(found) > 1} == {}


def test_positions_have_their_cf_standard_names():
    for name in ("longitude", "latitude"):
        assert VARIABLES[name].attributes["standard_name"] == name

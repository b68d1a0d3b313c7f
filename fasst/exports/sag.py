"""The XML that ICES's Stock Assessment Graphs (SAG) database takes.

The names and their order are those of ICES's R package icesSAG.
"""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import pandas as pd
import xarray as xr

from fasst.errors import InputError, Problems, listing, unknown_name, warn
from fasst.io.scalars import source_text
from fasst.models.stock.stored import StockResult
from fasst.models.stock.tables import stock_summary
from fasst.results.ssb_basis import TONNES, SsbBasis
from fasst.results.summary import yearly_totals
from fasst.version import VERSION

_HEADING = (
    "<?xml version='1.0' encoding='utf-8' standalone='no'?>\n"
    "<?xml-stylesheet type='text/xsl' href='StandrdGraphsStyle.xsl'?>\n"  # so spelt by ICES
)
_ROOT = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "ICES_Standard_Graphs.xsd",
}
# fmt: off
_LEVELS = (
    "BMGT_lower", "BMGT", "BMGT_upper", "BMGTrange_low", "BMGTrange_high", "FMGTrange_low",
    "FMGTrange_high", "FMGT_lower", "FMGT", "FMGT_upper", "HRMGT", "MSYBtrigger", "FMSY", "MSYBesc",
    "Fcap", "Blim", "Bpa", "Flim", "Fpa",
)
_FIELDS = (
    "StockCode", "AssessmentYear", "AssessmentComponent", "StockCategory", *_LEVELS, "Fage",
    "CatchesLandingsUnits", "ConfidenceIntervalDefinition", "RecruitmentAge",
    "RecruitmentDescription", "RecruitmentUnits", "FishingPressureDescription",
    "FishingPressureUnits", "StockSizeDescription", "StockSizeUnits", "NameSystemProducedFile",
    "ContactPerson", "Purpose", "ModelType", "ModelName",
)
_NEEDED = (
    "StockCode", "AssessmentYear", "StockCategory", "ContactPerson", "ModelType", "ModelName",
)
_OUR_POINTS = {
    "f_msy": "FMSY", "b_trigger": "MSYBtrigger", "b_lim": "Blim", "b_pa": "Bpa", "f_lim": "Flim",
    "f_pa": "Fpa",
}
# fmt: on
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_THOUSAND = 1000


def _check(fields: Mapping[str, Any]) -> None:
    problems = Problems()
    for name, value in fields.items():
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if name not in _FIELDS:
            problems.add(unknown_name("field of SAG", name, _FIELDS))
        elif value is None:
            continue
        elif name in (*_LEVELS, "AssessmentYear", "RecruitmentAge"):
            if not (is_number and 0 <= value < np.inf):
                problems.add(f"{name} is {value!r}. Give a number of 0 or more.")
        elif not (is_number or isinstance(value, str)) or _NOT_IN_XML.search(str(value)):
            problems.add(f"{name} is {value!r}. Give plain text.")
    if missing := [name for name in _NEEDED if fields.get(name) in (None, "")]:
        problems.add(
            f"SAG needs {', '.join(missing)}. Give each in ICES's vocabulary, as in "
            "--set StockCode=cod.27.47d20."
        )
    problems.raise_if_any()


def _own_fields(source: StockResult) -> dict[str, Any]:
    result, stated = source.result, source.scenario.spec.reference_points
    ages, in_tonnes = result["fbar"].attrs["ages"], SsbBasis.of(result).unit == TONNES
    return {
        **{
            _OUR_POINTS[k]: v for k, v in stated.items() if k in _OUR_POINTS and isinstance(v, Real)
        },
        "Fage": f"{ages[0]}-{ages[1]}",
        "CatchesLandingsUnits": "t",
        "ConfidenceIntervalDefinition": "95%" if "total_ssb_se" in result else None,
        "RecruitmentAge": int(result["age"][0]),
        "RecruitmentDescription": "Recruitment",
        "RecruitmentUnits": "NE3",
        "FishingPressureDescription": "F",
        "StockSizeDescription": "SSB",
        "StockSizeUnits": "t" if in_tonnes else None,
        "NameSystemProducedFile": f"fasst {VERSION}",
        "Purpose": "Advice",
    }


def _years(result: xr.Dataset) -> pd.DataFrame:
    summary = stock_summary(result)

    def series(name: str, ours: str, unit: float = 1.0) -> dict[str, Any]:
        ends = {f"Low_{name}": f"{ours}_low", name: ours, f"High_{name}": f"{ours}_high"}
        return {theirs: summary[own] / unit for theirs, own in ends.items() if own in summary}

    discards = yearly_totals(result["discards"].sum(["fleet", "region"])).values
    return pd.DataFrame(
        {
            "Year": summary["year"],
            **series("Recruitment", "recruits", _THOUSAND),
            "TBiomass": result["biomass"].sum("region").sel(time=summary["year"].values).values,
            **series("StockSize", "ssb"),
            "Catches": summary["catch"] + discards,
            "Landings": summary["catch"],
            **({"Discards": discards} if discards.any() else {}),
            **series("FishingPressure", "fbar"),
        }
    )


def _retrospective(result: xr.Dataset) -> dict[str, Any]:
    return {
        "TerminalYear": int(result["year"][-1]),
        "RetroAssessment": result.sizes["peel"],
        "Fbarrho": float(result["mohns_rho_fbar"]),
        # Without a spawning time, a peel's SSB is compared on 1 January after its last catch.
        "SSBrhoYear": "N" if "peel_ssb" in result else "Y",
        "SSBrho": float(result["mohns_rho_spawning_biomass"]),
        "RecruitmentrhoYear": "N",
        "Recruitmentrho": float(result["mohns_rho_recruits"]),
    }


def _add(parent: Element, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if type(value) in (float, np.float64):
            if not np.isfinite(value):
                continue
            value = np.format_float_positional(value, 10, fractional=False, trim="-")
        if value is not None:
            SubElement(parent, name).text = source_text(value)


def sag_xml(source: StockResult, fields: Mapping[str, Any]) -> str:
    """The file. `fields` are SAG's own, and replace those that the result gives."""
    _check(fields)
    result, known = source.result, _own_fields(source) | dict(fields)
    if known["StockSizeUnits"] is None:
        raise InputError("The SSB is not in tonnes. Give its unit as StockSizeUnits.")
    stated = source.scenario.spec.reference_points
    if proxies := [v for k, v in _OUR_POINTS.items() if k in stated and v not in known]:
        warn(f"{listing(proxies)}: the scenario has a proxy, and SAG takes numbers. Give them.")
    root = Element("Assessment", _ROOT)
    _add(root, {name: known.get(name) for name in _FIELDS})
    for row in _years(result).to_dict("records"):
        _add(SubElement(root, "Fish_Data"), row)
    if "mohns_rho_fbar" in result:
        _add(SubElement(root, "Assessment_retro-bias"), _retrospective(result))
    elif source_text(known["StockCategory"])[:1] in "12":
        warn("ICES needs Mohn's rho for a stock of category 1 or 2. Fit with --retrospective 5.")
    indent(root)
    return f"{_HEADING}{tostring(root, encoding='unicode')}\n"

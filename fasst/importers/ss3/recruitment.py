"""Recruitment: the curve, where and when recruits settle, and the deviations."""

import math
from typing import Any

import numpy as np

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.growth import LengthAtAge, recruit_lengths, settlement
from fasst.importers.ss3.links import Link, exp

_PATH = "stock.recruitment"
_BEVERTON_HOLT, _CONSTANT, _FLAT_TOP, _SHEPHERD, _BY_ALPHA = 3, 4, 6, 8, 10
_STAND_IN_STEEPNESS = 0.7
_STEEPEST = 0.9999


def _steepness(draft: Draft) -> Any:
    recruitment = draft.model.control.recruitment
    curve, parameter = recruitment.curve, recruitment.parameters[1]
    if curve == _CONSTANT:
        return _STEEPEST
    has_steepness = curve in (_BEVERTON_HOLT, _FLAT_TOP, _SHEPHERD, 9, _BY_ALPHA)
    if curve != _BEVERTON_HOLT:
        value = parameter.value if has_steepness else _STAND_IN_STEEPNESS
        draft.approximate(
            f"Stock-recruit curve {curve} is replaced by Beverton-Holt with a steepness of "
            f"{value:g}: check it"
        )
    if not has_steepness:
        return _STAND_IN_STEEPNESS
    return Link(parameter, start=min(max(parameter.value, 0.2001), _STEEPEST))


def _settlement_shares(draft: Draft) -> list[float]:
    """The share of the recruits in each settlement."""
    biology, areas = draft.model.control.biology, draft.model.data.areas
    values = [parameter.value for parameter in biology.settlement_parameters]
    timings = list(dict.fromkeys((row[1], row[3]) for row in biology.settlements))
    if biology.settlement_method == 2:
        values = [
            values[int(pattern) - 1]
            + values[biology.patterns + int(area) - 1]
            + values[biology.patterns + areas + timings.index((month, age))]
            for pattern, month, area, age in biology.settlements
        ]
    weights = [exp(value) for value in values] or [1.0] * len(biology.settlements)
    return [weight / sum(weights) for weight in weights]


def _years(draft: Draft, first: float, last: float) -> list[int] | None:
    """The years in which the recruits of these model years are made: a step before they enter."""
    timeline = draft.timeline
    entry = (settlement(draft)[0] - 1) / timeline.steps
    years = [math.floor(timeline.time(year + entry) + 1e-6) for year in (first, last)]
    if timeline.unit < 1:  # the nearest whole years
        years = [round(timeline.time(first + entry)), round(timeline.time(last + entry + 1)) - 1]
    years = [max(years[0], timeline.start), min(years[1], timeline.start + timeline.years - 1)]
    return years if years[0] <= years[1] else None


def _random(draft: Draft, sd: float) -> dict[str, Any]:
    """Deviations that a fit estimates, and that a plain run goes without."""
    timeline = draft.timeline
    per_year = {"per_year": round(1 / timeline.unit)} if timeline.unit < 1 else {}
    return {"sd": sd, **per_year, "random_from": timeline.start + timeline.years}


def _where_and_when(draft: Draft) -> dict[str, Any]:
    biology, timeline = draft.model.control.biology, draft.timeline
    by_region, by_step = dict.fromkeys(draft.regions, 0.0), [0.0] * timeline.steps
    for (_, month, area, _), share in zip(
        biology.settlements, _settlement_shares(draft), strict=True
    ):
        by_region[draft.regions[int(area) - 1]] += share
        by_step[timeline.step_of_month(month) - 1] += share  # they enter at the end of a step
    if len({(row[1], row[3]) for row in biology.settlements}) > 1:
        draft.approximate(
            "Recruits of every settlement enter at the age and length of the first, and each "
            "region has the same seasons of settlement"
        )
    values: dict[str, Any] = {}
    if entry := settlement(draft)[0]:
        values["age_at_recruitment"] = entry / timeline.steps_per_year
    if timeline.steps > 1:
        values["season"] = {"seasons": by_step * round(1 / timeline.unit)}
    if len(by_region) == 1:
        return values
    settled = [name for name, share in by_region.items() if share > 0]
    if len(settled) > 1 and any(p.estimated for p in biology.settlement_parameters):
        draft.estimate += [f"{_PATH}.share.{name}" for name in settled]
        draft.carried.update(biology.settlement_parameters)
        draft.approximate("The regions' shares of the recruits are estimated without priors")
    return values | {"pooling": "global", "share": by_region} | _share_deviations(draft)


def _share_deviations(draft: Draft) -> dict[str, Any]:
    varying = [p for p in draft.model.control.biology.settlement_parameters if p.deviation_sd]
    if not varying:
        return {}
    first, last = min(p.variation[2] for p in varying), max(p.variation[3] for p in varying)
    if any(p.variation[4] > 0 for p in varying) and (years := _years(draft, first, last)):
        draft.estimate.append({"parameter": f"{_PATH}.share_deviations", "years": years})
    # Only the differences between regions count, and here each region has deviations.
    sd = max(p.deviation_sd or 0 for p in varying) / (math.sqrt(2) if len(varying) == 1 else 1)
    draft.approximate("Every region's share of the recruits has independent deviations")
    for parameter in varying:
        parameter.variation[1] = 0
    return {"share_deviations": _random(draft, sd)}


def _bias_adjustment(draft: Draft) -> Any:
    ramp, timeline = draft.model.control.recruitment.ramp, draft.timeline
    if ramp is None or ramp[4] in (-1, -2):
        return "full"
    if ramp[4] <= 0:
        return "none"
    years = [timeline.time(year - 1 / timeline.steps) for year in np.maximum.accumulate(ramp[:4])]
    return {"years": years, "maximum": min(ramp[4], 1.0)}


def _given(draft: Draft, sd: float) -> dict[str, Any]:
    """The deviations that the control file lists, less their bias adjustment."""
    recruitment, timeline = draft.model.control.recruitment, draft.timeline
    listed = {row[0]: row[1] for row in recruitment.given}
    early = sum(not timeline.covers(year - 1) for year in listed)
    draft.drop("given recruitment deviations up to the first year, or after the last", early)
    if early == len(listed):
        return {}
    ramp, rows = _bias_adjustment(draft), []
    for year in range(
        timeline.first_model_year, timeline.model_year(timeline.start + timeline.years)
    ):
        for step in range(timeline.steps):
            share = float(ramp == "full")
            if isinstance(ramp, dict):
                top = ramp["maximum"]
                share = float(np.interp(timeline.time(year), ramp["years"], [0, top, top, 0]))
            born = year + (step + 1 - settlement(draft)[0]) // timeline.steps
            value = listed[born] - share * sd**2 / 2 if born in listed else 0.0
            rows.append({**timeline.period(year, step), "log_factor": value})
    return {"given": draft.table("recruitment.csv", rows, "log_factor")}


def _deviations(draft: Draft) -> dict[str, Any]:
    recruitment, timeline = draft.model.control.recruitment, draft.timeline
    sd, regime, autocorrelation = recruitment.parameters[-3:]
    if regime.value:
        draft.leave_out("The regime parameter of recruitment")
    if not recruitment.deviation_form or sd.value <= 0:
        return {}
    values = _random(draft, sd.value) | _given(draft, sd.value)
    first, last = recruitment.years
    if early := recruitment.early_start:
        first = early if early > 0 else first + early
    if recruitment.estimated and (years := _years(draft, first, last)):
        entry = {"years": years, "bias_adjustment": _bias_adjustment(draft)}
        draft.estimate.append({"parameter": f"{_PATH}.deviations", **entry})
        draft.approximate(
            f"Recruitment deviations are estimated for {years[0]}-{years[1]}, and need not add up "
            "to 0. Each is dated by the step at whose end its recruits enter"
        )
        if first <= timeline.first_model_year:
            draft.leave_out("Recruitment deviations that shape the first age structure")
        values["sd"] = Link(sd)
    if autocorrelation.value:
        values["autocorrelation"] = autocorrelation.value
    return {"deviations": values}


def recruitment(draft: Draft, curves: list[LengthAtAge], width: float) -> dict[str, Any]:
    """The scenario's `stock.recruitment`."""
    data, control, timeline = draft.model.data, draft.model.control, draft.timeline
    if data.spawning_month != 1:
        draft.approximate(
            f"Fish spawn at the start of the year, not in month {data.spawning_month:g}"
        )
    ranges = [recruit_lengths(curve, width) for curve in curves]
    unfished = control.recruitment.parameters[0]
    values = {
        "length": [draft.by_sex([ends[end] for ends in ranges]) for end in (0, 1)],
        "unfished_recruits": Link(unfished, lambda x: 1000 * exp(x) / timeline.unit, by_log=True),
        "steepness": _steepness(draft),
    }
    if data.sexes == 2:
        values["female_share"] = control.biology.female_share
    return values | _where_and_when(draft) | _deviations(draft)

"""Recruitment deviations with their bias adjustment, in the run and in its first state."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fasst.importers.ss3.control_file import Lambda
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.links import rounded
from fasst.importers.ss3.parameters import NORMAL_PRIOR
from fasst.importers.ss3.time_varying import own

CONSTANT = 4
"""The curve of constant recruitment."""
FROM_R0 = 3
"""From this form on, deviations are around the unfished recruits, not the curve."""
_SUM_TO_ZERO = 1


def by_entry(draft: Draft) -> Draft:
    """The same draft, whose values by year are dated by the entry of that year's recruits."""
    # Without a spawning time, recruits are dated by the step at whose end they enter.
    return replace(draft, lag=draft.settlement.delay - (draft.timeline.unit < 1))


def _entry_year(draft: Draft, year: float) -> float:
    """The decimal year by which the scenario dates the recruits that a model year spawns."""
    return draft.timeline.time(year + by_entry(draft).lag)


def _joins_first_state(draft: Draft) -> bool:
    """Whether the year classes of the first state are one series with those of the run."""
    return draft.timeline.unit == 1 and not draft.settlement.delay


def _years(draft: Draft, spawned: list[int]) -> list[float] | None:
    """The scenario's first and last year for the recruits of these model years."""
    timeline = draft.timeline
    first, last = _entry_year(draft, min(spawned)), _entry_year(draft, max(spawned) + 1) - 1
    if not _joins_first_state(draft):
        first = max(first, timeline.start)
    last = min(last, timeline.start + timeline.years - 1)
    return [rounded(first), rounded(last)] if first <= last else None


def bias(draft: Draft, year: int) -> float:
    """What is taken off the deviation of a year."""
    control = draft.model.control.recruitment
    (*years, top), sd = control.ramp, control.parameters[-3].value
    unadjusted = control.curve == CONSTANT or control.deviation_form >= FROM_R0 or top == -3
    if unadjusted or year not in control.adjusted:
        return 0.0
    share = 0.0 if year <= years[0] or year > max(years[1:]) else top
    if years[0] < year <= years[1]:
        share *= (year - years[0]) / (years[1] - years[0])
    elif max(years[:3]) < year <= years[3]:
        share *= (years[3] - year) / (years[3] - years[2])
    return (1.0 if top in (-1, -2) else share) * sd**2 / 2


def _bias_adjustment(draft: Draft) -> Any:
    control = draft.model.control.recruitment
    *years, top = control.ramp
    if not any(bias(draft, year) > 0 for year in control.deviations):
        return "none"
    if top < 0:
        return "full"
    if years[0] == years[1]:  # that year itself has none
        years[1] += 0.5
    dates = [_entry_year(draft, year) for year in np.maximum.accumulate(years).tolist()]
    return {"years": dates, "maximum": min(top, 1.0)}


def _summed_years(draft: Draft, estimated: list[int]) -> list[float] | None:
    """The years of the main deviations, if they must add up to 0."""
    control = draft.model.control.recruitment
    main = [year for year in estimated if year in control.main_years]
    if control.deviation_form != _SUM_TO_ZERO or not main:
        return None
    years = _years(draft, main)
    if not years or years[1] + 1 - years[0] < (len(main) - 0.5) * draft.timeline.unit:
        draft.approximate("The deviations that add up to 0 are those of recruits within the run")
    return years


def _weight(draft: Draft) -> Any:
    """The lambda of the deviations, and from their first year that of the late ones."""
    control, usual = draft.model.control.recruitment, draft.weight(Lambda.RECRUITMENT)
    # With autocorrelation, Stock Synthesis counts the late ones once with it and once without.
    late = control.late_lambda + bool(control.parameters[-1].value)
    if late == usual or max(control.deviations) < control.main_years.stop:
        return None if usual == 1 else usual
    first = math.floor(_entry_year(draft, min(control.deviations)))
    return {first: usual, round(_entry_year(draft, control.main_years.stop)): late}


def _given(draft: Draft) -> dict[str, Any]:
    """The table of log factors, by the period that dates each."""
    timeline, control, lag = draft.timeline, draft.model.control.recruitment, by_entry(draft).lag
    logs = {
        year + lag: deviation.value - bias(draft, year)
        for year, deviation in control.deviations.items()
        if year >= timeline.first_model_year
    }
    rows = [
        {**timeline.period(year, step), "log_factor": logs.get(year, 0.0)}
        for year in timeline.all_model_years
        for step in range(timeline.steps)
    ]
    return draft.table("recruitment.csv", rows, "log_factor")


def deviations(draft: Draft) -> dict[str, Any] | None:
    """The scenario's `stock.recruitment.deviations`, which are random only in a projection."""
    control, timeline = draft.model.control.recruitment, draft.timeline
    sd, _, autocorrelation = control.parameters[-3:]
    if not control.deviations or sd.value <= 0:
        return None
    late = max(control.deviations) >= control.main_years.stop
    if late and not draft.model.settings.late_recruits_on_curve:
        draft.approximate(
            "Recruits after the main deviations follow the curve, not the forecast file's "
            "rule, so the last year classes differ"
        )
    shares = sum(bias(draft, year) for year in control.deviations) / (sd.value**2 / 2)
    constant = draft.model.control.sd_offset * shares * math.log(sd.value)
    draft.constants["Recruitment"] += draft.weight(Lambda.RECRUITMENT) * constant
    values = {
        "sd": sd.value,
        "per_year": round(1 / timeline.unit) if timeline.unit < 1 else None,
        "random_from": timeline.start + timeline.years,
        "given": _given(draft),
        "autocorrelation": autocorrelation.value or None,
    }
    free = [year for year, deviation in control.deviations.items() if deviation.estimated]
    if not (free and (years := _years(draft, free))):
        return values
    draft.estimate.append(
        {
            "parameter": "stock.recruitment.deviations",
            "years": years,
            "bias_adjustment": _bias_adjustment(draft),
            "sum_to_zero": _summed_years(draft, free),
            "weight": _weight(draft),
        }
    )
    draft.carried.update(control.deviations.values())
    if sd.estimated:
        draft.approximate("sigmaR is estimated with the deviations integrated out, so it differs")
    return values | {"sd": own(sd)}


def first_deviations(draft: Draft) -> Any:
    """The scenario's `initial.deviations`: those of the year classes before the start."""
    data, control, timeline = draft.model.data, draft.model.control.recruitment, draft.timeline
    sd, by_age = control.parameters[-3].value, list[Any]([0.0] * (data.oldest_age + 1))
    found = False
    # Without a spawning time, the first year's own recruits are part of the first state.
    for age in range(int(timeline.unit == 1 or draft.settlement.delay > 0), len(by_age)):
        if (deviation := control.deviations.get(data.first_year - age)) is None:
            continue
        shift, found = bias(draft, data.first_year - age), True
        by_age[age] = deviation.value - shift
        if not _joins_first_state(draft):
            prior = replace(deviation, prior_sd=sd, prior_type=NORMAL_PRIOR)
            by_age[age] = own(prior, lambda value, shift=shift: value - shift)  # type: ignore[misc]
    return draft.by_age(by_age, draft.settlement.step // timeline.steps) if found else None

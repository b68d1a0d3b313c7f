"""Recruitment: the curve, where and when recruits settle, and the deviations."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fasst.importers.ss3.biology import mortality_of_settlers
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import total
from fasst.importers.ss3.links import Link, exp
from fasst.importers.ss3.parameters import NORMAL_PRIOR
from fasst.importers.ss3.time_varying import own, value_of, yearly

_PATH = "stock.recruitment"
_RICKER, _BEVERTON_HOLT, _CONSTANT, _HOCKEY_STICK, _SURVIVAL, _RICKER_POWER = 2, 3, 4, 5, 7, 9
_ADDED_SSB = 0.1
_FROM_R0 = 3  # and above: deviations are around the unfished recruits, not the curve


def _curve(draft: Draft) -> dict[str, Any]:
    control = draft.model.control.recruitment
    curve, (_, parameter, third, *_) = control.curve, control.parameters
    flat = curve == _BEVERTON_HOLT and parameter.value >= 0.999999 and not parameter.estimated
    if control.deviation_form >= _FROM_R0:
        draft.approximate(
            "Deviations are around the unfished recruits, so recruitment is at that mean in every "
            "year. Reference points then ignore the model's curve"
        )
    if curve == _CONSTANT or flat or control.deviation_form >= _FROM_R0:
        return {"model": "mean"}
    values: dict[str, Any] = {"steepness": own(parameter, lambda h: min(max(h, 0.2001), 1.0))}
    if curve == _RICKER:
        values = {"model": "ricker", "steepness": own(parameter, lambda b: 0.2 * exp(0.8 * b))}
    elif curve == _RICKER_POWER:
        values = {"model": "ricker", "steepness": own(parameter)}
    elif curve == _SURVIVAL:
        values = {"model": "ricker", "z_fraction": own(parameter)}
    elif curve == _HOCKEY_STICK:
        steepness = own(parameter, lambda bend: min(0.2 / max(bend, 1e-9), 1.0))
        values = {"model": "hockey_stick", "steepness": steepness}
    exact = {_RICKER: True, _BEVERTON_HOLT: True, _HOCKEY_STICK: third.value == 0}
    if not exact.get(curve, curve in (_SURVIVAL, 8, 10) and (third.value == 1 or curve == 10)):
        draft.approximate(
            f"Stock-recruit curve {curve} is replaced by {values.get('model', 'beverton_holt')}, "
            "without its further shape. SSB and reference points may differ by several per cent"
        )
    return values | {"added_ssb": _ADDED_SSB}


def _settlement_shares(draft: Draft, values: list[float]) -> list[float]:
    """The share of the recruits in each settlement, given the parameters' values."""
    biology, areas = draft.model.control.biology, draft.model.data.areas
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


def _entry_year(draft: Draft, year: float) -> float:
    """The decimal year by which the scenario dates the recruits that a model year spawns."""
    timeline = draft.timeline
    # Without a spawning time, recruits are dated by the step at whose end they enter.
    return timeline.time(year + draft.settlement.delay - (timeline.unit < 1) / timeline.steps)


def _years(draft: Draft, first: float, last: float) -> list[int] | None:
    """The nearest whole years of the scenario to the recruits of these model years."""
    timeline = draft.timeline
    years = [round(_entry_year(draft, first)), round(_entry_year(draft, last + 1)) - 1]
    years = [max(years[0], timeline.start), min(years[1], timeline.start + timeline.years - 1)]
    return years if years[0] <= years[1] else None


def _by_entry(draft: Draft, by_year: dict[int, Any]) -> dict[int, Any]:
    """Log factors by year of spawning, as factors by the model year that dates them."""
    timeline, settlement = draft.timeline, draft.settlement
    shift, first = settlement.delay - (timeline.unit < 1), timeline.first_model_year
    return {
        year: by_year.get(year - shift, 0.0) if year - shift >= first else 0.0
        for year in timeline.all_model_years
    }


def _table(draft: Draft, file: str, by_year: dict[int, float], **labels: str) -> dict[str, Any]:
    timeline = draft.timeline
    rows = [
        {**timeline.period(year, step), **labels, "log_factor": value}
        for year, value in _by_entry(draft, by_year).items()
        for step in range(timeline.steps)
    ]
    return draft.table(file, rows, "log_factor")


def _random(draft: Draft, sd: float) -> dict[str, Any]:
    """Deviations that a fit estimates, and that are random only in a projection."""
    timeline = draft.timeline
    per_year = {"per_year": round(1 / timeline.unit)} if timeline.unit < 1 else {}
    return {"sd": sd, **per_year, "random_from": timeline.start + timeline.years}


def _where_and_when(draft: Draft) -> dict[str, Any]:
    biology, timeline = draft.model.control.biology, draft.timeline
    series = [yearly(draft, parameter) for parameter in biology.settlement_parameters]
    years = range(timeline.first_model_year, draft.model.data.last_year + 1)
    shares = np.array([_settlement_shares(draft, [s[year] for s in series]) for year in years])
    values: dict[str, Any] = {}
    if draft.settlement.step:
        values["age_at_recruitment"] = draft.settlement.step / timeline.steps_per_year
    if len({(row[1], row[3]) for row in biology.settlements}) > 1:
        draft.approximate(
            "Recruits of every settlement enter at the age and length of the first, and each "
            "region has the first year's seasons of settlement. SSB may differ by a few per cent"
        )
        steps = [timeline.step_of_month(row[1]) for row in biology.settlements]
        if timeline.steps > 1:
            values["season"] = draft.by_step(np.bincount(steps, shares[0], timeline.steps).tolist())
    if len(draft.regions) == 1:
        return values
    areas = np.array([row[2] for row in biology.settlements])
    by_region = {name: shares[:, areas == i].sum(axis=1) for i, name in enumerate(draft.regions, 1)}
    settled = [name for name, share in by_region.items() if share[0] > 0]
    if len(settled) > 1 and any(p.estimated for p in biology.settlement_parameters):
        draft.estimate += [f"{_PATH}.share.{name}" for name in settled]
        draft.carried.update(biology.settlement_parameters)
        draft.approximate("The regions' shares of the recruits are estimated without priors")
    values |= {"pooling": "global", "share": {n: float(s[0]) for n, s in by_region.items()}}
    if any(parameter.varies for parameter in biology.settlement_parameters):
        for name, share in by_region.items():
            logs = np.log(share / share[0]) if name in settled else 0 * share
            given = _table(draft, "shares.csv", dict(zip(years, logs, strict=True)), region=name)
        values["share_deviations"] = {"given": given} | _random_shares(draft)
    return values


def _random_shares(draft: Draft) -> dict[str, Any]:
    parameters = draft.model.control.biology.settlement_parameters
    varying = [p.deviations for p in parameters if p.deviations and p.deviations.values]
    if not varying:
        return {}
    first = min(own.first_year for own in varying)
    last = max(own.first_year + len(own.values) - 1 for own in varying)
    if any(own.values[0].estimated for own in varying) and (years := _years(draft, first, last)):
        draft.estimate.append({"parameter": f"{_PATH}.share_deviations", "years": years})
        draft.carried.update(value for own in varying for value in own.values)
    # Only the differences between regions count, and here each region has deviations.
    sd = max(own.sd.value for own in varying) / (math.sqrt(2) if len(varying) == 1 else 1)
    draft.approximate("In a fit, every region's share of the recruits has independent deviations")
    return _random(draft, sd)


def bias(draft: Draft, year: int) -> float:
    """What is taken off the deviation of a year."""
    control = draft.model.control.recruitment
    (*years, top), sd = control.ramp, control.parameters[-3].value
    unadjusted = control.curve == _CONSTANT or control.deviation_form >= _FROM_R0 or top == -3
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
    dates = [_entry_year(draft, year) for year in np.maximum.accumulate(years).tolist()]
    return {"years": dates, "maximum": min(top, 1.0)}


def _summed_years(draft: Draft, estimated: list[int]) -> list[int] | None:
    """The years of the main deviations, if they must add up to 0."""
    control = draft.model.control.recruitment
    main = [year for year in estimated if year in control.main_years]
    if control.deviation_form != 1 or not main:
        return None
    if main[0] < draft.timeline.first_model_year or draft.timeline.unit < 1:
        draft.approximate("The deviations that add up to 0 are those of whole years of the run")
    return _years(draft, min(main), max(main))


def _deviations(draft: Draft) -> dict[str, Any] | None:
    control = draft.model.control.recruitment
    sd, _, autocorrelation = control.parameters[-3:]
    if not control.deviations or sd.value <= 0:
        return None
    logs = {year: p.value - bias(draft, year) for year, p in control.deviations.items()}
    values = _random(draft, sd.value) | {"given": _table(draft, "recruitment.csv", logs)}
    free = [year for year, deviation in control.deviations.items() if deviation.estimated]
    if free and (years := _years(draft, min(free), max(free))):
        entry = {"years": years, "bias_adjustment": _bias_adjustment(draft)}
        entry["sum_to_zero"] = _summed_years(draft, free)
        draft.estimate.append({"parameter": f"{_PATH}.deviations", **entry})
        draft.carried.update(control.deviations.values())
        values["sd"] = own(sd)
    return values | {"autocorrelation": autocorrelation.value or None}


def _regime(draft: Draft) -> Any:
    control, first = draft.model.control.recruitment, draft.timeline.first_model_year
    unfished, regime = control.parameters[0], control.parameters[-2]
    shifted = draft.settlement.delay or draft.timeline.unit < 1
    value = value_of(draft, regime)
    if shifted and regime.varies:
        value = draft.by_year(_by_entry(draft, yearly(draft, regime)))
    if unfished.varies:
        draft.approximate(
            "Changes in the unfished recruits are a regime, and leave the curve's unfished SSB as "
            "it is. Recruits then differ unless steepness is 1"
        )
        logs = {year: log - unfished.value for year, log in yearly(draft, unfished).items()}
        value = total(value, draft.by_year(_by_entry(draft, logs) | {first - 1: 0.0}))
    return value or None


def first_deviations(draft: Draft) -> Any:
    """The scenario's `initial.deviations`: the year classes before the start, and their regime."""
    data, control, timeline = draft.model.data, draft.model.control.recruitment, draft.timeline
    sd, regime, first = control.parameters[-3].value, control.parameters[-2], data.first_year
    level = yearly(draft, regime)[first - 1] if regime.varies else 0.0
    by_age: list[Any] = [0.0] * (data.oldest_age + 1)
    # Without a spawning time, the first year's own recruits are part of the first state.
    for age in range(int(timeline.unit == 1 or draft.settlement.delay > 0), len(by_age)):
        by_age[age] = level * (age > 0)
        if deviation := control.deviations.get(first - age):
            shift = by_age[age] - bias(draft, first - age)
            prior = replace(deviation, prior_sd=sd, prior_type=NORMAL_PRIOR)
            by_age[age] = own(prior, lambda value, shift=shift: value + shift)  # type: ignore[misc]
    return draft.by_age(by_age, draft.settlement.step // timeline.steps) or None


def recruitment(draft: Draft) -> dict[str, Any]:
    """The scenario's `stock.recruitment`."""
    control, timeline, settlement = draft.model.control, draft.timeline, draft.settlement
    fish = 1000 / timeline.unit
    if early := (settlement.time - settlement.step / timeline.steps) * timeline.unit:
        fish *= exp(mortality_of_settlers(draft) * timeline.per_year * early)
        draft.approximate(
            "Recruits enter as the step of their settlement begins, in the numbers that the "
            "females' first natural mortality brings down to the model's by then"
        )
    draft.thousands = fish * timeline.unit
    unfished = Link(control.recruitment.parameters[0], lambda x: fish * exp(x), by_log=True)
    values = {"unfished_recruits": unfished, **_curve(draft), **_where_and_when(draft)}
    if draft.model.data.sexes == 2 and control.biology.female_share:
        values["female_share"] = own(control.biology.female_share)
    return values | {"regime": _regime(draft), "deviations": _deviations(draft)}

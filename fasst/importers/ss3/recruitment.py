"""Recruitment: the curve, where and when recruits settle, and regimes."""

from typing import Any

from fasst.importers.ss3.biology import mortality_of_settlers
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import at_start, exp_of, product, total
from fasst.importers.ss3.links import Link, exp
from fasst.importers.ss3.recruitment_deviations import CONSTANT, FROM_R0, by_entry, deviations
from fasst.importers.ss3.time_varying import own, value_of, yearly

_RICKER, _BEVERTON_HOLT, _HOCKEY_STICK, _SURVIVAL, _RICKER_POWER = 2, 3, 5, 7, 9
_BY_ALPHA_AND_BETA = 10
_ADDED_SSB = 0.1


def _curve(draft: Draft) -> dict[str, Any]:
    control = draft.model.control.recruitment
    curve, (_, parameter, third, *_) = control.curve, control.parameters
    flat = curve == _BEVERTON_HOLT and parameter.value >= 0.999999 and not parameter.estimated
    if control.deviation_form >= FROM_R0:
        draft.approximate(
            "Deviations are around the unfished recruits, so recruitment is at that mean in every "
            "year. Reference points then ignore the model's curve"
        )
    if curve == CONSTANT or flat or control.deviation_form >= FROM_R0:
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
    elif curve == _BY_ALPHA_AND_BETA:
        draft.carried.update(control.parameters[2:4])
        draft.approximate(
            "The curve's unfished recruits and steepness stand for its alpha and beta, without "
            "priors. Stock Synthesis works them out only in ss3.par"
        )
    exact = {_RICKER: True, _BEVERTON_HOLT: True, _HOCKEY_STICK: third.value == 0}
    if not exact.get(curve, curve in (_SURVIVAL, 8, 10) and (third.value == 1 or curve == 10)):
        draft.approximate(
            f"Stock-recruit curve {curve} is replaced by {values.get('model', 'beverton_holt')}, "
            "without its further shape. SSB and reference points may differ by several per cent"
        )
    return values | {"added_ssb": _ADDED_SSB}


def _log_weights(draft: Draft) -> list[Any]:
    """Of each settlement, through the years that date its recruits."""
    biology, areas = draft.model.control.biology, draft.model.data.areas
    dated = by_entry(draft)
    values = [value_of(dated, parameter) for parameter in biology.settlement_parameters]
    if biology.settlement_method != 2:
        return values or [0.0] * len(biology.settlements)
    timings = list(dict.fromkeys((row[1], row[3]) for row in biology.settlements))
    places = [
        (
            int(pattern) - 1,
            biology.patterns + int(area) - 1,
            biology.patterns + areas + timings.index((month, age)),
        )
        for pattern, month, area, age in biology.settlements
    ]
    shared = set.intersection(*map(set, places))  # such a term cancels from the shares
    return [total(0.0, *(values[i] for i in own if i not in shared)) for own in places]


def _seasons(draft: Draft, logs: list[Any]) -> Any:
    """The settlements' weights in each step of the first year; a link where one is alone."""
    timeline, rows = draft.timeline, draft.model.control.biology.settlements
    by_step: list[list[Any]] = [[] for _ in range(timeline.steps)]
    for row, log in zip(rows, logs, strict=True):
        by_step[timeline.step_of_month(row[1])].append(log)
    return draft.by_step(
        [
            Link(own[0].parameter, exp, by_log=True)
            if len(own) == len(draft.regions) == 1 and isinstance(own[0], Link)
            else sum(exp(at_start(log)) for log in own)
            for own in by_step
        ]
    )


def _where_and_when(draft: Draft) -> dict[str, Any]:
    rows, timeline = draft.model.control.biology.settlements, draft.timeline
    logs, values = _log_weights(draft), dict[str, Any]()
    if draft.settlement.step:
        values["age_at_recruitment"] = draft.settlement.step / timeline.steps_per_year
    if len({(row[1], row[3]) for row in rows}) > 1:
        draft.approximate(
            "Recruits of every settlement enter at the age and length of the first, and each "
            "region has the first year's seasons of settlement. SSB may differ by a few per cent"
        )
        values["season"] = _seasons(draft, logs) if timeline.steps > 1 else None
    if len(draft.regions) == 1:
        return values
    by_region = {
        name: [log for row, log in zip(rows, logs, strict=True) if row[2] == area]
        for area, name in enumerate(draft.regions, 1)
    }
    if all(len(own) == 1 for own in by_region.values()):
        share: dict[str, Any] = {
            "model": "exp",
            "of": {name: own[0] for name, own in by_region.items()},
        }
    else:
        sums = {name: total(*map(exp_of, own)) for name, own in by_region.items()}
        share = {"model": "sum", "of": [sums, 0]}  # as a formula, it may have any scale
    return values | {"pooling": "global", "share": share}


def _regime(draft: Draft) -> Any:
    control, first = draft.model.control.recruitment, draft.timeline.first_model_year
    unfished, regime, dated = control.parameters[0], control.parameters[-2], by_entry(draft)
    value = value_of(dated, regime)
    if unfished.varies:
        draft.approximate(
            "Changes in the unfished recruits are a regime, and leave the curve's unfished SSB as "
            "it is. Recruits then differ unless steepness is 1"
        )
        logs = {year: log - unfished.value for year, log in yearly(draft, unfished).items()}
        value = total(value, dated.by_year(logs))
    if value and dated.lag > 0:  # the first state holds the recruits that were spawned before it
        value = product(value, dated.by_year({first - 1: 0, first: 1}))
    return value or None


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
    return values | {"regime": _regime(draft), "deviations": deviations(draft)}

"""Indices of abundance. Those that share a catchability become one set."""

from collections import Counter, defaultdict
from typing import Any

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import exp_of, times
from fasst.importers.ss3.links import Link, exp
from fasst.importers.ss3.time_varying import value_of
from fasst.importers.ss3.tokens import Row

_SSB, _RECRUITS = 30, 33
_MEASURES = {0: "numbers", 1: "biomass", _SSB: "spawning_biomass", _RECRUITS: "numbers"}
_MIRROR, _POWER = 2, 3
_LAMBDA, _ADDED_SD = 1, 1


def _unit(draft: Draft, fleet: int) -> int:
    return int(draft.model.data.index_options[fleet - 1][1])


def _rows(draft: Draft, fleet: int, observed: list[Row]) -> list[dict[str, Any]]:
    name, rows = draft.fleet_names[fleet], {}
    error = draft.model.data.index_options[fleet - 1][2]
    if error:
        draft.approximate("An index with normal or Student errors is lognormal", name)
    for row in observed:
        period, (value, se) = draft.period(row), row[3:]
        if _unit(draft, fleet) == _RECRUITS:
            period = draft.timeline.period(row[0], draft.settlement.step)
        elif _unit(draft, fleet) == _SSB:
            period = draft.period([row[0], draft.model.data.spawning_month])
        se = se / value if error < 0 < value else se
        se += draft.model.control.adjustments.get((_ADDED_SD, fleet), 0.0)
        if value <= 0 or se <= 0 or tuple(period.values()) in rows:
            draft.drop("index values that are not positive, or are the second in a time step")
            continue
        region = draft.region(draft.model.data.fleets[fleet - 1].area)
        rows[tuple(period.values())] = {
            "index": name,
            **period,
            **region,
            "value": value,
            "se_log": se,
        }
    return list(rows.values())


def _groups(draft: Draft, fleets: list[int]) -> list[list[int]]:
    """Fleets that share a catchability, and lie in different areas."""
    data, groups = draft.model.data, dict[int, list[int]]()
    for fleet in fleets:
        setting = draft.model.control.catchability.get(fleet)
        group = groups.get(setting.mirrored) if setting and setting.link == _MIRROR else None
        areas = [data.fleets[member - 1].area for member in group or ()]
        if group and data.fleets[fleet - 1].area not in areas:
            group.append(fleet)
            continue
        groups[fleet] = [fleet]
        if setting and setting.link not in (1, _POWER):
            note = "The mirror or offset of a catchability, which is free instead"
            draft.leave_out(note, draft.fleet_names[fleet])
    return list(groups.values())


def _catchability(draft: Draft, fleet: int) -> dict[str, Any]:
    setting, name = draft.model.control.catchability.get(fleet), draft.fleet_names[fleet]
    if setting is None:
        return {}
    values: dict[str, Any] = {}
    if (extra := setting.extra_sd) and (extra.value > 0 or extra.estimated):
        values["extra_sd"] = Link(extra, lambda sd: max(sd, 0.0))
    base = setting.log_value
    scale = {0: 1e-3, _RECRUITS: 1 / draft.thousands}.get(_unit(draft, fleet), 1.0)
    if setting.link == _POWER:  # of thousands of fish
        values["power"] = Link(setting.link_parameters[0], lambda x: 1 + x)
        scale **= values["power"].value
    as_logs = draft.model.data.index_options[fleet - 1][2] >= 0
    if setting.floats and setting.bias_adjusted:
        note = "A floating catchability has no bias adjustment, so its index fits a little better"
        draft.approximate(note, name)
    if setting.floats and base.prior_type and as_logs and not base.varies:
        draft.approximate("A floating catchability with a prior is estimated", name)
        base.phase = 1
    elif (
        setting.floats
        or setting.link not in (1, _POWER)
        or (base.estimated and not (base.prior_type or base.varies))
    ):
        draft.carried.add(base)
        return values
    if base.varies:
        own = value_of(draft, base)
        values["catchability"] = times(exp_of(own) if as_logs else own, scale)
    else:
        values["catchability"] = Link(base, lambda x: scale * (exp(x) if as_logs else x), as_logs)
    return values


def _timing(draft: Draft, rows: list[Row]) -> float | None:
    timings = Counter(map(draft.timing, rows))
    if len(timings) > 1:
        note = "Every value of an index is taken at the time within its step that most of them have"
        draft.approximate(note, draft.fleet_names[int(rows[0][2])])
    return timings.most_common(1)[0][0]


def _gear(draft: Draft, group: list[int], fleets: dict[str, Any]) -> dict[str, Any]:
    """Which fish an index of these fleets sees."""
    names = [draft.fleet_names[fleet] for fleet in group]
    if len(group) == 1 and "retention" in fleets[names[0]]:
        return {"selectivity": names[0], "part": "landed"}
    if discarding := [name for name in names if "retention" in fleets[name]]:
        draft.approximate("An index with a mirrored catchability counts discards too", *discarding)
    owners = [own if isinstance(own := fleets[n]["selectivity"], str) else n for n in names]
    if len(set(owners)) == 1:
        return {"selectivity": names[0] if fleets[names[0]].get("weight") else owners[0]}
    by_region = {
        draft.place(fleet)["region"]: fleets[owner]["selectivity"]
        for fleet, owner in zip(group, owners, strict=True)
    }
    return {"selectivity": dict.fromkeys(draft.regions, 1.0) | by_region}


def _what_and_when(
    draft: Draft, group: list[int], rows: list[Row], fleets: dict[str, Any]
) -> dict[str, Any]:
    unit, timeline = _unit(draft, group[0]), draft.timeline
    if unit == _RECRUITS:
        youngest = {"ages": {"0": 1, f"{timeline.unit:g}": 0}}
        return {"selectivity": youngest, "timing": 0}
    if unit == _SSB:
        month = 1000 + draft.model.data.spawning_month
        return {"timing": draft.timing([0, month, group[0]]) if timeline.unit == 1 else 0}
    return _gear(draft, group, fleets) | {"timing": _timing(draft, rows)}


def indices(draft: Draft, fleets: dict[str, Any]) -> dict[str, Any]:
    """The scenario's `observations.indices`."""
    names, observed = draft.fleet_names, defaultdict(list)
    late = draft.settlement.delay or draft.settlement.step >= draft.timeline.steps
    for row in draft.fitted(draft.model.data.indices, "index values"):
        unit = _unit(draft, int(row[2]))
        if unit in _MEASURES and not (unit == _RECRUITS and late):
            observed[int(row[2])].append(row)
        else:
            draft.drop("index values of effort, depletion, deviations or last year's recruits")
    rows = {
        fleet: found
        for fleet in sorted(observed)
        if (found := _rows(draft, fleet, observed[fleet]))
    }
    sets = {}
    for group in _groups(draft, list(rows)):
        first, all_rows = group[0], [row for fleet in group for row in rows[fleet]]
        index = draft.table("indices.csv", all_rows, "value")
        index["where"] = {"index": [names[fleet] for fleet in group]}
        index["of"] = _MEASURES[_unit(draft, first)]
        index |= _what_and_when(draft, group, observed[first], fleets)
        weights = {draft.place(f).get("region"): draft.weight(_LAMBDA, f) for f in group}
        if set(weights.values()) != {1}:
            index["weight"] = weights if len(group) > 1 else draft.weight(_LAMBDA, first)
        sets[names[first]] = index | _catchability(draft, first)
    return sets

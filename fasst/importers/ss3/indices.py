"""Indices of abundance. Those that share a catchability become one set."""

from collections import Counter, defaultdict
from itertools import groupby
from operator import itemgetter
from typing import Any

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import exp_of, times, total
from fasst.importers.ss3.links import Link, exp
from fasst.importers.ss3.recruitment_deviations import bias
from fasst.importers.ss3.super_periods import pooled_years, super_periods
from fasst.importers.ss3.time_varying import value_of
from fasst.importers.ss3.tokens import Row

_NUMBERS, _BIOMASS, _EFFORT = 0, 1, 2
_SSB, _FACTOR, _PRERECRUITS, _RECRUITS, _DEPLETION, _DEVIATION = 30, 31, 32, 33, 34, 36
_MEASURES = {
    _NUMBERS: "numbers",
    _BIOMASS: "biomass",
    _EFFORT: "fishing_mortality",
    _SSB: "spawning_biomass",
    _FACTOR: "recruitment_factor",
    _PRERECRUITS: "prerecruits",
    _RECRUITS: "numbers",
    _DEPLETION: "depletion",
    _DEVIATION: "recruitment_deviation",
}
_OF_SSB = (_SSB, _PRERECRUITS, _DEPLETION)
_OF_DEVIATIONS = (_FACTOR, _PRERECRUITS, _DEVIATION)
_MIRROR, _POWER, _OFFSET = 2, 3, 5
_NORMAL, _MEAN_UNBIASED = -1, 1  # kinds of error; larger ones are degrees of freedom
_LAMBDA, _ADDED_SD = 1, 1
_MIN_ERROR = 0.001
_NORMAL_FILE = "normal_indices.csv"


def _unit(draft: Draft, fleet: int) -> int:
    return int(draft.model.data.index_options[fleet - 1][1])


def _error(draft: Draft, fleet: int) -> int:
    return max(int(draft.model.data.index_options[fleet - 1][2]), _NORMAL)


def _sign(draft: Draft, fleet: int) -> int:
    """-1 for a normal index with a negative catchability, whose values are turned over."""
    setting = draft.model.control.catchability.get(fleet)
    if setting is None or setting.log_value.varies or _error(draft, fleet) != _NORMAL:
        return 1
    return -1 if setting.log_value.value < 0 else 1


def _shift(draft: Draft) -> int:
    """The model years from a spawning to the date of its deviation."""
    return draft.settlement.delay - (draft.timeline.unit < 1)


def _period(draft: Draft, row: Row) -> dict[str, int] | None:
    """That in which the scenario has what a row measures, unless it has it in none."""
    timeline, settlement, unit = draft.timeline, draft.settlement, _unit(draft, int(row[2]))
    if unit not in _MEASURES or (unit == _PRERECRUITS and _shift(draft)):
        return None
    if unit in _OF_SSB:
        return draft.period([row[0], draft.model.data.spawning_month])
    if unit == _RECRUITS:
        late = settlement.delay or settlement.step >= timeline.steps
        return None if late else timeline.period(row[0], settlement.step)
    if unit in _OF_DEVIATIONS:
        year = row[0] + _shift(draft)
        return timeline.period(year, 0) if timeline.covers(year) else None
    return draft.period(row)


def _rows(draft: Draft, fleet: int, observed: list[Row]) -> list[dict[str, Any]]:
    name, error, rows = draft.fleet_names[fleet], _error(draft, fleet), {}
    region = draft.region(draft.model.data.fleets[fleet - 1].area)
    if _unit(draft, fleet) in (_FACTOR, _DEVIATION):
        region = {"region": draft.regions[0]} if region else {}  # all have the same deviations
    for row in observed:
        period, (value, se) = _period(draft, row), row[3:]
        if period is None:
            draft.drop("index values of a parameter's deviations, or of the next year's recruits")
            continue
        if (value <= 0 and error != _NORMAL) or tuple(period.values()) in rows:
            draft.drop("index values that are not positive, or are the second in a time step")
            continue
        se += draft.model.control.adjustments.get((_ADDED_SD, fleet), 0.0)
        se = se if se > 0 else _MIN_ERROR
        if error == _MEAN_UNBIASED:
            draft.approximate("The bias correction of an index is in its values", name)
            value *= exp(se**2 / 2)
        if _sign(draft, fleet) < 0:
            draft.approximate("An index with a negative catchability has its signs reversed", name)
            value = -value
        columns = {"value": value, "se" if error == _NORMAL else "se_log": se}
        rows[tuple(period.values())] = {"index": name, **period, **region, **columns}
    return list(rows.values())


def _has_own_link(draft: Draft, fleet: int) -> bool:
    """Whether the scenario has the fleet's link from its stock to its index."""
    link = draft.model.control.catchability[fleet].link
    return link in (1, _OFFSET if _unit(draft, fleet) == _DEVIATION else _POWER)


def _groups(draft: Draft, fleets: list[int]) -> list[list[int]]:
    """Fleets that share a catchability, and lie in different areas."""
    data, groups = draft.model.data, dict[int, list[int]]()
    for fleet in fleets:
        setting = draft.model.control.catchability.get(fleet)
        group = groups.get(setting.mirrored) if setting and setting.link == _MIRROR else None
        areas = [data.fleets[member - 1].area for member in group or ()]
        alike = group and all(of(draft, fleet) == of(draft, group[0]) for of in (_unit, _error))
        if group and alike and data.fleets[fleet - 1].area not in areas:
            group.append(fleet)
            continue
        groups[fleet] = [fleet]
        if setting and not _has_own_link(draft, fleet):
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
    scales = {_NUMBERS: 1e-3, _RECRUITS: 1 / draft.thousands, _EFFORT: 1 / draft.timeline.per_year}
    scale, error = scales.get(_unit(draft, fleet), 1.0), _error(draft, fleet)
    if setting.link == _POWER and _has_own_link(draft, fleet):  # of thousands of fish
        values["power"] = Link(setting.link_parameters[0], lambda x: 1 + x)
        scale **= values["power"].value
    as_logs = error != _NORMAL
    if setting.floats and setting.bias_adjusted:
        note = "A floating catchability has no bias adjustment, so its index fits a little better"
        draft.approximate(note, name)
    with_prior = base.prior_type and draft.model.settings.all_priors  # or else it does not count
    if setting.floats and with_prior and as_logs and not base.varies:
        draft.approximate("A floating catchability with a prior is estimated", name)
        base.phase = 1
    elif as_logs and (
        setting.floats
        or not _has_own_link(draft, fleet)
        or (base.estimated and error <= _MEAN_UNBIASED and not (base.prior_type or base.varies))
    ):
        draft.carried.add(base)
        return values
    if base.varies:
        own = value_of(draft, base)
        values["catchability"] = times(exp_of(own) if as_logs else own, scale)
    elif as_logs:
        values["catchability"] = Link(base, lambda x: scale * exp(x), by_log=True)
    else:
        slope = scale * _sign(draft, fleet)
        start = None if base.value else scale * (1.0 if base.estimated else 1e-9)
        values["catchability"] = Link(base, lambda q: slope * q, bounded=base.low > 0, start=start)
        if base.estimated and base.low < 0:
            draft.approximate("In a fit, the catchability of a normal index keeps its sign", name)
    return values


def _timing(draft: Draft, rows: list[Row]) -> Any:
    """One timing, or a map of them by first year."""
    by_year: dict[int, Counter[float | None]] = defaultdict(Counter)
    for row in rows:
        by_year[draft.period(row)["year"]][draft.timing(row)] += 1
    usual = {year: own.most_common(1)[0][0] for year, own in sorted(by_year.items())}
    distinct = set(usual.values())
    if any(len(own) > 1 for own in by_year.values()) or (None in distinct and len(distinct) > 1):
        note = "An index has one timing within its steps in each year, which is mid-step for a mean"
        draft.approximate(note, draft.fleet_names[int(rows[0][2])])
    if len(distinct) == 1:
        return distinct.pop()
    runs = (next(run) for _, run in groupby(usual.items(), itemgetter(1)))
    return {str(year): 0.5 if timing is None else timing for year, timing in runs}


def _offset(draft: Draft, fleet: int) -> Any:
    """Stock Synthesis's deviations are those before the bias adjustment."""
    years, setting = draft.timeline.all_model_years, draft.model.control.catchability.get(fleet)
    offset = draft.by_year({year: bias(draft, year - _shift(draft)) for year in years})
    if setting and setting.link == _OFFSET and _has_own_link(draft, fleet):
        offset = total(offset, value_of(draft, setting.link_parameters[0]))
    return offset or None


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
    if unit == _EFFORT:
        return {"selectivity": draft.fleet_names[group[0]]}
    values = {"offset": _offset(draft, group[0])} if unit in _OF_DEVIATIONS else {}
    if unit in _OF_SSB:
        month = 1000 + draft.model.data.spawning_month
        values["timing"] = draft.timing([0, month, group[0]]) if timeline.unit == 1 else 0
    return values or _gear(draft, group, fleets) | {"timing": _timing(draft, rows)}


def _errors(draft: Draft, fleet: int) -> dict[str, Any]:
    error = _error(draft, fleet)
    if error == _NORMAL:
        return {"likelihood": "normal"}
    return {"degrees_of_freedom": error} if error > _MEAN_UNBIASED else {}


def indices(draft: Draft, fleets: dict[str, Any]) -> dict[str, Any]:
    """The scenario's `observations.indices`."""
    names, observed = draft.fleet_names, defaultdict(list)
    for row in draft.fitted(draft.model.data.indices, "index values"):
        observed[int(row[2])].append(row)
    rows = {
        fleet: found
        for fleet in sorted(observed)
        if (found := _rows(draft, fleet, observed[fleet]))
    }
    sets = {}
    for group in _groups(draft, list(rows)):
        first, all_rows = group[0], [row for fleet in group for row in rows[fleet]]
        index = draft.table(
            "indices.csv" if "se_log" in all_rows[0] else _NORMAL_FILE, all_rows, "value"
        )
        index["where"] = {"index": [names[fleet] for fleet in group]}
        index["of"] = _MEASURES[_unit(draft, first)]
        kept = (row for row in observed[first] if _period(draft, row) and row[3] > 0)
        index |= super_periods(pooled_years(draft, row) for row in kept)
        index |= _what_and_when(draft, group, observed[first], fleets)
        weights = {draft.place(f).get("region"): draft.weight(_LAMBDA, f) for f in group}
        if set(weights.values()) != {1}:
            index["weight"] = weights if len(group) > 1 else draft.weight(_LAMBDA, first)
        sets[names[first]] = index | _errors(draft, first) | _catchability(draft, first)
    return sets

"""Indices of abundance. Those that share a catchability become one set."""

from collections import defaultdict
from typing import Any

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import exp_of, times
from fasst.importers.ss3.links import Link, exp
from fasst.importers.ss3.time_varying import value_of
from fasst.importers.ss3.tokens import Row

_MEASURES = {0: "numbers", 1: "biomass", 30: "spawning_biomass"}
_MIRROR = 2
_LAMBDA, _ADDED_SD = 1, 1


def _rows(draft: Draft, fleet: int, observed: list[Row]) -> list[dict[str, Any]]:
    name, rows = draft.fleet_names[fleet], {}
    error = draft.model.data.index_options[fleet - 1][2]
    if error:
        draft.approximate("An index with normal or Student errors is lognormal", name)
    for row in observed:
        period, (value, se) = draft.period(row), row[3:]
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
        if setting and setting.link > 1:
            note = "The mirror, power or offset of a catchability, which is free instead"
            draft.leave_out(note, draft.fleet_names[fleet])
    return list(groups.values())


def _catchability(draft: Draft, fleet: int, measure: str, mean_se: float) -> dict[str, Any]:
    setting = draft.model.control.catchability.get(fleet)
    if setting is None:
        return {}
    values: dict[str, Any] = {}
    base, scale = setting.log_value, 1e-3 if measure == "numbers" else 1.0
    as_logs = draft.model.data.index_options[fleet - 1][2] >= 0
    if setting.floats and base.prior_type and as_logs and not base.varies:
        draft.approximate(
            "A floating catchability with a prior is estimated", draft.fleet_names[fleet]
        )
        base.phase = 1
    elif (
        setting.floats
        or setting.link > 1
        or (base.estimated and not (base.prior_type or base.varies))
    ):
        draft.carried.add(base)
        return _extra_variance(draft, fleet, mean_se)
    if base.varies:
        own = value_of(draft, base)
        values["catchability"] = times(exp_of(own) if as_logs else own, scale)
    else:
        values["catchability"] = Link(base, lambda x: scale * (exp(x) if as_logs else x), as_logs)
    return values | _extra_variance(draft, fleet, mean_se)


def _extra_variance(draft: Draft, fleet: int, mean_se: float) -> dict[str, Any]:
    values: dict[str, Any] = {}
    if (extra := draft.model.control.catchability[fleet].extra_sd) and (
        extra.value > 0 or extra.estimated
    ):

        def variance(sd: float) -> float:
            return (mean_se + max(sd, 0)) ** 2 - mean_se**2

        values["extra_variance"] = Link(extra, variance, start=max(variance(extra.value), 1e-4))
        note = "An extra sd is the extra variance that it gives at the mean standard error"
        draft.approximate(note, draft.fleet_names[fleet])
    return values


def indices(draft: Draft, fleets: dict[str, Any]) -> dict[str, Any]:
    """The scenario's `observations.indices`."""
    data, names, observed = draft.model.data, draft.fleet_names, defaultdict(list)
    for row in draft.fitted(data.indices, "index values"):
        if data.index_options[int(row[2]) - 1][1] in _MEASURES:
            observed[int(row[2])].append(row)
        else:
            draft.drop("index values of effort, recruitment, depletion or deviations")
    rows = {
        fleet: found
        for fleet in sorted(observed)
        if (found := _rows(draft, fleet, observed[fleet]))
    }
    sets = {}
    for group in _groups(draft, list(rows)):
        first, all_rows = group[0], [row for fleet in group for row in rows[fleet]]
        measure = _MEASURES[int(data.index_options[first - 1][1])]
        index = draft.table("indices.csv", all_rows, "value")
        index |= {"where": {"index": [names[fleet] for fleet in group]}, "of": measure}
        owners = [
            own if isinstance(own := fleets[names[f]]["selectivity"], str) else names[f]
            for f in group
        ]
        if measure != "spawning_biomass":
            index["selectivity"] = owners[0]
        if len(set(owners)) > 1:
            note = f"Indices that share a catchability share the selectivity of {owners[0]}"
            draft.approximate(note, *(names[fleet] for fleet in group))
        weights = {draft.place(f).get("region"): draft.weight(_LAMBDA, f) for f in group}
        if set(weights.values()) != {1}:
            index["weight"] = weights if len(group) > 1 else draft.weight(_LAMBDA, first)
        mean_se = sum(row["se_log"] for row in all_rows) / len(all_rows)
        sets[names[first]] = index | _catchability(draft, first, measure, mean_se)
    return sets

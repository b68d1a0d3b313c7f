"""The first state: its fishing and the catch that goes with it, its regime and its deviations."""

from typing import Any

from fasst.importers.ss3.control_file import Lambda
from fasst.importers.ss3.data_file import EQUILIBRIUM_YEAR, FISHERY
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.fleets import ADDED_SHARE, in_its_area, per_year
from fasst.importers.ss3.formulas import times
from fasst.importers.ss3.recruitment_deviations import first_deviations
from fasst.importers.ss3.time_varying import before_the_start, own, yearly


def _fishing(draft: Draft) -> dict[str, Any]:
    """The initial F of each fleet that has one."""
    timeline, rates, by_fleet = draft.timeline, draft.model.control.fishing.initial, {}
    for fleet in dict.fromkeys(fleet for (fleet, _), r in rates.items() if r.value or r.estimated):
        by_step = [
            times(own(rates[fleet, season], lambda f: max(f, 0.0)), per_year(draft, season))
            if (fleet, season) in rates
            else 0
            for season in map(timeline.season_of_step, range(timeline.steps))
        ]
        by_fleet[draft.fleet_names[fleet]] = in_its_area(draft, fleet, draft.by_step(by_step))
    return by_fleet


def initial(draft: Draft, moving: bool) -> Any:
    """The scenario's `initial`. `moving` is whether it has movement."""
    control = draft.model.control.recruitment
    regime = control.parameters[-2]
    values = {
        "deviations": first_deviations(draft),
        "regime": (before_the_start(draft, regime) or None) if regime.varies else None,
        "move_before_ageing": moving or None,
    }
    if fishing := _fishing(draft):
        recruits = None if control.starts_on_curve else "unfished"
        return {"fishing_mortality": fishing, "recruits": recruits} | values
    return "unfished" if all(value is None for value in values.values()) else values


def equilibrium_catches(draft: Draft) -> dict[str, Any]:
    """The scenario's `observations.equilibrium_catches`: a set for each fleet."""
    data, timeline, fished, sets = draft.model.data, draft.timeline, _fishing(draft), {}
    for (fleet, year, season), (catch, error) in data.catches.items():
        name, weight = draft.fleet_names[fleet], draft.weight(Lambda.EQUILIBRIUM_CATCH, fleet)
        setting, shares = data.fleets[fleet - 1], timeline.shares(season)
        if year != EQUILIBRIUM_YEAR or name not in fished or setting.kind != FISHERY:
            continue
        if multiplier := draft.model.control.biology.catch_multipliers.get(fleet):
            catch /= yearly(draft, multiplier)[data.first_year - 1] or 1
        # A season of several steps is a row for each, whose errors together are the season's.
        rows = [
            timeline.period(data.first_year, step)
            | draft.place(fleet)
            | {"catch": catch * share, "se_log": max(error, 1e-3) * len(shares) ** 0.5}
            for step, share in shares.items()
        ]
        sets[name] = draft.table("equilibrium_catch.csv", rows, "catch") | {
            "where": {"fleet": name},
            **({"unit": "fish", "scale": 1000} if setting.in_numbers else {}),
            "added_share": ADDED_SHARE,
            "weight": None if weight == 1 else weight,
        }
    return sets

"""Fleets with their catches or their F."""

import math
from collections import defaultdict
from statistics import median
from typing import Any

from fasst.importers.ss3.biology import measured
from fasst.importers.ss3.control_file import Lambda
from fasst.importers.ss3.data_file import EQUILIBRIUM_YEAR, FISHERY, PREDATOR, SURVEY
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import identity
from fasst.importers.ss3.retention import discarding
from fasst.importers.ss3.selectivity import selectivity
from fasst.importers.ss3.time_varying import yearly

ADDED_SHARE = 0.1
"""Of an observed catch, which Stock Synthesis adds to it and to its own before it compares them."""


def _catch(draft: Draft, fleet: int) -> dict[str, Any]:
    """Add a fleet's rows to catch.csv, and give the keys that read them."""
    data, timeline, own = draft.model.data, draft.timeline, draft.model.data.fleets[fleet - 1]
    multiplier = draft.model.control.biology.catch_multipliers.get(fleet)
    multipliers = yearly(draft, multiplier) if multiplier else {}
    amounts: dict[tuple[int, int], float] = defaultdict(float)
    for (number, year, season), (catch, _) in data.catches.items():
        if number == fleet and year != EQUILIBRIUM_YEAR:
            for step, share in timeline.shares(season).items():
                amounts[year, step] += catch * share / (multipliers.get(year) or 1)
    if not amounts:
        return {"fishing_mortality": 0}
    if multiplier:
        draft.approximate("Catches are divided by their multiplier", draft.fleet_names[fleet])
    unit = "thousand fish" if own.in_numbers else "tonnes"
    rows = (
        {**timeline.period(year, step), **draft.place(fleet), "catch": catch, "unit": unit}
        for (year, step), catch in amounts.items()
    )
    table = draft.table("catch.csv", rows, "catch")
    if own.in_numbers:
        return {"catch": table | {"scale": 1000}, "catch_unit": "fish"}
    return {"catch": table}


def in_its_area(draft: Draft, fleet: int, value: Any) -> Any:
    """A value that is 0 outside the fleet's area."""
    region = draft.place(fleet).get("region")
    return {region: value, "default": 0} if region else value


def _rates(draft: Draft, fleet: int) -> Any:
    """The value that reads a fleet's F from fishing_mortality.csv."""
    timeline, rates, rows = draft.timeline, draft.model.control.fishing.rates, []
    for year in timeline.all_model_years:
        for step in range(timeline.steps):
            rate = rates.get((fleet, year, timeline.season_of_step(step)))
            value = timeline.per_year * rate.value if rate else 0.0
            rows.append(
                {**timeline.period(year, step), "fleet": draft.fleet_names[fleet], "f": value}
            )
    return in_its_area(draft, fleet, draft.table("fishing_mortality.csv", rows, "f"))


def _driver(draft: Draft, fleet: int) -> dict[str, Any]:
    """The keys that say how hard a fleet fishes."""
    data, name = draft.model.data, draft.fleet_names[fleet]
    kind, fishing = data.fleets[fleet - 1].kind, draft.model.control.fishing
    if kind == PREDATOR:
        draft.leave_out("The deaths by predators, so SSB is too high. Add a mortality for", name)
    rates = {key: rate for key, rate in fishing.rates.items() if key[0] == fleet}
    caught = [key for key in data.catches if key[0] == fleet and key[1] != EQUILIBRIUM_YEAR]
    if kind >= SURVEY or (kind != FISHERY and not rates):
        return {"fishing_mortality": 0}
    if kind != FISHERY or (caught and sum(not r.estimated for r in rates.values()) == len(caught)):
        return {"fishing_mortality": _rates(draft, fleet)}
    values = _catch(draft, fleet)
    if not rates:
        return values
    draft.carried.update(rates.values())
    errors = [fishing.errors.get(key, data.catches[key][1]) for key in rates]
    if len(set(errors)) > 1:
        draft.approximate("In a fit, all of a fleet's catches have their median error", name)
    weight = max(draft.weight(Lambda.CATCH, fleet), 1e-4)
    values["catch_se_log"] = max(median(errors), 1e-3) * (1 + ADDED_SHARE) / math.sqrt(weight)
    if len(rates) < len(caught):
        draft.approximate("F is a parameter in only some years, so all catches are taken", name)
    elif draft.model.estimates:
        values["fishing_mortality"] = _rates(draft, fleet)
    return values


def fleets(draft: Draft) -> dict[str, Any]:
    """The scenario's `fleets`. A survey is a fleet that does not fish."""
    found, owners = {}, dict[Any, str]()
    for number, name in draft.fleet_names.items():
        curve = selectivity(draft, number)
        owner = owners.setdefault(identity(curve), name) if curve != 1 else name
        values = {"selectivity": curve if owner == name else owner, **_driver(draft, number)}
        if weights := draft.model.weights:
            own = weights.of(number)
            values["weight"] = measured(draft, "fleet_weight.csv", "weight", own, fleet=name)
        found[name] = values | discarding(draft, number)
        if weights and "retention" in found[name]:
            found[name]["discard_weight"] = values["weight"]
    return found


def per_year(draft: Draft, season: int) -> float:
    """What turns an F, or the share that Pope's method takes in a season, into a rate a year."""
    timeline = draft.timeline
    if not draft.model.control.fishing.pope:
        return timeline.per_year
    return 1 / (
        timeline.unit * float(timeline.season_edges[season] - timeline.season_edges[season - 1])
    )


def solver(draft: Draft) -> dict[str, Any]:
    """The keys of the scenario's `solver` that the F method sets."""
    fishing = draft.model.control.fishing
    return {
        "catch_equation": "pope" if fishing.pope else None,
        "max_fishing_mortality": max(fishing.most * per_year(draft, 1), 0) or None,
    }


def ballpark(draft: Draft) -> dict[str, Any] | None:
    """The scenario's `observations.fbar`: the ballpark F, if its penalty lasts to the end."""
    data, timeline, fishing = draft.model.data, draft.timeline, draft.model.control.fishing
    (value, year), weight = fishing.ballpark, draft.weight(Lambda.BALLPARK)
    if year < data.first_year or weight <= 0 or value <= 0:
        return None
    stated = draft.model.settings.f_ages or (data.oldest_age // 2,) * 2
    ages = [age if 0 <= age <= data.oldest_age - 2 else data.oldest_age - 2 for age in stated]
    youngest = draft.settlement.step // timeline.steps
    if fishing.pope or timeline.steps_per_year * data.areas * data.sexes > 1:
        draft.approximate("The ballpark F is set beside the mean F at the starter file's ages")
    period = timeline.period(min(year, data.last_year), 0)
    row = {"year": period["year"]} if timeline.unit == 1 else period
    table = draft.table("ballpark.csv", [row | {"value": value / timeline.unit}], "value")
    whole = sorted(int(max(age, youngest) * timeline.unit) for age in ages)
    return table | {"ages": whole, "se_log": 1, "weight": None if weight == 1 else weight}

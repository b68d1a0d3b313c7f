"""Fleets with their catches, and the fishing before the first year."""

from collections import defaultdict
from typing import Any

from fasst.importers.ss3.control_file import Selectivity
from fasst.importers.ss3.data_file import EQUILIBRIUM_YEAR, FISHERY, SURVEY
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.links import plain
from fasst.importers.ss3.selectivity import Axis, curves_by_sex, discarding, times

_MIRRORS = (5, 15)
_ALL_DISCARDED = 3


def _forms(draft: Draft, axis: str) -> dict[int, Selectivity]:
    control = draft.model.control
    return control.by_length if axis == "length" else control.by_age


def _axis(draft: Draft, axis: str, fleet: int) -> Axis:
    return Axis(draft, axis, draft.fleet_names[fleet], _forms(draft, axis)[fleet])


def _source(draft: Draft, axis: str, fleet: int) -> int:
    """The fleet whose curve this one uses."""
    form = _forms(draft, axis)[fleet]
    if form.pattern not in _MIRRORS:
        return fleet
    bins = len(draft.model.data.population_bins)
    if form.parameters and (form.parameters[0].value > 1 or 0 < form.parameters[1].value < bins):
        draft.leave_out("The range of bins of a mirrored selectivity", draft.fleet_names[fleet])
    return _source(draft, axis, form.special)


def _selectivities(draft: Draft) -> dict[int, Any]:
    """Each fleet's selectivity: a value, or the name of the fleet that has it."""
    values: dict[int, Any] = {}
    owners: dict[tuple[str, ...], int] = {}
    for fleet, name in draft.fleet_names.items():
        axes = [_axis(draft, axis, _source(draft, axis, fleet)) for axis in ("length", "age")]
        by_length, by_age = (curves_by_sex(axis) for axis in axes)
        identity = tuple(
            axis.fleet if any(p.estimated for p in axis.form.parameters) else repr(plain(curves))
            for axis, curves in zip(axes, (by_length, by_age), strict=True)
        )
        owner = owners.setdefault(identity, fleet)
        if owner != fleet and values[owner] != 1:
            values[fleet] = draft.fleet_names[owner]
            continue
        if any(a.fleet != name and a.fleet in identity for a in axes):
            draft.approximate("A selectivity that is only partly mirrored is estimated apart", name)
        sexes = range(max(len(by_length), len(by_age)))
        products = [times(by_length[-sex], by_age[-sex]) for sex in sexes]
        if None in products:
            draft.leave_out("Selectivity by age, beside a spline by length", name)
        values[fleet] = draft.by_sex(by_length if None in products else products)
    return values


def _discarding(draft: Draft, fleet: int) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for axis in ("age", "length"):
        source = fleet
        while (code := _forms(draft, axis)[source].discard) < 0:
            source = -code
        if code == _ALL_DISCARDED:
            draft.approximate(
                "A catch that is all discarded counts as landed", draft.fleet_names[fleet]
            )
        found = discarding(_axis(draft, axis, source))
        if found and values:
            draft.leave_out("Retention by age, beside that by length", draft.fleet_names[fleet])
        values = found or values
    return values


def _catches(draft: Draft) -> set[int]:
    """Write catch.csv, and give the fleets that are in it."""
    data, timeline = draft.model.data, draft.timeline
    amounts: dict[tuple[int, float, int], float] = defaultdict(float)
    for year, season, fleet, catch, _ in data.catches:
        if year == EQUILIBRIUM_YEAR or not catch:
            continue
        if not timeline.covers(year) or data.fleets[int(fleet) - 1].kind != FISHERY:
            draft.drop("catches outside the model's years, or of a fleet that is no fishery")
            continue
        for step, share in timeline.shares(season).items():
            amounts[int(fleet), year, step] += catch * share
    rows = [
        {
            **timeline.period(year, step),
            **draft.place(fleet),
            "catch": catch,
            "unit": "thousand fish" if data.fleets[fleet - 1].in_numbers else "tonnes",
        }
        for (fleet, year, step), catch in sorted(amounts.items())
    ]
    if rows:
        draft.table("catch.csv", rows, "catch")
        draft.approximate(
            "Catches are taken exactly: their standard errors and F method are unused"
        )
    return {fleet for fleet, _, _ in amounts}


def fleets(draft: Draft) -> dict[str, Any]:
    """The scenario's `fleets`. A survey is a fleet that does not fish."""
    catching, found = _catches(draft), {}
    for number, selectivity in _selectivities(draft).items():
        fleet, name = draft.model.data.fleets[number - 1], draft.fleet_names[number]
        driver: dict[str, Any] = {"fishing_mortality": 0}
        if number in catching:
            driver = {"catch": {"table": "catch.csv", "column": "catch"}}
            if fleet.in_numbers:
                driver = {"catch": driver["catch"] | {"scale": 1000}, "catch_unit": "fish"}
        if fleet.kind not in (FISHERY, SURVEY):
            draft.leave_out("The deaths by bycatch fleets and predators. Give a mortality to", name)
        if fleet.has_multiplier:
            draft.leave_out("The catch multiplier", name)
        found[name] = {"selectivity": selectivity, **driver, **_discarding(draft, number)}
    return found


def initial(draft: Draft) -> Any:
    """The scenario's first state."""
    timeline, rates = draft.timeline, defaultdict[int, float](float)
    for (fleet, season), parameter in draft.model.control.initial_f.items():
        share = timeline.season_edges[season] - timeline.season_edges[season - 1]
        rates[fleet] += float(parameter.value * share * timeline.per_year)
    if not any(rates.values()):
        return "unfished"
    draft.approximate(
        "The first state is the equilibrium, on the stock-recruit curve, with the control file's "
        "initial F all year. That F is not fitted to the equilibrium catch"
    )
    by_fleet = {}
    for fleet, rate in rates.items():
        region = draft.place(fleet).get("region")
        by_fleet[draft.fleet_names[fleet]] = {region: rate, "default": 0} if region else rate
    return {"fishing_mortality": by_fleet}

"""Discards, mean body sizes and mean sizes at age: observations with one value to a row."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fasst.importers.ss3.ageing import AgeingErrors
from fasst.importers.ss3.control_biology import SEXES
from fasst.importers.ss3.data_file import PREDATOR
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import identity
from fasst.importers.ss3.samples import bin_keys, part_of, weight_keys
from fasst.importers.ss3.super_periods import pooled_years, super_periods
from fasst.importers.ss3.tokens import Row

_DISCARDS, _MEAN_SIZE = 2, 3  # the codes of both lambdas and variance adjustments
_AT_AGE_ADJUSTMENT, _AT_AGE_LAMBDA = 6, 7
_FRACTION, _NUMBERS = 2, 3
_NORMAL_BY_SE, _LOGNORMAL, _TRUNCATED = -1, -2, -3
_MIN_ERROR = 0.001


class Observed(NamedTuple):
    """One observation of a fleet: the keys of its set, and its rows of the table."""

    row: Row
    keys: dict[str, Any]
    rows: list[dict[str, Any]]


def _sets(draft: Draft, kind: str, component: int, found: Iterable[Observed]) -> dict[str, Any]:
    """Write a table, and give a set for the observations that have the same keys.

    A set has one value for each period and fleet, so a second one goes into another set.
    """
    groups, seen = defaultdict(list), Counter[Any]()
    for own in found:
        fleet, years = int(own.row[2]), pooled_years(draft, own.row)
        alike = identity(own.keys), years and fleet
        place = alike, fleet, *(own.rows[0].get(name) for name in ("year", "quarter", "month"))
        seen[place] += 1
        groups[alike, seen[place]].append(own)
    sets = {}
    for number, members in enumerate(groups.values(), 1):
        name = f"{kind}_{number}" if len(groups) > 1 else kind
        rows = [{"set": name, **row} for own in members for row in own.rows]
        weights = weight_keys(
            draft, partial(draft.weight, component), (int(own.row[2]) for own in members)
        )
        table = draft.table(f"{kind}.csv", rows, "value") | {"where": {"set": name}}
        sets[name] = table | members[0].keys | weights
        sets[name] |= super_periods(pooled_years(draft, own.row) for own in members)
    return sets


def _discards(draft: Draft, row: Row, fleets: dict[str, Any]) -> Observed | None:
    data, timeline, fleet = draft.model.data, draft.timeline, int(row[2])
    unit, error = data.discard_options.get(fleet, (1, 0))
    step, place, (value, se) = timeline.step_of_month(row[1]), draft.place(fleet), row[3:]
    season, own = timeline.season_of_step(step), data.fleets[fleet - 1]
    caught = (fleet, row[0], season) in data.catches
    fishes = (caught or pooled_years(draft, row)) and own.kind != PREDATOR
    if not fishes or "retention" not in fleets[place["fleet"]]:
        draft.drop("discards of a predator, or of a fleet with no catch or no retention")
        return None
    if value < 0 or (value == 0 and error == _LOGNORMAL):
        draft.drop("discards that are switched off by a sign, or are 0 and lognormal")
        return None
    se = (se if se > 0 else _MIN_ERROR) * (1 if error in (_NORMAL_BY_SE, _LOGNORMAL) else value)
    se = max(se + draft.model.control.adjustments.get((_DISCARDS, fleet), 0.0), _MIN_ERROR)
    if error == _TRUNCATED:
        note = "Truncated normal errors of discards are normal, which matters only near 0 or 1"
        draft.approximate(note, place["fleet"])
    in_fish = own.in_numbers or unit == _NUMBERS
    keys = {
        "unit": "fish" if in_fish else None,
        "scale": 1000 if in_fish and unit != _FRACTION else None,
        "fraction": unit == _FRACTION or None,
        "likelihood": None if error == _LOGNORMAL else "normal",
        "degrees_of_freedom": error if error > 0 else None,
    }
    share = 1.0 if unit == _FRACTION else timeline.shares(season)[step]
    errors = {"se_log": se} if error == _LOGNORMAL else {"se": se * share}
    return Observed(row, keys, [{**draft.period(row), **place, "value": value * share, **errors}])


def discards(draft: Draft, fleets: dict[str, Any]) -> dict[str, Any]:
    """The scenario's `observations.discards`."""
    rows = draft.fitted(draft.model.data.discards, "discards")
    found = filter(None, (_discards(draft, row, fleets) for row in rows))
    sets = _sets(draft, "discards", _DISCARDS, found)
    if sets and {"se", "se_log"} <= set(draft.tables["discards.csv"]):
        for own in sets.values():
            own["ignore"] = "se_log" if own["likelihood"] else "se"
    return sets


def _sampled(draft: Draft, row: Row, part: float, fleets: dict[str, Any]) -> dict[str, Any] | None:
    """The keys that say which fish a row is of, unless the fleet has no such fish."""
    name = part_of(draft, int(row[2]), part, fleets)
    if name is None:
        draft.drop("mean sizes of discards that the fleet does not have")
        return None
    return {"part": name, "timing": draft.timing(row)}


def _mean_size(draft: Draft, row: Row, fleets: dict[str, Any]) -> Observed | None:
    fleet, (value, cv) = int(row[2]), row[-2:]
    if value <= 0:
        draft.drop("mean body sizes that are not positive")
        return None
    if (keys := _sampled(draft, row, row[3], fleets)) is None:
        return None
    keys["of"] = "length" if len(row) > 6 and row[4] != 2 else "weight"
    keys |= {"likelihood": "normal", "degrees_of_freedom": draft.model.data.mean_size_degrees}
    cv += draft.model.control.adjustments.get((_MEAN_SIZE, fleet), 0.0)
    columns = {"value": value, "se": value * (cv if cv > 0 else _MIN_ERROR)}
    return Observed(row, keys, [draft.period(row) | draft.place(fleet) | columns])


def mean_sizes(draft: Draft, fleets: dict[str, Any]) -> dict[str, Any]:
    """The scenario's `observations.mean_sizes`."""
    rows = draft.fitted(draft.model.data.mean_sizes, "mean body sizes")
    found = filter(None, (_mean_size(draft, row, fleets) for row in rows))
    return _sets(draft, "mean_sizes", _MEAN_SIZE, found)


def _sizes_at_age(
    draft: Draft, row: Row, fleets: dict[str, Any], matrices: AgeingErrors
) -> Observed | None:
    """Whatever the row's sex code, its first half is predicted as females and the rest as males."""
    data, fleet = draft.model.data, int(row[2])
    ages = [age * draft.timeline.unit for age in data.age_bins]
    values, fish = np.reshape(row[7:], (2, data.sexes, len(ages)))
    fish = fish * draft.model.control.adjustments.get((_AT_AGE_ADJUSTMENT, fleet), 1.0)
    rows = [
        draft.period(row)
        | draft.place(fleet)
        | ({"sex": SEXES[sex]} if data.sexes == 2 else {})
        | {"age": ages[age], "value": values[sex, age], "sample_size": fish[sex, age]}
        for sex, age in np.argwhere((values > 0) & (fish > 0))
    ]
    if not rows or len(ages) < 2 or (keys := _sampled(draft, row, row[4], fleets)) is None:
        return None
    matrix = matrices.keys(matrices.number(int(abs(row[5])), int(row[0])), data.age_bins)
    keys["of"] = "length" if row[5] > 0 else "weight"
    return Observed(row, keys | bin_keys("age", ages) | matrix, rows)


def mean_sizes_at_age(
    draft: Draft, fleets: dict[str, Any], matrices: AgeingErrors
) -> dict[str, Any]:
    """The scenario's `observations.mean_sizes_at_age`."""
    rows = draft.fitted(draft.model.data.sizes_at_age, "rows of mean size at age")
    found = filter(None, (_sizes_at_age(draft, row, fleets, matrices) for row in rows))
    return _sets(draft, "mean_sizes_at_age", _AT_AGE_LAMBDA, found)

"""Releases and recaptures of tags."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from fasst.importers.ss3.data_file import TagData
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.links import Link, logistic
from fasst.importers.ss3.parameters import Parameter

_BY_FLEET_LAMBDA, _TOTAL_LAMBDA = 15, 16
_NO_REPORTS = 1e-6
_MIRRORED_PHASE = -1000


def _fitted_groups(draft: Draft, tags: TagData) -> set[int]:
    """Those with enough recaptures after their mixing period."""
    seasons, counts = len(draft.model.data.months), [0.0] * len(tags.releases)
    for group, year, season, _, number in tags.recaptures:
        release = tags.releases[int(group) - 1]
        at_liberty = (year - release[2]) * seasons + season - release[3]
        counts[int(group) - 1] += number * (
            min(at_liberty, tags.most_periods) >= tags.mixing_periods
        )
    groups = {group for group, count in enumerate(counts, 1) if count >= tags.min_recaptures}
    draft.drop(
        "tag groups with fewer recaptures than the data file asks", len(counts) - len(groups)
    )
    return groups


def _weights(draft: Draft, groups: set[int]) -> dict[str, Any]:
    splits, totals = (
        [draft.weight(kind, group) for group in groups]
        for kind in (_BY_FLEET_LAMBDA, _TOTAL_LAMBDA)
    )
    if len(set(splits)) > 1 or len(set(totals)) > 1:
        draft.approximate("All tag groups have the mean of their lambdas as their weight")
    split, total = float(np.mean(splits)), float(np.mean(totals))
    total = total or 1e-6 * split  # the split's weight is a multiple of it
    return {
        "weight": None if total == 1 else total,
        "split_weight": None if split == total else split / total,
    }


def _tables(draft: Draft, tags: TagData, groups: set[int]) -> dict[str, Any]:
    timeline, oldest = draft.timeline, draft.model.data.oldest_age
    releases = []
    for group, (_, area, year, season, _, sex, age, number) in enumerate(tags.releases, 1):
        step = min(timeline.shares(season))
        age = min(age + step / timeline.steps, oldest) * timeline.unit
        when = timeline.period(year, step)
        row = {"group": group, **when, **draft.region(area), "age": age, "released": number}
        if draft.model.data.sexes == 2 and any(own[5] for own in tags.releases):
            row["sex"] = {1: "female", 2: "male"}.get(int(sex), "both")
        releases += [row] * (group in groups)
    counts: dict[tuple[int, float, int, int], float] = defaultdict(float)
    for group_number, year, season, fleet, number in tags.recaptures:
        if not timeline.covers(year) or group_number not in groups:
            draft.drop("recaptures outside the model's years, or of groups that are left out")
            continue
        for step, share in timeline.shares(season).items():
            counts[int(group_number), year, step, int(fleet)] += number * share
    recaptures = [
        {"group": group, **timeline.period(year, step), **draft.place(fleet), "recaptured": number}
        for (group, year, step, fleet), number in sorted(counts.items())
    ]
    return {
        "releases": draft.table("tag_releases.csv", releases, "released"),
        "recaptures": draft.table("tag_recaptures.csv", recaptures, "recaptured"),
    }


def _mirrored(parameters: list[Parameter], among: list[Parameter]) -> list[Parameter]:
    """A phase of -1000 stands for the parameter before, and -1000 - n for the nth `among` these."""
    found: list[Parameter] = []
    for own in parameters:
        number = int(_MIRRORED_PHASE - own.phase)
        if number == 0 and found:
            own = found[-1]
        elif 0 < number <= len(among):
            own = among[number - 1]
        found.append(own)
    return found


def _for_all_groups(draft: Draft, parameters: list[Parameter], what: str) -> Parameter:
    """One parameter in place of one for each group."""
    own = _mirrored(parameters, parameters)
    if len({p.value for p in own}) > 1 or sum(p.estimated for p in set(own)) > 1:
        draft.approximate("All tag groups share the median of their values", what)
    draft.carried.update(parameters)
    median = float(np.median([p.value for p in own]))
    return replace(own[0], value=median, phase=max(p.phase for p in own))


def _rates(draft: Draft, tags: TagData) -> dict[str, Any]:
    parameters, per_year = draft.model.control.tags, draft.timeline.per_year
    if parameters is None:
        draft.approximate("The control file has no tag parameters: no tag is lost, and all return")
        return {}
    returning, reporting = {row[3] for row in tags.recaptures}, {}
    rates = _mirrored(list(parameters.reporting.values()), draft.model.control.vectors["TG_parm"])
    for fleet, parameter in zip(parameters.reporting, rates, strict=True):
        if parameter.estimated or fleet in returning or logistic(parameter.value) > _NO_REPORTS:
            reporting[draft.fleet_names[fleet]] = Link(
                parameter, logistic, by_log=True, bounded=False
            )
    if any(parameter.value for parameter in parameters.reporting_decay):
        draft.leave_out(
            "The decay of tag reporting with time at liberty, which a refit takes for mortality"
        )
    initial = _for_all_groups(draft, parameters.initial_loss, "initial loss")
    chronic = _for_all_groups(draft, parameters.chronic_loss, "chronic loss")
    spread = _for_all_groups(draft, parameters.overdispersion, "overdispersion")
    return {
        "initial_loss": Link(initial, logistic, by_log=True),
        "loss_rate": Link(chronic, lambda logit: per_year * logistic(logit), by_log=True),
        "reporting_rate": reporting,
        "overdispersion": Link(spread, start=max(spread.value, 1.001), bounded=False),
    }


def tags(draft: Draft, moving: bool) -> dict[str, Any]:
    """The scenario's `observations.tags`. `moving` is whether it has movement."""
    found, timeline = draft.model.data.tags, draft.timeline
    if found is None:
        return {}
    groups = _fitted_groups(draft, found)
    if not any(timeline.covers(row[1]) and row[0] in groups for row in found.recaptures):
        draft.drop("tag groups, of which none was recaptured", len(found.releases))
        return {}
    season = timeline.unit / (len(timeline.season_edges) - 1)
    values = _tables(draft, found, groups) | {"mixing_period": found.mixing_periods * season}
    values["followed_for"] = (max(found.most_periods, found.mixing_periods) + 1) * season
    values |= {"pool_later": True, "likelihood": "total_and_split"}
    if moving:
        values["move_before_ageing"] = True
    return values | _weights(draft, groups) | _rates(draft, found)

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


def _tables(draft: Draft, tags: TagData) -> dict[str, Any]:
    timeline, oldest = draft.timeline, draft.model.data.oldest_age
    releases = []
    for group, (_, area, year, season, _, sex, age, number) in enumerate(tags.releases, 1):
        step = min(timeline.shares(season))
        age = min(age + step / timeline.steps, oldest) * timeline.unit
        when = timeline.period(year, step)
        releases.append(
            {"group": group, **when, **draft.region(area), "age": age, "released": number}
        )
        if sex and draft.model.data.sexes == 2:
            draft.leave_out("The sex of tagged fish")
    counts: dict[tuple[int, float, int, int], float] = defaultdict(float)
    for group_number, year, season, fleet, number in tags.recaptures:
        if not timeline.covers(year):
            draft.drop("recaptures outside the model's years")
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


def _for_all_groups(draft: Draft, parameters: list[Parameter], what: str) -> Parameter:
    """One parameter in place of one for each group."""
    own = [p for p in parameters if p.phase > _MIRRORED_PHASE] or parameters
    if len({p.value for p in own}) > 1 or sum(p.estimated for p in own) > 1:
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
    for fleet, parameter in parameters.reporting.items():
        if parameter.phase <= _MIRRORED_PHASE:
            draft.approximate(
                "A mirrored reporting rate keeps its own value", draft.fleet_names[fleet]
            )
        if parameter.estimated or fleet in returning or logistic(parameter.value) > _NO_REPORTS:
            reporting[draft.fleet_names[fleet]] = Link(
                parameter, logistic, by_log=True, bounded=False
            )
    if any(parameter.value for parameter in parameters.reporting_decay):
        draft.leave_out("The decay of tag reporting with time at liberty")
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
    if not any(timeline.covers(row[1]) for row in found.recaptures):
        draft.drop("tag groups, of which none was recaptured", len(found.releases))
        return {}
    season = timeline.unit / (len(timeline.season_edges) - 1)
    values = _tables(draft, found) | {"mixing_period": found.mixing_periods * season}
    values["followed_for"] = (max(found.most_periods, found.mixing_periods) + 1) * season
    values |= {"pool_later": True, "likelihood": "total_and_split"}
    if moving:
        values["move_before_ageing"] = True
    groups = range(1, len(found.releases) + 1)
    weights = [draft.weight(kind, g) for kind in (_BY_FLEET_LAMBDA, _TOTAL_LAMBDA) for g in groups]
    if len(set(weights)) > 1:
        draft.approximate("All tags have the mean of their lambdas as their weight")
    if set(weights) != {1}:
        values["weight"] = float(np.mean(weights))
    return values | _rates(draft, found)

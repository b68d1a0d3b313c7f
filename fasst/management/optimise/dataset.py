"""The result of `optimise`: the map of gains, the choices, and how they fare in the check."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fasst.management.optimise.aim import Aim, aim_of
from fasst.management.optimise.loading import Optimisation
from fasst.management.optimise.outcome import Outcome
from fasst.management.optimise.quota import QuotaSearch
from fasst.management.plan import MONTHS
from fasst.management.policy import policy_of
from fasst.management.report.performance import Performance
from fasst.management.report.variables import STUDY_VARIABLES
from fasst.management.study import Study
from fasst.processes.arrays import Array
from fasst.results.variables import Variable, build_dataset

_V = Variable
_EACH = "option scenario? replicate year"
# fmt: off
OPTIMISE_VARIABLES: dict[str, Variable] = {
    **{name: STUDY_VARIABLES[name]
       for name in ("option", "scenario", "replicate", "measures", "scenario_weight")},
    "season": _V("season", "1", "Season", "A time step of the year, from 1."),
    "month": _V("month", "1", "Month", "From 1 to 12."),
    "limit": _V("limit", "", "Limit", "What a limit is on."),
    "requirement": _V("limit", "", "Required", "The bound of that limit, in words."),
    "part_fleet": _V("part", "", "Fleet", "That of a part of the TAC; empty for all."),
    "part_region": _V("part", "", "Region", "That of a part of the TAC; empty for all."),
    "ssb_gain": _V("season region", "t", "Gain in SSB",
        "The slope of the last year's SSB in the share of a region that is closed in that season."),
    "catch_cost": _V("season region", "t year-1", "Cost in catch",
        "The same slope of the loss in mean catch."),
    "closed": _V("option month region", "1", "Closed",
        "1 where an option closes a region to any fleet in the first year."),
    "closed_area": _V("option", "1", "Area closed", "As a share of all water, over the year."),
    "tac": _V("option part", "t year-1", "TAC", "That of each part, if a quota is split."),
    "limit_searched": _V("limit", "1", "In the search",
        "The share that a limit is on, for the answer at mean recruitment."),
    "limit_checked": _V("option limit", "1", "In the check", "The same, of the replicates' means."),
    "limit_met": _V("option limit", "1", "Met", "1 if that keeps to the limit."),
    "probability_below_min_ssb": _V("option", "1", "P(below min_ssb)",
        "The share of replicates whose SSB is ever below that limit while it holds."),
    "total_ssb": _V(_EACH, "t", "SSB", "At the end of the year, or at a later spawning time."),
    "total_catch": _V(f"{_EACH} fleet", "t", "Catch", "What was landed within the year."),
}
# fmt: on


@dataclass(frozen=True)
class Answer:
    """What a search found."""

    choices: Mapping[str, Array]
    """The best and the simple ones, by option."""
    outcome: Array
    """That of the best, as `Outcome.flat` gives it."""
    area: float
    aim: Aim
    verdict: str
    ssb_gain: Array
    catch_cost: Array


def answer_dataset(
    optimisation: Optimisation, answer: Answer, study: Study, check: xr.Dataset
) -> xr.Dataset:
    """The result, given that of `compare` for the answer's study."""
    runs, search, areas = Performance(check), optimisation.search, optimisation.gains.areas
    fishery = optimisation.design.fishery
    shared = ("option", "scenario", "replicate", "year", "fleet", "region")
    coords: dict[str, Any] = {name: check[name].values for name in shared if name in check.dims}
    coords["season"] = np.arange(len(answer.ssb_gain)) + 1
    coords["month"] = np.arange(MONTHS) + 1
    leading = [check.sizes[name] for name in shared[:4] if name in check.dims]
    ssb, catch = runs.spawning[:, :, 1:].sum(axis=-1), runs.catch.sum(axis=-1)
    closed = _closed(optimisation, study)
    arrays = {
        **{name: check[name].values for name in ("measures", "scenario_weight") if name in check},
        "ssb_gain": answer.ssb_gain,
        "catch_cost": answer.catch_cost,
        "closed": closed.astype(np.int8),
        "closed_area": closed.mean(axis=1) @ areas / areas.sum(),
        "total_ssb": ssb.reshape(leading),
        "total_catch": catch.reshape(*leading, -1),
    }
    if fishery.regions.areas is not None:
        arrays["area"] = areas
    if isinstance(search, QuotaSearch):
        coords |= {"part_fleet": search.fleets, "part_region": search.regions}
        unknown = np.full(len(search.fleets), np.nan)
        arrays["tac"] = [answer.choices.get(name, unknown) for name in runs.options]
    labels, limits = _limits(optimisation, answer, runs, arrays["closed_area"])
    attributes = {name: check.attrs[name] for name in ("note", "outlines") if name in check.attrs}
    attributes |= {
        "maximise": optimisation.file.spec.optimise.maximise,
        "aim_met": int(not answer.aim.missed(answer.outcome, answer.area)),
        "verdict": answer.verdict,
    }
    coords |= {"limit": labels} if labels else {}
    dataset = build_dataset(arrays | limits, coords, OPTIMISE_VARIABLES, attributes)
    return fishery.ssb_basis.marked(dataset)


def _closed(optimisation: Optimisation, study: Study) -> Array:
    """What each option closes in the first year, as `compare` plans it: (option, month, region)."""
    fishery, years = optimisation.design.fishery, study.spec.projection.years
    plans = [
        policy_of(each, fishery, years).plan(0, fishery.fished[None]) for each in study.options
    ]
    firsts = np.searchsorted(plans[0].slices.month, np.arange(MONTHS))
    return np.array([plan.closed[firsts].any(axis=-1) for plan in plans])


def _limits(
    optimisation: Optimisation, answer: Answer, runs: Performance, areas: Array
) -> tuple[list[str], dict[str, Any]]:
    """The limits' labels, and the variables that say how each option keeps to them."""
    spec, arrays = optimisation.file.spec.optimise, {}
    ssb, level = runs.spawning[:, :, 1:].sum(axis=-1), np.zeros_like(runs.level("msy"))
    if spec.limits.min_ssb is not None:
        level = spec.limits.min_ssb.in_tonnes(runs.level("msy"), runs.level("unfished"))
        holds = runs.years >= (spec.limits.min_ssb_from or runs.years[0])
        below = np.where(np.isnan(level[..., 0]), np.nan, (ssb[..., holds] < level).any(axis=-1))
        arrays["probability_below_min_ssb"] = runs.mean(below)
    means = zip(runs.mean_catch.sum(axis=-1), runs.mean(ssb), strict=True)
    outcomes = [Outcome(*each) for each in means]
    in_tonnes = float(np.nan_to_num(runs.mean(level)).item())
    checked = aim_of(spec, optimisation.design.fishery, outcomes[0], in_tonnes).limits
    searched = {limit.label: limit for limit in answer.aim.limits}
    # The check tells of a TAC that cannot be landed by its shortfall.
    limits = [each for each in checked if each.label in searched and not each.weights[0, -1]]
    if not limits:
        return [], arrays
    pairs = [(outcome.flat(), area) for outcome, area in zip(outcomes, areas, strict=True)]
    return [limit.label for limit in limits], arrays | {
        "requirement": [limit.requirement for limit in limits],
        "limit_searched": [
            searched[each.label].worst(answer.outcome, answer.area) for each in limits
        ],
        "limit_checked": [[limit.worst(*pair) for limit in limits] for pair in pairs],
        "limit_met": np.array(
            [[limit.is_met(*pair) for limit in limits] for pair in pairs], np.int8
        ),
    }

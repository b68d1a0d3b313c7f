"""Moves the planned effort of fleets that respond to what they would catch."""

from collections.abc import Callable

import numpy as np

from fasst.management.plan import ProcedureData, YearPlan
from fasst.processes.arrays import Array

_MIN_WEIGHT = 1e-9  # so that a fleet can return to a region that it has left


def _ratio(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.inf)


def usual_effort(usual_f: Array, areas: Array) -> Array:
    """Each fleet's F times area, over all seasons and regions: (replicate, 1, 1, fleet)."""
    return (usual_f * areas[:, None]).sum(axis=(1, 2), keepdims=True)


def respond(plan: YearPlan, data: ProcedureData, catch_at: Callable[[Array], Array]) -> None:
    """Move effort as in earlier years, try the year, and move it again by what that shows.

    A fleet remembers a weight on each region's planned effort. That of a closed region waits
    unchanged until it opens. `catch_at` gives the year's catch under an F by season.
    """
    planned, areas = plan.fishing_mortality, plan.areas[:, None]
    effort = {each.scope: planned * areas * plan.cells(each.scope) for each in plan.responses}
    weights = {scope: data.memory.get((scope, "weights"), np.ones(())) for scope in effort}

    def shares() -> dict[object, Array]:
        weighted = {scope: effort[scope] * weights[scope] for scope in effort}
        return {s: _ratio(w, w.sum(axis=-2, keepdims=True)) for s, w in weighted.items()}

    def move() -> None:
        moved = planned
        for scope, share in zip(effort, shares().values(), strict=True):
            total = effort[scope].sum(axis=-2, keepdims=True)
            moved = np.where(plan.cells(scope), share * total / areas, moved)
        plan.fish_at(moved)

    move()
    tried = plan.slices.by_season(plan.fishing_mortality)
    usual = usual_effort(data.baseline.fishing_mortality, plan.areas)
    catch_rate = catch_at(tried) * _ratio(usual, tried * areas)[..., None]
    for (scope, gain), share in zip(plan.responses, shares().values(), strict=True):
        changed = weights[scope] * gain(share, catch_rate[:, plan.slices.season])
        weights[scope] = data.memory[scope, "weights"] = np.maximum(changed, _MIN_WEIGHT)
    move()

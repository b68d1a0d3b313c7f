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

    def move() -> list[Array]:
        """Spread each response's effort by its weights, and give its shares by region."""
        moved, shares = planned, []
        for scope, _ in plan.responses:
            effort = planned * areas * plan.cells(scope)
            weighted = effort * data.memory.get((scope, "weights"), 1.0)
            shares.append(_ratio(weighted, weighted.sum(axis=-2, keepdims=True)))
            total = effort.sum(axis=-2, keepdims=True)
            moved = np.where(plan.cells(scope), shares[-1] * total / areas, moved)
        plan.fish_at(moved)
        return shares

    shares = move()
    tried = plan.slices.by_season(plan.fishing_mortality)
    usual = usual_effort(data.baseline.fishing_mortality, plan.areas)
    catch_rate = catch_at(tried) * _ratio(usual, tried * areas)[..., None]
    for (scope, gain), share in zip(plan.responses, shares, strict=True):
        weights = data.memory.get((scope, "weights"), 1.0)
        weights = weights * gain(share, catch_rate[:, plan.slices.season])
        data.memory[scope, "weights"] = np.maximum(weights, _MIN_WEIGHT)
    move()

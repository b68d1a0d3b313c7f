"""Minimises a fit's nll, with any random effects integrated out."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from fasst.assessment.information import Joint
from fasst.assessment.parameters import Vector
from fasst.assessment.problem import FitData
from fasst.assessment.random_effects.large import minimise_in_rounds
from fasst.assessment.random_effects.marginal import minimise_marginal
from fasst.assessment.trust_region import Optimum, search
from fasst.processes.arrays import Array

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

__all__ = ["GRADIENT_LIMIT", "MAX_ITERATIONS", "Optimum", "minimise"]

GRADIENT_LIMIT = 1e-3
"""A fit whose largest gradient is under this has converged."""
MAX_ITERATIONS = 1500


def minimise(
    objective: Objective,
    data: FitData,
    point: Vector,
    hessian: Array | None = None,
    *,
    roughly: bool = False,
    max_iterations: int = MAX_ITERATIONS,
    keep: Callable[[Vector], None] | None = None,
) -> Optimum:
    """The minimum nearest to a point, as in `search`. `hessian` may be an earlier optimum's."""
    problem = objective.problem
    if not problem.random_effects:
        surface = Joint(objective, data)
        return search(
            surface, point, hessian, roughly=roughly, max_iterations=max_iterations, keep=keep
        )
    route = minimise_in_rounds if problem.uses_fisher else minimise_marginal
    return route(
        objective, data, point, hessian, roughly=roughly, max_iterations=max_iterations, keep=keep
    )

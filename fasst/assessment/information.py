"""The Fisher information: nearly the Hessian, never indefinite, and found from forward runs alone.

Differences of forward runs cost less than forward derivatives do, and nothing to compile.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fasst.assessment.parameters import Vector
from fasst.assessment.problem import FitData, FitProblem
from fasst.assessment.trust_region import Surface
from fasst.processes.arrays import Array

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

_DIFFERENCE_STEP = 1e-6
_LIFETIMES = 1.25  # of the plus group's age, after which a year class is as good as gone
_RIDGE = 1e-6
_BLOCK = 4096
_RUNS_PER_GRADIENT = 4


def stepped_together(problem: FitProblem, exact: bool = False) -> list[NDArray[np.intp]]:
    """The parameters that each run changes, in order of time.

    Deviations that lie more than a lifetime apart share a run, and each is credited with what
    changes until the next. That misplaces only what their offspring do, and leaves the sum exact.
    If `exact`, each has a run of its own.
    """
    alone = problem.parameters.lower < problem.parameters.upper
    groups = []
    for series in () if exact else problem.deviations:
        years = _LIFETIMES * problem.inputs.grid.class_ages[-1] + 1
        apart = min(math.ceil(years * series.series.spec.per_year), len(series.members))
        groups += [place[first::apart] for place in series.members.T for first in range(apart)]
        alone[series.members] = False
    return [*np.flatnonzero(alone)[:, None], *groups]


def information(objective: Objective, point: Vector, data: FitData, exact: bool = False) -> Array:
    """The information of the data and the priors together, (parameter, parameter)."""
    problem, here = objective.problem, objective.evaluate(point, data)
    used = np.flatnonzero(here.precisions > 0)
    signals, scale, times = here.signals[used], np.sqrt(here.precisions[used]), here.times[used]
    jacobian = np.zeros((len(point), len(used)), dtype=np.float32)

    def fill(group: NDArray[np.intp]) -> None:
        step = _DIFFERENCE_STEP
        if (point[group] + step > problem.parameters.upper[group]).any():
            step = -step
        stepped = point.copy()
        stepped[group] += step
        column = (objective.evaluate(stepped, data).signals[used] - signals) * scale / step
        cause = group[np.searchsorted(problem.begins[group[1:]] + 1e-6, times)]
        jacobian[cause, np.arange(len(used))] = np.nan_to_num(column).clip(-1e15, 1e15)

    list(objective.each(fill, stepped_together(problem, exact)))
    # A best catchability takes up whatever moves all of its index's predictions alike.
    levels = here.levels[used]
    for rows in (levels == number for number in np.unique(levels[levels > 0])):
        level = scale[rows] / np.linalg.norm(scale[rows])
        jacobian[:, rows] -= np.outer(jacobian[:, rows] @ level, level)
    sums = sum(series.curvature_of_sum(len(point)) for series in problem.deviations)
    blocks = (jacobian[:, i : i + _BLOCK].astype(float) for i in range(0, len(used), _BLOCK))
    return sum((block @ block.T for block in blocks), _RIDGE * np.eye(len(point)) + sums)


class Joint(Surface):
    """The negative log density over all coordinates, with the information as its curvature."""

    def __init__(self, objective: Objective, data: FitData):
        self.objective, self.data = objective, data
        self.lower = objective.problem.parameters.lower
        self.upper = objective.problem.parameters.upper
        self.price = max(len(stepped_together(objective.problem)) // _RUNS_PER_GRADIENT, 1)

    def value_and_grad(self, point: Vector) -> tuple[float, Vector] | None:
        if not self.objective.problem.allows(point):
            return None
        return self.objective.value_and_grad(point, self.data)[:2]

    def curvature(self, point: Vector) -> Array:
        return information(self.objective, point, self.data)

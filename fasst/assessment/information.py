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
from fasst.processes.arrays import Array

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

_NUDGE = 1e-6
_LIFETIMES = 1.25  # of the plus group's age, after which a year class is as good as gone
_RIDGE = 1e-6
_BLOCK = 4096


def nudged_together(problem: FitProblem, exact: bool = False) -> list[NDArray[np.intp]]:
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
    slopes = np.zeros((len(point), len(used)), dtype=np.float32)

    def fill(group: NDArray[np.intp]) -> None:
        difference_step, nudged = _NUDGE, point.copy()
        if (point[group] + difference_step > problem.parameters.upper[group]).any():
            difference_step = -difference_step
        nudged[group] += difference_step
        slope = (objective.evaluate(nudged, data).signals[used] - signals) * scale / difference_step
        cause = group[np.searchsorted(problem.begins[group[1:]] + 1e-6, times)]
        slopes[cause, np.arange(len(used))] = np.nan_to_num(slope).clip(-1e15, 1e15)

    list(objective.each(fill, nudged_together(problem, exact)))
    # A best catchability takes up whatever moves all of its index's predictions alike.
    levels = here.levels[used]
    for rows in (levels == number for number in np.unique(levels[levels > 0])):
        level = scale[rows] / np.linalg.norm(scale[rows])
        slopes[:, rows] -= np.outer(slopes[:, rows] @ level, level)
    blocks = (slopes[:, i : i + _BLOCK].astype(float) for i in range(0, len(used), _BLOCK))
    return sum((block @ block.T for block in blocks), _RIDGE * np.eye(len(point)))

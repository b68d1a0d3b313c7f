"""Starting values at which the stock can supply its catch."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fasst.assessment.parameters import SIZE_KEYS, Vector
from fasst.assessment.problem import SHORTFALL, FitData
from fasst.models.stock.observations.indices import Index
from fasst.parameters.quantities import constants

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

_MAX_DOUBLINGS = 20


def feasible_start(objective: Objective, data: FitData, point: Vector) -> Vector:
    """A point with a stock that can supply its catch, and catchabilities of the right size.

    Once a stock has collapsed its predictions say nothing about where the optimum lies, whereas
    from a stock that is too large the way is smooth.
    """
    problem, parameters = objective.problem, objective.problem.parameters
    sizes, larger = parameters.under(SIZE_KEYS), point
    for doublings in range(_MAX_DOUBLINGS * sizes.any()):
        short = objective.evaluate(larger, data).components.get(SHORTFALL, 0.0) != 0
        if short or doublings:
            larger = np.minimum(larger + np.log(2) * sizes, parameters.upper)
        if not short:
            point = larger
            break
    predictions = objective.evaluate(point, data).predictions
    for found, part, prediction in zip(problem.sets, data.sets, predictions, strict=True):
        if isinstance(found, Index) and found.catchability is not None:
            own = np.isin(parameters.names, list(constants([found.catchability])))
            ratio = np.median(np.log(part.observed / prediction.expected(part.observed)))
            if np.isfinite(ratio) and abs(ratio) > 0.2:
                point = np.clip(point + ratio * own, parameters.lower, parameters.upper)
    return point

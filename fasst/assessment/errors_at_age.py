"""Standard errors of Fbar, and of numbers, F and catch at age."""

import numpy as np

from fasst.assessment.at_age import at_age
from fasst.assessment.fitting import Fit
from fasst.assessment.parameters import Vector
from fasst.processes.arrays import Array
from fasst.progress import report_progress

_DIFFERENCE_STEP = 2e-6
_INVOLVED = 0.05  # the share of a quantity's slope along flat directions that leaves it unknown
_MAX_STEPS_ON_NUMPY = 3000  # beyond which compiling repays itself
_BATCH = 16  # runs that are held at once


def errors_at_age(fit: Fit) -> dict[str, Array]:
    """The standard errors of `at_age`, by the delta method.

    They are summed a direction at a time: all their derivatives would take gigabytes.
    """
    covariance, objective, best = fit.uncertainty, fit.objective, fit.optimum.point
    assert covariance is not None
    flat = np.pad(covariance.flat, ((0, len(best) - len(covariance.flat)), (0, 0)))
    directions = np.hstack([covariance.factor, flat]).T
    lengths = np.maximum(np.linalg.norm(directions, axis=1), 1e-300)
    compiled = len(directions) * fit.problem.inputs.calendar.steps > _MAX_STEPS_ON_NUMPY

    def look(point: Vector) -> dict[str, Array]:
        if compiled:
            return objective.at_age(point, fit.data)
        return at_age(fit.problem, point, fit.data)

    here, points = look(best), best + _DIFFERENCE_STEP * directions / lengths[:, None]
    variances, curved, level = ({name: 0 * v for name, v in here.items()} for _ in range(3))
    for first in range(0, len(points), _BATCH):
        for index, there in enumerate(objective.each(look, points[first : first + _BATCH]), first):
            report_progress("Standard errors at age", index + 1, len(points))
            for name in here:
                square = ((there[name] - here[name]) / _DIFFERENCE_STEP) ** 2
                if index < covariance.factor.shape[1]:
                    variances[name] += square * lengths[index] ** 2
                    curved[name] += square
                else:
                    level[name] += square
    return {
        name: np.where(level[name] > _INVOLVED**2 * (level[name] + curved[name]), np.nan, v**0.5)
        for name, v in variances.items()
    }

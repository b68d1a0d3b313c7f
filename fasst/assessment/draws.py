"""Draws of the parameters whose stocks have the uncertainty that the fit reports.

Normal draws alone will not do. The data fix sums of recruits, so in the logs of the deviations the
likelihood is a curved ridge, and straight draws leave it on the side of more fish. A depleted stock
that must yield given catches multiplies that surplus year by year. So each draw is moved, as little
as it can be, until its SSB is what the delta method gives for it.

The data put no ridge on a year class that they have not seen. Its deviation takes no part in the
move, and stays as it was drawn.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fasst.assessment.parameters import Vector
from fasst.assessment.problem import FitData, FitProblem
from fasst.assessment.uncertainty import Uncertainty
from fasst.processes.arrays import Array
from fasst.progress import report_progress

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

# The standard errors of one year's SSB that weigh as much as one of a parameter. With more, a
# depleted stock keeps some of its surplus; with less, the fixed Jacobian leads some draws astray.
_SLACK = 0.2
_TOLERANCE = 0.5  # standard errors; the step that is left is taken without another run
_MIN_ERROR = 0.01  # of a log SSB, so that one which is all but known asks for no precision
_MAX_RUNS = 8


def _unseen_directions(problem: FitProblem, best: Vector, factor: Array) -> Array:
    """The projection of standard normals on what moves the unseen year classes."""
    values = problem.parameters.values(best)
    rows = [np.zeros((0, factor.shape[1]))]
    for series in problem.deviations:
        rows.append(series.innovations(factor[series.members])[~series.seen(values, factor)])
    unseen = np.vstack(rows)
    return np.linalg.pinv(unseen, rcond=1e-8) @ unseen


def draw(
    objective: Objective, data: FitData, best: Vector, covariance: Uncertainty, normals: Array
) -> Array:
    """The parameters' values (draw, parameter) for standard normals (draw, direction)."""
    parameters = objective.problem.parameters
    if covariance.state_factor is not None:  # log numbers are as good as normal, and need no move
        states = objective.problem.in_states(best, data) + normals @ covariance.state_factor.T
        points = objective.outcomes(np.clip(states, parameters.lower, parameters.upper), data)[0]
        return np.array([parameters.stated(point) for point in points])
    new_years = slice(None, None, objective.problem.inputs.calendar.steps_per_year)

    def point(normal: Vector) -> Vector:
        return np.clip(best + covariance.factor @ normal, parameters.lower, parameters.upper)

    def spawners(at: Vector) -> Array:
        return objective.evaluate(at, data).stock["spawning_biomass"][new_years]

    fitted = spawners(best)
    alive = fitted > 0
    jacobian = covariance.factors["spawning_biomass"][new_years][alive] / fitted[alive][:, None]
    unseen = _unseen_directions(objective.problem, best, covariance.factor)
    jacobian = jacobian - jacobian @ unseen
    errors = np.maximum(np.linalg.norm(jacobian, axis=1), _MIN_ERROR)
    pull = jacobian / (_SLACK * errors[:, None])
    inverse = np.linalg.inv(np.eye(pull.shape[1]) + pull.T @ pull)

    def moved(start: Vector) -> Vector:
        """Gauss-Newton on the distance from the start and from its SSB, with a fixed Jacobian."""
        wanted = np.log(fitted[alive]) + jacobian @ start
        here, step, least = start, np.zeros_like(start), np.inf
        for _ in range(_MAX_RUNS):
            trial = here + step
            off = np.log(np.maximum(spawners(point(trial))[alive], 1e-300)) - wanted
            gaps = 2 * np.tanh(off / 2) / (_SLACK * errors)  # bounded, since a stock may collapse
            distance = gaps @ gaps + (trial - start) @ (trial - start)
            if not distance < least:
                step = step / 2
                continue
            here, least = trial, distance
            step = -inverse @ (trial - start + pull.T @ gaps)
            if (abs(jacobian @ step) < _TOLERANCE * errors).all():
                return here + step
        return here

    values = []
    kept = normals @ unseen
    for own, normal in zip(kept, objective.each(moved, normals - kept), strict=True):
        values.append(parameters.stated(point(normal + own)))
        report_progress("Draws", len(values), len(normals))
    return np.array(values)

"""Where the chains start, and the coordinates in which the posterior is nearly standard normal."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from fasst.assessment.fitting import Fit
from fasst.assessment.uncertainty import at_bounds
from fasst.parameters.transforms import Box
from fasst.processes.arrays import Array

_MAX_INSET = 0.05
_PRECISION_OF_BOUNDS = 0.25  # about the curvature of Box's Jacobian, where a bound is felt
_STEP = 1e-4


class Metric(NamedTuple):
    """A chain's position z stands for `Box.point(centre + factor @ z)`.

    Sampling z with a unit mass is sampling the point with the Hessian as its mass matrix.
    """

    centre: Array
    factor: Array
    """(coordinate, direction)."""


def hessian_metric(fit: Fit) -> Metric:
    """From the covariance at the optimum, in the problem's states if it has any.

    That has no spread for a parameter on a bound, and none along a flat direction. Both get some
    here, and it is limited near a bound, where the unbounded scale stretches without end.
    """
    problem, covariance = fit.problem, fit.uncertainty
    assert covariance is not None
    lower, upper = problem.parameters.lower, problem.parameters.upper
    box, point = Box(lower, upper), problem.in_states(fit.optimum.point, fit.data)
    resting = at_bounds(problem.parameters, point)
    # Against a bound the posterior is exponential, and its mean lies 1 / gradient inside.
    gradient = np.resize(fit.optimum.gradient, len(point))
    inset = np.minimum(1 / np.maximum(abs(gradient), 1 / _MAX_INSET), (upper - lower) / 4) * resting
    centre = box.unbounded(np.clip(point, lower + inset, upper - inset))
    slopes = (box.point(centre + _STEP)[0] - box.point(centre - _STEP)[0]) / (2 * _STEP)
    flat = np.pad(covariance.flat, ((0, len(point) - len(covariance.flat)), (0, 0)))
    normal = covariance.factor if covariance.state_factor is None else covariance.state_factor
    factor = np.hstack([normal, flat]) / np.where(slopes > 0, slopes, np.inf)[:, None]
    on_bounds = np.arange(len(point))[:, None] == np.flatnonzero(resting)
    factor = np.hstack([factor, 2.0 * on_bounds])
    bounded = factor[np.isfinite(lower) | np.isfinite(upper)]
    precision = np.eye(factor.shape[1]) + _PRECISION_OF_BOUNDS * bounded.T @ bounded
    factor = solve_triangular(np.linalg.cholesky(precision), factor.T, lower=True).T
    return Metric(centre, np.ascontiguousarray(factor))

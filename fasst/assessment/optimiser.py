"""Finds the minimum: a trust region on the Fisher information, corrected by BFGS.

Stock assessments are badly conditioned, so a quasi-Newton method that starts from nothing needs
several gradients for each parameter. The information gives nearly all the curvature at once. It is
renewed while the point is still travelling, and BFGS learns the rest from the gradients.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fasst.assessment.information import information, nudged_together
from fasst.assessment.parameters import Parameters, Vector
from fasst.assessment.problem import FitData
from fasst.errors import RunError
from fasst.processes.arrays import Array
from fasst.progress import report_progress

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

GRADIENT_LIMIT = 1e-3
"""A fit whose largest gradient is under this has converged."""
MOST_ITERATIONS = 1500
_AIM = 1e-4
_RUNS_PER_GRADIENT = 4
_LARGEST_MOVE = 1.0  # of any one coordinate in a step
_LEAST_RADIUS = 1e-11
_STILL_TRAVELLING = 3.0  # a fall in the misfit since the information was taken


@dataclass(frozen=True)
class Optimum:
    """The best point that a search found."""

    point: Vector
    misfit: float
    gradient: Vector
    """With 0 where a parameter presses against a bound, or is held."""
    curvature: Array
    """An approximate Hessian, with which a similar search can start."""
    iterations: int

    @property
    def largest_gradient(self) -> float:
        """The largest gradient, on the optimiser's scale."""
        return float(abs(self.gradient).max())


def _pressed(parameters: Parameters, point: Vector, gradient: Vector) -> NDArray[np.bool_]:
    low, high = point <= parameters.lower, point >= parameters.upper
    return (low & (gradient >= 0)) | (high & (gradient <= 0))


def _within_radius(curvature: Array, gradient: Vector, radius: float) -> Vector:
    """The step that is best for the quadratic model, with the least damping that keeps it short."""
    values, vectors = np.linalg.eigh(curvature)
    values, along = np.maximum(values, 0.0), vectors.T @ -gradient
    damping = 1e-7

    def too_long(damping: float) -> bool:
        step = along / (values + damping)
        return bool(np.linalg.norm(step) > radius or abs(vectors @ step).max() > _LARGEST_MOVE)

    if too_long(damping):
        low, damping = damping, np.linalg.norm(gradient) / min(radius, _LARGEST_MOVE)
        while damping > 1.05 * low:
            middle = np.sqrt(low * damping)
            low, damping = (middle, damping) if too_long(middle) else (low, middle)
    return vectors @ (along / (values + damping))


def _next_point(
    parameters: Parameters, point: Vector, gradient: Vector, curvature: Array, radius: float
) -> Vector:
    """Walk towards the model's best point; a parameter that meets a bound stays on it."""
    free, reached = ~_pressed(parameters, point, gradient), point.copy()
    while free.any():
        pull = gradient + curvature[:, ~free] @ (reached - point)[~free]
        goal = reached.copy()
        goal[free] = point[free] + _within_radius(curvature[np.ix_(free, free)], pull[free], radius)
        stop = np.clip(goal, parameters.lower, parameters.upper)
        if not (crossing := stop != goal).any():
            return goal
        shares = (stop - reached)[crossing] / (goal - reached)[crossing]
        first = np.flatnonzero(crossing)[shares <= shares.min()]
        reached += shares.min() * (goal - reached)
        reached[first], free[first] = stop[first], False
    return reached


def _learn(curvature: Array, step: Vector, change: Vector) -> Array:
    """The BFGS update, with Powell's damping to keep it positive."""
    expected = curvature @ step
    bend, seen = step @ expected, step @ change
    if not bend > 0:
        return curvature
    if seen < 0.2 * bend:
        share = 0.8 * bend / (bend - seen)
        change = share * change + (1 - share) * expected
    return (
        curvature + np.outer(change, change) / (step @ change) - np.outer(expected, expected) / bend
    )


def minimise(
    objective: Objective,
    data: FitData,
    point: Vector,
    curvature: Array | None = None,
    *,
    roughly: bool = False,
    most: int = MOST_ITERATIONS,
    keep: Callable[[Vector], None] | None = None,
) -> Optimum:
    """The minimum nearest to a point; if `roughly`, to within a fraction of a standard error.

    `keep` is given each point that is the best so far.
    """
    problem, parameters = objective.problem, objective.problem.parameters
    curvature = information(objective, point, data) if curvature is None else curvature
    misfit, gradient, _ = objective.slope(point, data)
    if not (np.isfinite(misfit) and np.isfinite(gradient).all()):
        raise RunError(
            "The model cannot be evaluated at its starting values. Run `fasst simulate` on the "
            "scenario, and start from values at which the stock lives through the run."
        )
    # The information is renewed once the search has cost about as much as renewing it does.
    price = max(len(nudged_together(problem)) // _RUNS_PER_GRADIENT, 1)
    radius, renewed, misfit_then, iterations, quiet = 1.0, 0, misfit, 0, 0

    while iterations < most and radius > _LEAST_RADIUS:
        largest = abs(gradient * ~_pressed(parameters, point, gradient)).max()
        report_progress(f"Fitting (misfit {misfit:,.2f}, gradient {largest:.0e})", iterations, None)
        if largest < _AIM or (roughly and quiet >= 3):
            break
        if iterations - renewed >= price and misfit_then - misfit > _STILL_TRAVELLING:
            curvature = information(objective, point, data)
            renewed, misfit_then = iterations, misfit
        iterations += 1
        trial = _next_point(parameters, point, gradient, curvature, radius)
        step = trial - point
        length, hoped = np.linalg.norm(step), -(gradient @ step + step @ curvature @ step / 2)
        there = objective.slope(trial, data) if problem.allows(trial) else None
        if there is None or not (np.isfinite(there.misfit) and np.isfinite(there.gradient).all()):
            radius = length / 4
            continue
        gain = misfit - there.misfit
        if abs(gain) < 1e-10 * (abs(misfit) + 100):  # lost in rounding; the gradients still tell
            gain = -float((gradient + there.gradient) @ step) / 2
        if gain > -10 * hoped - 1:  # beyond a cliff, the gradient says nothing of this side
            curvature = _learn(curvature, step, there.gradient - gradient)
        quiet = quiet + 1 if hoped < 0.02 and length < 0.9 * radius else 0
        if gain > 0:
            point, misfit, gradient = trial, there.misfit, there.gradient
            if keep is not None:
                keep(point)
        if gain < 0.1 * hoped or not hoped > 0:
            radius = length / 2
        elif gain > 0.6 * hoped:
            radius = max(radius, 2 * length)
    report_progress("Fitting", iterations, iterations)
    free = ~_pressed(parameters, point, gradient)
    return Optimum(point, misfit, gradient * free, curvature, iterations)

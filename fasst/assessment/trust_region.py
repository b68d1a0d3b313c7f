"""Finds the minimum: a trust region on the Fisher information, corrected by BFGS.

Stock assessments are badly conditioned, so a quasi-Newton method that starts from nothing needs
several gradients for each parameter. The information gives nearly all of the Hessian at once. It is
renewed while the point is still travelling, and BFGS learns the rest from the gradients.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.assessment.parameters import Vector
from fasst.errors import RunError
from fasst.processes.arrays import Array
from fasst.progress import report_progress

AIM = 1e-4
"""The gradient at which a search ends, unless its surface has another."""
_LARGEST_MOVE = 1.0  # of any one coordinate in a step
_MIN_RADIUS = 1e-11
_STILL_TRAVELLING = 3.0  # a fall in the nll since the information was taken


@dataclass(frozen=True)
class Optimum:
    """The best point that a search found."""

    point: Vector
    nll: float
    gradient: Vector
    """With 0 where a parameter presses against a bound, or is held."""
    hessian: Array
    """An approximate Hessian, with which a similar search can start."""
    iterations: int

    @property
    def largest_gradient(self) -> float:
        """The largest gradient, on the optimiser's scale."""
        return float(abs(self.gradient).max())


class Surface:
    """A function to minimise between limits."""

    lower: Vector
    upper: Vector
    price: int = 1
    """How many gradients cost as much as the `curvature`."""
    aim: float = AIM

    def value_and_grad(self, point: Vector) -> tuple[float, Vector] | None:
        """The nll and its gradient; None where there are none."""
        raise NotImplementedError

    def curvature(self, point: Vector) -> Array:
        """A positive definite matrix that is nearly the Hessian."""
        raise NotImplementedError


def _pressed(surface: Surface, point: Vector, gradient: Vector) -> NDArray[np.bool_]:
    low, high = point <= surface.lower, point >= surface.upper
    return (low & (gradient >= 0)) | (high & (gradient <= 0))


def _within_radius(hessian: Array, gradient: Vector, radius: float) -> Vector:
    """The step that is best for the quadratic model, with the least damping that keeps it short."""
    values, vectors = np.linalg.eigh(hessian)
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
    surface: Surface, point: Vector, gradient: Vector, hessian: Array, radius: float
) -> Vector:
    """Walk towards the model's best point; a parameter that meets a bound stays on it."""
    free, reached = ~_pressed(surface, point, gradient), point.copy()
    while free.any():
        pull = gradient + hessian[:, ~free] @ (reached - point)[~free]
        goal = reached.copy()
        goal[free] = point[free] + _within_radius(hessian[np.ix_(free, free)], pull[free], radius)
        stop = np.clip(goal, surface.lower, surface.upper)
        if not (crossing := stop != goal).any():
            return goal
        shares = (stop - reached)[crossing] / (goal - reached)[crossing]
        first = np.flatnonzero(crossing)[shares <= shares.min()]
        reached += shares.min() * (goal - reached)
        reached[first], free[first] = stop[first], False
    return reached


def _learn(hessian: Array, step: Vector, change: Vector) -> Array:
    """The BFGS update, with Powell's damping to keep it positive."""
    expected = hessian @ step
    curvature, seen = step @ expected, step @ change
    if not curvature > 0:
        return hessian
    if seen < 0.2 * curvature:
        share = 0.8 * curvature / (curvature - seen)
        change = share * change + (1 - share) * expected
    return (
        hessian
        + np.outer(change, change) / (step @ change)
        - np.outer(expected, expected) / curvature
    )


def search(
    surface: Surface,
    point: Vector,
    hessian: Array | None,
    *,
    roughly: bool,
    max_iterations: int,
    keep: Callable[[Vector], None] | None = None,
) -> Optimum:
    """The minimum nearest to a point; if `roughly`, to within a fraction of a standard error.

    `keep` is given each point that is the best so far.
    """

    def finite(point: Vector) -> tuple[float, Vector] | None:
        found = surface.value_and_grad(point)
        return found if found and np.isfinite(found[0]) and np.isfinite(found[1]).all() else None

    if (first := finite(point)) is None:
        raise RunError(
            "The model cannot be evaluated at its starting values. Run `fasst simulate` on the "
            "scenario, and start from values at which the stock lives through the run."
        )
    nll, gradient = first
    hessian = surface.curvature(point) if hessian is None else hessian
    radius, renewed, nll_then, iterations, quiet = 1.0, 0, nll, 0, 0

    while iterations < max_iterations and radius > _MIN_RADIUS:
        largest = abs(gradient * ~_pressed(surface, point, gradient)).max(initial=0.0)
        report_progress(f"Fitting (nll {nll:,.2f}, gradient {largest:.0e})", iterations, None)
        if largest < surface.aim or (roughly and quiet >= 3):
            break
        # The curvature is renewed once the search has cost about as much as renewing it does.
        if iterations - renewed >= surface.price and nll_then - nll > _STILL_TRAVELLING:
            hessian = surface.curvature(point)
            renewed, nll_then = iterations, nll
        iterations += 1
        trial = _next_point(surface, point, gradient, hessian, radius)
        step = trial - point
        length, hoped = np.linalg.norm(step), -(gradient @ step + step @ hessian @ step / 2)
        if (there := finite(trial)) is None:
            radius = length / 4
            continue
        new_nll, new_gradient = there
        gain = nll - new_nll
        if abs(gain) < 1e-10 * (abs(nll) + 100):  # lost in rounding; the gradients still tell
            gain = -float((gradient + new_gradient) @ step) / 2
        if gain > -10 * hoped - 1:  # beyond a cliff, the gradient says nothing of this side
            hessian = _learn(hessian, step, new_gradient - gradient)
        quiet = quiet + 1 if hoped < 0.02 and length < 0.9 * radius else 0
        if gain > 0:
            point, nll, gradient = trial, new_nll, new_gradient
            if keep is not None:
                keep(point)
        if gain < 0.1 * hoped or not hoped > 0:
            radius = length / 2
        elif gain > 0.6 * hoped:
            radius = max(radius, 2 * length)
    report_progress("Fitting", iterations, iterations)
    free = ~_pressed(surface, point, gradient)
    return Optimum(point, nll, gradient * free, hessian, iterations)

"""The marginal likelihood by Laplace's approximation, and its gradient.

With f the joint nll, u the effects at their mode and H the Hessian in them,

    nll = f + log det H / 2 - n log(2 pi) / 2.

The gradient of the log determinant is that of tr(W H), with the inverse W held. Only the entries of
W where H is not 0 count, so it is one more difference of the products that gave H.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fasst.assessment.parameters import Vector
from fasst.assessment.problem import FitData
from fasst.assessment.random_effects.blocks import Factor, Pattern
from fasst.assessment.trust_region import Optimum, Surface, search
from fasst.processes.arrays import Array
from fasst.processes.noise import stream

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

_MODE_TOLERANCE = 1e-14  # the squared distance from the mode, in standard errors
_ROUNDING = 1e-9  # under this, a distance that no longer falls is rounding error
_MAX_NEWTON_STEPS = 300
_PATIENCE = 8  # secant updates that cost about as much as a new factor
_LARGEST_MOVE = 2.0
_ONE_SIDED_STEP, _CENTRAL_STEP = 1e-7, 1e-4
_MAX_REACH = 4  # years, beyond which the Hessian is taken to be dense
_MIN_CURVATURE = 1e-2


@dataclass(frozen=True)
class Mode:
    """The effects' mode at some parameters, in the coordinates of `Objective.joint`."""

    point: Vector
    joint: float
    gradient: Vector
    products: Array
    """Of the whole Hessian with the pattern's seeds, (colour, coordinate)."""
    factor: Factor

    @property
    def nll(self) -> float:
        """The marginal one."""
        constant = self.factor.pattern.size * math.log(2 * math.pi) / 2
        return self.joint + self.factor.half_log_determinant - constant


class _Secant:
    """The inverse of an earlier Hessian, with symmetric rank-one updates from later gradients."""

    def __init__(self, factor: Factor):
        self.factor, self.updates = factor, 0
        self._terms: list[tuple[Vector, float]] = []

    def solve(self, gradient: Vector) -> Vector:
        """The inverse times a gradient."""
        step = self.factor.solve(gradient)
        for direction, scale in self._terms:
            step += direction * (direction @ gradient / scale)
        return step

    def learn(self, step: Vector, change: Vector) -> None:
        """Make the inverse turn this change of the gradient into this step."""
        self.updates += 1
        missed = step - self.solve(np.nan_to_num(change))
        scale = float(missed @ change)
        if abs(scale) > 1e-6 * np.linalg.norm(missed) * np.linalg.norm(change):
            self._terms.append((missed, scale))


def _pattern(objective: Objective, point: Vector) -> Pattern:
    """The narrowest blocks of years in which the Hessian is tridiagonal.

    It is tried on a random vector rather than deduced: a late age at recruitment, tags or a
    catchability in closed form each tie years together.
    """
    problem, fixed = objective.problem, objective.problem.fixed_effects
    years = problem.years_of_effects
    generator = stream(0, "pattern")
    point = point + 1e-3 * generator.standard_normal(len(point)) * (np.arange(len(point)) >= fixed)
    vector = generator.standard_normal(len(years))
    for reach in range(1, _MAX_REACH + 1) if problem.states else ():
        pattern = Pattern.of(years // reach)
        if len(pattern.seeds) < len(years):
            seeds = np.pad(np.vstack([pattern.seeds, vector]), ((0, 0), (fixed, 0)))
            products = objective.hessian_products(point, seeds, problem.data)[:, fixed:]
            error = pattern.times(products[:-1], vector) - products[-1]
            if abs(error).max() < 1e-10 * abs(products[-1]).max():
                return pattern
    return Pattern.of(np.zeros_like(years))


class Marginal(Surface):
    """The marginal nll of some data, over the fixed effects. It follows the best mode so far."""

    def __init__(self, objective: Objective, data: FitData, point: Vector):
        """The effects' mode is sought from those of `point`."""
        problem, (known, start) = objective.problem, objective.memo.get("last", (None, None))
        if not np.array_equal(known, point):
            start = problem.in_states(point, data)
        self.objective, self.data, self.start = objective, data, start
        self.fixed, self.aim = problem.fixed_effects, objective.aim
        self.lower = problem.parameters.lower[: self.fixed]
        self.upper = problem.parameters.upper[: self.fixed]
        if "pattern" not in objective.memo:
            objective.memo["pattern"] = _pattern(objective, start)
        self.pattern: Pattern = objective.memo["pattern"]
        self.seeds = self._whole(self.pattern.seeds)
        self.best: Mode | None = None

    def _whole(self, effects: Array) -> Array:
        """Directions (..., effect) as those of a whole point."""
        return np.concatenate([np.zeros((*effects.shape[:-1], self.fixed)), effects], axis=-1)

    def _joint(self, point: Vector) -> tuple[float, Vector]:
        nll, gradient = self.objective.joint(point, self.data)
        return (nll if np.isfinite(nll + gradient.sum()) else np.inf), gradient

    def _factored(self, point: Vector) -> tuple[Array, Factor | None, bool]:
        """The products, a factor, and whether that needed no ridge."""
        products = self.objective.hessian_products(point, self.seeds, self.data)
        own = products[:, self.fixed :]
        for ridge in (0.0, *np.geomspace(1e-2, 1e10, 25)):
            if (factor := self.pattern.factor(own, ridge)) is not None:
                return products, factor, not ridge
        return products, None, False

    def mode(
        self, parameters: Vector, near: Mode | None, tolerance: float = _MODE_TOLERANCE
    ) -> Mode | None:
        """By Newton's method, with secant updates of a factor while those do well, or None."""
        fixed, inverse = self.fixed, None if near is None else _Secant(near.factor)
        point = np.concatenate([parameters, (near.point if near else self.start)[fixed:]])
        nll, gradient = self._joint(point)
        fresh, before = False, np.inf
        for _ in range(_MAX_NEWTON_STEPS if np.isfinite(nll) else 0):
            if inverse is None:
                products, factor, exact = self._factored(point)
                if factor is None:
                    return None
                inverse, fresh = _Secant(factor), True
            step = -inverse.solve(gradient[fixed:])
            distance = -float(gradient[fixed:] @ step)
            step, distance = step * np.sign(distance), abs(distance)  # an update may be indefinite
            slow = distance > 0.2 * before
            if fresh and distance < max(100 * tolerance, _ROUNDING * slow):
                return Mode(point, nll, gradient, products, inverse.factor) if exact else None
            if not fresh and (distance < tolerance or (slow and inverse.updates > _PATIENCE)):
                inverse = None
                continue
            share = min(1.0, _LARGEST_MOVE / abs(step).max())
            for _ in range(30 if fresh else 1):
                trial = point + share * self._whole(step)
                there, slopes = self._joint(trial)
                if there < nll - 0.1 * share * distance + 1e-11 * (abs(nll) + 100):
                    inverse.learn(share * step, (slopes - gradient)[fixed:])
                    point, nll, gradient, fresh, before = trial, there, slopes, False, distance
                    break
                share /= 2
            else:
                if fresh:
                    return None
                inverse.learn(2 * share * step, (slopes - gradient)[fixed:])
                inverse = inverse if np.isfinite(there) and inverse.updates <= _PATIENCE else None
        return None

    def differentiated(self, mode: Mode, central: bool = False) -> tuple[float, Vector]:
        """The marginal nll and its gradient, which is good to 1e-6, or if `central` to 1e-9."""
        inverse = self._whole(mode.factor.selected_inverse())
        step = (_CENTRAL_STEP if central else _ONE_SIDED_STEP) / abs(inverse).max(axis=1).clip(1e-3)
        moves = step[:, None] * inverse

        def products(points: Array) -> Array:
            return self.objective.hessian_products(points, self.seeds, self.data)

        behind = products(mode.point - moves) if central else mode.products
        change = (products(mode.point + moves) - behind) / (1 + central)
        total = mode.gradient + (0.5 / step) @ change
        # The mode moves with the parameters, and the log determinant with the mode.
        move = self._whole(mode.factor.solve(total[self.fixed :]))
        length = 1e-5 / max(abs(move).max(), 1e-12)
        ahead, back = (self._joint(mode.point + sign * length * move)[1] for sign in (1, -1))
        nll = mode.nll - float(move @ mode.gradient)  # what is left of the way to the mode
        return nll, (total - (ahead - back) / (2 * length))[: self.fixed]

    def slope_in_data(self, mode: Mode, changed: FitData) -> float:
        """How much the marginal nll rises with a slight change of the data, to first order."""
        joint, gradient = self.objective.joint(mode.point, changed)
        move = self._whole(mode.factor.solve((mode.gradient - gradient)[self.fixed :]))
        products = self.objective.hessian_products(mode.point + move, self.seeds, changed)
        if (factor := self.pattern.factor(products[:, self.fixed :])) is None:
            return np.nan
        rise = factor.half_log_determinant - mode.factor.half_log_determinant
        return rise + joint - mode.joint + float(mode.gradient @ move)

    def value_and_grad(self, point: Vector) -> tuple[float, Vector] | None:
        near = self.best
        if not self.objective.problem.allows(np.concatenate([point, self.start[self.fixed :]])):
            return None
        if (mode := self.mode(point, near)) is None:
            return None
        if near is None or mode.nll < near.nll + 1e-6:
            self.best = mode
        return self.differentiated(mode)

    def at(self, point: Vector) -> Mode | None:
        """The mode at these parameters, which becomes the one that is followed."""
        if self.best is None or (self.best.point[: self.fixed] != point).any():
            self.best = self.mode(point, self.best) or self.best
        return self.best

    def whole_point(self, parameters: Vector) -> Vector:
        """These parameters, with the effects at their mode."""
        mode = self.at(parameters)
        assert mode is not None
        if self.objective.problem.states is None:
            return mode.point
        point = self.objective.outcomes(mode.point[None], self.data)[0][0]
        self.objective.memo["last"] = point, mode.point
        return point

    def curvature(self, point: Vector) -> Array:
        """The Hessian of the joint nll with the effects at their mode, made positive definite."""
        if (mode := self.at(point)) is None:
            return np.eye(self.fixed)
        directions = np.eye(self.fixed, len(mode.point))
        rows = self.objective.hessian_products(mode.point, directions, self.data)
        cross = rows[:, self.fixed :]
        values, vectors = np.linalg.eigh(rows[:, : self.fixed] - cross @ mode.factor.solve(cross.T))
        return (vectors * np.maximum(abs(values), _MIN_CURVATURE)) @ vectors.T


def minimise_marginal(
    objective: Objective,
    data: FitData,
    point: Vector,
    hessian: Array | None,
    *,
    roughly: bool,
    max_iterations: int,
    keep: Callable[[Vector], None] | None,
) -> Optimum:
    """The optimum as a whole point. Its Hessian is that of the fixed effects."""
    marginal = Marginal(objective, data, point)
    found = search(
        marginal,
        point[: marginal.fixed],
        hessian if hessian is not None and len(hessian) == marginal.fixed else None,
        roughly=roughly,
        max_iterations=max_iterations,
        keep=keep and (lambda parameters: keep(marginal.whole_point(parameters))),
    )
    gradient = np.pad(found.gradient, (0, len(point) - marginal.fixed))
    return replace(found, point=marginal.whole_point(found.point), gradient=gradient)

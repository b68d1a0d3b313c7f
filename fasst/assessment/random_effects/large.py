"""Laplace's approximation for a model too large for exact Hessians in its effects.

The Hessian H is then D + Q: the Fisher information D of the data, and the effects' own precision Q.
A round holds D, and minimises over parameters and effects together

    f + log det(D + Q) / 2 + tilt . parameters,

where the tilt is what the marginal gradient owes to changes of D. It comes from second differences
of the gradient along whitened directions. Where a round no longer moves, that gradient is 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from fasst.assessment.information import Joint, information
from fasst.assessment.parameters import Vector
from fasst.assessment.problem import FitData
from fasst.assessment.trust_region import Optimum, search
from fasst.errors import warn
from fasst.parameters.quantities import constants
from fasst.parameters.random_effects.effects import RandomEffects
from fasst.processes.arrays import Array
from fasst.processes.noise import stream

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

_PROBES = 16
_PROBE_STEP = 0.1  # standard errors; a shorter one magnifies any kink that it crosses
_MAX_SHIFT = 5.0  # standard errors, by which a tilt that can be believed moves the estimates
_DIFFERENCE_STEP = 1e-4
_MAX_ROUNDS = 12  # that end near the mode
_MIN_ROUND = 60  # iterations before the information may be renewed
_STILL_TRAVELLING = 10.0  # the fall of the nll within a round that was cut short
_SETTLED = 0.01  # the fall of the nll within a round: a move of 0.14 standard errors
_STALE = 0.5  # the fall since D was taken, a move of one standard error, at which it is taken anew


class HeldInformation(Joint):
    """The function that one round minimises, with the information of the data at a point."""

    def __init__(self, objective: Objective, data: FitData, point: Vector):
        super().__init__(objective, data)
        problem, positions = objective.problem, objective.problem.parameters.positions
        self.fixed, self.tilt = problem.fixed_effects, np.zeros(len(point))
        self.point, self.price = point, max(self.price, _MIN_ROUND)
        self.information = information(objective, point, data, exact=True)
        held = self.information[self.fixed :, self.fixed :] - self._precision(point)
        values, vectors = np.linalg.eigh(held)
        self.held = (vectors * np.maximum(values, 0.0)) @ vectors.T
        self._variances_by_entry = [
            sorted({positions[n] for n in constants(entry.variance_parameters) if n in positions})
            for entry in problem.random_effects
        ]
        self.variances = sorted(set().union(*self._variances_by_entry))

    def _precision_of(self, entry: RandomEffects, point: Vector) -> Array:
        return entry.process(self.objective.problem.changes(point)).precision(entry.numbers.shape)

    def _precision(self, point: Vector) -> Array:
        entries = self.objective.problem.random_effects
        return block_diag(*(self._precision_of(entry, point) for entry in entries))

    def laplace_term(self, point: Vector) -> tuple[float, Vector]:
        """What is added to the joint nll, the tilt aside, and its gradient."""
        hessian, gradient = self.held + self._precision(point), np.zeros(len(point))
        inverse, first = np.linalg.inv(hessian), 0
        entries = self.objective.problem.random_effects
        for entry, positions in zip(entries, self._variances_by_entry, strict=True):
            own = slice(first, first := first + entry.numbers.size)
            for position in positions:
                step = _DIFFERENCE_STEP * (np.arange(len(point)) == position)
                ahead, back = (self._precision_of(entry, point + s) for s in (step, -step))
                change = (inverse[own, own] * (ahead - back)).sum()
                gradient[position] += change / (4 * _DIFFERENCE_STEP)
        return np.linalg.slogdet(hessian / (2 * math.pi))[1] / 2, gradient

    def find_tilt(self, point: Vector) -> bool:
        """Estimate the tilt at a point near the effects' mode, and say whether it can be used."""
        fixed, count = self.fixed, len(self.held)
        lower = np.linalg.cholesky(self.held + self._precision(point))
        # Each effect is in one probe with a random sign, so that few effects are taken exactly.
        probes = np.arange(count) % _PROBES == np.arange(min(count, _PROBES))[:, None]
        signs = stream(0, "probes").choice([-1.0, 1.0], count)
        moves = solve_triangular(lower.T, (probes * signs).T).T

        def gradients(moves: Array) -> Array:
            points = point + np.pad(moves, ((0, 0), (fixed, 0)))
            found = self.objective.each(
                lambda at: self.objective.value_and_grad(at, self.data), points
            )
            return np.array([there.gradient for there in found])

        here, *around = gradients(_PROBE_STEP * np.vstack([0 * moves[:1], moves, -moves]))
        slopes = (np.array(around) - here).sum(axis=0) / (2 * _PROBE_STEP**2)
        slopes[self.variances] = 0.0
        move = solve_triangular(lower.T, solve_triangular(lower, slopes[fixed:], lower=True))
        length = _DIFFERENCE_STEP / max(abs(move).max(), 1e-12)
        ahead, back = gradients(length * np.array([move, -move]))
        tilt = (slopes - (ahead - back) / (2 * length)) * (np.arange(len(point)) < fixed)
        tilt *= (self.lower < point) & (point < self.upper)
        # A tilt is a straight line, down which a search would run without end if it were steep.
        shift = tilt @ np.linalg.solve(self.information + np.eye(len(point)), tilt)
        usable = bool(shift < _MAX_SHIFT**2)
        self.tilt = tilt if usable else np.zeros(len(point))
        if not usable:
            warn(
                "How the information of the data changes with the parameters could not be "
                "estimated, so Laplace's approximation leaves that out, and is rougher. A catch "
                "that can hardly be taken may cause this: give such fleets a catch_se_log."
            )
        return usable

    def value_and_grad(self, point: Vector) -> tuple[float, Vector] | None:
        if (joint := super().value_and_grad(point)) is None:
            return None
        term, gradient = self.laplace_term(point)
        return joint[0] + term + float(self.tilt @ point), joint[1] + gradient + self.tilt


def minimise_in_rounds(
    objective: Objective,
    data: FitData,
    point: Vector,
    hessian: Array | None,
    *,
    roughly: bool,
    max_iterations: int,
    keep: Callable[[Vector], None] | None,
) -> Optimum:
    """The optimum, with the marginal nll. Its Hessian is that of the whole point."""
    iterations, rounds, settled, fall = 0, 0, False, np.inf
    near_mode = hessian is not None  # as a first guess is not
    tilted = True  # once left out it stays out, or rounds with and without it could alternate
    while not settled and rounds < _MAX_ROUNDS:
        if fall > _STALE:
            surface, fall = HeldInformation(objective, data, point), 0.0
            curvature = surface.information
        if near_mode and tilted:
            tilted = surface.find_tilt(point)
        before = surface.value_and_grad(point)
        # A search that would renew its curvature ends instead, since the same runs renew D too.
        limit = min(max_iterations - iterations, surface.price)
        found = search(surface, point, curvature, roughly=True, max_iterations=limit, keep=keep)
        point, curvature, iterations = found.point, found.hessian, iterations + found.iterations
        gain = before[0] - found.nll if before else np.inf
        settled, fall = near_mode and gain < _SETTLED, fall + gain
        near_mode = found.iterations < limit or gain < _STILL_TRAVELLING
        rounds += near_mode
        if iterations >= max_iterations:
            break
    if not roughly:
        left = max_iterations - iterations
        found = search(surface, point, found.hessian, roughly=False, max_iterations=left, keep=keep)
        iterations += found.iterations
    if not settled:  # the gradient is then that of a round which has yet to be run
        surface = HeldInformation(objective, data, found.point)
        if tilted:
            surface.find_tilt(found.point)
        found = search(surface, found.point, found.hessian, roughly=False, max_iterations=0)
    objective.memo["held"] = found.point, surface
    # What is left of the tilt is the change of the log determinant since D was taken.
    nll = found.nll - float(surface.tilt @ surface.point)
    return replace(found, nll=nll, iterations=iterations)


def held_at(objective: Objective, data: FitData, point: Vector) -> HeldInformation:
    """The information that the search held as it ended at this point, or else that of the point."""
    ended, surface = objective.memo.get("held", (None, None))
    if surface is not None and surface.data is data and np.array_equal(ended, point):
        return surface
    return HeldInformation(objective, data, point)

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
from fasst.processes.arrays import Array
from fasst.processes.noise import stream

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

_PROBES = 16
_PROBE_STEP = 0.1  # standard errors; a shorter one magnifies any kink that it crosses
_MAX_SHIFT = 5.0  # standard errors, by which a tilt that can be believed moves the estimates
_DIFFERENCE_STEP = 1e-4
_MAX_ROUNDS = 12
_SETTLED = 0.01  # the fall of the nll within a round: a move of 0.14 standard errors


class HeldInformation(Joint):
    """The function that one round minimises, with the information of the data at a point."""

    def __init__(self, objective: Objective, data: FitData, point: Vector):
        super().__init__(objective, data)
        problem = objective.problem
        self.fixed, self.tilt = problem.fixed_effects, np.zeros(len(point))
        self.information = information(objective, point, data, exact=True)
        held = self.information[self.fixed :, self.fixed :] - self._precision(point)
        values, vectors = np.linalg.eigh(held)
        self.held = (vectors * np.maximum(values, 0.0)) @ vectors.T
        own = [q for e in problem.random_effects for q in e.variance_parameters]
        self.variances = np.flatnonzero(np.isin(problem.parameters.names, list(constants(own))))

    def _precision(self, point: Vector) -> Array:
        problem = self.objective.problem
        changes, entries = problem.changes(point), problem.random_effects
        return block_diag(*(e.process(changes).precision(e.numbers.shape) for e in entries))

    def laplace_term(self, point: Vector) -> tuple[float, Vector]:
        """What is added to the joint nll, the tilt aside, and its gradient."""
        hessian, gradient = self.held + self._precision(point), np.zeros(len(point))
        inverse = np.linalg.inv(hessian)
        for position in self.variances:
            step = _DIFFERENCE_STEP * (np.arange(len(point)) == position)
            change = self._precision(point + step) - self._precision(point - step)
            gradient[position] = (inverse * change).sum() / (4 * _DIFFERENCE_STEP)
        return np.linalg.slogdet(hessian / (2 * math.pi))[1] / 2, gradient

    def find_tilt(self, point: Vector) -> None:
        """Estimate the tilt at a point near the effects' mode."""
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
        if shift < _MAX_SHIFT**2:
            self.tilt = tilt
        else:
            warn(
                "How the information of the data changes with the parameters could not be "
                "estimated, so Laplace's approximation leaves that out, and is rougher. A catch "
                "that can hardly be taken may cause this: give such fleets a catch_se_log."
            )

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
    iterations, settled = 0, False
    for number in range(_MAX_ROUNDS):
        surface = HeldInformation(objective, data, point)
        near_mode = bool(number) or hessian is not None  # as a first guess is not
        if near_mode:
            surface.find_tilt(point)
        before = surface.value_and_grad(point)
        found = search(
            surface,
            point,
            surface.information,
            roughly=True,
            max_iterations=max_iterations - iterations,
            keep=keep,
        )
        point, iterations = found.point, iterations + found.iterations
        settled = bool(near_mode and before and before[0] - found.nll < _SETTLED)
        if settled or iterations >= max_iterations:
            break
    if not roughly:
        left = max_iterations - iterations
        found = search(surface, point, found.hessian, roughly=False, max_iterations=left, keep=keep)
        iterations += found.iterations
    if not settled:  # the gradient is then that of a round which has yet to be run
        surface = HeldInformation(objective, data, found.point)
        surface.find_tilt(found.point)
        found = search(surface, found.point, found.hessian, roughly=False, max_iterations=0)
    return replace(found, nll=found.nll - float(surface.tilt @ found.point), iterations=iterations)

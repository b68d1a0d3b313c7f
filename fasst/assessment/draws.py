"""Draws of the parameters whose stocks have the uncertainty that the fit reports.

Normal draws alone will not do. The data fix sums of recruits, so in the logs of the deviations the
likelihood is a curved ridge, and straight draws leave it on the side of more fish. A depleted stock
that must yield given catches multiplies that surplus year by year. So each draw is moved, as little
as it can be, until its SSB is what the delta method gives for it.

The data put no ridge on a year class that they have not seen. Its deviation takes no part in the
move, and stays as it was drawn.

A move takes runs of the model. A pilot, moved all the way, shows how few will do: none where the
ridge is nearly straight, and then the other draws get the pilot's mean move. Where most of it
cannot reach the ridge at all, the first run gives most of what is to be had, so draws take one.
"""

from __future__ import annotations

from functools import partial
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
_PILOT = 20  # draws
_MIN_CONVERGED = 0.25  # of the pilot
_MAX_LEFT = 0.25  # standard errors of SSB by which moves may stop short, which widens it by 3%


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
    ridge = _Ridge(objective, data, best, covariance)
    kept = normals @ ridge.unseen
    moved = _moved(ridge, normals - kept)
    return np.array([parameters.stated(ridge.point(normal)) for normal in moved + kept])


class _Ridge:
    """Moves standard normals until their log SSB, by year and region, is linear in them."""

    def __init__(self, objective: Objective, data: FitData, best: Vector, covariance: Uncertainty):
        self.objective, self._data, self._best = objective, data, best
        self._factor = covariance.factor
        self._new_years = slice(None, None, objective.problem.inputs.calendar.steps_per_year)
        fitted = self._spawners(np.zeros(self._factor.shape[1]))
        self._alive = fitted > 0
        self._log_fitted = np.log(fitted[self._alive])
        self._year = self._alive.nonzero()[0]
        self._share = fitted[self._alive] / fitted.sum(axis=1)[self._year]
        jacobian = covariance.factors["spawning_biomass"][self._new_years][self._alive]
        jacobian = jacobian / fitted[self._alive][:, None]
        self.unseen = _unseen_directions(objective.problem, best, self._factor)
        jacobian = jacobian - jacobian @ self.unseen
        self._errors = np.maximum(np.linalg.norm(jacobian, axis=1), _MIN_ERROR)
        self._scores = jacobian / self._errors[:, None]
        """The Jacobian of log SSB, in its standard errors."""
        curvature = self._scores.T @ self._scores / _SLACK**2
        self._inverse = np.linalg.inv(np.eye(len(curvature)) + curvature)

    def point(self, normal: Vector) -> Vector:
        """The parameters' point."""
        parameters = self.objective.problem.parameters
        return np.clip(self._best + self._factor @ normal, parameters.lower, parameters.upper)

    def _spawners(self, normal: Vector) -> Array:
        stock = self.objective.evaluate(self.point(normal), self._data).stock
        return stock["spawning_biomass"][self._new_years]

    def moves(self, start: Vector, runs: int) -> tuple[Array, bool]:
        """The best move after 0 to `runs` runs, (run, direction), and whether it has converged.

        It is Gauss-Newton on the distance from the start and from its SSB, with a fixed Jacobian.
        """
        moves = np.zeros((runs + 1, len(start)))
        wanted = self._log_fitted + self._errors * (self._scores @ start)
        here, step, least = 0 * start, 0 * start, np.inf
        for run in range(1, runs + 1):
            trial = here + step
            off = np.log(np.maximum(self._spawners(start + trial)[self._alive], 1e-300)) - wanted
            gaps = 2 * np.tanh(off / 2) / (_SLACK * self._errors)  # bounded: a stock may collapse
            distance = gaps @ gaps + trial @ trial
            if not distance < least:
                step, moves[run:] = step / 2, here
                continue
            here, least = trial, distance
            step = -self._inverse @ (trial + self._scores.T @ gaps / _SLACK)
            converged = (abs(self._scores @ step) < _TOLERANCE).all()
            moves[run:] = here + step if converged or run < _MAX_RUNS else here
            if converged:
                return moves, True
        return moves, False

    def runs_needed(self, moves: Array) -> int:
        """The fewest runs after which moves (draw, run, direction) are as good as their last.

        What is left is a root mean square over draws and regions, by SSB, in the worst year.
        """
        left = (((moves - moves[:, -1:]) @ self._scores.T) ** 2).mean(axis=0) * self._share
        worst = np.array([np.bincount(self._year, own).max(initial=0) for own in left])
        runs = int(np.flatnonzero(worst > _MAX_LEFT**2).max(initial=-1)) + 1
        return runs if 2 * runs < _MAX_RUNS else _MAX_RUNS  # slow moves have tails that pilots miss


def _moved(ridge: _Ridge, normals: Array) -> Array:
    """The normals (draw, direction) on the ridge."""
    moves = np.zeros_like(normals)
    paths, converged = zip(
        *ridge.objective.each(partial(ridge.moves, runs=_MAX_RUNS), normals[:_PILOT]), strict=True
    )
    pilot = np.array(paths)
    moves[:_PILOT] = pilot[:, -1]
    moves[_PILOT:] = pilot[:, 0] = pilot[:, -1].mean(axis=0)
    runs = ridge.runs_needed(pilot) if np.mean(converged) > _MIN_CONVERGED else 1
    others = ridge.objective.each(partial(ridge.moves, runs=runs), normals[_PILOT:]) if runs else ()
    for row, (path, _) in enumerate(others, _PILOT):
        moves[row] = path[-1]
        report_progress("Draws", row + 1, len(normals))
    return normals + moves

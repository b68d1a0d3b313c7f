"""A fit's habitat preferences as curves over their covariates, with standard errors."""

from dataclasses import replace
from typing import Any

import numpy as np

from fasst.assessment.fitting import Fit
from fasst.assessment.parameters import Vector
from fasst.assessment.problem import FitProblem
from fasst.io.tables.layout import SEXES
from fasst.models.stock.inputs.points import over_a_step
from fasst.parameters.indexing import substitute
from fasst.parameters.preferences import Preference
from fasst.parameters.quantities import Constant, Quantity, constants
from fasst.processes.arrays import Array

POINTS = 41
"""Values of the covariate, from its least to its most."""
_MAX_CURVES = 8  # of one preference; more are thinned evenly
_DIFFERENCE_STEP = 1e-6


class _Curves:
    """The distinct curves of one preference: by time, sex, age and length, as far as they vary."""

    def __init__(self, problem: FitProblem, preference: Preference, point: Vector):
        self.problem, self.name = problem, preference.name
        self.covariate = np.linspace(*preference.covariate_range(self._steps), POINTS)
        self._stand_in = Constant(0.0)
        self.quantity: Quantity = substitute(
            preference, lambda part: self._stand_in if part is preference.covariate else None
        )
        logs, self._first_steps = self._all_logs(point)
        self._shape = logs.shape[:-1]
        distinct = np.unique(logs.reshape(-1, POINTS).round(9), axis=0, return_index=True)[1]
        thinned = np.linspace(0, len(distinct) - 1, min(len(distinct), _MAX_CURVES))
        self._chosen = np.sort(distinct)[thinned.round().astype(int)]

    @property
    def _steps(self) -> int:
        return self.problem.inputs.calendar.steps

    def _all_logs(self, point: Vector) -> tuple[Array, Array]:
        """The curves (period, sex, age, length, point), and the first step of each period."""
        points = over_a_step(self.problem.inputs.grid, self.problem.changes(point))
        points = points.over([self.quantity], self._steps)[0]
        points = replace(points, memo={self._stand_in: self.covariate.reshape(1, -1, 1, 1, 1)})
        logs = np.moveaxis(points.value(self.quantity), 1, -1)
        return logs - logs.mean(axis=-1, keepdims=True), points.steps

    def logs(self, point: Vector) -> Array:
        """(curve, point), each around its own mean, as only differences steer the fish."""
        return self._all_logs(point)[0].reshape(-1, POINTS)[self._chosen]

    def labels(self) -> list[str]:
        """The name, and the first time, sex, age and length to which each curve applies."""
        grid, times = self.problem.inputs.grid, self.problem.inputs.calendar.times
        sexes = SEXES if grid.sexes == 2 else ("",)
        populations = self.problem.inputs.populations or ("",)
        kinds = [f"{population} {sex}".strip() for population in populations for sex in sexes]
        words = (
            lambda i: f"time {times[self._first_steps[i]]:g}",
            lambda i: kinds[i],
            lambda i: f"age {grid.class_ages[i]:g}",
            lambda i: f"{grid.lengths[i]:g} cm",
        )
        places = np.unravel_index(self._chosen, self._shape)
        varying = [axis for axis, place in enumerate(places) if np.ptp(place)]
        parts = ([words[axis](place[axis]) for axis in varying] for place in np.transpose(places))
        return [f"{self.name}: {', '.join(own)}" if own else self.name for own in parts]

    def standard_errors(self, fit: Fit) -> Array:
        """Of `logs`, by the delta method; NaN where the data do not determine the curve."""
        assert fit.uncertainty is not None
        point, positions = fit.optimum.point, self.problem.parameters.positions
        own = sorted({positions[n] for n in constants([self.quantity]) if n in positions})
        here = self.logs(point)
        jacobian = np.zeros((*here.shape, len(point)))
        for position in own:
            moved = point + _DIFFERENCE_STEP * (np.arange(len(point)) == position)
            jacobian[..., position] = (self.logs(moved) - here) / _DIFFERENCE_STEP
        flat = fit.uncertainty.flat
        along_flat = np.linalg.norm(jacobian[..., : len(flat)] @ flat, axis=-1)
        determined = along_flat <= 0.05 * np.linalg.norm(jacobian, axis=-1)
        errors = np.linalg.norm(jacobian @ fit.uncertainty.factor, axis=-1)
        return np.where(determined, errors, np.nan)


def fitted_preferences(fit: Fit) -> tuple[dict[str, Array], dict[str, Any]]:
    """The result's variables of the preferences, and their coordinates; none without any."""
    movement, point = fit.problem.inputs.movement, fit.optimum.point
    if movement is None or not movement.preferences:
        return {}, {}
    sets = [_Curves(fit.problem, preference, point) for preference in movement.preferences]
    logs = [curves.logs(point) for curves in sets]
    covariates = [
        np.broadcast_to(c.covariate, own.shape) for c, own in zip(sets, logs, strict=True)
    ]
    arrays = {"log_preference": np.vstack(logs), "preference_covariate": np.vstack(covariates)}
    if fit.uncertainty is not None:
        arrays["log_preference_se"] = np.vstack([curves.standard_errors(fit) for curves in sets])
    labels = [label for curves in sets for label in curves.labels()]
    return arrays, {"preference": labels, "preference_point": np.arange(POINTS)}

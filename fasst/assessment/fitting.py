"""A fit from start to end, and what it found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fasst.assessment.draws import draw
from fasst.assessment.optimiser import GRADIENT_LIMIT, MAX_ITERATIONS, Optimum
from fasst.assessment.parameters import Vector
from fasst.assessment.problem import Evaluation, FitData, FitProblem, dies_out
from fasst.assessment.starting import feasible_start
from fasst.assessment.tuning import Solution, solve
from fasst.assessment.uncertainty import Uncertainty, at_bounds, uncertainty
from fasst.errors import Key
from fasst.models.stock.inputs.points import at_step_start
from fasst.models.stock.inputs.start import EquilibriumStart
from fasst.models.stock.observations.lognormal_sets import LognormalSet
from fasst.processes.arrays import Array
from fasst.processes.noise import stream
from fasst.scenario.scenario import Scenario

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

OSA = "osa_residual"
DRAWS = 500
_NEAR_EXTINCTION = 0.01  # of the unfished SSB


@dataclass(frozen=True, eq=False)
class Fit:
    """The best point of a problem. Its objective can be used again, without compiling."""

    objective: Objective
    data: FitData
    """With the weights and adjustments that the fit ended on."""
    optimum: Optimum
    settled: bool
    """Whether those had stopped changing."""
    uncertainty: Uncertainty | None
    one_step: Sequence[Array] = ()
    """The one-step-ahead residuals (unit, bin) of each set, if they were asked for."""

    @property
    def problem(self) -> FitProblem:
        """What was fitted."""
        return self.objective.problem

    @property
    def converged(self) -> bool:
        """Whether the gradient is small, the stock alive and any Hessian positive definite."""
        definite = self.uncertainty is None or self.uncertainty.positive_definite
        return self.optimum.largest_gradient < GRADIENT_LIMIT and definite and not self.extinct

    @property
    def extinct(self) -> bool:
        """Whether the fitted stock dies out, so that its predictions no longer follow anything."""
        return dies_out(self.evaluation, self.data)

    @property
    def at_extinction(self) -> bool:
        """Whether the search stalled with a first equilibrium that is next to no stock at all.

        Such an equilibrium can be kept while the unfished stock grows without limit.
        """
        stock, start = self.evaluation.stock, self.problem.inputs.start
        depleted = stock["spawning_biomass"][0].sum() < (
            _NEAR_EXTINCTION * stock["spawning_biomass_unfished"].sum()
        )
        return bool(depleted and isinstance(start, EquilibriumStart) and not self.converged)

    @cached_property
    def evaluation(self) -> Evaluation:
        """The model at the best point."""
        return self.objective.evaluate(self.optimum.point, self.data).marginal(self.optimum.nll)

    @cached_property
    def values(self) -> dict[str, float]:
        """The estimates, by path."""
        parameters = self.problem.parameters
        return dict(
            zip(parameters.names, parameters.stated(self.optimum.point).tolist(), strict=True)
        )

    def estimates(self) -> pd.DataFrame:
        """The rows of estimates.csv: every parameter that is not a random effect."""
        return self._rows()[: self.problem.fixed_effects]

    def effects(self) -> pd.DataFrame:
        """The rows of random_effects.csv: each effect's mode and standard error."""
        labels = [row for entry in self.problem.random_effects for row in entry.labels()]
        rows = self._rows()[self.problem.fixed_effects :].reset_index(drop=True)
        return pd.DataFrame(labels).join(rows[["parameter", "value", "standard_error"]])

    def _rows(self) -> pd.DataFrame:
        parameters, covariance = self.problem.parameters, self.uncertainty
        return pd.DataFrame(
            {
                "parameter": list(self.values),
                "value": list(self.values.values()),
                "standard_error": np.nan if covariance is None else covariance.standard_errors,
                "start": [number.value for number in parameters.numbers],
                "gradient": self.optimum.gradient,
                "at_bound": at_bounds(parameters, self.optimum.point),
            }
        )

    def residuals(self) -> dict[str, pd.DataFrame]:
        """By set, a row for each observed value, with its expectation and weighted residual."""
        frames, inputs = {}, self.problem.inputs
        points = at_step_start(inputs.grid, self.problem.changes(self.optimum.point))
        sets = zip(self.problem.sets, self.data.sets, self.evaluation.predictions, strict=True)
        for found, part, prediction in sets:
            observed, weight = part.observed, part.weight
            shown = np.where(weight > 0, weight, 1.0)[:, None]
            frames[found.name] = found.rows(
                observed=observed,
                expected=prediction.expected(observed),
                residual=prediction.residuals(observed) * np.sqrt(shown),
                weight=weight[:, None],
            )
            if isinstance(found, LognormalSet):
                errors = found.se_log(part, points, inputs.calendar.steps)
                frames[found.name][found.spec.error_column] = errors
        for frame, own in zip(frames.values(), self.one_step, strict=False):
            frame[OSA] = own.ravel()
        return frames

    def scenario(self) -> Scenario:
        """The scenario with the estimates, and any weights that were tuned, in place."""
        values: dict[Key, Any] = {}
        for found, part in zip(self.problem.sets, self.data.sets, strict=True):
            if found.spec.reweight:
                weights = dict(
                    zip(found.units[found.weighted_by], part.weight.tolist(), strict=True)
                )
                values[*found.key, "weight"] = weights.get("", weights)
        places = self.problem.inputs.populations or self.problem.inputs.regions.names
        for series, tuned in zip(self.problem.deviations, self.data.deviations, strict=True):
            values |= series.written(tuned, places)
        return self.problem.written(self.problem.parameters.stated(self.optimum.point), values)

    def draws(self, count: int = DRAWS) -> pd.DataFrame:
        """Values of the stock's parameters from their uncertainty; none if that is unknown."""
        problem, values = self.problem, None
        if self.uncertainty is not None and self.converged:
            shape = count, self.uncertainty.factor.shape[1]
            normals = stream(problem.scenario.spec.seed, "fit draws").standard_normal(shape)
            values = draw(self.objective, self.data, self.optimum.point, self.uncertainty, normals)
        return self.draws_table(values)

    def draws_table(self, values: Array | None) -> pd.DataFrame:
        """The columns of draws.csv, from values (draw, parameter): those of the stock."""
        problem = self.problem
        frame = pd.DataFrame(values, columns=problem.parameters.names)
        own = {n: i for n, i in problem.parameters.positions.items() if n in problem.inputs.numbers}
        return frame.iloc[:, list(own.values())].set_axis(list(own), axis="columns")


def fit(
    objective: Objective,
    data: FitData | None = None,
    start: Vector | None = None,
    *,
    standard_errors: bool = True,
    max_iterations: int = MAX_ITERATIONS,
) -> Fit:
    """Fit the scenario's data from its starting values, or other data from another point."""
    problem = objective.problem
    data = problem.data if data is None else data
    start = feasible_start(objective, data, problem.parameters.start if start is None else start)
    return concluded(objective, solve(objective, data, start, max_iterations), standard_errors)


def concluded(objective: Objective, solution: Solution, standard_errors: bool) -> Fit:
    """The fit that a search ended on."""
    # Away from an optimum the Hessian is no measure of uncertainty.
    wanted = standard_errors and solution.optimum.largest_gradient < GRADIENT_LIMIT
    covariance = uncertainty(objective, solution.data, solution.optimum) if wanted else None
    return Fit(objective, solution.data, solution.optimum, solution.settled, covariance)

"""The Hessian at an optimum, and by the delta method the uncertainty of all that follows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fasst.assessment.optimiser import Optimum
from fasst.assessment.parameters import Parameters, Vector
from fasst.assessment.problem import FitData, FitProblem
from fasst.assessment.random_effects.large import held_at
from fasst.assessment.random_effects.marginal import Marginal
from fasst.assessment.variables import derived
from fasst.processes.arrays import Array
from fasst.progress import report_progress

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

_DIFFERENCE_STEP = 2e-6
_MARGINAL_STEP = 1e-4
_AT_BOUND = 1e-5
_FLAT = 1e-3  # a standard error of 30 on the optimiser's scale, where 1 is a large change
_INVOLVED = 0.05
_MAX_IN_DOUBLE = 2_000_000  # derivatives of one quantity
_BLOCK = 4096


@dataclass(frozen=True)
class Uncertainty:
    """A normal approximation on the optimiser's scale, given the parameters that are at bounds."""

    factor: Array
    """(parameter, direction): the point varies as this times standard normals."""
    flat: Array
    """(fixed effect, direction): the directions in which the likelihood does not fall."""
    value_factor: Array
    """As `factor`, for the parameters' own values."""
    factors: dict[str, Array]
    """The same for each derived quantity, (..., direction)."""
    undetermined: dict[str, NDArray[np.bool_]]
    """Where a derived quantity, or the `values`, change along a flat direction."""
    state_factor: Array | None = None
    """As `factor`, for the point in states, if the problem has those."""
    at_rest: bool = False
    """Whether only parameters with soft bounds move along the `flat` directions. Those bounds give
    them a best point, with a curvature too slight to measure."""

    @property
    def positive_definite(self) -> bool:
        """Whether the negative log likelihood rises in every direction."""
        return self.at_rest or not self.flat.shape[1]

    @property
    def standard_errors(self) -> Vector:
        """Of the parameters; NaN for one that is held, at a bound or not determined."""
        errors = np.linalg.norm(self.value_factor, axis=-1)
        return np.where(self.undetermined["values"] | (errors == 0), np.nan, errors)

    @property
    def correlations(self) -> Array:
        """Between the fixed effects; NaN where there is no standard error."""
        scaled = (self.value_factor / self.standard_errors[:, None])[: len(self.flat)]
        return (scaled @ scaled.T).clip(-1, 1)

    def standard_error(self, name: str) -> Array:
        """Of a derived quantity."""
        return np.where(self.undetermined[name], np.nan, _norms(self.factors[name]))

    def flat_groups(self) -> list[list[int]]:
        """The parameters that can change together without changing the fit."""
        from scipy.sparse.csgraph import connected_components

        linked = abs(self.flat @ self.flat.T) > _INVOLVED**2
        _, group = connected_components(linked, directed=False)
        involved = np.flatnonzero(linked.diagonal())
        return [involved[group[involved] == g].tolist() for g in dict.fromkeys(group[involved])]


def at_bounds(parameters: Parameters, point: Vector) -> NDArray[np.bool_]:
    """Which parameters have come to rest on a bound."""
    near = (point - parameters.lower < _AT_BOUND) | (parameters.upper - point < _AT_BOUND)
    return near & (parameters.lower < parameters.upper)


Look = dict[str, Array]
"""The `derived` quantities at a point, with its `point` in effects and the parameters' `values`."""


def _look(problem: FitProblem, point: Vector, stock: Mapping[str, Array]) -> Look:
    found = derived(stock, problem.inputs)
    return found | {"point": point, "values": problem.parameters.values(point)}


def _differences(here: Look, others: Iterable[Look], count: int, step: float) -> Look:
    """The derivatives (..., direction) of each quantity."""
    jacobians: Look = {
        name: np.zeros((count, *np.shape(values)), _precision(name, count * np.size(values)))
        for name, values in here.items()
    }
    for direction, there in enumerate(others):
        report_progress("Standard errors", direction + 1, count)
        for name, jacobian in jacobians.items():
            jacobian[direction] = (there[name] - here[name]) / step
    return {name: np.moveaxis(jacobian, 0, -1) for name, jacobian in jacobians.items()}


def _precision(name: str, size: int) -> type:
    """Differences have under seven digits, so maps and series lose none by single precision."""
    of_parameters = name in ("gradient", "point", "values", "states")
    return np.float64 if of_parameters or size <= _MAX_IN_DOUBLE else np.float32


def _norms(rows: Array) -> Array:
    """Along the last axis, without a copy."""
    return np.sqrt(np.einsum("...i,...i->...", rows, rows, dtype=float))


def _times(jacobian: Array, matrix: Array) -> Array:
    """`jacobian @ matrix`, for a matrix of no more columns than rows, in the Jacobian's memory."""
    columns = np.moveaxis(jacobian, -1, 0).reshape(len(matrix), math.prod(jacobian.shape[:-1]))
    product = columns[: matrix.shape[1]]
    for first in range(0, columns.shape[1], _BLOCK):
        block = slice(first, first + _BLOCK)
        moving = first + np.flatnonzero(columns[:, block].any(axis=0))  # most F's are always 0
        product[:, moving] = matrix.T @ columns[:, moving]
    return np.moveaxis(product.reshape(len(product), *jacobian.shape[:-1]), 0, -1)


def _axes(parameters: Parameters, optimum: Optimum) -> Array:
    """The axes (parameter, direction) of the optimiser's Hessian, among the free parameters.

    Differences along them keep the errors of the stiff directions out of the weak ones, which
    decide the standard errors.
    """
    free = (parameters.lower < parameters.upper) & ~at_bounds(parameters, optimum.point)
    free = free[: len(optimum.hessian)]
    axes = np.zeros((len(free), free.sum()))
    axes[free] = np.linalg.eigh(optimum.hessian[np.ix_(free, free)])[1]
    return axes


def _normal(jacobians: Look, given_parameters: Look | None, problem: FitProblem) -> Uncertainty:
    """From derivatives along the `_axes`, and any along the effects' own standard errors."""
    # The axes run from weak to stiff, and a gradient along a weak one has the least rounding.
    rows = np.triu(np.nan_to_num(jacobians.pop("gradient")))
    eigenvalues, vectors = np.linalg.eigh(rows + np.triu(rows, 1).T)
    flat = eigenvalues < _FLAT
    spread = vectors[:, ~flat] / np.sqrt(eigenvalues[~flat])
    level = jacobians["point"] @ vectors[:, flat]
    not_soft = (level[~problem.parameters.soft] ** 2).sum()
    undetermined = {
        name: _norms(jacobian @ vectors[:, flat].astype(jacobian.dtype))
        > _INVOLVED * _norms(jacobian)
        for name, jacobian in jacobians.items()
    }
    factors = {name: _times(jacobian, spread) for name, jacobian in jacobians.items()}
    for name, own in (given_parameters or {}).items():
        factors[name] = np.concatenate([factors[name], own], axis=-1)
    return Uncertainty(
        factor=factors.pop("point"),
        flat=level[: problem.fixed_effects],
        value_factor=factors.pop("values"),
        state_factor=factors.pop("states", None),
        factors=factors,
        undetermined=undetermined,
        at_rest=bool(not_soft < _INVOLVED and (eigenvalues > -_FLAT).all()),
    )


def _of_joint(objective: Objective, data: FitData, optimum: Optimum) -> Uncertainty:
    problem, point = objective.problem, optimum.point
    axes = _axes(problem.parameters, optimum)
    held = held_at(objective, data, point) if problem.random_effects else None

    def look(point: Vector) -> Look:
        _, gradient, stock = objective.value_and_grad(point, data)
        gradient = gradient if held is None else gradient + held.laplace_term(point)[1]
        return _look(problem, point, stock) | {"gradient": axes.T @ gradient}

    others = objective.each(look, point + _DIFFERENCE_STEP * axes.T)
    jacobians = _differences(look(point), others, axes.shape[1], _DIFFERENCE_STEP)
    return _normal(jacobians | {"point": axes}, None, problem)


def _of_marginal(objective: Objective, data: FitData, optimum: Optimum) -> Uncertainty | None:
    """The parameters vary by the marginal Hessian and move the mode, and the effects around it."""
    problem, fixed = objective.problem, objective.problem.fixed_effects
    marginal, axes = Marginal(objective, data, optimum.point), _axes(problem.parameters, optimum)
    if (best := marginal.at(optimum.point[:fixed])) is None:
        return None

    def moved(step: Vector) -> tuple[Vector, Vector]:
        if (mode := marginal.mode(best.point[:fixed] + step, best)) is None:
            return best.point, np.full(axes.shape[1], np.nan)
        return mode.point, axes.T @ marginal.differentiated(mode, central=True)[1]

    def looks(points: Array) -> Iterator[Look]:
        effects, stocks = objective.outcomes(points, data)
        for row, point in enumerate(points):
            look = _look(problem, effects[row], {name: own[row] for name, own in stocks.items()})
            yield look | ({"states": point} if problem.states else {})

    steps = np.vstack([np.zeros(fixed), _MARGINAL_STEP * axes.T])
    points, gradients = map(np.array, zip(*objective.each(moved, steps), strict=True))
    around = looks(points)
    here = next(around)
    jacobians = _differences(here, around, axes.shape[1], _MARGINAL_STEP)
    jacobians["gradient"] = (gradients[1:] - gradients[0]).T / _MARGINAL_STEP
    spread = np.pad(best.factor.spread().T, ((0, 0), (fixed, 0)))
    around = looks(points[0] + _DIFFERENCE_STEP * spread)
    return _normal(jacobians, _differences(here, around, len(spread), _DIFFERENCE_STEP), problem)


def uncertainty(objective: Objective, data: FitData, optimum: Optimum) -> Uncertainty | None:
    """From differences of gradients, one for each free parameter."""
    problem = objective.problem
    exact = problem.random_effects and not problem.uses_fisher
    return (_of_marginal if exact else _of_joint)(objective, data, optimum)

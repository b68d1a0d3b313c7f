"""The Hessian at an optimum, and by the delta method the uncertainty of all that follows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fasst.assessment.optimiser import Optimum
from fasst.assessment.parameters import Parameters, Vector
from fasst.assessment.problem import FitData
from fasst.assessment.variables import derived
from fasst.processes.arrays import Array
from fasst.progress import report_progress

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

_DIFFERENCE_STEP = 2e-6
_AT_BOUND = 1e-5
_FLAT = 1e-3  # a standard error of 30 on the optimiser's scale, where 1 is a large change
_INVOLVED = 0.05


@dataclass(frozen=True)
class Uncertainty:
    """A normal approximation on the optimiser's scale, given the parameters that are at bounds."""

    factor: Array
    """(parameter, direction): the point varies as this times standard normals."""
    flat: Array
    """(parameter, direction): the directions in which the likelihood does not fall."""
    value_factor: Array
    """As `factor`, for the parameters' own values."""
    factors: dict[str, Array]
    """The same for each derived quantity, (..., direction)."""
    undetermined: dict[str, NDArray[np.bool_]]
    """Where a derived quantity, or the `values`, change along a flat direction."""

    @property
    def positive_definite(self) -> bool:
        """Whether the negative log likelihood rises in every direction."""
        return not self.flat.shape[1]

    @property
    def standard_errors(self) -> Vector:
        """Of the parameters; NaN for one that is held, at a bound or not determined."""
        errors = np.linalg.norm(self.value_factor, axis=-1)
        return np.where(self.undetermined["values"] | (errors == 0), np.nan, errors)

    @property
    def correlations(self) -> Array:
        """Between the parameters; NaN where there is no standard error."""
        scaled = self.value_factor / self.standard_errors[:, None]
        return (scaled @ scaled.T).clip(-1, 1)

    def standard_error(self, name: str) -> Array:
        """Of a derived quantity."""
        return np.where(
            self.undetermined[name], np.nan, np.linalg.norm(self.factors[name], axis=-1)
        )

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


def uncertainty(objective: Objective, data: FitData, optimum: Optimum) -> Uncertainty:
    """From differences of exact gradients, one for each free parameter.

    They are taken along the axes of the optimiser's Hessian, so that the errors of the stiff
    directions stay out of the weak ones, which decide the standard errors.
    """
    parameters, point = objective.problem.parameters, optimum.point
    free = (parameters.lower < parameters.upper) & ~at_bounds(parameters, point)
    axes = np.zeros((len(point), free.sum()))
    axes[free] = np.linalg.eigh(optimum.hessian[np.ix_(free, free)])[1]

    def look(point: Vector) -> dict[str, Array]:
        _, gradient, stock = objective.value_and_grad(point, data)
        found = derived(stock, objective.problem.inputs.calendar)
        return found | {"gradient": axes.T @ gradient, "values": parameters.values(point)}

    here = look(point)
    jacobians = {
        name: np.zeros((*np.shape(values), axes.shape[1])) for name, values in here.items()
    }
    for axis, there in enumerate(objective.each(look, point + _DIFFERENCE_STEP * axes.T)):
        report_progress("Standard errors", axis + 1, axes.shape[1])
        for name, jacobian in jacobians.items():
            jacobian[..., axis] = (there[name] - here[name]) / _DIFFERENCE_STEP
    # The axes run from weak to stiff, and a gradient along a weak one has the least rounding.
    rows = np.triu(np.nan_to_num(jacobians.pop("gradient")))
    eigenvalues, vectors = np.linalg.eigh(rows + np.triu(rows, 1).T)
    flat = eigenvalues < _FLAT
    spread = vectors[:, ~flat] / np.sqrt(eigenvalues[~flat])
    factors = {name: jacobian @ spread for name, jacobian in jacobians.items()}
    undetermined = {
        name: np.linalg.norm(jacobian @ vectors[:, flat], axis=-1)
        > _INVOLVED * np.linalg.norm(jacobian, axis=-1)
        for name, jacobian in jacobians.items()
    }
    values = factors.pop("values")
    return Uncertainty(axes @ spread, axes @ vectors[:, flat], values, factors, undetermined)

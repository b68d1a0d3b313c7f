"""What is known of the parameters apart from the data: priors and random walks.

Each gives its negative log density, up to a constant, from the vector of all estimated values.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError
from fasst.parameters.quantities import Constant
from fasst.processes.arrays import Array, Numeric, namespace
from fasst.processes.likelihoods.likelihood import Information
from fasst.scenario.estimate import LognormalPriorSpec, NormalPriorSpec, PriorSpec, beta_shapes

_INSIDE = 1e-9  # keeps a logarithm finite at a bound
Positions = NDArray[np.intp]


class Prior:
    """A density of some of the estimated values, or of their logarithms."""

    def nll(self, values: Array) -> tuple[Array, Information]:
        """The negative log density, and its Fisher information."""
        raise NotImplementedError

    def log_jacobian(self, values: Array) -> Numeric:
        """What turns a density of logarithms into one of the values. The optimum leaves it out."""
        return 0.0


@dataclass(frozen=True, eq=False)
class NormalPrior(Prior):
    """Independent normals on the values at some positions or, if `of_log`, on their logs."""

    positions: Positions
    mean: float
    sd: float
    of_log: bool = False

    def _scale(self, values: Array) -> Array:
        own = values[self.positions]
        return namespace(own).log(own + 1e-300) if self.of_log else own

    def nll(self, values: Array) -> tuple[Array, Information]:
        scores = (self._scale(values) - self.mean) / self.sd
        return (scores**2).sum() / 2, [(scores, 1.0)]

    def log_jacobian(self, values: Array) -> Numeric:
        return -self._scale(values).sum() if self.of_log else 0.0


@dataclass(frozen=True, eq=False)
class BetaPrior(Prior):
    """Independent betas on the values at some positions, each between its own bounds."""

    positions: Positions
    bounds: NDArray[np.float64]
    """(2, position), as are the `shapes`."""
    shapes: NDArray[np.float64]
    sd: float

    def nll(self, values: Array) -> tuple[Array, Information]:
        xp, own, (low, high) = namespace(values), values[self.positions], self.bounds
        share = (own - low) / (high - low) * (1 - 2 * _INSIDE) + _INSIDE
        density = (self.shapes[0] - 1) * xp.log(share) + (self.shapes[1] - 1) * xp.log1p(-share)
        return -density.sum(), [(own, self.sd**-2)]


def read_prior(
    spec: PriorSpec, positions: Positions, numbers: list[Constant], bounds: NDArray[np.float64]
) -> Prior:
    """The prior of the `numbers` at these positions, whose `bounds` are (2, position)."""
    if isinstance(spec, NormalPriorSpec):
        return NormalPrior(positions, spec.mean, spec.sd)
    if isinstance(spec, LognormalPriorSpec):
        for number, low in zip(numbers, bounds[0], strict=True):
            if low < 0 or number.value <= 0:
                cure = "Use a normal prior."
                raise InputError(f"needs {number.name} to start and stay above 0. {cure}")
        return NormalPrior(positions, np.log(spec.median), spec.sd_log, of_log=True)
    shapes = np.array([beta_shapes(spec.mean, spec.sd, low, high) for low, high in bounds.T])
    return BetaPrior(positions, bounds, shapes.T, spec.sd)


@dataclass(frozen=True, eq=False)
class RandomWalk(Prior):
    """Normal steps from each value to the next: of the logarithm, if `of_log`."""

    positions: Positions
    """Of the walk's values in order; -1 for one that is not estimated."""
    held: NDArray[np.float64]
    """The values that are not estimated, and 0 for the others."""
    sd: float
    of_log: bool

    def _path(self, values: Array) -> Array:
        xp = namespace(values)
        path = xp.where(self.positions >= 0, values[self.positions], self.held)
        return xp.log(path) if self.of_log else path

    def nll(self, values: Array) -> tuple[Array, Information]:
        scores = namespace(values).diff(self._path(values)) / self.sd
        return (scores**2).sum() / 2, [(scores, 1.0)]

    def log_jacobian(self, values: Array) -> Numeric:
        return -self._path(values)[1:].sum() if self.of_log else 0.0

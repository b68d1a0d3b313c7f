"""What is known of the parameters apart from the data: priors and random walks.

Each gives its negative log density, less a `constant`, from the vector of all estimated values.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError
from fasst.parameters.quantities import Constant
from fasst.parameters.transforms import Transform
from fasst.processes.arrays import Array, Numeric, namespace
from fasst.processes.likelihoods.likelihood import Information
from fasst.scenario.estimate import (
    AutoregressivePriorSpec,
    DirichletPriorSpec,
    GammaPriorSpec,
    LognormalPriorSpec,
    NormalPriorSpec,
    PriorSpec,
    beta_shapes,
)

_INSIDE = 1e-9  # keeps a logarithm finite at a bound
SOFT_POWER = 1e-3
"""Of the distance to each soft bound, in the density."""
SOFT_MARGIN = 1e-4
"""Added to that distance."""
Positions = NDArray[np.intp]


def normal_constant(sd: float) -> float:
    """What a normal's negative log density has beside half its squared score."""
    return math.log(sd * math.sqrt(2 * math.pi))


def _log_beta(shapes: Array) -> float:
    return sum(map(math.lgamma, shapes)) - math.lgamma(sum(shapes))


class Prior:
    """A density of some of the estimated values, or of their logarithms."""

    def nll(self, values: Array) -> tuple[Array, Information]:
        """The negative log density, and its Fisher information."""
        raise NotImplementedError

    def constant(self) -> float:
        """What `nll` leaves out."""
        raise NotImplementedError

    def log_jacobian(self, values: Array) -> Numeric:
        """What turns a density of logarithms into one of the values. The optimum leaves it out."""
        return 0.0


@dataclass(frozen=True, eq=False)
class NormalPrior(Prior):
    """Independent normals on the values at some positions or, if `of_log`, on their logs."""

    positions: Positions
    mean: Numeric
    sd: Numeric
    of_log: bool = False
    groups: NDArray[np.bool_] | None = None
    """(group, position), if the mean of each group takes the place of `mean`."""

    def _scale(self, values: Array) -> Array:
        own = values[self.positions]
        return namespace(own).log(own + 1e-300) if self.of_log else own

    def nll(self, values: Array) -> tuple[Array, Information]:
        own, mean = self._scale(values), self.mean
        if self.groups is not None:
            mean = (self.groups @ own / self.groups.sum(axis=1)) @ self.groups
        scores = (own - mean) / self.sd
        return (scores**2).sum() / 2, [(scores, 1.0)]

    def constant(self) -> float:
        return sum(map(normal_constant, np.broadcast_to(self.sd, self.positions.shape)))

    def log_jacobian(self, values: Array) -> Numeric:
        return -self._scale(values).sum() if self.of_log else 0.0


@dataclass(frozen=True, eq=False)
class BetaPrior(Prior):
    """Independent betas on the values at some positions, each between its own bounds."""

    positions: Positions
    bounds: NDArray[np.float64]
    """(2, position), as are the `shapes`."""
    shapes: NDArray[np.float64]

    def nll(self, values: Array) -> tuple[Array, Information]:
        xp, own, (low, high) = namespace(values), values[self.positions], self.bounds
        share = (own - low) / (high - low) * (1 - 2 * _INSIDE) + _INSIDE
        logs, powers = xp.stack([xp.log(share), xp.log1p(-share)]), self.shapes - 1
        return -(powers * logs).sum(), [(logs, abs(powers))]

    def constant(self) -> float:
        return sum(map(_log_beta, self.shapes.T)) + np.log(np.diff(self.bounds, axis=0)).sum()


def soft_bounds(positions: Positions, bounds: NDArray[np.float64]) -> Prior:
    """All but uniform between the `bounds` (2, position), and finite on them."""
    ends = bounds + np.array([[-SOFT_MARGIN], [SOFT_MARGIN]])
    return BetaPrior(positions, ends, np.full(bounds.shape, 1 + SOFT_POWER))


@dataclass(frozen=True, eq=False)
class GammaPrior(Prior):
    """Independent gammas on the values at some positions."""

    positions: Positions
    shape: float
    scale: float

    def nll(self, values: Array) -> tuple[Array, Information]:
        scaled = values[self.positions] / self.scale
        logs = namespace(values).log(scaled + _INSIDE)
        return (scaled + (1 - self.shape) * logs).sum(), [(logs, abs(self.shape - 1))]

    def constant(self) -> float:
        return len(self.positions) * (math.lgamma(self.shape) + math.log(self.scale))


@dataclass(frozen=True, eq=False)
class AutoregressivePrior(Prior):
    """Each value of a series is normal around a weighted sum of those before it."""

    positions: Positions
    coefficients: tuple[float, ...]
    sd: float

    def nll(self, values: Array) -> tuple[Array, Information]:
        count = len(self.positions)
        earlier = sum(c * np.eye(count, k=-lag) for lag, c in enumerate(self.coefficients, 1))
        scores = (np.eye(count) - earlier) / self.sd @ values[self.positions]
        return (scores**2).sum() / 2, [(scores, 1.0)]

    def constant(self) -> float:
        return len(self.positions) * normal_constant(self.sd)


@dataclass(frozen=True, eq=False)
class DirichletPrior(Prior):
    """A symmetric Dirichlet on each of some rows of shares; the arrays are those of `Transform`."""

    rows: NDArray[np.bool_]
    total: NDArray[np.float64]
    rest: NDArray[np.float64]
    concentration: float

    def nll(self, values: Array) -> tuple[Array, Information]:
        xp, (row, position) = namespace(values), self.rows.nonzero()
        left = (1 - (self.rows * values).sum(axis=1) / self.total)[self.rest > 0]
        logs = xp.log(xp.concatenate([values[position] / self.total[row], left]))
        return (1 - self.concentration) * logs.sum(), [(logs, self.concentration - 1)]

    def constant(self) -> float:
        sizes = self.rows.sum(axis=1) + (self.rest > 0)
        return sum(_log_beta(np.full(size, self.concentration)) for size in sizes)


def merged(priors: Sequence[Prior]) -> list[Prior]:
    """The same density, with normals and betas as one each, which JAX compiles far sooner."""
    normals = [p for p in priors if isinstance(p, NormalPrior) and p.groups is None]
    betas = [p for p in priors if isinstance(p, BetaPrior)]
    found = [p for p in priors if p not in normals and p not in betas]
    for of_log in (False, True):
        if own := [p for p in normals if p.of_log == of_log]:
            columns = zip(
                *(np.broadcast_arrays(p.positions, p.mean, p.sd) for p in own), strict=True
            )
            positions, mean, sd = map(np.hstack, columns)
            found.append(NormalPrior(positions, mean, sd, of_log))
    if betas:
        columns = zip(*((p.positions, p.bounds, p.shapes) for p in betas), strict=True)
        found.append(BetaPrior(*map(np.hstack, columns)))
    return found


def _dirichlet(spec: DirichletPriorSpec, positions: Positions, transform: Transform) -> Prior:
    touched = transform.rows[:, positions].any(axis=1)
    rows = transform.rows[touched]
    if not np.array_equal(np.flatnonzero(rows.any(axis=0)), np.sort(positions)):
        raise InputError(
            "is for all the estimated shares of the recruits, or all that leave a region. Give it "
            "to stock.recruitment.share or movement.shares, or use another prior."
        )
    total, rest = transform.row_total[touched], transform.row_rest[touched]
    return DirichletPrior(rows, total, rest, spec.concentration)


def _maps(numbers: list[Constant]) -> NDArray[np.bool_]:
    """(map, number): which numbers stand side by side, a year's seasons counting as years."""
    keys = [number.key[: -3 if number.key[-2] == "seasons" else -1] for number in numbers]
    groups = np.array([[key == own for key in keys] for own in dict.fromkeys(keys)])
    if len(groups) == len(numbers):
        raise InputError("has one number for each median, so it would do nothing. Give a median.")
    return groups


def read_prior(
    spec: PriorSpec,
    positions: Positions,
    numbers: list[Constant],
    bounds: NDArray[np.float64],
    transform: Transform,
) -> Prior:
    """The prior of the `numbers` at these positions, whose `bounds` are (2, position)."""
    if isinstance(spec, DirichletPriorSpec):
        return _dirichlet(spec, positions, transform)
    if isinstance(spec, NormalPriorSpec):
        return NormalPrior(positions, spec.mean, spec.sd)
    if isinstance(spec, LognormalPriorSpec):
        for number, low in zip(numbers, bounds[0], strict=True):
            if low < 0 or number.value <= 0:
                cure = "Use a normal prior."
                raise InputError(f"needs {number.name} to start and stay above 0. {cure}")
        if isinstance(spec.median, str):
            return NormalPrior(positions, 0.0, spec.sd_log, of_log=True, groups=_maps(numbers))
        return NormalPrior(positions, np.log(spec.median), spec.sd_log, of_log=True)
    if isinstance(spec, AutoregressivePriorSpec):
        return AutoregressivePrior(positions, tuple(spec.coefficients), spec.sd)
    if isinstance(spec, GammaPriorSpec):
        if bounds[0].min() < 0:
            name = numbers[bounds[0].argmin()].name
            raise InputError(f"needs {name} to stay at 0 or above. Give it bounds that do.")
        return GammaPrior(positions, (spec.mean / spec.sd) ** 2, spec.sd**2 / spec.mean)
    if spec.between is not None:
        if bounds[0].min() < spec.between[0] or bounds[1].max() > spec.between[1]:
            reach = f"{bounds[0].min():g} to {bounds[1].max():g}"
            raise InputError(f"must cover the bounds, {reach}. Widen `between`, or narrow them.")
        bounds = np.tile(np.array(spec.between)[:, None], len(positions))
    shapes = np.array([beta_shapes(spec.mean, spec.sd, low, high) for low, high in bounds.T])
    return BetaPrior(positions, bounds, shapes.T)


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

    def constant(self) -> float:
        return (len(self.positions) - 1) * normal_constant(self.sd)

    def log_jacobian(self, values: Array) -> Numeric:
        return -self._path(values)[1:].sum() if self.of_log else 0.0

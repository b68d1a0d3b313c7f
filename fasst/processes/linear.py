"""Solves x = T(x) + b for a linear T that is known only as a function."""

import math
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from fasst.errors import RunError
from fasst.processes.arrays import Array, Numeric, namespace

EXACT = 1e-13
"""The relative residual of a solution that is to be exact."""
ROUGH = 1e-8
"""That of one within a Newton step, which the next step corrects."""
_ACCEPTABLE = 1e-9
_NEWTON_TOLERANCE = 1e-5  # well above that of a solve within T, whose rounding GMRES would chase


class DenseMap(NamedTuple):
    """T as a matrix (from, to). Arrays hold whole vectors, in any shape."""

    matrix: Array

    def __call__(self, values: Array) -> Array:
        """T(values)."""
        return (values.reshape(-1, len(self.matrix)) @ self.matrix).reshape(values.shape)

    def fixed_point(self, source: Array, tolerance: float = 0.0) -> Array:
        """The x for which x = T(x) + source."""
        xp, size = namespace(self.matrix, source), len(self.matrix)
        columns = source.reshape(-1, size).T
        return xp.linalg.solve(xp.eye(size) - self.matrix.T, columns).T.reshape(source.shape)

    def newton_step(self, excess: Array, slope: Array, _: Array) -> tuple[Array, Array]:
        """The vector x = T(slope * x) + excess, and the inverse that gives it."""
        xp = namespace(self.matrix, slope)
        inverse = xp.linalg.inv(xp.eye(len(self.matrix)) - self.matrix.T * slope)
        return inverse @ excess, inverse


class MatrixFreeMap(NamedTuple):
    """T as a function of arrays that end in `shape`, for GMRES."""

    function: Callable[[Array], Array]
    shape: tuple[int, ...]
    traced: bool = False
    """Whether the function holds JAX's arrays."""

    def __call__(self, values: Array) -> Array:
        """T(values), which may also be one flat vector."""
        whole = values.reshape(self.shape) if values.ndim == 1 else values
        return self.function(whole).reshape(values.shape)

    def fixed_point(self, source: Array, tolerance: float = EXACT, factor: Numeric = 1.0) -> Array:
        """The x for which x = T(factor * x) + source."""
        if self.traced or namespace(source, factor) is not np:
            from fasst.processes.krylov import krylov_solve

            return krylov_solve(lambda x: x - self(factor * x), source, tolerance, _ACCEPTABLE)
        from scipy.sparse.linalg import LinearOperator, gmres

        def residual(flat: Array) -> Array:
            return flat - self(factor * flat.reshape(source.shape)).ravel()

        target = source.ravel()
        operator = LinearOperator((source.size,) * 2, residual, dtype=float)
        solution, unfinished = gmres(operator, target, rtol=tolerance, restart=40, maxiter=25)
        if unfinished:
            error = np.linalg.norm(residual(solution) - target) / np.linalg.norm(target)
            if not error < max(_ACCEPTABLE, tolerance):
                raise RunError(
                    f"The equilibrium did not converge (relative error {error:.1g}). Check that "
                    "the oldest fish die at a rate well above 0, or start from a table."
                )
        return solution.reshape(source.shape)

    def newton_step(self, excess: Array, slope: Array, root: Array) -> tuple[Array, None]:
        """The vector x = T(slope * x) + excess, as far as it can still change the `root`."""
        tolerance = _NEWTON_TOLERANCE
        if namespace(excess) is np and (left := np.linalg.norm(excess)):
            tolerance = np.clip(EXACT * np.linalg.norm(root) / left, tolerance, 2.0)
        return self.fixed_point(excess, tolerance, slope), None

    def for_newton(self) -> "MatrixFreeMap":
        """The map of one vector, with JAX's arrays in it laid open, as `newton_solve` needs."""
        if not self.traced:
            return self
        import jax
        from jax.extend.core import ClosedJaxpr, jaxpr_as_fun

        traced = jax.make_jaxpr(self.function)(np.zeros(self.shape))
        program = traced.jaxpr

        def function(arrays: list[Array], values: Array) -> Array:
            return jaxpr_as_fun(ClosedJaxpr(program, arrays))(values)[0]

        return self._replace(function=jax.tree_util.Partial(function, traced.consts))


LinearMap = DenseMap | MatrixFreeMap


def linear_map(
    function: Callable[[Array], Array], shape: tuple[int, ...], xp: ModuleType, dense: bool
) -> LinearMap:
    """A linear function of arrays of one shape, which also works over leading axes.

    If `dense`, it is evaluated once on the identity and is then a matrix.
    """
    if not dense:
        return MatrixFreeMap(function, shape, traced=xp is not np)
    size = math.prod(shape)
    return DenseMap(function(xp.eye(size).reshape(size, *shape)).reshape(size, size))

"""Solves x = T(x) + b for a linear T that is known only as a function."""

import math
from collections.abc import Callable
from functools import cached_property
from types import ModuleType

import numpy as np

from fasst.errors import RunError
from fasst.processes.arrays import Array

_ACCEPTABLE = 1e-9


class LinearMap:
    """A linear function on arrays of one shape, which also works over leading axes.

    If `dense`, it is evaluated once on the identity and is a matrix from then on. Otherwise no
    matrix is formed and GMRES solves with it, which needs NumPy.
    """

    def __init__(
        self,
        function: Callable[[Array], Array],
        shape: tuple[int, ...],
        xp: ModuleType,
        dense: bool,
    ):
        self._function, self._shape, self._xp = function, shape, xp
        self._size = math.prod(shape)
        self.dense = dense or xp is not np

    @cached_property
    def _matrix(self) -> Array:
        identity = self._xp.eye(self._size).reshape(self._size, *self._shape)
        return self._function(identity).reshape(self._size, self._size)

    def __call__(self, values: Array) -> Array:
        """T(values)."""
        if not self.dense:
            return self._function(values)
        return (values.reshape(-1, self._size) @ self._matrix).reshape(values.shape)

    def fixed_point(self, source: Array, factor: Array = 1.0, tolerance: float = 1e-13) -> Array:
        """The x for which x = T(factor * x) + source.

        Where T holds a solve of its own, `tolerance` must be well above that one's, or GMRES
        chases its rounding error.
        """
        if self.dense:
            xp = self._xp
            scaled = self._matrix.T * xp.broadcast_to(factor, self._shape).reshape(self._size)
            columns = source.reshape(-1, self._size).T
            return xp.linalg.solve(xp.eye(self._size) - scaled, columns).T.reshape(source.shape)

        from scipy.sparse.linalg import LinearOperator, gmres

        def residual(flat: Array) -> Array:
            return flat - self._function(factor * flat.reshape(source.shape)).ravel()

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

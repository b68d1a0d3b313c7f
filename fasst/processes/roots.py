"""The one root finder, under the catch solver and the equilibrium: x = image(x) by Newton's method.

JAX never differentiates the iterations. It applies the implicit function theorem at the root,

    dx = (I - d image / dx)^-1 d image,

and as that rule calls the solver again and is itself differentiable, derivatives of every order
are exact. Differentiating one last Newton update instead is exact only in the first.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fasst.processes.arrays import ROOT, Array, Numeric

Image = Callable[[Array, Any], Array]
"""The function whose fixed point x (..., k) is sought, given x and the system."""
Update = Callable[[Array, Any], tuple[Array, Array]]
"""A better x, and the inverse (..., k, k) of I - d image / dx. Only JAX uses the inverse."""

QUADRATIC = 1e-8
"""Newton's method doubles its digits, so a last change of this share leaves only rounding error."""
_MAX_ITERATIONS = 500
_KRYLOV_TOLERANCE = 1e-11
_KRYLOV_ACCEPTABLE = 1e-8


def newton_solve(
    update: Update,
    image: Image,
    start: Array,
    system: Any,
    *,
    xp: Any = np,
    tolerance: float = QUADRATIC,
    floor: Numeric = 0.0,
    iterative: bool = False,
    solved: Any = False,
) -> Array:
    """Repeat `update` until x changes by less than the share `tolerance`, or by less than `floor`.

    `system` is a nest of tuples that holds every JAX array which the two functions use. Leading
    axes of x are independent systems. If `iterative`, `update` gives None for the inverse, and
    derivatives are found by GMRES. `solved` says that `start` is the root, and that the image does
    not change with x around it.
    """
    if xp is not np:
        return _differentiable(update, image, (start, floor, solved, system), tolerance, iterative)
    root = start
    for _ in range(0 if solved else _MAX_ITERATIONS):
        last, (root, _) = root, update(root, system)
        if not _moved(last, root, tolerance, floor):
            break
    return root


def _moved(old: Array, new: Array, tolerance: float, floor: Numeric) -> Any:
    return (abs(new - old) > tolerance * abs(new) + floor).any()


def _product(matrix: Array, vector: Array) -> Array:
    return (matrix * vector[..., None, :]).sum(axis=-1)


def _differentiable(
    update: Update, image: Image, given: Any, tolerance: float, iterative: bool
) -> Array:
    import jax
    from jax import lax
    from jax.ad_checkpoint import checkpoint_name

    # NumPy's arrays stay constants, so that no derivative is carried along for them.
    structure: Any
    leaves, structure = jax.tree.flatten(given)
    traced = [i for i, leaf in enumerate(leaves) if isinstance(leaf, jax.Array)]
    constants = [None if i in traced else leaf for i, leaf in enumerate(leaves)]

    def joined(arrays: list[Array]) -> Any:
        supplied = dict(zip(traced, arrays, strict=True))
        return structure.unflatten(supplied.get(i, leaf) for i, leaf in enumerate(constants))

    @jax.custom_jvp
    def solve(arrays: list[Array]) -> tuple[Array, Any]:
        start, floor, solved, system = joined(arrays)
        xp: Any = jax.numpy
        start = xp.asarray(start)
        inverse = None if iterative else xp.ones_like(start)[..., None] * xp.eye(start.shape[-1])
        _, root, inverse, _ = lax.while_loop(
            lambda at: _moved(at[0], at[1], tolerance, floor) & (at[3] < _MAX_ITERATIONS),
            lambda at: (at[1], *update(at[1], system), at[3] + 1),
            (xp.where(solved, start, xp.inf), start, inverse, 0),
        )
        return root, inverse

    @solve.defjvp
    def implicit(primals: Any, tangents: Any) -> Any:
        (arrays,), (changes,) = primals, tangents
        root, inverse = checkpoint_name(solve(arrays), ROOT)
        system = joined(arrays)[-1]
        _, push = jax.jvp(lambda moved: image(root, joined(moved)[-1]), (arrays,), (changes,))

        def operator(step: Array) -> Array:
            return step - jax.jvp(lambda x: image(x, system), (root,), (step,))[1]

        if iterative:
            from fasst.processes.krylov import krylov_solve

            change = krylov_solve(operator, push, _KRYLOV_TOLERANCE, _KRYLOV_ACCEPTABLE)
            return (root, None), (change, None)
        # The inverse only solves the system; higher derivatives come from the system itself.
        change = lax.custom_linear_solve(
            operator,
            push,
            solve=lambda _, right: _product(inverse, right),
            transpose_solve=lambda _, right: _product(inverse.mT, right),
        )
        return (root, inverse), (change, jax.numpy.zeros_like(inverse))

    return solve([leaves[i] for i in traced])[0]

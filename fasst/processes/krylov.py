"""Solves A x = b under JAX for a linear A that is known only as a function.

The method is GMRES in its adaptive "simpler" form, which calls A in one place.
JAX's own calls it in three, each of which is compiled, and solves within solves multiply them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import lax

from fasst.processes.arrays import Array

_RESTART = 30
_MAX_ITERATIONS = 1000
_STAGNATION = 0.9  # a residual that keeps this share of its norm is no new direction


def krylov_solve(
    operator: Callable[[Array], Array], right: Array, tolerance: float, acceptable: float
) -> Array:
    """The x for which operator(x) = right; NaN if the relative residual stays above `acceptable`.

    Derivatives of any order come from further solves, not from the iterations.
    """
    solve = partial(_minimal_residual, tolerance=tolerance, acceptable=acceptable)
    solution: Array = lax.custom_linear_solve(operator, jnp.asarray(right), solve, solve)
    return solution


def _minimal_residual(
    operator: Callable[[Any], Any], right: Any, tolerance: float, acceptable: float
) -> Any:
    scale = abs(right).max()
    target = right.ravel() / jnp.where(scale > 0, scale, 1.0)
    size, slots = jnp.linalg.norm(target), min(_RESTART, right.size)

    def unfinished(carry: Any) -> Any:
        count, _, residual, *_ = carry
        return (jnp.linalg.norm(residual) > tolerance * size) & (count < _MAX_ITERATIONS)

    def improve(carry: Any) -> Any:
        count, solution, residual, direction, directions, images = carry
        slot = count % slots
        image = operator(direction.reshape(right.shape)).ravel()
        overlaps = []
        for _ in range(2):  # Gram-Schmidt once would leave the images far from orthogonal
            overlaps.append((images @ image) * (jnp.arange(slots) < slot))
            image = image - overlaps[-1] @ images
        direction = direction - sum(overlaps) @ directions
        length = jnp.linalg.norm(image)
        image, direction = image / length, direction / length
        step = image @ residual
        left = residual - step * image
        stagnant = jnp.linalg.norm(left) > _STAGNATION * jnp.linalg.norm(residual)
        following = jnp.where(stagnant & (slot + 1 < slots), image, left)
        kept = directions.at[slot].set(direction), images.at[slot].set(image)
        return count + 1, solution + step * direction, left, following, *kept

    room = jnp.zeros((slots, right.size))
    start = 0, jnp.zeros_like(target), target, target, room, room
    _, solution, residual, *_ = lax.while_loop(unfinished, improve, start)
    converged = jnp.linalg.norm(residual) <= max(acceptable, tolerance) * size
    return jnp.where(converged, scale * solution, jnp.nan).reshape(right.shape)

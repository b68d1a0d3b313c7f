"""The few operations that NumPy and JAX spell differently, and batched products for both.

JAX is imported only once one of its arrays has been passed in.
"""

import operator
from collections.abc import Callable, Iterable
from functools import lru_cache, reduce
from importlib import import_module
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]
"""A NumPy array, or a JAX array, which is typed as one: the equations use only what both have."""
Numeric: TypeAlias = Array | float
"""An array, or one number that broadcasts against any."""
Index: TypeAlias = Array | int
"""A step or an age class, or an array of them."""

Carry = TypeVar("Carry")
_PLAIN = (np.ndarray, np.generic, float, int, type(None))
ROOT = "root"
"""The name under which JAX keeps a root, so that a backward pass does not solve for it again."""


def namespace(*arrays: Any) -> ModuleType:
    """`jax.numpy` if any of the arrays is JAX's, and otherwise `numpy`."""
    for array in arrays:
        if not isinstance(array, _PLAIN):
            return array.__array_namespace__()
    return np


def scan(
    xp: ModuleType, body: Callable[[Carry, Any], tuple[Carry, Any]], carry: Carry, indices: range
) -> tuple[Carry, Any]:
    """Call `carry, output = body(carry, index)` for each index, and stack the outputs.

    An output is an array, None, or a tuple or dict of those.
    """
    if xp is not np:
        from jax import lax

        return lax.scan(body, carry, xp.arange(indices.start, indices.stop))
    outputs = []
    for index in indices:
        carry, output = body(carry, index)
        outputs.append(output)
    return carry, _stack(outputs)


def each(xp: ModuleType, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function for each entry along its arguments' first axis, and stack as `scan` does."""
    if xp is not np:
        from jax import vmap

        return vmap(function)(*arguments)
    return _stack([function(*row) for row in zip(*arguments, strict=True)])


def recomputed(xp: ModuleType, function: Callable[..., Any]) -> Callable[..., Any]:
    """A loop's body whose backward pass works out its arrays again, all but its roots.

    Keeping them for every step takes ten times the memory, and on a CPU more time too.
    """
    if xp is np:
        return function
    import jax

    policy = jax.checkpoint_policies.save_only_these_names(ROOT)
    return jax.checkpoint(function, prevent_cse=False, policy=policy)


def _stack(outputs: list[Any]) -> Any:
    first = outputs[0] if outputs else None
    if first is None:
        return None
    if isinstance(first, dict):
        return {name: _stack([output[name] for output in outputs]) for name in first}
    if isinstance(first, tuple):
        columns = [_stack(list(column)) for column in zip(*outputs, strict=True)]
        return getattr(type(first), "_make", tuple)(columns)
    return np.array(outputs)


def invert_dominant(matrices: Array) -> Array:
    """The inverse of small matrices that need no pivoting, such as diagonally dominant ones."""
    xp, size = namespace(matrices), matrices.shape[-1]
    if size == 1:
        return 1 / matrices
    if xp is np:
        return np.linalg.inv(matrices)

    # With many matrices, the processor's vectors run across them rather than along their rows.
    across = matrices.size > 2 * size**3
    work = matrices.reshape(-1, size, size)
    work = xp.moveaxis(work, 0, -1) if across else work[..., None]

    def eliminate(work: Array, k: Array) -> tuple[Array, None]:
        here = (xp.arange(size) == k)[:, None]
        row = (xp.where(here, 1.0, work[..., k, :, :]) / work[..., k, k, None, :])[..., None, :, :]
        others = xp.where(here, 0.0, work) - work[..., :, k, None, :] * row
        return xp.where(here[:, None], row, others), None

    work = scan(xp, eliminate, work, range(size))[0]  # a call of LAPACK costs more than this
    return (xp.moveaxis(work, -1, 0) if across else work).reshape(matrices.shape)


def special(xp: ModuleType) -> ModuleType:
    """The special functions that go with an array library."""
    return import_module("scipy.special" if xp is np else "jax.scipy.special")


def add_up(values: Array, group: Array, groups: int) -> Array:
    """The sum of the values (entry, ...) in each group, (groups, ...)."""
    if len(group) == groups and (group == np.arange(groups)).all():
        return values
    sums = namespace(values).zeros((groups, *values.shape[1:]))
    if namespace(values) is not np:
        return sums.at[group].add(values)
    np.add.at(sums, group, values)
    return sums


def summed(arrays: Iterable[Array]) -> Array:
    """The sum of one or more arrays."""
    return reduce(operator.add, arrays)


def stack(arrays: Iterable[Numeric], axis: int) -> Array:
    """Stack arrays after broadcasting them to their common shape."""
    arrays = list(arrays)
    xp = namespace(*arrays)
    shape = np.broadcast_shapes(*{np.shape(array) for array in arrays})
    return xp.stack([xp.broadcast_to(array, shape) for array in arrays], axis=axis)


def multiply(vectors: Array, matrices: Array) -> Array:
    """Each row vector (..., i) times its matrix (..., i, j), with broadcasting: (..., j).

    Vectors that share a matrix become the rows of one product. Plain `matmul` would make one
    call of BLAS for each, which is ten times slower.
    """
    padded, order, rows, batch, product, back = _plan(vectors.shape, matrices.shape)
    result = vectors.reshape(padded).transpose(order).reshape(rows) @ matrices.reshape(batch)
    return result.reshape(product).transpose(back)


@lru_cache(maxsize=256)
def _plan(vectors: tuple[int, ...], matrices: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    count = max(len(vectors) - 1, len(matrices) - 2)
    vectors = (1,) * (count + 1 - len(vectors)) + vectors
    matrices = (1,) * (count + 2 - len(matrices)) + matrices
    own = [axis for axis in range(count) if matrices[axis] != 1]
    shared = [axis for axis in range(count) if matrices[axis] == 1]
    order = (*own, *shared, count)
    sharing = [vectors[axis] for axis in shared]
    return (
        vectors,
        order,
        (*(vectors[axis] for axis in own), int(np.prod(sharing)), vectors[-1]),
        (*(matrices[axis] for axis in own), *matrices[-2:]),
        (*(matrices[axis] for axis in own), *sharing, matrices[-1]),
        tuple(np.argsort(order).tolist()),
    )

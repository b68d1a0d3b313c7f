"""The series of `jumps` under JAX, at a cost in proportion to the links.

The number of jumps follows the rates, and JAX cannot run such a loop backwards. So the move and
its derivative in the rates are primitives, each with its transpose. A backward pass keeps only the
numbers before the move. Derivatives are exact: forwards to any order, and backwards once, with any
number of forward passes over that.

Rates are (link, ...) and numbers (region, ...), with other axes that broadcast together.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from fasst.processes.arrays import Array
from fasst.processes.jumps import MAX_ESTIMATED_JUMPS, series_terms
from fasst.processes.links import Indices, Links

_MIN_JUMPS = 0.05
_KEPT_TERMS = 32  # of the series, held at once for the derivative in the rates


def move_by_jumps(links: Links, expected: Array, numbers: Array) -> Array:
    """The numbers (..., region, kind, age, size) after a move at rates times their duration."""
    shape = np.broadcast_shapes(numbers.shape, (*expected.shape[:-4], 1, *expected.shape[-3:]))
    expected = expected.reshape((1,) * (len(shape) - expected.ndim) + expected.shape)
    arrays = (jnp.moveaxis(a, -4, 0) for a in (expected, jnp.broadcast_to(numbers, shape)))
    moved: Any = jnp.moveaxis(_move.bind(*arrays, links=links, backward=False), 0, -4)
    return moved


def _rows(array: Any, index: Indices) -> Any:
    return array.at[index.astype(np.int32)].get(
        mode="promise_in_bounds", wrap_negative_indices=False
    )


class _Series:
    """The Poisson-weighted sum of the powers of one jump."""

    def __init__(self, links: Links, expected: Any):
        self.links = links
        padded = jnp.concatenate([expected, jnp.zeros_like(expected[:1])])
        leaving = [_rows(padded, link) for link in links.outgoing]
        entering = [_rows(padded, link) for link in links.incoming]
        # The sum does not depend on the uniformisation rate, so neither does its derivative.
        fastest = jnp.max(lax.stop_gradient(sum(leaving)))
        self.possible = fastest <= MAX_ESTIMATED_JUMPS
        self.rate = jnp.where(self.possible, jnp.maximum(fastest, _MIN_JUMPS), _MIN_JUMPS)
        self.terms = series_terms(self.rate).astype(int)
        shares = 1 - sum(leaving) / self.rate, *(part / self.rate for part in (*leaving, *entering))
        self.staying, *moving = shares
        self.leaving, self.entering = moving[: len(leaving)], moving[len(leaving) :]

    def weight(self, jumps: Any) -> Any:
        """The probability of so many jumps."""
        logs = jumps * jnp.log(self.rate) - self.rate - lax.lgamma(jnp.maximum(jumps, 0) + 1.0)
        return jnp.where(self.possible, jnp.exp(logs), jnp.nan)

    def neighbours(self, values: Any, backward: bool) -> list[Any]:
        """The values at the far end of each region's first link, of its second, and so on."""
        links = self.links
        table, end = (links.outgoing, links.target) if backward else (links.incoming, links.source)
        return [_rows(values, np.append(end, 0)[link]) for link in table]

    def jump(self, values: Any, backward: bool) -> Any:
        """The values after one jump, or after its transpose."""
        shares = self.leaving if backward else self.entering
        pairs = zip(shares, self.neighbours(values, backward), strict=True)
        return sum((share * there for share, there in pairs), self.staying * values)

    def tail(self, values: Any, first: Any, backward: bool = False) -> Any:
        """The sum over k of the weight of `first` + k jumps times the values after k."""

        # The weight is carried, or XLA would work it out again for every fish.
        def horner(done: Any, carry: Any) -> Any:
            total, weight = carry
            return self.jump(total, backward) + weight * values, self.weight(self.terms - 2 - done)

        start = jnp.zeros_like(values), self.weight(self.terms - 1)
        return lax.fori_loop(0, self.terms - first, horner, start)[0]


def _moved(expected: Any, numbers: Any, *, links: Links, backward: bool) -> Any:
    return _Series(links, expected).tail(numbers, 0, backward)


def _change(expected: Any, numbers: Any, direction: Any, *, links: Links, backward: bool) -> Any:
    """The derivative of the moved numbers along a direction of the rates."""
    move = partial(_moved, numbers=numbers, links=links, backward=backward)
    return jax.jvp(move, (expected,), (direction,))[1]


def _slopes(expected: Any, numbers: Any, adjoint: Any, links: Links) -> Any:
    """The gradient in the rates of the sum of `adjoint` times the moved numbers.

    With a_k the adjoint after k jumps backwards and h_k the `tail` from k + 1, that of a link is
    the sum over k of h_k at its source times the rise of a_k along it, over the rate of jumps.
    """
    series = _Series(links, expected)

    def chunk(index: Any, carry: Any) -> Any:
        adjoint, kept, slopes = carry
        first = index * _KEPT_TERMS
        count = jnp.minimum(series.terms - 1 - first, _KEPT_TERMS)

        def keep(k: Any, carry: Any) -> Any:
            adjoint, kept = carry
            kept = lax.dynamic_update_index_in_dim(kept, adjoint, k, 0)
            return series.jump(adjoint, backward=True), kept

        def add(done: Any, carry: Any) -> Any:
            tail, weight, slopes = carry
            k = count - 1 - done
            tail = series.jump(tail, backward=False) + weight * numbers
            here = lax.dynamic_index_in_dim(kept, k, keepdims=False)
            pairs = zip(slopes, series.neighbours(here, backward=True), strict=True)
            slopes = [slope + tail * (there - here) for slope, there in pairs]
            return tail, series.weight(first + k), slopes

        adjoint, kept = lax.fori_loop(0, count, keep, (adjoint, kept))
        last = series.tail(numbers, first + count + 1), series.weight(first + count), slopes
        return adjoint, kept, lax.fori_loop(0, count, add, last)[2]

    room = jnp.zeros((_KEPT_TERMS, *numbers.shape))
    start = adjoint, room, [jnp.zeros_like(numbers)] * len(links.outgoing)
    slopes = lax.fori_loop(0, -((1 - series.terms) // _KEPT_TERMS), chunk, start)[2]
    shared = tuple(axis for axis in range(1, numbers.ndim) if expected.shape[axis] == 1)
    by_place = jnp.concatenate([slope.sum(axis=shared, keepdims=True) for slope in slopes])
    place = np.argsort(links.outgoing.ravel(), kind="stable")[: len(links.source)]
    return _rows(by_place, place) / series.rate


def _primitive(name: str, function: Callable[..., Any]) -> Primitive:
    """A primitive whose result is like its second argument, the numbers."""
    primitive = Primitive(name)

    def batched(arrays: Any, axes: Any, **settings: Any) -> tuple[Any, int]:
        pairs = zip(arrays, axes, strict=True)
        arrays = [a[:, None] if axis is None else jnp.moveaxis(a, axis, 1) for a, axis in pairs]
        numbers, rates = arrays.pop(1), jnp.broadcast_arrays(*arrays)
        size = max(numbers.shape[1], rates[0].shape[1])
        numbers = jnp.broadcast_to(numbers, (len(numbers), size, *numbers.shape[2:]))
        return primitive.bind(rates[0], numbers, *rates[1:], **settings), 1

    primitive.def_impl(jax.jit(function, static_argnames=("links", "backward")))
    primitive.def_abstract_eval(lambda _, numbers, *rest, **settings: numbers)
    mlir.register_lowering(primitive, mlir.lower_fun(function, multiple_results=False))
    batching.primitive_batchers[primitive] = batched
    return primitive


_move = _primitive("move_by_jumps", _moved)
_move_change = _primitive("move_by_jumps_change", _change)


def _transpose_move(adjoint: Any, expected: Any, _: Any, *, links: Links, backward: bool) -> Any:
    adjoint = ad.instantiate_zeros(adjoint)
    return None, _move.bind(expected, adjoint, links=links, backward=not backward)


def _transpose_change(
    adjoint: Any, expected: Any, numbers: Any, _: Any, *, links: Links, backward: bool
) -> Any:
    adjoint = ad.instantiate_zeros(adjoint)
    ends = (adjoint, numbers) if backward else (numbers, adjoint)
    return None, None, _slopes(expected, *ends, links)


def _differentiate_change(primals: Any, tangents: Any, **settings: Any) -> Any:
    tangents = tuple(map(ad.instantiate_zeros, tangents))
    return jax.jvp(partial(_change, **settings), tuple(primals), tangents)


ad.defjvp(
    _move,
    lambda direction, *arrays, **settings: _move_change.bind(*arrays, direction, **settings),
    lambda direction, expected, _, **settings: _move.bind(expected, direction, **settings),
)
ad.primitive_jvps[_move_change] = _differentiate_change
ad.primitive_transposes[_move] = _transpose_move
ad.primitive_transposes[_move_change] = _transpose_change

"""Movement as whole matrices: the exponential of the rates between every pair of regions."""

from typing import Any

import numpy as np

from fasst.processes.arrays import Array, namespace, scan
from fasst.processes.links import Links

_TINY = 8  # regions, up to which a product is fastest written out, and costs next to nothing
_HALVINGS = 24
_FEW_HALVINGS = 7
_MAX_JUMPS_FOR_FEW = 64.0  # up to which they miss a probability by less than 1e-13


def generator(links: Links, expected: Array) -> Array:
    """The moves along links as matrices (..., kind, age, size, from, to) whose rows add up to 0."""
    xp = namespace(expected)
    last = xp.moveaxis(expected, -4, -1)
    link_of_pair = np.full((links.regions,) * 2, len(links.source))
    link_of_pair[links.source, links.target] = np.arange(len(links.source))
    moves = xp.concatenate([last, xp.zeros_like(last[..., :1])], axis=-1)[..., link_of_pair]
    return moves - np.eye(links.regions) * moves.sum(axis=-1, keepdims=True)


def transition_matrices(links: Links, expected: Array) -> Array:
    """Probabilities (..., kind, age, size, from, to), from rates times their duration."""
    xp = namespace(expected)
    probability = _exponential(generator(links, expected))
    rounding = xp.where(probability < 0, probability, 0.0)
    if xp is not np:
        from jax.lax import stop_gradient

        rounding = stop_gradient(rounding)
    probability = probability - rounding
    return probability / probability.sum(axis=-1, keepdims=True)


def _exponential(generators: Array) -> Array:
    """The exponential of each generator in the last two axes.

    JAX's own takes seconds to compile, so there it is a Taylor series, scaled and squared.
    """
    xp = namespace(generators)
    if xp is np:
        from scipy.linalg import expm

        return expm(generators)
    import jax

    identity = np.eye(generators.shape[-1])
    if len(identity) <= _TINY:
        small = generators / 2**_HALVINGS
        series = small + _product(small, small / 2 + _product(small, small / 6))
        return identity + _squared(series, _HALVINGS)

    stiff = -generators.min() > _MAX_JUMPS_FOR_FEW
    first = generators / xp.where(stiff, 2.0**_HALVINGS, 2.0**_FEW_HALVINGS)
    second = first @ first
    third = second @ first
    series = first / 5040 + second / 40320 + third / 362880
    series = first / 24 + second / 120 + third / 720 + third @ series
    series = first + second / 2 + third / 6 + third @ series

    @jax.checkpoint  # or room would be cleared for its products even when they are not needed
    def further(excess: Array) -> Array:
        return _squared(excess, _HALVINGS - _FEW_HALVINGS)

    series = jax.lax.cond(stiff, further, lambda excess: excess, series)
    return identity + _squared(series, _FEW_HALVINGS)


def _squared(excess: Array, times: int) -> Array:
    """exp(2^times A) - I from exp(A) - I. Squaring exp(A) itself would lose digits."""

    def square(excess: Array, _: Any) -> tuple[Array, None]:
        return 2 * excess + _product(excess, excess), None

    return scan(namespace(excess), square, excess, range(times))[0]


def _product(left: Array, right: Array) -> Array:
    if left.shape[-1] > _TINY:
        return left @ right
    return (left[..., None] * right[..., None, :, :]).sum(-2)

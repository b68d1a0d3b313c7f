"""The action of a matrix exponential by uniformisation. JAX's is in `jumps_jax`.

Every fish is given the same expected number of jumps, the uniformisation rate, of which some lead
nowhere. The move is then a Poisson-weighted sum of powers of one sparse matrix. Every term is
positive, so unlike a Taylor or Krylov series it never gives negative fish.

A *variant* is one combination of the axes along which the rates differ, such as one age.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fasst.processes.arrays import Array
from fasst.processes.links import Links

_NEGLIGIBLE_WEIGHT = 1e-17
MAX_ESTIMATED_JUMPS = 1000.0
"""Expected in a sub-step under JAX. Faster movement gives NaN, from which a search steps back."""


def by_link(expected: Array) -> Array:
    """Rates (..., link, kind, age, size) as (link, variant)."""
    return np.moveaxis(expected, -4, 0).reshape(expected.shape[-4], -1)


def leaving(links: Links, expected: Array) -> Array:
    """The expected departures (region, variant), from those by (link, variant)."""
    total = np.zeros((links.regions, expected.shape[1]))
    np.add.at(total, links.source, expected)
    return total


def jump_matrix(links: Links, expected: Array, uniformisation_rate: float) -> Any:
    """The transition matrix (to, from) of one jump; both count the variants within the regions."""
    from scipy.sparse import csr_array, diags_array

    variants = expected.shape[1]
    uniformisation_rate = uniformisation_rate or 1.0
    ends = tuple(
        (end[:, None] * variants + np.arange(variants)).ravel()
        for end in (links.target, links.source)
    )
    moves = csr_array(
        (expected.ravel() / uniformisation_rate, ends), shape=(links.regions * variants,) * 2
    )
    return (moves + diags_array(1 - leaving(links, expected).ravel() / uniformisation_rate)).tocsr()


def poisson_weights(uniformisation_rate: float) -> Array:
    """The probabilities of 0, 1, 2, ... jumps, as far as they matter.

    They are built outwards from the likeliest, because exp(-rate) underflows for fast fish.
    """
    likeliest = int(uniformisation_rate)
    fewer = np.cumprod(np.arange(likeliest, 0, -1) / max(uniformisation_rate, 1.0))
    more = np.cumprod(
        uniformisation_rate / (likeliest + np.arange(1, 30 + 10 * math.sqrt(uniformisation_rate)))
    )
    total = 1 + fewer.sum() + more.sum()
    return np.concatenate([fewer[::-1], [1.0], more[more > _NEGLIGIBLE_WEIGHT * total]]) / total


def series_terms(uniformisation_rate: Any) -> Any:
    """How many of those probabilities leave out less than 1e-15, for JAX, which cannot look."""
    return uniformisation_rate + 8 * uniformisation_rate**0.5 + 10


def jump_series(values: Array, weights: Array, jump: Callable[[Array], Array]) -> Array:
    """The sum over k of weights[k] times the values after k jumps."""
    total = values * weights[0]
    for weight in weights[1:]:
        values = jump(values)
        total += weight * values
    return total


def by_variant(numbers: Array, rates: tuple[int, ...]) -> tuple[Array, Callable[[Array], Array]]:
    """The numbers as (region, variant, the rest) for rates of a shape, and the way back."""
    shape = np.broadcast_shapes(numbers.shape, (*rates[:-4], 1, *rates[-3:]))
    rates = (1,) * (len(shape) - len(rates)) + rates
    region = len(shape) - 4
    others = [axis for axis in range(len(shape)) if axis != region]
    varying = [axis for axis in others if rates[axis] > 1]
    order = [region, *varying, *(axis for axis in others if axis not in varying)]
    arranged = np.broadcast_to(numbers, shape).transpose(order)
    variants = math.prod(shape[axis] for axis in varying)

    def restore(values: Array) -> Array:
        return values.reshape(arranged.shape).transpose(np.argsort(order))

    return arranged.reshape(shape[region], variants, -1), restore

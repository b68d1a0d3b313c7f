"""Curves of length, age or weight.

Each takes the positions `x`, the `width` of the bins around them, and its parameters by name.
"""

from collections.abc import Sequence

import numpy as np

from fasst.processes.arrays import Array, namespace, stack

_ROUNDING = 1e-9


def logistic(x: Array, width: float, x50: Array, x95: Array) -> Array:
    """1 / (1 + 19^((x50 - x) / (x95 - x50))): a half at x50 and 0.95 at x95."""
    xp = namespace(x, x50, x95)
    return xp.exp(-xp.logaddexp(0.0, np.log(19) * (x50 - x) / (x95 - x50)))


def normal(x: Array, width: float, mode: Array, sd: Array) -> Array:
    """exp(-((x - mode) / sd)^2 / 2)."""
    return namespace(x, mode, sd).exp(-(((x - mode) / sd) ** 2) / 2)


def double_normal(
    x: Array,
    width: float,
    mode: Array,
    sd_left: Array,
    sd_right: Array,
    plateau: Array,
    left: Array,
    right: Array,
) -> Array:
    """Rises from `left` to 1 at the mode, stays there for `plateau`, and falls to `right`."""
    xp = namespace(x, mode, plateau)
    rise = normal(xp.minimum(x - mode, 0), width, 0.0, sd_left)
    fall = normal(xp.maximum(x - mode - plateau, 0), width, 0.0, sd_right)
    return (left + (1 - left) * rise) * (right + (1 - right) * fall)


def knife_edge(x: Array, width: float, edge: Array) -> Array:
    """The share of each bin that lies at or above `edge`."""
    xp = namespace(x, edge)
    if width == 0:
        return xp.where(x >= edge - _ROUNDING * abs(edge), 1.0, 0.0)
    return xp.clip((x - edge) / width + 0.5, 0, 1)


def lorenzen(x: Array, width: float, rate: Array, at_length: Array) -> Array:
    """rate * at_length / x: mortality that falls with length."""
    return rate * at_length / x


def power(x: Array, width: float, a: Array, b: Array) -> Array:
    """a x^b."""
    return a * x**b


def linear(x: Array, width: float, knots: Sequence[float], values: Sequence[Array]) -> Array:
    """Straight lines through the values at the knots, and flat beyond them."""
    xp = namespace(x)
    edges = np.asarray(knots)
    covered = xp.clip((x[..., None] - edges[:-1]) / np.diff(edges), 0, 1)
    ends = xp.ones_like(x)[..., None]
    weights = -xp.diff(xp.concatenate([ends, covered, 0 * ends], axis=-1), axis=-1)
    return (weights * stack(values, axis=-1)).sum(axis=-1)


def spline(x: Array, width: float, knots: Sequence[float], values: Sequence[Array]) -> Array:
    """A natural cubic spline through the logs of the values at the knots, and flat beyond them.

    On the values themselves a spline would swing below zero.
    """
    from scipy.interpolate import CubicSpline

    xp = namespace(x, *values)
    edges = xp.asarray(knots)
    basis = xp.asarray(CubicSpline(knots, np.eye(len(knots)), bc_type="natural").c)
    x = xp.clip(x, knots[0], knots[-1])
    piece = xp.clip(xp.searchsorted(edges, x, side="right") - 1, 0, len(knots) - 2)
    offset = (x - edges[piece])[..., None]
    weights = sum(basis[order][piece] * offset ** (3 - order) for order in range(4))
    return xp.exp((weights * xp.log(stack(values, axis=-1))).sum(axis=-1))


def row_weights(x: Array, width: float, edges: Array) -> Array:
    """The share (..., row) of each bin within each row of a table.

    A row holds from its edge up to the next row's; the first holds below its edge too.
    """
    xp = namespace(x)
    above = knife_edge(x[..., None], width, edges[1:])
    ends = xp.ones_like(x)[..., None]
    return -xp.diff(xp.concatenate([ends, above, 0 * ends], axis=-1), axis=-1)


def von_bertalanffy(x: Array, width: float, l_inf: Array, k: Array) -> Array:
    """Growth in cm a year: k (l_inf - x)."""
    return k * (l_inf - x)


def gompertz(x: Array, width: float, l_inf: Array, k: Array) -> Array:
    """Growth in cm a year: k x ln(l_inf / x)."""
    return k * x * namespace(x, l_inf).log(l_inf / x)


def richards(x: Array, width: float, l_inf: Array, k: Array, shape: Array) -> Array:
    """Growth in cm a year: k x ((l_inf / x)^shape - 1) / shape.

    Shape 1 is von Bertalanffy, 0 is Gompertz and -1 is logistic growth.
    """
    xp = namespace(x, l_inf, shape)
    log_ratio = xp.log(l_inf / x)
    tiny = abs(shape) < 1e-7
    safe = xp.where(tiny, 1.0, shape)
    limit = log_ratio + shape * log_ratio**2 / 2
    return k * x * xp.where(tiny, limit, xp.expm1(safe * log_ratio) / safe)

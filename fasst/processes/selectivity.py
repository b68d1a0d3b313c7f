"""Selectivity curves that take more than a line to write."""

from collections.abc import Sequence

import numpy as np

from fasst.processes.arrays import Array, namespace, stack

_JOIN_STEEPNESS = 20.0


def inverse_logit(x: Array) -> Array:
    """1 / (1 + exp(-x)), without overflow."""
    xp = namespace(x)
    return xp.exp(-xp.logaddexp(0.0, -x))


def _limb(
    distance: Array, to_end: Array, log_width: Array, top: Array, level: Array | None
) -> Array:
    """Half a bell that falls from `top`: to 0, or stretched so as to be at `level` at the end."""
    xp = namespace(distance, to_end, log_width)
    fall = xp.expm1(-(distance**2) * xp.exp(-log_width))
    if level is None:
        return top * (1 + fall)
    return top + (level - top) * fall / (xp.expm1(-(to_end**2) * xp.exp(-log_width)) - 1e-200)


def joined_double_normal(
    x: Array,
    width: float,
    *,
    peak: Array,
    top: Array,
    ascending: Array,
    descending: Array,
    height: Array,
    span: tuple[float, float],
    step: float,
    unit: float,
    start: Array | None = None,
    end: Array | None = None,
) -> Array:
    """The double normal of Methot and Wetzel (2013): two limbs and a flat top, smoothly joined."""
    xp, (first, last) = namespace(x, peak, top), span
    x = x / unit
    within = xp.clip(x, first, last)
    second_peak = peak + step + (0.99 * last - peak - step) * inverse_logit(top)
    rising = _limb(within - peak, first - peak, ascending, height, start)
    falling = _limb(within - second_peak, last - second_peak, descending, height, end)
    past_first, past_second = (
        inverse_logit(_JOIN_STEEPNESS * (within - at) / (1 + abs(within - at)))
        for at in (peak, second_peak)
    )
    curve = rising + past_first * (height + past_second * (falling - height) - rising)
    return curve * xp.minimum(x / first, 1.0) ** 2 if first > 0 else curve


def cubic_spline(
    x: Array, knots: Sequence[float], values: Sequence[Array], slopes: Sequence[Array] = ()
) -> Array:
    """The spline through the values: natural, or with the two `slopes` at its ends.

    Beyond the knots its end pieces go on. It is linear in values and slopes, so SciPy gives the
    basis once and the rest runs on either array library.
    """
    from scipy.interpolate import CubicSpline

    xp, count = namespace(x, *values, *slopes), len(knots)
    unit = np.eye(count + len(slopes))
    ends = ((1, unit[count]), (1, unit[count + 1])) if slopes else "natural"
    basis, edges = xp.asarray(CubicSpline(knots, unit[:count], bc_type=ends).c), xp.asarray(knots)
    piece = xp.clip(xp.searchsorted(edges, x, side="right") - 1, 0, count - 2)
    offset = (x - edges[piece])[..., None]
    weights = sum(basis[order][piece] * offset ** (3 - order) for order in range(4))
    return (weights * stack([*values, *slopes], axis=-1)).sum(axis=-1)

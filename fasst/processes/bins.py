"""How bins of length, age or time lie against edges."""

import numpy as np

from fasst.processes.arrays import Array, Numeric, namespace

_ROUNDING = 1e-9


def share_above(x: Array, width: float, edge: Numeric) -> Array:
    """The share of each bin, of this `width` around `x`, that lies at or above `edge`."""
    xp = namespace(x, edge)
    if width == 0:
        return xp.where(x >= edge - _ROUNDING * xp.abs(edge), 1.0, 0.0)
    return xp.clip((x - edge) / width + 0.5, 0, 1)


def row_weights(x: Array, width: float, edges: Array) -> Array:
    """The share (..., row) of each bin within each row of a table.

    A row holds from its edge up to the next row's; the first holds below its edge too.
    """
    xp = namespace(x)
    above = share_above(x[..., None], width, edges[1:])
    ends = xp.ones_like(x)[..., None]
    return -xp.diff(xp.concatenate([ends, above, 0 * ends], axis=-1), axis=-1)


def part_weights(steps: int, parts: int) -> Array:
    """The share (step, part) of each of a year's steps within each of its equal parts."""
    # In these units every edge is a whole number, so steps within one part stay alike.
    return row_weights((np.arange(steps) + 0.5) * parts, parts, np.arange(parts) * steps)


def bin_middles(edges: Array) -> Array:
    """The middle of each bin; the last, which is open, counts as wide as the one before it."""
    widths = np.diff(edges)
    return edges + np.append(widths, widths[-1]) / 2

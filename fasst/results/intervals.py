"""From an estimate and its standard error to a 95% interval."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Z_95 = 1.959964
_WIDEST_LOG = 20.0


def interval(
    estimate: ArrayLike, standard_error: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The ends for an amount that cannot be negative: normal on the scale of its logarithm."""
    value = np.asarray(estimate, dtype=float)
    spread = Z_95 * np.asarray(standard_error, dtype=float) / np.where(value > 0, value, 1.0)
    factor = np.exp(np.minimum(spread, _WIDEST_LOG))
    return value / factor, value * factor

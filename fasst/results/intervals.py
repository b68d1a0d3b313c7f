"""From an estimate and its standard error to a 95% interval, or to a probability."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Z_95 = 1.959964
QUADRANTS = ("green", "orange", "yellow", "red")
"""Of the Kobe plot: all well, overfishing, overfished, and both."""
_WIDEST_LOG = 20.0
_CERTAIN = 40.0  # standard deviations


def interval(
    estimate: ArrayLike, standard_error: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The ends for an amount that cannot be negative: normal on the scale of its logarithm."""
    value = np.asarray(estimate, dtype=float)
    spread = Z_95 * np.asarray(standard_error, dtype=float) / np.where(value > 0, value, 1.0)
    factor = np.exp(np.minimum(spread, _WIDEST_LOG))
    return value / factor, value * factor


def kobe_probabilities(ratios: ArrayLike, errors: ArrayLike, correlation: float) -> list[float]:
    """The probability of each of the `QUADRANTS`, from SSB/SSB_MSY and F/F_MSY.

    Their logs are jointly normal, with the spread that `interval` gives each.
    """
    from scipy.integrate import quad
    from scipy.special import ndtr

    values = np.asarray(ratios, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        limits = np.nan_to_num(-np.log(values) * values / np.asarray(errors), nan=_CERTAIN)
    low_ssb, low_f = limits.clip(-_CERTAIN, _CERTAIN)

    def density(angle: float) -> float:
        """The joint probability's derivative in the correlation, which is the sine of `angle`."""
        square = low_ssb**2 + low_f**2 - 2 * low_ssb * low_f * np.sin(angle)
        return float(np.exp(-square / (2 * np.cos(angle) ** 2)) / (2 * np.pi))

    gain = quad(density, 0, np.arcsin(np.clip(correlation, -1, 1)))[0]
    yellow = ndtr(low_ssb) * ndtr(low_f) + gain
    green, red = ndtr(low_f) - yellow, ndtr(low_ssb) - yellow
    return [max(float(share), 0.0) for share in (green, 1 - green - yellow - red, yellow, red)]

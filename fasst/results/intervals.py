"""From an estimate and its standard error to a 95% interval, or to a probability."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Z_95 = 1.959964
QUANTILES = (0.025, 0.5, 0.975)
QUADRANTS = ("green", "orange", "yellow", "red")
"""Of the Kobe plot: all well, overfishing, overfished, and both."""
_WIDEST_LOG = 20.0
_HALVINGS = 60
_FLAT = 1e-9
_CERTAIN = 40.0  # standard deviations


def interval(
    estimate: ArrayLike, standard_error: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The ends for an amount that cannot be negative: normal on the scale of its logarithm."""
    value = np.asarray(estimate, dtype=float)
    spread = Z_95 * np.asarray(standard_error, dtype=float) / np.where(value > 0, value, 1.0)
    factor = np.exp(np.minimum(spread, _WIDEST_LOG))
    return value / factor, value * factor


def mixture_interval(
    estimates: NDArray[np.float64], errors: NDArray[np.float64], weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The `QUANTILES` (3, ...) of a mixture of estimates (member, ...), each as in `interval`."""
    from scipy.special import ndtr

    centres = np.log(np.maximum(estimates, 1e-300))
    spreads = (errors / np.where(estimates > 0, estimates, 1.0)).clip(1e-12, _WIDEST_LOG / Z_95)
    wanted = np.reshape(QUANTILES, (-1, *[1] * (estimates.ndim - 1)))

    def crossing(level: NDArray[np.float64]) -> NDArray[np.float64]:
        low, high = (centres - 3 * spreads).min(axis=0), (centres + 3 * spreads).max(axis=0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2 + 0 * level
            below = np.tensordot(ndtr((middle[:, None] - centres) / spreads), weights, (1, 0))
            low, high = np.where(below < level, middle, low), np.where(below < level, high, middle)
        return low

    # Between two members that lie far apart, the median is anywhere: take the middle of the gap.
    return np.exp((crossing(wanted - _FLAT) + crossing(wanted + _FLAT)) / 2) * estimates.any(axis=0)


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

"""Stock Synthesis's priors, on the scale of the scenario's numbers."""

import math
from typing import Any

from fasst.importers.ss3.links import Link, exp, rounded
from fasst.importers.ss3.parameters import NORMAL_PRIOR, Parameter

SYMMETRIC_BETA, _BETA, _LOGNORMAL, _LOGNORMAL_BY_MEAN, _GAMMA = range(1, 6)
_MARGIN = 1e-4  # by which a beta reaches beyond each bound
_WIDEST_SECANT = 3.0
Prior = dict[str, Any]


def has_prior(parameter: Parameter) -> bool:
    """Whether it has one that Stock Synthesis can work out."""
    kind, mean, sd = parameter.prior_type, parameter.prior_mean, parameter.prior_sd
    if kind in (SYMMETRIC_BETA, _BETA):
        return sd > 0 and parameter.low < parameter.high and min(_powers(parameter)) > -1
    return SYMMETRIC_BETA <= kind <= NORMAL_PRIOR and sd > 0 and (kind != _GAMMA or mean > 0)


def _powers(parameter: Parameter) -> tuple[float, float]:
    """Of the distances to the lower and the upper bound, in a beta's density."""
    low, high, mean, sd = parameter.low, parameter.high, parameter.prior_mean, parameter.prior_sd
    if parameter.prior_type == SYMMETRIC_BETA:
        return sd, sd
    size = ((mean - low) * (high - mean) / sd**2 - 1) / (high - low)
    return size * (mean - low) - 1, size * (high - mean) - 1


def _beta_kernel(parameter: Parameter, value: float) -> float:
    share = (value - parameter.low + _MARGIN) / (parameter.high - parameter.low + 2 * _MARGIN)
    share, (lower, upper) = min(max(share, 1e-12), 1 - 1e-12), _powers(parameter)
    return -lower * math.log(share) - upper * math.log1p(-share)


def _log_median(parameter: Parameter) -> float:
    by_mean = parameter.prior_type == _LOGNORMAL_BY_MEAN
    return parameter.prior_mean - by_mean * parameter.prior_sd**2 / 2


def prior_constant(parameter: Parameter) -> float:
    """What Stock Synthesis's negative log prior has, and that of a fit lacks."""
    kind, mean, sd = parameter.prior_type, parameter.prior_mean, parameter.prior_sd
    if kind in (SYMMETRIC_BETA, _BETA):
        middle = (parameter.low + parameter.high) / 2
        return -_beta_kernel(parameter, mean if kind == _BETA else middle)
    return math.lgamma((mean / sd) ** 2) + math.log(sd**2 / mean) if kind == _GAMMA else 0.0


def prior_nll(parameter: Parameter) -> float:
    """The whole negative log prior, for a parameter whose prior is not in the fit."""
    kind, value, sd = parameter.prior_type, parameter.value, parameter.prior_sd
    mean, log = parameter.prior_mean, math.log(max(value, 1e-300))
    if kind in (SYMMETRIC_BETA, _BETA):
        return _beta_kernel(parameter, value) + prior_constant(parameter)
    if kind == _GAMMA:
        shape, scale = (mean / sd) ** 2, sd**2 / mean
        return value / scale + (1 - shape) * (log - math.log(scale)) + prior_constant(parameter)
    return ((value - mean if kind == NORMAL_PRIOR else log - _log_median(parameter)) / sd) ** 2 / 2


def _beta_moments(parameter: Parameter, weight: float) -> tuple[float, float]:
    """The mean and the sd of the beta whose log density is multiplied by a weight."""
    lower, upper = (max(1 + weight * power, 1e-3) for power in _powers(parameter))
    share, width = lower / (lower + upper), parameter.high - parameter.low + 2 * _MARGIN
    sd = width * math.sqrt(share * (1 - share) / (lower + upper + 1))
    return parameter.low - _MARGIN + width * share, sd


def _moments(parameter: Parameter, weight: float) -> tuple[float, float]:
    """The mean and the sd of the weighted prior; of its log, for a lognormal."""
    kind, mean, sd = parameter.prior_type, parameter.prior_mean, parameter.prior_sd
    if kind in (SYMMETRIC_BETA, _BETA):
        return _beta_moments(parameter, weight)
    if kind == _GAMMA:
        shape, rate = max(1 + weight * ((mean / sd) ** 2 - 1), 1e-3), weight * mean / sd**2
        return shape / rate, math.sqrt(shape) / rate
    return mean if kind == NORMAL_PRIOR else _log_median(parameter), sd / math.sqrt(weight)


def exact_prior(link: Link, weight: float) -> Prior | None:
    """The same prior for the link's number, if the scenario has a form for it."""
    own, kind = link.parameter, link.parameter.prior_type
    mean, sd = _moments(own, weight)
    if (line := link.line()) is None:
        by_log = link.by_log and math.isclose(link.at(mean + 1), math.e * link.at(mean))
        return _lognormal(link.at(mean), sd) if by_log and kind == NORMAL_PRIOR else None
    offset, slope = line
    moments = {"mean": rounded(offset + slope * mean), "sd": rounded(abs(slope) * sd)}
    if kind == NORMAL_PRIOR:
        return {"model": "normal", **moments}
    if kind in (SYMMETRIC_BETA, _BETA):
        ends = sorted(offset + slope * x for x in (own.low - _MARGIN, own.high + _MARGIN))
        between = [float(f"{end:.10g}") for end in ends]
        return {"model": "beta", **moments, "between": between} if link.bounds() else None
    if abs(offset) > 1e-9 * abs(slope) or slope < 0 or own.low < 0 or link.value <= 0:
        return None
    return {"model": "gamma", **moments} if kind == _GAMMA else _lognormal(slope * exp(mean), sd)


def _lognormal(median: float, sd: float) -> Prior:
    return {"model": "lognormal", "median": rounded(median), "sd_log": rounded(sd)}


def similar_prior(link: Link, weight: float) -> Prior | None:
    """A normal or lognormal prior with the same centre and, near it, the same spread."""
    own = link.parameter
    (mean, sd), of_log = _moments(own, weight), own.prior_type in (_LOGNORMAL, _LOGNORMAL_BY_MEAN)
    if own.prior_type == SYMMETRIC_BETA:  # its curvature, which is far less than its moments say
        sd = (own.high - own.low) / math.sqrt(8 * weight * own.prior_sd)
    reach = min(sd, _WIDEST_SECANT)
    points = [mean - reach, mean, mean + reach]
    low, middle, high = (link.at(exp(x) if of_log else x) for x in points)
    if low == high:
        return None
    if (of_log or link.by_log) and min(low, high, link.value) > 0:
        return _lognormal(middle, abs(math.log(high / low)) * sd / reach / 2)
    spread = abs(high - low) * sd / reach / 2
    return {"model": "normal", "mean": rounded(middle), "sd": rounded(spread)}

"""Numbers of the scenario that stand for Stock Synthesis parameters, and their `estimate`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from fasst.errors import Key, dotted
from fasst.importers.ss3.parameters import Parameter

_SYMMETRIC_BETA, _BETA, _LOGNORMAL_BY_MEAN = 1, 2, 4
_LOGNORMAL_PRIORS = (3, _LOGNORMAL_BY_MEAN)
_PRIORS_BY_MOMENTS = (2, 5, 6)  # beta, gamma and normal
_WIDEST_SECANT = 3.0


def exp(value: float) -> float:
    """The exponential, of bounds as wide as control files have."""
    return math.exp(min(max(value, -200.0), 200.0))


def logistic(value: float) -> float:
    """The inverse of the logit."""
    return 1 / (1 + exp(-value))


def rounded(value: float) -> float | int:
    """A number as it is written into the scenario."""
    short = float(f"{value:.7g}")
    return int(short) if short == int(short) and abs(short) < 1e6 else short


@dataclass(frozen=True, eq=False)
class Link:
    """A number that is estimated if its parameter is."""

    parameter: Parameter
    convert: Callable[[float], float] = float
    """From the parameter's scale to the scenario's; it rises or falls throughout."""
    by_log: bool = False
    """Whether a normal prior becomes a lognormal one."""
    bounded: bool = True
    """Whether the parameter's bounds can be carried over."""
    start: float | None = None
    """The value, where it is not quite the converted parameter."""
    also: tuple[Parameter, ...] = ()
    """Other parameters that this number replaces."""

    @property
    def value(self) -> float:
        """The number in the scenario."""
        return self.convert(self.parameter.value) if self.start is None else self.start

    @property
    def estimated(self) -> bool:
        """Whether it goes under `estimate`."""
        return any(parameter.estimated for parameter in (self.parameter, *self.also))

    def bounds(self) -> list[float] | None:
        """The parameter's bounds, if the number starts between them."""
        ends = (self.parameter.low, self.parameter.high)
        low, high = sorted(rounded(self.convert(end)) for end in ends)
        return [low, high] if self.bounded and low < rounded(self.value) < high else None

    def _beta(self) -> dict[str, Any] | None:
        """The parameter's beta prior, if the number is the parameter and keeps its bounds."""
        own = self.parameter
        low, high, mean, sd = own.low, own.high, own.prior_mean, own.prior_sd
        if own.prior_type not in (_SYMMETRIC_BETA, _BETA) or sd <= 0 or not self.bounds():
            return None
        if own.prior_type == _SYMMETRIC_BETA:  # both shapes are sd + 1
            mean, sd = (low + high) / 2, (high - low) / math.sqrt(4 * (2 * sd + 3))
        unconverted = all(self.convert(x) == x for x in (low, mean, high))
        if unconverted and (mean - low) * (high - mean) > 1.001 * sd**2:
            return {"model": "beta", "mean": rounded(mean), "sd": rounded(sd)}
        return None

    def prior(self) -> dict[str, Any] | None:
        """The same prior, or a normal or lognormal one with its centre and, near it, its spread."""
        if beta := self._beta():
            return beta
        mean, sd = self.parameter.prior_mean, self.parameter.prior_sd
        lognormal = self.parameter.prior_type in _LOGNORMAL_PRIORS
        mean -= sd**2 / 2 * (self.parameter.prior_type == _LOGNORMAL_BY_MEAN)
        if sd <= 0 or not (lognormal or self.parameter.prior_type in _PRIORS_BY_MOMENTS):
            return None
        reach = min(sd, _WIDEST_SECANT)
        points = [mean - reach, mean, mean + reach]
        low, middle, high = (self.convert(exp(x) if lognormal else x) for x in points)
        if (lognormal or self.by_log) and min(low, high) > 0:
            spread = abs(math.log(high / low)) * sd / reach / 2
            prior = {"model": "lognormal", "median": rounded(middle), "sd_log": rounded(spread)}
        else:
            spread = abs(high - low) * sd / reach / 2
            prior = {"model": "normal", "mean": rounded(middle), "sd": rounded(spread)}
        return prior if spread > 0 else None

    def entry(self, key: Key) -> str | dict[str, Any]:
        """Its entry under `estimate`."""
        settings = {"bounds": self.bounds(), "prior": self.prior()}
        stated = {name: value for name, value in settings.items() if value}
        return {"parameter": dotted(key), **stated} if stated else dotted(key)


def table_scale(parameters: list[Parameter]) -> dict[str, Link]:
    """The `scale` of a table that was made from these estimated parameters, if there are any."""
    if not parameters:
        return {}
    free = Parameter(parameters[0].label, parameters[0].line, 0.25, 4.0, 1.0, phase=1)
    return {"scale": Link(free, also=tuple(parameters))}


def links_in(tree: Any, key: Key = ()) -> Iterator[tuple[Key, Link]]:
    """Every link of a scenario, with its key."""
    if isinstance(tree, Link):
        yield key, tree
    elif isinstance(tree, dict | list):
        for name, item in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from links_in(item, (*key, name))


def plain(tree: Any) -> Any:
    """The scenario with numbers in place of its links, and without the keys that hold None."""
    if isinstance(tree, dict):
        return {name: plain(item) for name, item in tree.items() if item is not None}
    if isinstance(tree, list):
        return [plain(item) for item in tree]
    if isinstance(tree, Link):
        return rounded(tree.value)
    return rounded(float(tree)) if isinstance(tree, float) else tree

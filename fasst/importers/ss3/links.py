"""Numbers of the scenario that stand for Stock Synthesis parameters."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from fasst.errors import Key
from fasst.importers.ss3.parameters import Parameter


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
class Series:
    """The prior of a parameter's deviations, as the scenario's `autoregressive` one has it."""

    coefficients: tuple[float, ...]
    sd: float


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
    factor: float = 1.0
    """Multiplies the converted value, for another unit or sign."""
    series: Series | None = None
    """For one of a parameter's deviations: what takes the place of its own prior."""

    def at(self, parameter: float) -> float:
        """The number for a value of the parameter."""
        return self.factor * self.convert(parameter)

    @property
    def value(self) -> float:
        """The number in the scenario."""
        own = self.convert(self.parameter.value) if self.start is None else self.start
        return self.factor * own

    @property
    def estimated(self) -> bool:
        """Whether it goes under `estimate`."""
        return any(parameter.estimated for parameter in (self.parameter, *self.also))

    def bounds(self) -> list[float] | None:
        """The parameter's bounds, unless the number starts outside them."""
        ends = (self.parameter.low, self.parameter.high)
        low, high = sorted(rounded(self.at(end)) for end in ends)
        inside = low <= rounded(self.value) <= high and low < high
        return [low, high] if self.bounded and inside else None

    def line(self) -> tuple[float, float] | None:
        """The offset and the slope of the conversion, if it is straight but for any clipping."""
        low, step = self.parameter.low, (self.parameter.high - self.parameter.low) / 10 or 1.0
        first, middle, last = (self.at(low + share * step) for share in (7, 8, 9))
        if first == last or not math.isclose(middle - first, last - middle, rel_tol=1e-9):
            return None
        slope = (last - first) / (2 * step)
        return middle - slope * (low + 8 * step), slope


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

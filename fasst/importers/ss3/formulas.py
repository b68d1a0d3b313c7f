"""Values of the scenario that are made of others. What no fit can change is worked out at once."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fasst.importers.ss3.links import Link, exp, links_in, logistic


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


def is_by_time(value: Any) -> bool:
    """Whether a value is a map by year or by season."""
    return isinstance(value, dict) and all(key == "seasons" or key.isdecimal() for key in value)


def _each(value: dict[str, Any], function: Callable[[Any], Any]) -> dict[str, Any]:
    if "seasons" in value:
        return {"seasons": list(map(function, value["seasons"]))}
    return {year: function(part) for year, part in value.items()}


def _combined(model: str, values: tuple[Any, ...], neutral: float) -> Any:
    parts: list[Any] = []
    for value in values:
        parts += value["of"] if isinstance(value, dict) and value.get("model") == model else [value]
    numbers, others = list(filter(_is_number, parts)), [p for p in parts if not _is_number(p)]
    number = math.prod(numbers) if model == "product" else sum(numbers)
    if model == "product" and number == 0:
        return 0
    parts = [number] * (number != neutral or not others) + others
    return parts[0] if len(parts) == 1 else {"model": model, "of": parts}


def product(*factors: Any) -> Any:
    """The product of values."""
    return _combined("product", factors, 1)


def total(*terms: Any) -> Any:
    """The sum of values."""
    return _combined("sum", terms, 0)


def _transformed(model: str, function: Callable[[float], float], value: Any) -> Any:
    if is_by_time(value) and not any(links_in(value)):
        return _each(value, lambda part: _transformed(model, function, part))
    return function(value) if _is_number(value) else {"model": model, "of": value}


def exp_of(value: Any) -> Any:
    """The exponential of a value."""
    return _transformed("exp", exp, value)


def logistic_of(value: Any) -> Any:
    """The inverse logit of a value."""
    return _transformed("inverse_logit", logistic, value)


def times(value: Any, factor: float) -> Any:
    """A value in another unit: the factor goes into its numbers where it can."""
    if factor == 1:
        return value
    if is_by_time(value):
        return _each(value, lambda part: times(part, factor))
    if isinstance(value, Link):
        return replace(value, factor=factor * value.factor) if factor else 0
    return product(factor, value)


def at_start(value: Any) -> float:
    """A value that is one number at a time, as the run begins."""
    if isinstance(value, Link):
        return value.value
    if _is_number(value):
        return float(value)
    if is_by_time(value):
        return at_start(value.get("seasons", list(value.values()))[0])
    if value["model"] in ("exp", "inverse_logit"):
        return (exp if value["model"] == "exp" else logistic)(at_start(value["of"]))
    parts = list(map(at_start, value["of"]))
    return math.prod(parts) if value["model"] == "product" else sum(parts)


def identity(value: Any) -> Any:
    """What two values have in common only if they stay equal through a fit."""
    if isinstance(value, dict):
        return tuple((key, identity(part)) for key, part in value.items())
    if isinstance(value, list):
        return tuple(map(identity, value))
    is_link = isinstance(value, Link)
    return (id(value.parameter), value.value, value.factor) if is_link else value

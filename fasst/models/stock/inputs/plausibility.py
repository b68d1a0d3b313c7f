"""Warns of values that are possible but look like a slip of units."""

from collections.abc import Iterator

import numpy as np

from fasst.errors import dotted, warn
from fasst.models.stock.inputs.points import at_step_start, over_a_step
from fasst.models.stock.inputs.reading import StockInputs
from fasst.parameters.quantities import Constant, Curve, Quantity, constants

_LENGTH_ARGUMENTS = ("x50", "x95", "mode", "edge", "at_length", "l_inf")
_SMALLEST_FISH = 5.0  # cm, for the top of the grid
_LARGEST_FISH = 1000.0
_CONDITION = (0.02, 30.0)  # 100 g / cm3: about 0.1 for an eel and 5 for a sunfish or a scallop
_HEAVIEST_FISH = 1000.0  # kg
_HIGHEST_MORTALITY = 12.0
_HIGHEST_SELECTIVITY = 10.0  # a spline may swing above 1, but a percentage nears 100
_MAX_TYPED_DIGITS = 10


def warn_of_unit_slips(inputs: StockInputs) -> None:
    """Give one warning for each likely slip."""
    for message in dict.fromkeys((*_lengths(inputs), *_weights(inputs), *_rates(inputs))):
        warn(message)


def _was_fitted(inputs: StockInputs, quantity: Quantity) -> bool:
    """Whether a fit wrote any of its numbers, which then have more digits than anyone types.

    An estimate is no slip, and may well be odd: a catch leaves the scale of a selectivity free.
    A starting value that is about to be estimated can be one, so `estimate` alone does not tell.
    """
    numbers = (part.value for part in quantity.walk() if isinstance(part, Constant))
    return bool(getattr(inputs.spec, "estimate", None)) and any(
        float(f"{number:.{_MAX_TYPED_DIGITS}g}") != number for number in numbers
    )


def _values(inputs: StockInputs, quantity: Quantity) -> np.ndarray:
    return over_a_step(inputs.grid).schedule(quantity, inputs.calendar.steps).values


def _stated_lengths(inputs: StockInputs) -> Iterator[Constant]:
    parts = (part for quantity in inputs.quantities() for part in quantity.walk())
    curves = (part for part in parts if isinstance(part, Curve) and part.axis == "length")
    lengths = [curve.arguments.get(name) for curve in curves for name in _LENGTH_ARGUMENTS]
    for length in lengths:
        if isinstance(length, Quantity) and not _was_fitted(inputs, length):
            numbers = constants([length]).values()
            yield from (number for number in numbers if number.key[0] != "random_effects")


def _lengths(inputs: StockInputs) -> Iterator[str]:
    grid = inputs.grid
    if inputs.growth is None:
        return
    top = grid.bins * grid.length_bin
    if not _SMALLEST_FISH <= top <= _LARGEST_FISH:
        unit = "metres" if top < _SMALLEST_FISH else "millimetres"
        yield f"grid.max_length is {top:g} cm. Are lengths in {unit}? They must be in cm."
    suspects: dict[str, list[Constant]] = {"metres": [], "millimetres": []}
    for length in _stated_lengths(inputs):
        if 0 < length.value < top / 60 or length.value > 2 * top:
            suspects["metres" if length.value < top else "millimetres"].append(length)
    for unit, found in suspects.items():
        if found:
            more = f" (and {len(found) - 1} more like it)" if len(found) > 1 else ""
            yield (
                f"{dotted(found[0].key)} is {found[0].value:g} cm{more}, on a grid that reaches "
                f"{top:g} cm. Is it in {unit}? Lengths must be in cm."
            )
    if inputs.growth.key is not None or inputs.growth.curve is not None:
        return
    points = at_step_start(grid)
    shortest = points.value(inputs.recruitment.shortest)
    longest = points.value(inputs.recruitment.longest)
    if longest.max() < min(1.0, top / 200):
        yield f"Recruits are at most {longest.max():g} cm long. Is stock.recruitment.length in cm?"
    if inputs.growth.length_at_age is not None:
        first = points.value(inputs.growth.length_at_age)[0, :, :, :1]
        if (gap := abs(first - (shortest + longest)[0] / 2).max()) > grid.length_bin:
            yield (
                f"The middle of stock.recruitment.length is {gap:.3g} cm from the length that "
                "stock.growth.length_at_age gives recruits, so every age will be off by as much."
            )


def _weights(inputs: StockInputs) -> Iterator[str]:
    if _was_fitted(inputs, inputs.weight):
        return
    if inputs.growth is None:
        if (heaviest := _values(inputs, inputs.weight).max()) > _HEAVIEST_FISH:
            yield f"By stock.weight, a fish weighs {heaviest:,.0f} kg. Weights must be in kg."
        return
    weights, lengths = _values(inputs, inputs.weight), inputs.grid.lengths
    index = 2 * len(lengths) // 3
    weight = weights[..., min(index, weights.shape[-1] - 1)].max()
    condition = 1e5 * weight / lengths[index] ** 3
    by_length = "length" in inputs.weight.along
    if condition > _CONDITION[1] * (1 if by_length else 4) or (
        by_length and condition < _CONDITION[0]
    ):
        fish = f"a fish of {lengths[index]:g} cm" if by_length else "the heaviest fish"
        amount = f"{weight / 1000:,.0f} tonnes" if weight > 2000 else f"{weight:.3g} kg"
        heavy = condition > _CONDITION[1]
        grams = " If yours are in grams, divide them, or a, by 1000." if heavy else ""
        yield (
            f"By stock.weight, {fish} weighs {amount}. "
            f"Weights must be in kg, and lengths in cm.{grams}"
        )


def _rates(inputs: StockInputs) -> Iterator[str]:
    least = _values(inputs, inputs.natural_mortality).min()
    if least > _HIGHEST_MORTALITY and not _was_fitted(inputs, inputs.natural_mortality):
        yield f"stock.natural_mortality is at least {least:g} a year. Is it a percentage?"
    scale = "Are its lengths in cm?" if inputs.growth else "Are its ages in years?"
    usual = _values(inputs, inputs.weight).max()
    for fleet in inputs.fleets:
        key, rate = f"fleets.{fleet.name}", fleet.fishing_mortality
        for name in ("weight", "discard_weight"):
            own = getattr(fleet, name)
            if (
                own is not None
                and usual
                and not 0.01 < (ratio := _values(inputs, own).max() / usual) < 100
            ):
                yield f"{key}.{name} is {ratio:.3g} times stock.weight. Both must be in kg."
        if not _was_fitted(inputs, fleet.selectivity):
            if (most := _values(inputs, fleet.selectivity).max()) > _HIGHEST_SELECTIVITY:
                yield f"{key}.selectivity reaches {most:.3g}, where 1 is full. Is it a percentage?"
            elif most < 1e-3:
                yield f"{key}.selectivity is near 0 for every fish. {scale}"
        if rate is None or _was_fitted(inputs, rate):
            continue
        if (most := _values(inputs, rate).max()) > _HIGHEST_MORTALITY:
            yield f"{key} has a fishing mortality of {most:.3g} a year. Check its units."

"""Values that are given by a curve, or by a formula of other values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fasst.parameters.quantities import COVARIATE, Combined, Curve, Points, Quantity, Rescaled
from fasst.parameters.value_slots import SIZES, Slot, ValueContext, stretch
from fasst.scenario.bounds import ANY, NOT_NEGATIVE, Bounds
from fasst.scenario.values import (
    CombinationSpec,
    CurveSpec,
    FormulaSpec,
    RescaledSpec,
    ShapeSpec,
    TransformSpec,
)


def read_curve(context: ValueContext, spec: CurveSpec, slot: Slot) -> Quantity:
    """A curve, whose numbers are read as values in turn."""
    if (fault := _fault_of_axis(context, spec, slot)) is not None:
        return context.refuse(fault, slot.key)
    axis, covariate = COVARIATE if slot.covariate else spec.axis, slot.covariate
    slot = replace(slot, covariate=None)

    def part(key: str, bounds: Bounds | None) -> Quantity | tuple[Quantity, ...]:
        fixed = {"age", *SIZES} if key in spec.increasing() else set()
        stated = key in spec.model_fields_set
        inner = replace(
            slot.inside(key, fixed), bounds=bounds or slot.bounds, stated=stated, unit=None
        )
        value = getattr(spec, key)
        if isinstance(value, list):
            return tuple(context.read_at(item, inner.inside(i)) for i, item in enumerate(value))
        return context.read_at(value, inner)

    known = len(context.problems.found)
    parts = {key: part(key, spec.bounds[key]) for key in spec.arguments().values()}
    rising = {key: parts[key] for key in spec.increasing() if len(spec.increasing()) == 2}
    if rising and len(context.problems.found) == known:
        _check_order(context, rising, slot)
    arguments = {name: parts[key] for name, key in spec.arguments().items()}
    curve = Curve(type(spec).function, axis, arguments, spec.settings(), rising, covariate)
    if not isinstance(spec, ShapeSpec):
        return curve
    closed = replace(slot.bounds, above=False)
    low, high = part("low", closed), part("high", closed)
    assert isinstance(low, Quantity) and isinstance(high, Quantity)
    return Combined(stretch, (curve, low, high))


def _fault_of_axis(context: ValueContext, spec: CurveSpec, slot: Slot) -> str | None:
    """Why a curve cannot be a function of what it says, if it cannot."""
    if slot.covariate is not None:
        if "by" in type(spec).model_fields.keys() - spec.model_fields_set:
            return None
        return (
            f"is a curve of {spec.axis}, and must be one of the covariate. Use normal, "
            "double_normal, sigmoid, spline, linear or power, without `by`."
        )
    if spec.axis == "length" and not context.sizes:
        return (
            "is a curve of length, but the stock has no lengths. Give it by age (a50 and a95, "
            "`by: age`, `ages` or a table), or add stock.growth."
        )
    return None if spec.axis in slot.along else context.cannot_vary(spec.axis, slot)


def _check_order(context: ValueContext, rising: Mapping[str, Any], slot: Slot) -> None:
    first, second = rising
    gap = Combined(np.subtract, (rising[second], rising[first]))
    if (Points({}, {}).schedule(gap, context.calendar.steps).values <= 0).any():
        context.problems.add(
            f"must be larger than {first}. For a falling curve, give low: 1 and high: 0.",
            (*slot.key, second),
        )


def read_formula(context: ValueContext, spec: FormulaSpec, slot: Slot) -> Quantity:
    """A product, a sum, a transform or a rescaled curve."""
    if slot.measure != "rate":
        return context.refuse("cannot be a formula here. Give numbers or a table.", slot.key)
    inner = replace(slot.inside("of"), bounds=ANY, unit=None)
    if isinstance(spec, CombinationSpec):
        parts = (context.read_at(value, inner.inside(i)) for i, value in enumerate(spec.of))
        return Combined(spec.function, tuple(parts))
    if isinstance(spec, TransformSpec):
        return Combined(spec.function, (context.read_at(spec.of, inner),))
    assert isinstance(spec, RescaledSpec)
    if slot.covariate is not None:
        return context.refuse("has no effect on a preference. Give the curve itself.", slot.key)
    if spec.by not in slot.along:
        return context.refuse(context.cannot_vary(spec.by, slot), slot.key)
    curve = context.read_at(spec.of, replace(inner, bounds=NOT_NEGATIVE))
    return Rescaled(curve, spec.by, tuple(spec.at), spec.to == "maximum")

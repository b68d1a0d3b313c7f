"""Evaluates quantities of the same form as one, such as the double normals of ten fleets.

JAX compiles a kernel for nearly every operation on a single number. Taken one by one, the fleets'
curves would cost a third of a fit's compiling.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from fasst.parameters.indexing import PARAMETERS, Indexed
from fasst.parameters.quantities import Combined, Constant, Curve, Points, Quantity
from fasst.processes.arrays import Array, each, namespace, stack


def stacked(quantities: Sequence[Quantity], points: Points, axis: int = 0) -> Array:
    """The quantities' values, broadcast together and stacked along a new axis."""
    forms: dict[Hashable, list[Quantity]] = {}
    if namespace(points.changes.get(PARAMETERS)) is not np:
        for quantity in dict.fromkeys(quantities):
            forms.setdefault(_form(quantity, points), []).append(quantity)
    if all(len(alike) == 1 for alike in forms.values()):
        return stack((points.value(quantity) for quantity in quantities), axis=axis)
    blocks = [_of_one_form(alike, points) for alike in forms.values()]
    xp, shape = namespace(*blocks), np.broadcast_shapes(*(block.shape[1:] for block in blocks))
    values = xp.concatenate([xp.broadcast_to(block, (len(block), *shape)) for block in blocks])
    done = [quantity for alike in forms.values() for quantity in alike]
    if done != list(quantities):
        values = values[np.array([done.index(quantity) for quantity in quantities])]
    return xp.moveaxis(values, 0, axis)


def _form(quantity: Quantity, points: Points) -> Hashable:
    """What quantities must share to be evaluated as one."""
    if isinstance(quantity, Curve) and quantity.covariate is None:
        counts = [(k, len(v) if isinstance(v, tuple) else 0) for k, v in quantity.arguments.items()]
        return quantity.function, quantity.axis, tuple(counts), repr(quantity.settings)
    if isinstance(quantity, Combined):
        return quantity.function, len(quantity.operands)
    if isinstance(quantity, Indexed) and quantity.ages is None and quantity.positions is not None:
        return Indexed
    if isinstance(quantity, Constant) and quantity.name not in points.changes:
        return Indexed
    return quantity


def _of_one_form(alike: list[Any], points: Points) -> Array:
    first = alike[0]
    if len(alike) == 1:
        return points.value(first)[None]
    if isinstance(first, Constant | Indexed):
        return _looked_up(alike, points)
    parts = [stacked(column, points) for column in zip(*(q.parts() for q in alike), strict=True)]

    def function(*values: Array) -> Array:
        return first.function(*values) if isinstance(first, Combined) else first.at(points, values)

    return each(namespace(*parts), function, *parts)


def _looked_up(numbers: list[Constant | Indexed], points: Points) -> Array:
    one = np.ones((1,) * 5, dtype=np.intp)
    tables = [
        number.lookup(points) if isinstance(number, Indexed) else (-one, number.value * one)
        for number in numbers
    ]
    positions, held = (stack(column, axis=0) for column in zip(*tables, strict=True))
    if (positions < 0).all():
        return held.astype(float)
    vector = points.changes[PARAMETERS]
    return namespace(vector).where(positions >= 0, vector[positions], held)

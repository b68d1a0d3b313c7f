"""Which age classes share their values, whatever a fit estimates."""

import numpy as np

from fasst.parameters.indexing import Indexed
from fasst.parameters.quantities import ByAge, Points, Quantity
from fasst.processes.arrays import Array, namespace
from fasst.processes.bins import row_weights
from fasst.processes.cells import changes_with_age


def age_changes(quantities: list[Quantity], points: Points, steps: int) -> Array:
    """Whether any of the quantities may differ between each age class and the next.

    JAX's values cannot be compared, and two that are equal now may have different derivatives, so
    this goes by how the quantities are made.
    """
    points, _ = points.over(quantities, steps)
    ages = points.positions["age"]
    changes = np.zeros(ages.size - 1, dtype=bool)
    for part in (part for quantity in quantities for part in quantity.walk()):
        if "age" not in part.own_axes():
            continue
        edges = part.edges if isinstance(part, ByAge) else None
        edges = part.ages if isinstance(part, Indexed) else edges
        if edges is not None:
            changes |= changes_with_age(row_weights(ages.ravel(), points.widths["age"], edges))
        elif namespace(values := points.value(part)) is np:
            changes |= changes_with_age(values)
        else:
            changes[:] = True
    return changes

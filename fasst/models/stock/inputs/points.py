"""The ages and lengths at which the stock's quantities are evaluated."""

import numpy as np

from fasst.models.stock.equations.grid import Grid
from fasst.parameters.quantities import Changes, Points
from fasst.processes.arrays import Array
from fasst.processes.bins import bin_middles


def at_ages(grid: Grid, ages: Array, width: float, changes: Changes | None) -> Points:
    """The points for classes that are in the middle of `width` years at these `ages`."""
    if (size := grid.age_class) is not None:
        ages, width = (
            np.broadcast_to(np.floor(grid.class_ages / size + 1e-9) * size, ages.shape),
            0.0,
        )
    positions, length_width = {"age": ages.reshape(1, 1, 1, -1, 1)}, grid.width
    if grid.size != "none":
        lengths = grid.lengths
        if grid.length_classes:
            edges, length_width = np.array(grid.length_classes), 0.0
            lengths = bin_middles(edges)[np.searchsorted(edges[1:], lengths)]
        positions["length"] = lengths.reshape(1, 1, 1, 1, -1)
    return Points(positions, {"age": width, "length": length_width}, changes or {})


def _points(grid: Grid, age_width: float, changes: Changes | None) -> Points:
    return at_ages(grid, grid.class_ages + age_width / 2, age_width, changes)


def over_a_step(grid: Grid, changes: Changes | None = None) -> Points:
    """For rates: each class passes through one step's worth of ages.

    Without lengths a curve is taken at the class's own age, as in catch-at-age models.
    """
    return _points(grid, 0.0 if grid.size == "none" else grid.age_step, changes)


def at_step_start(grid: Grid, changes: Changes | None = None) -> Points:
    """For what is measured at an instant: each class has one exact age."""
    return _points(grid, 0.0, changes)

"""The ages and lengths at which the stock's quantities are evaluated."""

from fasst.models.stock.equations.grid import Grid
from fasst.parameters.quantities import Changes, Points


def _points(grid: Grid, age_width: float, changes: Changes | None) -> Points:
    ages = (grid.class_ages + age_width / 2).reshape(1, 1, 1, -1, 1)
    positions = {"age": ages}
    if grid.size != "none":
        positions["length"] = grid.lengths.reshape(1, 1, 1, 1, -1)
    return Points(positions, {"age": age_width, "length": grid.width}, changes or {})


def over_a_step(grid: Grid, changes: Changes | None = None) -> Points:
    """For rates: each class passes through one step's worth of ages.

    Without lengths a curve is taken at the class's own age, as in catch-at-age models.
    """
    return _points(grid, 0.0 if grid.size == "none" else grid.age_step, changes)


def at_step_start(grid: Grid, changes: Changes | None = None) -> Points:
    """For what is measured at an instant: each class has one exact age."""
    return _points(grid, 0.0, changes)

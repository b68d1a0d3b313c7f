"""When a stock spawns, and how much of the year's mortality comes before that."""

import numpy as np

from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.inputs.points import at_step_start
from fasst.models.stock.schema.biology import StockSpec
from fasst.parameters.quantities import Quantity
from fasst.parameters.values import ValueReader
from fasst.scenario.bounds import FRACTION

_KEY = "stock", "before_spawning"


def read_spawning(
    stock: StockSpec, reader: ValueReader, grid: Grid
) -> tuple[float | None, tuple[Quantity, ...]]:
    """The spawning time, if there is one, and any shares of F and of M that come before it.

    With such shares the time only dates the SSB, and is the mean share of M.
    """
    given, problems = stock.before_spawning, reader.problems
    if given is None:
        by_default = 0.0 if grid.size == "none" else None
        return by_default if stock.spawning_time is None else stock.spawning_time, ()
    if stock.spawning_time is not None:
        problems.add("stands in place of spawning_time. Keep one of the two.", _KEY)
    if grid.size != "none" or reader.calendar.steps_per_year != 1:
        problems.add("needs one step a year and no growth. Give spawning_time instead.", _KEY)
    fishing = reader.read(given.fishing, (*_KEY, "fishing"), bounds=FRACTION)
    natural = reader.read(given.natural, (*_KEY, "natural"), bounds=FRACTION)
    if problems.found:
        return 0.5, ()
    shares = at_step_start(grid).schedule(natural, reader.calendar.steps).values
    return float(np.clip(shares.mean().round(2), 0.01, 0.99)), (fishing, natural)

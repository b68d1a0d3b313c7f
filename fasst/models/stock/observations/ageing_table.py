"""An ageing-error matrix, read from a table."""

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.wide import with_a_row_per_bin
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.observations.bins import bin_of_rows
from fasst.models.stock.observations.context import refuse_repeats
from fasst.models.stock.observations.places import ROUNDING
from fasst.processes.bins import row_weights

_ROUNDED_SUM = 0.02


def read_ageing_error(
    spec: TableSpec, edges: NDArray[np.float64], grid: Grid
) -> NDArray[np.float64]:
    """The probability (class of the grid, class of the samples) of each reading.

    A true age holds up to the next that the table gives, and the last for all older fish.
    """
    table = with_a_row_per_bin(read_table(spec, ("true_age", "age")), "age", ("true_age",))
    true_ages, row = np.unique(table.lower_edges("true_age"), return_inverse=True)
    refuse_repeats(table, (row, table.lower_edges("age")), "true age and age as it is read")
    matrix = np.zeros((len(true_ages), len(edges)))
    shares = table.values(minimum=0, besides=("true_age",), add_up=False)
    np.add.at(matrix, (row, bin_of_rows(table, "age", edges)), shares)
    sums = matrix.sum(axis=1)
    first = np.isin(np.arange(len(row)), np.unique(row, return_index=True)[1])
    table.refuse(
        first & (abs(sums - 1) > _ROUNDED_SUM)[row],
        None,
        lambda at: (
            f"the readings of true age {true_ages[row[at]]:g} add up to {sums[row[at]]:.3g}, not "
            "1. Give each true age a row of shares, with the ages as they are read across."
        ),
    )
    if not len(true_ages) or true_ages[0] > grid.first_age + ROUNDING:
        message = f"needs a true_age of {grid.first_age:g}, at which fish recruit. Add its row."
        raise InputError(Problem(message, (), table.file))
    return row_weights(grid.class_ages + ROUNDING, 0.0, true_ages) @ (matrix / sums[:, None])

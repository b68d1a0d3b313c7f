"""Observed ages and lengths that the grid does not hold."""

import numpy as np

from fasst.errors import listing, warn
from fasst.io.tables.table import Table
from fasst.models.stock.equations.grid import Grid
from fasst.processes.arrays import Array

_MIN_CODE = 50.0  # years; a lone old fish below that is taken at its word


def max_age(grid: Grid) -> float:
    """The age at which the plus group begins."""
    return float(grid.class_ages[-1])


def max_length(grid: Grid) -> float:
    """The top of the grid, in cm."""
    return grid.bins * grid.length_bin


def check_ages(table: Table, ages: Array, counts: Array, grid: Grid, stated: bool) -> None:
    """Refuse codes such as 99, and warn of other fish that are older than the plus group's age.

    Where the classes are `stated`, such fish are expected unless they are most of the table.
    """
    oldest, present = max_age(grid), np.unique(ages[counts > 0])
    before = np.maximum(np.concatenate([[oldest], present[:-1]]), oldest)
    codes = present[(present > 2 * before) & (present >= _MIN_CODE)]
    table.refuse(
        (ages >= codes.min(initial=np.inf)) & (counts > 0),
        "age",
        lambda row: (
            f"is over twice grid.max_age, {oldest:g}, and twice the next oldest age. If it stands "
            "for a fish that was not aged, remove the row. For a plus group, give its first age."
        ),
    )
    older = (ages >= oldest + 1) & (counts > 0)
    share = counts[older].sum() / (counts.sum() or 1)
    if share > (0.5 if stated else 0):
        warn(
            f"{table.file}: {share:.1%} of the fish are older than grid.max_age, {oldest:g}, and "
            f"count in the plus group (row {listing(np.unique(table.rows[older]))}). Check that "
            "ages are in years, or raise grid.max_age to tell them apart."
        )


def refuse_lengths_beyond_grid(
    table: Table, column: str, lengths: Array, grid: Grid, cure: str = ""
) -> None:
    """Raise for the rows whose length is at or above the top of the grid."""
    message = (
        f"is beyond grid.max_length, {max_length(grid):g} cm. Check that it is in cm and not in "
        f"mm. Otherwise raise that{cure}."
    )
    table.refuse(lengths >= max_length(grid), column, lambda row: message)


def check_lengths(
    table: Table, column: str, lengths: Array, counts: Array, grid: Grid, shortest: float
) -> None:
    """For lengths that may lie outside the model's: a few are its tails, and most are a slip."""
    total = counts.sum() or 1
    longer = (lengths >= max_length(grid)) & (counts > 0)
    if counts[longer].sum() > total / 2:
        refuse_lengths_beyond_grid(table, column, lengths * longer, grid)
    if longer.any():
        warn(
            f"{table.file}: some fish are longer than grid.max_length, {max_length(grid):g} cm "
            f"(row {listing(np.unique(table.rows[longer]))}). Check their {column}, or raise that."
        )
    if counts[(lengths > 0) & (lengths < shortest / 4)].sum() > total / 2:
        warn(
            f"{table.file}: most fish are far shorter than the shortest recruit, {shortest:g} cm. "
            f"Check that {column} is in cm, or lower stock.recruitment.length."
        )

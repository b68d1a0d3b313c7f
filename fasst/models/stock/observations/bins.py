"""The bins of observed lengths and ages, and the fish that lie outside the grid."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fasst.errors import InputError, Problem, listing, warn
from fasst.io.fields import Number, Positive, Section, check_rising
from fasst.io.tables.table import Table
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.places import ROUNDING, Indices
from fasst.processes.arrays import Array
from fasst.processes.bins import bin_middles

_MAX_BINS = 2000
OFF_EDGE = 0.02  # of a bin: an age of 0.083 is one month
_MIN_CODE = 50.0  # years; a lone old fish below that is taken at its word


class LengthBins(Section):
    length_bin: Positive | None = None
    """The width of the table's length bins, in cm. `length` is a bin's lower edge."""
    length_bins: list[Annotated[Number, Field(ge=0)]] | None = Field(default=None, min_length=2)
    """Instead, the lower edge of every bin. The first and last take in all fish beyond them, and
    rows that fall in one bin are added up."""

    @model_validator(mode="after")
    def _has_bins(self) -> Self:
        if (self.length_bin is None) == (self.length_bins is None):
            raise ValueError("give exactly one of length_bin and length_bins.")
        check_rising("length_bins", self.length_bins)
        return self


class FirstBin(Section):
    truncated: bool = False
    """True if fish below the first bin are never sampled, so that it does not take them in."""

    def refuse_smaller(
        self, table: Table, column: str, edges: NDArray[np.float64], setting: ObservationContext
    ) -> None:
        """Raise for the rows of fish that cannot have been sampled."""
        if self.truncated and not setting.plan:
            message = f"is below the first bin, {edges[0]:g}. Remove the row, or truncated."
            smaller = table.lower_edges(column) < edges[0] - ROUNDING
            table.refuse(smaller, column, lambda row: message)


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


def bin_edges(
    table: Table,
    column: str,
    width: float,
    ends: tuple[float, float] | None,
    span: tuple[float, float],
) -> NDArray[np.float64]:
    """The lower edges of even bins between two `ends` or, without them, over the grid's `span`."""
    if ends is None:
        values = table.lower_edges(column)
        offsets, counts = np.unique(np.round(values / width % 1, 1) % 1, return_counts=True)
        usual = values[np.round(values / width % 1, 1) % 1 == offsets[counts.argmax()]].min()
        steps = (values - usual) / width
        table.refuse(
            abs(steps - np.round(steps)) > OFF_EDGE,
            column,
            lambda row: (
                f"is not the lower edge of a bin of {width:g}, as {usual:g} is. Correct it or "
                f"{column}_bin, or state the bins, so that rows are put into them."
            ),
        )
        lowest = min(span[0], values.min())
        first = usual - np.floor((usual - lowest) / width + 1 - OFF_EDGE) * width
        ends = (first + width * (first < -ROUNDING), span[1] - width * 2 * OFF_EDGE)
        if len(np.unique(values)) > 3 and (gap := np.gcd.reduce(np.round(steps).astype(int))) > 1:
            warn(
                f"{table.file} has a row every {gap * width:g} in {column}, but {column}_bin is "
                f"{width:g}, so the bins between are taken to be empty. Check {column}_bin."
            )
    count = np.floor((ends[1] - ends[0]) / width + OFF_EDGE) + 1
    if not 2 <= count <= _MAX_BINS:
        message = f"gives {count:.0f} bins. Choose it so that there are from 2 to {_MAX_BINS}."
        raise InputError(Problem(message, (f"{column}_bin",)))
    return ends[0] + width * np.arange(count)


def bin_of_rows(table: Table, column: str, edges: NDArray[np.float64]) -> Indices:
    """The bin that each row falls in."""
    values = table.lower_edges(column) + OFF_EDGE * np.diff(edges).min()
    return np.maximum(np.searchsorted(edges, values, side="right") - 1, 0)


def read_length_bins(
    table: Table, counts: Array, spec: LengthBins, inputs: StockInputs
) -> tuple[NDArray[np.float64], Indices]:
    """The lower edges of a table's length bins, and the bin of each row."""
    grid, lengths = inputs.grid, table.lower_edges("length")
    top, ends = max_length(grid), getattr(spec, "length_range", None)
    if spec.length_bins is None and ends is None:
        cure = ", or state the bins, so that the last takes in the longer fish"
        refuse_lengths_beyond_grid(table, "length", lengths, grid, cure)
    check_lengths(table, "length", lengths, counts, grid, inputs.lowest["length"])
    if spec.length_bins is not None:
        edges = np.array(spec.length_bins, dtype=float)
    else:
        assert spec.length_bin is not None
        edges = bin_edges(table, "length", spec.length_bin, ends, (0.0, top))
    if edges[-1] >= top:
        raise InputError(f"has bins above grid.max_length, {top:g} cm. Lower them, or raise that.")
    return edges, bin_of_rows(table, "length", edges)


def length_classes(grid: Grid) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The middle and the width of the class over which each bin's fish count as evenly spread."""
    if not grid.length_classes:
        return grid.lengths, np.full(len(grid.lengths), grid.width)
    edges = np.array(grid.length_classes)
    own, middles = np.searchsorted(edges[1:], grid.lengths), bin_middles(edges)
    return middles[own], 2 * (middles - edges)[own]


def length_shares(
    grid: Grid, edges: NDArray[np.float64], truncated: bool = False
) -> NDArray[np.float64]:
    """The share (length, bin) of each of the grid's bins that lies in each observed bin."""
    middles, widths = length_classes(grid)
    above = np.clip((middles[:, None] - edges) / widths[:, None] + 0.5, 0, 1)
    above[:, 0] = above[:, 0] if truncated else 1.0
    return -np.diff(above, append=0.0)

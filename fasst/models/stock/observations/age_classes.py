"""The age classes of a table, and the errors with which its fish were aged."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fasst.errors import InputError, Key, Problem, Problems, warn
from fasst.io.fields import Number, Positive, Section, check_rising
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.history import History
from fasst.models.stock.observations.ageing import readings
from fasst.models.stock.observations.ageing_table import read_ageing_error
from fasst.models.stock.observations.bins import bin_edges, bin_of_rows, check_ages, max_age
from fasst.models.stock.observations.context import ObservationContext, leave_out
from fasst.models.stock.observations.places import ROUNDING, Indices, StepWeights
from fasst.parameters.quantities import Constant, Quantity
from fasst.processes.arrays import Array
from fasst.scenario.bounds import ANY
from fasst.scenario.values import Value


@dataclass(frozen=True)
class AgeReadings:
    """How fish are read into the classes that begin at `edges`."""

    edges: NDArray[np.float64]
    sd: Quantity | None
    bias: Quantity
    matrix: NDArray[np.float64] | None
    """In place of those two, (age, class)."""

    def quantities(self) -> list[Quantity]:
        """The values that can be estimated."""
        return [self.bias] if self.sd is None else [self.bias, self.sd]

    def matrices(self, history: History, footprint: StepWeights) -> Array:
        """The probability (unit of the footprint or 1, age, class) of each reading."""
        if self.matrix is not None:
            return self.matrix[None]
        return readings(history, footprint, self.sd, self.bias, self.edges)


class AgeClassesSpec(Section):
    """The keys of a table of aged fish."""

    age_bin: Positive = 1.0
    """The width of the table's age classes, in years. `age` is a class's lower edge."""
    age_range: tuple[Number, Number] | None = None
    """The lower edges of the first and the last class, which take in all fish beyond them. By
    default the classes cover the grid. Classes above `grid.max_age` are pooled."""
    age_bins: list[Annotated[Number, Field(ge=0)]] | None = Field(default=None, min_length=2)
    """Instead of those two, the lower edge of every class."""
    ageing_sd: Value | None = None
    """The standard deviation of a reading, in years. It may vary with the true age."""
    ageing_bias: Value | None = None
    """The years by which readings are too old, on average. It may vary with the true age."""
    ageing_error: TableSpec | None = None
    """Instead of those two, a matrix: a row for each `true_age`, with the share of its fish that
    are read as each age across, or in long form with a column `age`."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.age_range is not None and not 0 <= self.age_range[0] < self.age_range[1]:
            raise ValueError("age_range must give an age, and then a larger one.")
        if self.age_bins and {"age_bin", "age_range"} & self.model_fields_set:
            raise ValueError("age_bins replaces age_bin and age_range. Remove them, or it.")
        check_rising("age_bins", self.age_bins)
        if self.ageing_error and (self.ageing_sd is not None or self.ageing_bias is not None):
            raise ValueError("ageing_error replaces ageing_sd and ageing_bias. Remove them, or it.")
        return self

    def read_classes(
        self, table: Table, counts: Array, setting: ObservationContext
    ) -> tuple[NDArray[np.float64], Indices, Array]:
        """The lower edges of the classes, the class of each row, and the fish that it adds."""
        grid, ages = setting.inputs.grid, table.lower_edges("age")
        check_ages(table, ages, counts, grid, stated=bool(self.age_range or self.age_bins))
        span = grid.first_age, max_age(grid) + grid.age_step / 2
        stated = self.age_bins or bin_edges(table, "age", self.age_bin, self.age_range, span)
        edges = _pooled_into_plus_group(np.array(stated, dtype=float), table, self, grid)
        classes = bin_of_rows(table, "age", edges)
        exact = all(key is None for key in (self.ageing_sd, self.ageing_bias, self.ageing_error))
        if exact and not setting.plan:
            # The model never has fish for a class that ends before recruitment.
            unborn = np.append(edges[1:], np.inf)[classes] <= grid.first_age + ROUNDING
            reason = f"are younger than stock.recruitment.age_at_recruitment, {grid.first_age:g}"
            counts = counts * leave_out(table, unborn & (counts > 0), reason, counts)
        return edges, classes, counts

    def read_ageing(
        self, key: Key, edges: NDArray[np.float64], setting: ObservationContext
    ) -> AgeReadings:
        """The errors of reading into these classes."""
        sd: Quantity | None = None
        bias: Quantity = Constant(0.0)
        if self.ageing_sd is not None:
            sd = setting.value(self, key, "ageing_sd", along={"age"})
        if self.ageing_bias is not None:
            bias = setting.value(self, key, "ageing_bias", along={"age"}, bounds=ANY)
        matrix, problems = None, Problems()
        if self.ageing_error is not None:
            with problems.gather(("ageing_error",)):
                matrix = read_ageing_error(self.ageing_error, edges, setting.inputs.grid)
        problems.raise_if_any()
        return AgeReadings(edges, sd, bias, matrix)


def _pooled_into_plus_group(
    edges: NDArray[np.float64], table: Table, spec: AgeClassesSpec, grid: Grid
) -> NDArray[np.float64]:
    """The model cannot tell apart the ages of its plus group, so no class may begin within it."""
    kept = edges[edges <= max_age(grid) + ROUNDING]
    stated = "age_bins" if spec.age_bins else "age_range" if spec.age_range else None
    if len(kept) < 2:
        message = f"leaves under two classes up to grid.max_age, {max_age(grid):g}. Raise that."
        raise InputError(Problem(message, (stated or "age_bin",)))
    if len(kept) < len(edges) and stated:
        warn(
            f"{table.file}: {stated} reaches {edges[-1]:g}, past grid.max_age, so the classes "
            f"from {kept[-1]:g} up are pooled. Raise grid.max_age to tell them apart."
        )
    return kept

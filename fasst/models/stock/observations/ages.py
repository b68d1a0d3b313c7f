"""Age samples and otoliths by length, as they are read: with error."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fasst.errors import InputError, Key, Problem, Problems, warn
from fasst.io.fields import Number, Positive
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.history import History
from fasst.models.stock.observations import samples
from fasst.models.stock.observations.ageing import readings
from fasst.models.stock.observations.ageing_table import read_ageing_error
from fasst.models.stock.observations.bins import (
    LengthBins,
    bin_edges,
    bin_of_rows,
    check_ages,
    length_shares,
    max_age,
    read_length_bins,
)
from fasst.models.stock.observations.context import ObservationContext, leave_out
from fasst.models.stock.observations.observation_set import SetData
from fasst.models.stock.observations.places import ROUNDING, Indices, distinct
from fasst.models.stock.observations.sample_tables import gather_samples, read_counts
from fasst.parameters.quantities import Constant, Quantity
from fasst.processes.arrays import Array, multiply
from fasst.processes.likelihoods.composition import Composition
from fasst.scenario.bounds import ANY
from fasst.scenario.values import Value


class AgesSpec(samples.SamplesSpec):
    """Age samples, around the catch at age of their period.

    Columns as for lengths, with `age` in years in place of `length`.
    """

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
        if any(low >= high for low, high in pairwise(self.age_bins or ())):
            raise ValueError("each of age_bins must be larger than the one before it.")
        if self.ageing_error and (self.ageing_sd is not None or self.ageing_bias is not None):
            raise ValueError("ageing_error replaces ageing_sd and ageing_bias. Remove them, or it.")
        return self

    def read(self, key: Key, setting: ObservationContext) -> "Ages":
        table, places, counts = read_counts(self, setting, ("age",))
        edges, classes, counts = _read_classes(table, counts, self, setting)
        found = gather_samples(table, places, counts, (classes, len(edges)))
        fields = samples.composition_fields(self, key, found, edges, setting)
        return Ages(**fields, bins=edges, **_read_ageing(self, key, edges, setting))


class AgeAtLengthSpec(LengthBins, AgesSpec):
    """Otoliths: the ages of the fish in each length bin, however those bins were chosen.

    Columns as for ages, and `length`. Each length bin is a sample of its own.
    """

    def read(self, key: Key, setting: ObservationContext) -> "AgeAtLength":
        table, places, counts = read_counts(self, setting, ("age", "length"))
        edges, classes, counts = _read_classes(table, counts, self, setting)
        lengths, bins = read_length_bins(table, counts, self, setting.inputs)
        found = gather_samples(table, places, counts, (classes, len(edges)), bins)
        bins = bins[found.first_row]
        return AgeAtLength(
            **samples.composition_fields(self, key, found, edges, setting, length=lengths[bins]),
            **_read_ageing(self, key, edges, setting),
            bins=edges,
            length_edges=lengths,
            place_of_unit=distinct(found.places.columns())[1],
            length_of_unit=bins,
        )


@dataclass(frozen=True, eq=False)
class Ages(samples.CompositionSet):
    """Around the catch at age of each sample's period."""

    bin_column = "age"
    label = "Mean age (years)"
    hindcast = True

    ageing_sd: Quantity | None
    ageing_bias: Quantity
    ageing_error: NDArray[np.float64] | None
    """The same for all units, (age, class)."""

    def quantities(self) -> list[Quantity]:
        spread = [] if self.ageing_sd is None else [self.ageing_sd]
        return [*super().quantities(), self.ageing_bias, *spread]

    def axes(self) -> set[str]:
        return super().axes() | {"age"}

    def readings(self, history: History) -> Array:
        """The probability (unit of the footprint or 1, age, class) of each reading."""
        if self.ageing_error is not None:
            return self.ageing_error[None]
        return readings(history, self.footprint, self.ageing_sd, self.ageing_bias, self.bins)

    def predict(self, history: History, data: SetData) -> Composition:
        fish = multiply(self.caught(history, {"age"})[..., 0], self.readings(history))
        return self.composition(history, fish, self.places.fleet)


@dataclass(frozen=True, eq=False)
class AgeAtLength(Ages):
    """Around the ages of the fish that were caught in each length bin.

    The expectation comes from the model's own fish by age and length, so it already holds what
    size-selective fishing has done to length at age.
    """

    hindcast = False

    length_edges: NDArray[np.float64]
    place_of_unit: Indices
    length_of_unit: Indices

    def axes(self) -> set[str]:
        return super().axes() | {"length"}

    def predict(self, history: History, data: SetData) -> Composition:
        shares = length_shares(history.grid, self.length_edges)
        by_bin = self.caught(history, {"age", "length"}) @ shares
        matrices = self.readings(history)
        matrices = matrices if len(matrices) == 1 else matrices[self.place_of_unit]
        fish = multiply(by_bin[self.place_of_unit, :, self.length_of_unit], matrices)
        return self.composition(history, fish, self.places.fleet[self.place_of_unit])


def _read_ageing(
    spec: AgesSpec, key: Key, edges: NDArray[np.float64], setting: ObservationContext
) -> dict[str, Any]:
    sd: Quantity | None = None
    bias: Quantity = Constant(0.0)
    if spec.ageing_sd is not None:
        sd = setting.value(spec, key, "ageing_sd", along={"age"})
    if spec.ageing_bias is not None:
        bias = setting.value(spec, key, "ageing_bias", along={"age"}, bounds=ANY)
    matrix, problems = None, Problems()
    if spec.ageing_error is not None:
        with problems.gather(("ageing_error",)):
            matrix = read_ageing_error(spec.ageing_error, edges, setting.inputs.grid)
    problems.raise_if_any()
    return {"ageing_sd": sd, "ageing_bias": bias, "ageing_error": matrix}


def _read_classes(
    table: Table, counts: Array, spec: AgesSpec, setting: ObservationContext
) -> tuple[NDArray[np.float64], Indices, Array]:
    """The lower edges of the classes, the class of each row, and the fish that it adds to it."""
    grid, ages = setting.inputs.grid, table.lower_edges("age")
    check_ages(table, ages, counts, grid, stated=bool(spec.age_range or spec.age_bins))
    span = grid.first_age, max_age(grid) + grid.age_step / 2
    edges = np.array(
        spec.age_bins or bin_edges(table, "age", spec.age_bin, spec.age_range, span), dtype=float
    )
    edges = _pooled_into_plus_group(edges, table, spec, grid)
    classes = bin_of_rows(table, "age", edges)
    exact = all(key is None for key in (spec.ageing_sd, spec.ageing_bias, spec.ageing_error))
    if exact and not setting.plan:
        # The model has no fish for a class that ends before recruitment, whatever its parameters.
        unborn = np.append(edges[1:], np.inf)[classes] <= grid.first_age + ROUNDING
        reason = f"are younger than stock.recruitment.age_at_recruitment, {grid.first_age:g}"
        counts = counts * leave_out(table, unborn & (counts > 0), reason, counts)
    return edges, classes, counts


def _pooled_into_plus_group(
    edges: NDArray[np.float64], table: Table, spec: AgesSpec, grid: Grid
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

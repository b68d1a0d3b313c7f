"""Age samples and otoliths by length, as they are read: with error."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from fasst.errors import Key
from fasst.io.fields import Number, Positive
from fasst.io.tables.table import Table
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.history import History
from fasst.models.stock.observations import samples
from fasst.models.stock.observations.observation_set import SetData
from fasst.models.stock.observations.places import Indices, ObservationContext, distinct
from fasst.parameters.quantities import Constant, Quantity
from fasst.processes.arrays import Array, namespace, special
from fasst.processes.bins import row_weights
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
    default the classes cover the grid."""
    ageing_sd: Value | None = None
    """The standard deviation of a reading, in years. It may vary with the true age."""
    ageing_bias: Value | None = None
    """The years by which readings are too old, on average. It may vary with the true age."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.age_range is not None and not 0 <= self.age_range[0] < self.age_range[1]:
            raise ValueError("age_range must give an age, and then a larger one.")
        return self

    def read(self, key: Key, setting: ObservationContext) -> "Ages":
        parameters, ageing = (
            samples.read_likelihood_parameters(self, key, setting),
            _read_ageing(self, key, setting),
        )
        table, places, counts = samples.read_counts(self, setting, ("age",))
        edges, classes = _read_classes(table, self, setting.inputs.grid)
        first, observed, labels = samples.gather_samples(
            table, places, counts, (classes, len(edges))
        )
        places = places.take(first)
        units, footprint = setting.units(places, **labels), setting.footprint(places)
        return Ages(key, self, units, observed, edges, footprint, places, parameters, *ageing)


class AgeAtLengthSpec(samples.LengthBins, AgesSpec):
    """Otoliths: the ages of the fish in each length bin, however those bins were chosen.

    Columns as for ages, and `length`. Each length bin is a sample of its own.
    """

    def read(self, key: Key, setting: ObservationContext) -> "AgeAtLength":
        parameters, ageing = (
            samples.read_likelihood_parameters(self, key, setting),
            _read_ageing(self, key, setting),
        )
        table, places, counts = samples.read_counts(self, setting, ("age", "length"))
        edges, classes = _read_classes(table, self, setting.inputs.grid)
        lengths, bins = samples.read_length_bins(table, self, setting.inputs.grid)
        first, observed, labels = samples.gather_samples(
            table, places, counts, (classes, len(edges)), bins
        )
        places, bins = places.take(first), bins[first]
        units = setting.units(places, **labels, length=lengths[bins])
        apart, place = distinct(places.columns())
        places = places.take(apart)
        parts = setting.footprint(places), places, parameters, *ageing, lengths, place, bins
        return AgeAtLength(key, self, units, observed, edges, *parts)


def ageing_error_matrix(ages: Array, width: float, sd: Array | None, edges: Array) -> Array:
    """The chance (age, class) that a fish is read into each class; the end classes are open.

    A fish's age is spread evenly over `width` years around `ages`, and is read with normal error.
    """
    if sd is None:
        return row_weights(ages, width, edges)
    xp = namespace(ages, sd)
    sd = sd[:, None] + 1e-6 * width

    def integral(z: Array) -> Array:  # of the normal distribution function
        return z * special(xp).ndtr(z) + xp.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

    distance = edges[1:] - ages[:, None]
    below = (integral((distance + width / 2) / sd) - integral((distance - width / 2) / sd)) * sd
    ends = xp.ones((len(ages), 1))
    return xp.maximum(xp.diff(xp.concatenate([0 * ends, below / width, ends], axis=1), axis=1), 0.0)


@dataclass(frozen=True, eq=False)
class Ages(samples.CompositionSet):
    """Around the catch at age of each sample's period."""

    bin_column = "age"
    label = "Mean age (years)"
    hindcast = True

    ageing_sd: Quantity | None
    ageing_bias: Quantity

    def quantities(self) -> list[Quantity]:
        spread = [] if self.ageing_sd is None else [self.ageing_sd]
        return [*super().quantities(), self.ageing_bias, *spread]

    def axes(self) -> set[str]:
        return super().axes() | {"age"}

    def readings(self, history: History) -> Array:
        """The chance (age, class) of each reading."""
        grid = history.grid
        ages = (
            grid.class_ages + grid.age_step / 2 + history.schedule(self.ageing_bias).values.ravel()
        )
        sd = None if self.ageing_sd is None else history.schedule(self.ageing_sd).values.ravel()
        return ageing_error_matrix(ages, grid.age_step, sd, self.bins)

    def predict(self, history: History, data: SetData) -> Composition:
        fish = self.caught(history, {"age"})[..., 0] @ self.readings(history)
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
        shares = samples.length_shares(history.grid, self.length_edges)
        by_bin = self.caught(history, {"age", "length"}) @ shares
        fish = by_bin[self.place_of_unit, :, self.length_of_unit] @ self.readings(history)
        return self.composition(history, fish, self.places.fleet[self.place_of_unit])


def _read_ageing(
    spec: AgesSpec, key: Key, setting: ObservationContext
) -> tuple[Quantity | None, Quantity]:
    sd, bias = None, Constant(0.0)
    if spec.ageing_sd is not None:
        sd = setting.value(spec, key, "ageing_sd", along={"age"})
    if spec.ageing_bias is not None:
        return sd, setting.value(spec, key, "ageing_bias", along={"age"}, bounds=ANY)
    return sd, bias


def _read_classes(table: Table, spec: AgesSpec, grid: Grid) -> tuple[NDArray[np.float64], Indices]:
    span = grid.first_age, grid.class_ages[-1] + grid.age_step / 2
    edges = samples.bin_edges(table, "age", spec.age_bin, spec.age_range, span)
    return edges, samples.bin_of_rows(table, "age", edges)

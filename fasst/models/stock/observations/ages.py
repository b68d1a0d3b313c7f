"""Age samples and otoliths by length, as they are read: with error."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.errors import Key
from fasst.models.stock.history import History
from fasst.models.stock.observations import samples
from fasst.models.stock.observations.age_classes import AgeClassesSpec, AgeReadings
from fasst.models.stock.observations.bins import (
    LengthBins,
    length_shares,
    read_length_bins,
)
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.observation_set import SetData
from fasst.models.stock.observations.places import Indices, distinct
from fasst.models.stock.observations.sample_tables import gather_samples, read_counts
from fasst.parameters.quantities import Quantity
from fasst.processes.arrays import multiply
from fasst.processes.likelihoods.composition import Composition


class AgesSpec(AgeClassesSpec, samples.SamplesSpec):
    """Age samples, around the catch at age of their period.

    Columns as for lengths, with `age` in years in place of `length`.
    """

    def read(self, key: Key, setting: ObservationContext) -> "Ages":
        table, places, counts = read_counts(self, setting, ("age",))
        edges, classes, counts = self.read_classes(table, counts, setting)
        found = gather_samples(table, places, counts, (classes, len(edges)))
        fields = samples.composition_fields(self, key, found, edges, setting)
        return Ages(**fields, bins=edges, ageing=self.read_ageing(key, edges, setting))


class AgeAtLengthSpec(LengthBins, AgesSpec):
    """Otoliths: the ages of the fish in each length bin, however those bins were chosen.

    Columns as for ages, and `length`. Each length bin is a sample of its own.
    """

    def read(self, key: Key, setting: ObservationContext) -> "AgeAtLength":
        table, places, counts = read_counts(self, setting, ("age", "length"))
        edges, classes, counts = self.read_classes(table, counts, setting)
        lengths, bins = read_length_bins(table, counts, self, setting.inputs)
        found = gather_samples(table, places, counts, (classes, len(edges)), bins)
        bins = bins[found.first_row]
        return AgeAtLength(
            **samples.composition_fields(self, key, found, edges, setting, length=lengths[bins]),
            ageing=self.read_ageing(key, edges, setting),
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

    ageing: AgeReadings

    def quantities(self) -> list[Quantity]:
        return [*super().quantities(), *self.ageing.quantities()]

    def axes(self) -> set[str]:
        return super().axes() | {"age"}

    def predict(self, history: History, data: SetData) -> Composition:
        matrices = self.ageing.matrices(history, self.footprint)
        fish = multiply(self.caught(history, {"age"})[..., 0], matrices)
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
        matrices = self.ageing.matrices(history, self.footprint)
        matrices = matrices if len(matrices) == 1 else matrices[self.place_of_unit]
        fish = multiply(by_bin[self.place_of_unit, :, self.length_of_unit], matrices)
        return self.composition(history, fish, self.places.fleet[self.place_of_unit])

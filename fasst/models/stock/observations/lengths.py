"""Length samples."""

from dataclasses import dataclass
from typing import Self

from pydantic import model_validator

from fasst.errors import Key
from fasst.io.fields import Number
from fasst.models.stock.history import History
from fasst.models.stock.observations import samples
from fasst.models.stock.observations.bins import (
    FirstBin,
    LengthBins,
    length_shares,
    read_length_bins,
)
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.observation_set import SetData
from fasst.models.stock.observations.sample_tables import gather_samples, read_counts
from fasst.processes.likelihoods.composition import Composition


class LengthsSpec(LengthBins, FirstBin, samples.SamplesSpec):
    """Length samples, around the catch at length of their period.

    Columns: the period, `fleet`, `length` and the count or proportion; optionally `region`, `sex`,
    `sample_size` and `sample`, which tells apart samples that are otherwise alike.
    """

    length_range: tuple[Number, Number] | None = None
    """With `length_bin`, the lower edges of the first and the last bin, which take in all fish
    beyond them. By default the bins cover the grid."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.length_range is not None:
            if self.length_bin is None:
                raise ValueError("length_bins already gives the range. Remove length_range.")
            if not 0 <= self.length_range[0] < self.length_range[1]:
                raise ValueError("length_range must give a length, and then a larger one.")
        return self

    def read(self, key: Key, setting: ObservationContext) -> "Lengths":
        table, places, counts = read_counts(self, setting, ("length",))
        edges, bins = read_length_bins(table, counts, self, setting.inputs)
        self.refuse_smaller(table, "length", edges, setting)
        found = gather_samples(table, places, counts, (bins, len(edges)))
        return Lengths(**samples.composition_fields(self, key, found, edges, setting), bins=edges)


@dataclass(frozen=True, eq=False)
class Lengths(samples.CompositionSet):
    """Around the catch at length of each sample's period."""

    bin_column = "length"
    label = "Mean length (cm)"
    hindcast = True

    spec: LengthsSpec

    def axes(self) -> set[str]:
        return super().axes() | {"length"}

    def predict(self, history: History, data: SetData) -> Composition:
        shares = length_shares(history.grid, self.bins, self.spec.truncated)
        fish = self.caught(history, {"length"})[:, 0] @ shares
        return self.composition(history, fish, self.places.fleet)

"""Samples of single fish's weights, or of a catch by market category."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fasst.errors import Key
from fasst.io.fields import Number, check_rising
from fasst.io.tables.units import check_unit
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.history import History
from fasst.models.stock.observations import samples
from fasst.models.stock.observations.bins import FirstBin, bin_of_rows, length_classes
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.observation_set import SetData
from fasst.models.stock.observations.per_fish import PerFish
from fasst.models.stock.observations.sample_tables import gather_samples, read_counts
from fasst.processes.arrays import Array, namespace
from fasst.processes.likelihoods.composition import Composition

COLUMN = "body_weight"
_TINY = 1e-12


class WeightsSpec(FirstBin, samples.SamplesSpec):
    """Samples by weight class, around the catch of their period.

    Columns as for lengths, with `body_weight` in kg in place of `length`.
    """

    weight_bins: list[Annotated[Number, Field(ge=0)]] = Field(min_length=2, max_length=2000)
    """The lower edge of every bin, in kg. The first and last take in all fish beyond them, and
    rows that fall in one bin are added up."""
    of: Literal["numbers", "biomass"] = "numbers"
    """Whether a sample holds the fish in each bin, or their weight."""

    @model_validator(mode="after")
    def _has_bins(self) -> Self:
        check_rising("weight_bins", self.weight_bins)
        return self

    def read(self, key: Key, setting: ObservationContext) -> "Weights":
        setting.need_lengths()
        table, places, counts = read_counts(self, setting, (COLUMN,))
        check_unit(table, table.position(COLUMN), "kg", scalable=False)
        edges = np.array(self.weight_bins, dtype=float)
        self.refuse_smaller(table, COLUMN, edges, setting)
        bins = bin_of_rows(table, COLUMN, edges), len(edges)
        found = gather_samples(table, places, counts, bins)
        return Weights(**samples.composition_fields(self, key, found, edges, setting), bins=edges)


def _at_edges(weights: Array, grid: Grid) -> tuple[Array, Array]:
    """The weights (..., length, 1) at both edges of each length class, from those at the middles.

    The log of weight is taken to be linear in that of length, which is exact for a L^b.
    """
    xp, (middles, widths) = namespace(weights), length_classes(grid)
    distinct, first, own = np.unique(middles, return_index=True, return_inverse=True)
    known = xp.log(xp.broadcast_to(weights, (*weights.shape[:-1], len(middles))) + _TINY)
    ends = []
    for edge, below in ((middles - widths / 2, own - 1), (middles + widths / 2, own)):
        left = below.clip(0, len(distinct) - 2)
        along = np.log(edge.clip(_TINY) / distinct[left]) / np.diff(np.log(distinct))[left]
        logs = known[..., first[left]] * (1 - along) + known[..., first[left + 1]] * along
        ends.append(xp.exp(logs)[..., None])
    return xp.minimum(*ends), xp.maximum(*ends) * (1 + 1e-9)


@dataclass(frozen=True, eq=False)
class Weights(samples.CompositionSet):
    """The fish of a length bin are spread evenly between the weights at its edges."""

    bin_column = COLUMN
    label = "Mean weight (kg)"
    hindcast = True

    spec: WeightsSpec

    def axes(self) -> set[str]:
        return super().axes() | {"sex", "length"}

    def predict(self, history: History, data: SetData) -> Composition:
        xp = history.xp
        weight = self.size(PerFish(history, self.footprint), "weight")
        if len(weight) > 1:  # that of each unit's first step and region
            weight = weight[np.unique(self.footprint.unit, return_index=True)[1]]
        fish = self.by_sex(history, self.axes() | ({"age"} if weight.shape[2] > 1 else set()))
        low, high = _at_edges(weight, history.grid)
        limits = np.append(self.bins, np.inf)
        limits[0] = limits[0] if self.spec.truncated else 0.0
        cuts = xp.clip(limits, low, high)
        per_fish = xp.diff(cuts, axis=-1) / (high - low)
        if self.spec.of == "biomass":
            whole = (cuts[..., 1:] + cuts[..., :-1]) / (low + high)
            per_fish = per_fish * whole * weight[..., None]
        by_bin = (fish[..., None, :] @ per_fish).sum(axis=(1, 2, 3))
        return self.composition(history, by_bin, self.places.fleet)

"""Samples of stock composition: which populations the fish of a catch or a survey belong to."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from fasst.errors import InputError, Key
from fasst.models.stock.history import History
from fasst.models.stock.observations import samples
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.observation_set import SetData
from fasst.models.stock.observations.sample_tables import gather_samples, read_counts
from fasst.processes.arrays import Array
from fasst.processes.likelihoods.composition import Composition

_COLUMN = "population"


class StockCompositionSpec(samples.SamplesSpec):
    """Fish assigned to their populations, as by genetics or otoliths.

    Columns: the period, `fleet`, `population` and the count or proportion, or a column for each
    population; optionally `region`, `sex`, `sample_size` and `sample`.
    """

    @model_validator(mode="after")
    def _has_no_order(self) -> Self:
        for key in sorted({"across", "compress_tails", "sexed_from"} & self.model_fields_set):
            raise ValueError(f"{key} is only for samples by age or length. Remove it.")
        if self.sexes == "together":
            raise ValueError("`sexes: together` is only for samples by age or length. Remove it.")
        return self

    def read(self, key: Key, setting: ObservationContext) -> "StockComposition":
        if not (names := setting.inputs.populations):
            raise InputError("needs two or more `populations`. Add them, or remove it.")
        table, places, counts = read_counts(self, setting, (_COLUMN,))
        # A plan without the column has a stand-in of 0, which no population can be called.
        planned = setting.plan and set(table.texts(_COLUMN)) == {"0"}
        bins = np.zeros(len(table), np.intp) if planned else table.names(_COLUMN, names)
        found = gather_samples(table, places, counts, (bins, len(names)))
        edges = np.arange(len(names), dtype=np.float64) - 0.5
        fields = samples.composition_fields(self, key, found, edges, setting)
        return StockComposition(**fields, bins=edges, names=names)


@dataclass(frozen=True, eq=False)
class StockComposition(samples.CompositionSet):
    """Around each population's share of the fish that the sample's gear takes.

    The middles of the bins count the populations from 0, so a sample's mean, on which runs tests
    and Francis weights rest, is the second population's share where there are two.
    """

    bin_column = _COLUMN
    label = "Mean index of the population"

    names: tuple[str, ...]

    def axes(self) -> set[str]:
        return super().axes() | {_COLUMN}

    def rows(self, **values: Array) -> pd.DataFrame:
        return super().rows(**values).assign(**{_COLUMN: np.tile(self.names, len(self.units))})

    def predict(self, history: History, data: SetData) -> Composition:
        by_kind = self.by_sex(history, {"sex"})
        fish = by_kind.reshape(len(by_kind), len(self.names), -1).sum(axis=-1)
        return self.composition(history, fish, self.places.fleet)

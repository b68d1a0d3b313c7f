"""The mean weight or length of sampled fish: of all of them, or of each age as it is read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Key
from fasst.io.fields import Positive
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.io.tables.units import check_unit
from fasst.models.stock.history import History
from fasst.models.stock.observations import plans
from fasst.models.stock.observations.age_classes import AgeClassesSpec, AgeReadings
from fasst.models.stock.observations.bins import check_lengths
from fasst.models.stock.observations.context import ObservationContext, leave_out, refuse_repeats
from fasst.models.stock.observations.lognormal_sets import LognormalSet, lognormal_fields
from fasst.models.stock.observations.lognormal_specs import LognormalSpec
from fasst.models.stock.observations.observation_set import SetData, SetSpec
from fasst.models.stock.observations.places import Indices, Places, distinct
from fasst.models.stock.observations.sampled_fish import SampledFish, SampledFishSpec, Size
from fasst.parameters.quantities import Quantity
from fasst.processes.arrays import Array, multiply
from fasst.processes.likelihoods.likelihood import Likelihood
from fasst.processes.likelihoods.normal import Normal

_UNITS = {"length": "cm", "weight": "kg"}
_NO_FISH = 1e-60
_MIN_CV = 1e-4  # of single fish: it keeps the variance positive where an age has one length


class MeanSizeKeys(SampledFishSpec):
    """The keys of both kinds."""

    of: Size
    """What the values are: `length` in cm, or `weight` in kg."""

    def check(self, table: Table, values: Array, setting: ObservationContext) -> None:
        """Guard against values in another unit."""
        column = table.value_column(("se", "se_log", "sample_size", "sample"))
        check_unit(table, column, _UNITS[self.of])
        if self.of == "length":
            setting.need_lengths()
        if self.of == "length" and not setting.plan:
            inputs, header = setting.inputs, table.labels[column]
            rows = np.ones(len(values))
            check_lengths(table, header, values, rows, inputs.grid, inputs.lowest["length"])


class MeanSizesSpec(MeanSizeKeys, LognormalSpec):
    """The mean weight or length of all fish in a catch, or in a survey.

    Columns: the period, `fleet`, `region` (without it, all regions together), the value, `se_log`.
    """

    def read(self, key: Key, setting: ObservationContext) -> "MeanSizes":
        rows = self.read_rows(setting, unit=None)
        self.check(rows.table, rows.values, setting)
        rows = rows._replace(places=self.with_fleets(rows.table, rows.places, setting))
        fields = lognormal_fields(self, key, rows, setting)
        return MeanSizes(**fields | self.sampling_fields(rows.places, setting))


class MeanSizesAtAgeSpec(MeanSizeKeys, AgeClassesSpec, SetSpec, TableSpec):
    """The mean length or weight of each age, normal with the model's variance over the fish.

    Columns: the period, `fleet`, `age`, the value and `sample_size`; optionally `region`, `sex` and
    `sample`. Or there is a column for each age.
    """

    sample_size: Positive | None = None
    """The fish behind each mean, for a table without that column."""

    def read(self, key: Key, setting: ObservationContext) -> "MeanSizesAtAge":
        setting.need_lengths("give the weights as stock.weight")
        table, places, values = self._rows(setting)
        self.check(table, values, setting)
        edges, classes, counted = self.read_classes(table, np.ones(len(table)), setting)
        labels: dict[str, Any] = {"age": edges[classes], "sample_size": self._fish(table)}
        if table.has("sample"):
            labels["sample"] = np.array(table.texts("sample", default=""))
        sample = np.unique(labels.get("sample", classes), return_inverse=True)[1]
        refuse_repeats(table, [*places.columns(), classes, sample], "period, place and age class")
        usable = np.flatnonzero(counted)
        rows, places = setting.continued(places.take(usable))
        rows = usable[rows]
        first, place = distinct(places.columns())
        return MeanSizesAtAge(
            key=key,
            spec=self,
            units=setting.units(places, **{name: own[rows] for name, own in labels.items()}),
            observed=values[rows, None],
            bins=np.zeros(1),
            **self.sampling_fields(places.take(first), setting),
            ageing=self.read_ageing(key, edges, setting),
            place_of_unit=place,
            class_of_unit=classes[rows],
        )

    def _rows(self, setting: ObservationContext) -> tuple[Table, Places, NDArray[np.float64]]:
        own = ("sample_size", "sample")
        table, places = setting.table(self, ("age", "value", *own), across=("age",), besides=own)
        table.position("age")
        if table.has("sample_size") == (self.sample_size is not None):
            raise InputError(
                f"needs the fish behind each mean. Give sample_size either here or in {table.file}."
            )
        if setting.plan and not plans.has_values(table, *own):
            table = plans.with_column(table, "value", 1)
        values = table.values(minimum=0, default=np.nan, besides=own, add_up=False)
        missing = ~(values > 0) | (self._fish(table) == 0)
        usable = leave_out(table, missing, "have no value or no fish", quietly=not missing.all())
        table = table.select(usable)
        return table, self.with_fleets(table, places.take(usable), setting), values[usable]

    def _fish(self, table: Table) -> NDArray[np.float64]:
        if self.sample_size is not None:
            return np.full(len(table), self.sample_size, dtype=float)
        return table.numbers("sample_size", minimum=0, default=0.0)


@dataclass(frozen=True, eq=False)
class SampledSizes(SampledFish):
    """What both kinds share."""

    @property
    def label(self) -> str:  # type: ignore[override]
        """For the axis of a plot."""
        return f"Mean {self.spec.of} ({_UNITS[self.spec.of]})"

    def axes(self) -> set[str]:
        return super().axes() | ({"length"} if self.spec.of == "length" else set())


@dataclass(frozen=True, eq=False)
class MeanSizes(SampledSizes, LognormalSet):
    """Around the mean size of the fish that the gear takes."""

    def predict(self, history: History, data: SetData) -> Likelihood:
        total = self.log_by_unit(self.by_sex(history, (), self.spec.of))
        return self.around(total - self.log_by_unit(self.by_sex(history, ())), history, data)


@dataclass(frozen=True, eq=False)
class MeanSizesAtAge(SampledSizes):
    """Around the mean size of the fish that the gear takes and that are read as each age."""

    ageing: AgeReadings
    place_of_unit: Indices
    class_of_unit: Indices

    def quantities(self) -> list[Quantity]:
        return [*super().quantities(), *self.ageing.quantities()]

    def axes(self) -> set[str]:
        return super().axes() | {"age"}

    def predict(self, history: History, data: SetData) -> Normal:
        matrices = self.ageing.matrices(history, self.footprint)

        def moment(*sizes: Size) -> Array:
            by_class = multiply(self.caught(history, {"age"}, *sizes)[..., 0], matrices)
            return by_class[self.place_of_unit, self.class_of_unit, None]

        fish, of = moment() + _NO_FISH, self.spec.of
        mean = moment(of) / fish
        variance = moment(of, of) / fish - mean**2 + (_MIN_CV * (mean + 1)) ** 2
        return Normal(mean, variance / self.units[["sample_size"]].to_numpy())

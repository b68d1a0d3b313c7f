"""Releases and recaptures of tags."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fasst.errors import InputError, Key, Problem, Problems
from fasst.io.fields import Number, Positive
from fasst.models.stock.history import History, pick
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.exposure import TRACE_OF_FISHING, taken
from fasst.models.stock.observations.observation_set import ObservationSet, SetData, SetSpec
from fasst.models.stock.observations.places import Indices, StepWeights, distinct, positions
from fasst.models.stock.observations.tag_recaptures import (
    RecaptureCells,
    read_recaptures,
)
from fasst.models.stock.observations.tag_releases import read_releases
from fasst.models.stock.observations.tag_tables import TagTablesSpec
from fasst.models.stock.observations.tagged import Releases, follow, release
from fasst.parameters.fleets import by_region_and_fleet
from fasst.parameters.quantities import Quantity
from fasst.parameters.values import TIME_AND_REGION
from fasst.processes.arrays import Array, add_up, multiply, summed
from fasst.processes.cells import lump
from fasst.processes.fishing import Gear, Harvest
from fasst.processes.likelihoods.negative_binomial import NegativeBinomial
from fasst.processes.likelihoods.poisson import Poisson
from fasst.processes.likelihoods.total_and_split import TotalAndSplit
from fasst.scenario.bounds import FRACTION, Bounds
from fasst.scenario.values import Value

_MIN_EXPECTED = 1e-8  # so that a tag from where the model has none has a finite likelihood
_MIN_CATCH = 1e-30
_OVERDISPERSION = Bounds(1.0001)  # nearer to 1, the negative binomial loses its digits
_DISPERSION_K = Bounds(0.0, 1e4, above=True)


class TagsSpec(TagTablesSpec, SetSpec):
    """Groups of tagged fish, and how many of each came back by period, fleet and region."""

    initial_loss: Value = 0.0
    """The share of the fish that die of tagging, or shed their tag at once."""
    loss_rate: Value = 0.0
    """The shedding of tags from then on, per year."""
    reporting_rate: Value = 1.0
    """The share of the landed tags that is reported. In a map by fleet, a fleet that is left out
    reports none; each fleet's rate may vary with time and region."""
    overdispersion: Number | None = Field(default=None, gt=1)
    """The variance of a count over its mean, for a negative binomial. Without it, Poisson."""
    dispersion_k: Positive | None = None
    """Instead, the k of a negative binomial whose variance is mean + mean^2 / k."""
    likelihood: Literal["counts", "total_and_split"] = "counts"
    """With `counts`, each count has that variance by itself. With `total_and_split` a group's
    total in a period has it, and the split among fleets, regions and ages is multinomial."""
    split_weight: Number = Field(default=1.0, ge=0)
    """With `total_and_split`, a further weight on the split alone."""
    move_before_ageing: bool = False
    """With `movement.shares`: tagged fish move by the shares of their age at the start of a step,
    as in Stock Synthesis, although the stock moves by those of its age at the end."""

    @model_validator(mode="after")
    def _has_one_variance(self) -> Self:
        if self.split_weight != 1 and self.likelihood == "counts":
            raise ValueError("split_weight needs `likelihood: total_and_split`. Add that.")
        if self.overdispersion is not None and self.dispersion_k is not None:
            raise ValueError("gives overdispersion and dispersion_k. Keep one.")
        return self

    def read(self, key: Key, setting: ObservationContext) -> "Tags":
        movement = setting.inputs.spec.movement
        if self.move_before_ageing and not (movement and movement.shares):
            message = "needs movement.shares. Add them, or remove it."
            raise InputError(Problem(message, ("move_before_ageing",)))
        initial_loss = setting.value(self, key, "initial_loss", bounds=FRACTION, along={"time"})
        loss_rate = setting.value(self, key, "loss_rate")
        stated = "reporting_rate" in self.model_fields_set
        options = {"bounds": FRACTION, "along": TIME_AND_REGION, "stated": stated}
        reporting = setting.by_fleet(self.reporting_rate, (*key, "reporting_rate"), 0.0, **options)
        spread: Quantity | None = None
        if self.overdispersion is not None:
            spread = setting.value(self, key, "overdispersion", bounds=_OVERDISPERSION)
        elif self.dispersion_k is not None:
            spread = setting.value(self, key, "dispersion_k", bounds=_DISPERSION_K)
        problems = Problems()
        with problems.gather(("releases",)):
            releases, names = read_releases(self.releases, setting)
        problems.raise_if_any()
        reports = _can_report(reporting, setting)
        recaptures = read_recaptures(self, releases, names, reports, setting)
        calendar, released = setting.calendar, np.full(len(names), np.inf)
        times = calendar.times[releases.step] + releases.start * calendar.step_length
        np.minimum.at(released, releases.group, times)
        units = setting.units(
            recaptures.places,
            group=np.array(names, dtype=object)[recaptures.group],
            released=released[recaptures.group],
        )
        if self.recapture_ages is not None:
            units["age"] = np.array(self.recapture_ages)[recaptures.age]
        return Tags(
            key=key,
            spec=self,
            units=units.drop(columns="sex", errors="ignore"),
            observed=recaptures.observed[:, None],
            bins=np.zeros(1),
            releases=releases,
            cells=recaptures.cells,
            initial_loss=initial_loss,
            loss_rate=loss_rate,
            reporting_rate=reporting,
            overdispersion=spread,
            scanned=recaptures.scanned,
            total=distinct([recaptures.group, recaptures.places.time])[1],
        )


@dataclass(frozen=True, eq=False)
class Tags(ObservationSet):
    """Counts of recaptures by group, period, fleet and region, zeros included."""

    label = "Tags recaptured"
    value_column = "recaptured"
    table_key = ("recaptures",)

    spec: TagsSpec
    releases: Releases
    cells: RecaptureCells
    initial_loss: Quantity
    loss_rate: Quantity
    reporting_rate: list[Quantity]
    overdispersion: Quantity | None
    """Or `dispersion_k`, if that is given."""
    scanned: NDArray[np.float64] | None
    """The fish that were examined for each unit."""
    total: Indices
    """Which units are of one group and period."""

    def drawn_rows(self, drawn: Array) -> pd.DataFrame:
        return self.counted_rows(drawn)

    def quantities(self) -> list[Quantity]:
        spread = [] if self.overdispersion is None else [self.overdispersion]
        return [self.initial_loss, self.loss_rate, *self.reporting_rate, *spread]

    def needs_ages(self) -> bool:
        return self.releases.fish.shape[1] > 1 or self.spec.recapture_ages is not None

    def axes(self) -> set[str]:
        by_age = self.scanned is not None and self.spec.recapture_ages is not None
        return super().axes() | ({"age"} if by_age else set())

    def steps_seen(self) -> list[int]:
        in_parts = self.scanned is not None and self.cells.per_step > 1
        return [*self.releases.step.tolist(), *(self.cells.step.tolist() if in_parts else ())]

    def predict(self, history: History, data: SetData) -> Poisson:
        model, cells = history.model, self.cells
        points = over_a_step(history.grid, history.changes)
        shape = model.calendar.steps, model.grid.regions
        reporting = by_region_and_fleet(self.reporting_rate, points, *shape)
        released = cells.step - cells.since // cells.per_step
        lost = pick(history.schedule(self.initial_loss), released)
        reported = pick(reporting, cells.step, cells.region, cells.fleet) * (1 - lost.ravel())
        mean = add_up(self._landed_tags(history) * reported, cells.unit, len(self.units))
        if self.scanned is not None:
            catch = add_up(self._landed_fish(history), cells.unit, len(self.units))
            mean = mean * self.scanned / (catch + _MIN_CATCH)
        mean = mean[:, None] + _MIN_EXPECTED
        if self.spec.likelihood == "counts":
            return self._counts(history, mean)
        totals = add_up(mean, self.total, int(self.total.max()) + 1)
        return TotalAndSplit(
            mean, self._counts(history, totals), self.total, self.spec.split_weight
        )

    def _counts(self, history: History, mean: Array) -> Poisson:
        if self.overdispersion is None:
            return Poisson(mean)
        spread = history.number(self.overdispersion)
        if self.spec.dispersion_k is not None:
            spread = 1 + _MIN_EXPECTED + mean / spread
        return NegativeBinomial(mean, spread)

    def _landed_tags(self, history: History) -> Array:
        """In each of the cells, had none been lost at release."""
        cells, xp, grid = self.cells, history.xp, history.grid
        batches = release(history, self.releases, keep_ages=self.spec.recapture_ages is not None)
        fleets, fleet = np.unique(cells.fleet, return_inverse=True)

        def landed(numbers: Array, harvests: tuple[Harvest, ...], gear: Gear) -> Array:
            """The tags (batch, region, slot, fleet) that the reporting fleets land."""
            per_fish = gear.landed[..., fleets, :, :, :]
            cell = (per_fish.shape[-3], 0, per_fish.shape[-1])
            by_slot = xp.moveaxis(per_fish, -4, -1)
            return summed(
                multiply(lump(exposure, cell), by_slot).sum(axis=-3)
                * (rate[..., None, fleets] + TRACE_OF_FISHING)
                for exposure, rate, _ in harvests
            )

        periods = int(cells.since.max()) + 1
        loss = history.number(self.loss_rate)
        by_slot = follow(
            history, batches, periods, cells.per_step, loss, landed, self.spec.move_before_ageing
        ).swapaxes(2, 3)
        # Slots are added up by group, period and class of age before regions and fleets are picked.
        since, batch, slot = np.indices(by_slot.shape[:3]).reshape(3, -1)
        older = np.minimum(batches.ages[slot] + since // cells.per_step, grid.ages - 1)
        keys = [batches.groups[batch, slot], since, self.spec.age_classes(grid)[older]]
        first, alike = distinct(keys)
        sums = add_up(by_slot.reshape(-1, *by_slot.shape[3:]), alike, len(first))
        row = positions([cells.group, cells.since, cells.age], [key[first] for key in keys])
        return sums[row, cells.region, fleet] * (row >= 0)

    def _landed_fish(self, history: History) -> Array:
        """The whole catch of each of the cells, from which the scanned fish came."""
        cells = self.cells
        part = cells.since % cells.per_step
        first, place = distinct([cells.step, part, cells.region, cells.fleet])
        footprint = StepWeights(
            units=len(first),
            unit=np.arange(len(first)),
            step=cells.step[first],
            region=cells.region[first],
            fleet=cells.fleet[first],
            start=part[first] / cells.per_step,
            end=(part[first] + 1) / cells.per_step,
        )
        fish = taken(history, footprint, "landed", keep=self.axes() & {"age"})[:, 0, :, 0]
        if (edges := self.spec.recapture_ages) is not None:
            fish = fish @ np.eye(len(edges))[self.spec.age_classes(history.grid)]
        return fish[place, cells.age]


def _can_report(rates: list[Quantity], setting: ObservationContext) -> NDArray[np.bool_]:
    """Where a reporting rate is above 0, (step, region, fleet)."""
    grid = setting.inputs.grid
    schedule = by_region_and_fleet(rates, over_a_step(grid), setting.calendar.steps, grid.regions)
    return schedule.values[schedule.period] > 0

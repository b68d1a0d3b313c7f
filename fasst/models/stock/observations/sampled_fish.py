"""The fish that samples are drawn from: a part of a fleet's catch, or those that a survey sees."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from fasst.io.fields import Name
from fasst.io.tables.table import Table
from fasst.models.stock.history import History
from fasst.models.stock.observations.bins import length_classes
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.exposure import (
    Part,
    amounts,
    part_of_catch,
    refuse_discards_without_retention,
)
from fasst.models.stock.observations.observation_set import ObservationSet
from fasst.models.stock.observations.per_fish import PerFish
from fasst.models.stock.observations.places import ALL, Places, StepWeights
from fasst.models.stock.observations.super_periods import SuperPeriodsSpec
from fasst.models.stock.observations.surveys import Survey, Timing, named_survey, timing_of
from fasst.parameters.quantities import Quantity
from fasst.processes.arrays import Array
from fasst.processes.units import KG_PER_TONNE

Size = Literal["length", "weight"]


class SampledFishSpec(SuperPeriodsSpec):
    """The keys that say which fish are sampled."""

    fleet: Name | None = None
    """The fleet, for a table without that column."""
    survey: Name | None = None
    """Instead of a fleet, the name of the index whose selectivity and timing the samples share."""
    timing: Timing = None
    """The instant of sampling, as a share of each row's period, or a map of them by first year. By
    default it is the `survey`'s, or else the samples are of the whole period."""
    part: Part = "landed"
    """The fish that are kept, those thrown back (dead or alive), both (`caught`), or the kept ones
    and the dead discards (`dead`)."""

    @model_validator(mode="after")
    def _has_one_gear(self) -> Self:
        for key in sorted({"fleet", "part"} & self.model_fields_set) if self.survey else ():
            raise ValueError(f"{key} has no effect beside survey, which gives the gear. Keep one.")
        return self

    def with_fleets(self, table: Table, places: Places, setting: ObservationContext) -> Places:
        """The places of a table's rows, each with its fleet unless they are of a survey."""
        if self.survey is not None:
            return replace(places, fleet=np.full(len(places), ALL))
        places = replace(places, fleet=setting.need(table, "fleet", places.fleet))
        refuse_discards_without_retention(table, places, self.part, setting)
        return places

    def sampling_fields(self, places: Places, setting: ObservationContext) -> dict[str, Any]:
        """The fields that `SampledFish` adds, for samples from these places."""
        survey = None if self.survey is None else named_survey(self.survey, setting)
        timing = survey.timing if survey and self.timing is None else self.timing
        footprint = self.footprint(places, timing_of(timing, places), setting)
        return {"footprint": footprint, "places": places, "survey": survey}


@dataclass(frozen=True, eq=False)
class SampledFish(ObservationSet):
    """Observations of the fish that a gear takes, whatever their number."""

    in_projections = True

    spec: Any
    footprint: StepWeights
    places: Places
    """Of the footprint's units."""
    survey: Survey | None

    def quantities(self) -> list[Quantity]:
        gear = [] if self.survey is None else [self.survey.selectivity, self.survey.weight]
        return [*filter(None, gear), *super().quantities()]

    def axes(self) -> set[str]:
        return super().axes() | ({"sex"} if (self.places.sex != ALL).any() else set())

    def size(self, per_fish: PerFish, of: Size) -> Array:
        """The cm or kg of a fish, (entry or 1, sex, age, length)."""
        if of == "length":
            return length_classes(per_fish.history.grid)[0].reshape(1, 1, 1, -1)
        if self.survey is None:
            return KG_PER_TONNE * per_fish.catch_weight(discarded=self.spec.part == "discarded")
        own = self.survey.weight
        return per_fish.value(own) if own else KG_PER_TONNE * per_fish.weight()

    def by_sex(self, history: History, keep: Collection[str], *sizes: Size) -> Array:
        """The fish (unit, sex, age, length) times their `sizes`; 0 for an unsampled sex."""
        sex, survey = self.places.sex[:, None], self.survey

        def factors(per_fish: PerFish) -> list[Array]:
            measures = [self.size(per_fish, of) for of in sizes]
            if survey is not None:
                return [per_fish.value(survey.selectivity), *measures]
            part = part_of_catch(per_fish, self.spec.part, tonnes=False)
            return [per_fish.share("selectivity"), *part, *measures]

        if (sex == ALL).all():
            return amounts(history, self.footprint, factors, keep, fished=survey is None)
        fish = amounts(history, self.footprint, factors, {*keep, "sex"}, fished=survey is None)
        return fish * ((sex == ALL) | (sex == history.grid.sex_of_kind))[..., None, None]

    def caught(self, history: History, keep: Collection[str], *sizes: Size) -> Array:
        """The same (unit, age, length), for each unit's own sex or both."""
        return self.by_sex(history, keep, *sizes).sum(axis=1)

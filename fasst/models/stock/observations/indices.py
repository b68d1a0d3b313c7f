"""Indices of abundance: of all fish that a gear selects, or of each age."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Tag, model_validator

from fasst.errors import InputError, Key, Problem
from fasst.models.stock.history import History
from fasst.models.stock.observations.context import ObservationContext, refuse_repeats
from fasst.models.stock.observations.exposure import amounts
from fasst.models.stock.observations.lognormal_sets import (
    AtAgeSpec,
    LognormalSet,
    LognormalSpec,
    axes_of_values,
    lognormal_fields,
)
from fasst.models.stock.observations.observation_set import SetData
from fasst.models.stock.observations.per_fish import PerFish
from fasst.models.stock.observations.places import Indices
from fasst.models.stock.observations.surveys import Survey, SurveySpec, read_survey
from fasst.parameters.quantities import Quantity
from fasst.parameters.values import TIME_AND_REGION
from fasst.processes.arrays import Array, add_up
from fasst.processes.likelihoods.lognormal import Lognormal
from fasst.processes.units import KG_PER_TONNE
from fasst.scenario.bounds import POSITIVE
from fasst.scenario.values import Value


class IndexSpec(SurveySpec, LognormalSpec):
    """An index of abundance, lognormal around catchability times the mean over its period.

    Columns: the period, `region` (without it, all regions together), the value and `se_log`.
    """

    of: Literal["biomass", "numbers", "spawning_biomass"] = "biomass"
    """What is measured."""
    catchability: Annotated[
        Annotated[Literal["shared", "by_region"], Tag("<word>")] | Annotated[Value, Tag("<value>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<value>"),
    ] = "shared"
    """`shared` and `by_region` take the catchability that fits best, one for all regions or one
    for each. A value, by region and time, stays as given unless it is under `estimate`."""
    power: Value | None = None
    """The index is catchability times the amount to this power. Below 1 it is hyperstable.
    With `scale: 1000` both are taken in thousands."""
    density: bool = False
    """True if the index is per unit of area, like a raw catch rate; false if it has been scaled to
    the whole region."""

    @model_validator(mode="after")
    def _uses_every_key(self) -> Self:
        if self.part != "caught" and not isinstance(self.selectivity, str):
            raise ValueError("part needs a fleet's retention. Name the fleet under selectivity.")
        if self.body_weight is not None and self.of != "biomass":
            raise ValueError("body_weight needs `of: biomass`. Add that, or remove it.")
        return self

    def _timing(self, setting: ObservationContext) -> float | None:
        """Under `before_spawning` the SSB belongs to no instant, and follows from 1 January."""
        if self.of != "spawning_biomass" or not setting.inputs.before_spawning:
            return self.timing
        if self.timing is not None:
            message = "has no effect, since stock.before_spawning defines the SSB. Remove it."
            raise InputError(Problem(message, ("timing",)))
        return 0.0

    def read(self, key: Key, setting: ObservationContext) -> "Index":
        inputs, catchability, power = setting.inputs, None, None
        if not isinstance(self.catchability, str):
            along = TIME_AND_REGION | ({"age"} if isinstance(self, AtAgeSpec) else set())
            catchability = setting.value(self, key, "catchability", bounds=POSITIVE, along=along)
        survey = read_survey(self, key, setting)
        rows = self.read_rows(setting, unit=None)
        places, ages = rows.places, [] if rows.ages is None else [rows.ages]
        refuse_repeats(rows.table, (places.time, places.region, *ages), "period and region")
        places.fleet[:] = -1
        if self.power is not None:
            power = setting.value(
                self, key, "power", bounds=POSITIVE, along=axes_of_values(rows, setting)
            )
        timing = self._timing(setting)
        divisor = places.duration if timing is None else np.ones(len(places))
        if self.density:
            if (areas := inputs.regions.areas) is None:
                message = "needs the regions' areas. Give regions.file, or catchability: by_region."
                raise InputError(Problem(message, ("density",)))
            km2 = np.array([areas[members].sum() for members in inputs.regions.members])
            divisor = divisor * km2[places.region]
        groups = places.region * (self.catchability == "by_region")
        fields = lognormal_fields(self, key, rows, setting, timing)
        fields["units"] = fields["units"].drop(columns="fleet")
        spawning = (inputs.maturity, inputs.fecundity) if self.of == "spawning_biomass" else ()
        return Index(
            **fields,
            survey=survey,
            catchability=catchability,
            power=power,
            alike=np.unique(groups, return_inverse=True)[1],
            divisor=divisor,
            spawning_axes={axis for value in filter(None, spawning) for axis in value.along},
        )


class IndexAtAgeSpec(AtAgeSpec, IndexSpec):
    """An index of each age, lognormal around catchability times the fish of that age.

    Columns as for `indices`, and `age`; or a column for each age. Zeros, negative numbers and
    empty cells are missing.
    """

    of: Literal["biomass", "numbers", "spawning_biomass"] = "numbers"
    """What is measured."""
    catchability: Value
    """It may vary with age, as in `{ages: {1: 1e-4, 3: 2e-4}}`, and with time and region. It stays
    as given unless it is under `estimate`."""


@dataclass(frozen=True, eq=False)
class Index(LognormalSet):
    """Lognormal around catchability times the selected amount."""

    weighted_by = "region"
    label = "Index"
    hindcast = True

    spec: IndexSpec
    survey: Survey
    catchability: Quantity | None
    """None where the fit takes the best one."""
    power: Quantity | None
    alike: Indices
    """Which units share a best catchability."""
    divisor: NDArray[np.float64]
    """The years of each unit, or 1 for an instant, times its km2 if it is a density."""
    spawning_axes: set[str]
    """What maturity and fecundity vary with, for an index of SSB."""

    def quantities(self) -> list[Quantity]:
        optional = filter(None, (self.survey.weight, self.catchability, self.power))
        return [self.survey.selectivity, *super().quantities(), *optional]

    def axes(self) -> set[str]:
        return super().axes() | self.spawning_axes

    def _log_amounts(self, history: History, catchability: Quantity | None) -> Array:
        """The log of the mean selected amount of each unit, times a catchability."""

        def factors(per_fish: PerFish) -> list[Array]:
            values = [per_fish.value(q) for q in (self.survey.selectivity, catchability) if q]
            if self.spec.of == "numbers":
                return values
            if self.spec.of == "spawning_biomass":
                return [*values, per_fish.spawning_weight()]
            own = self.survey.weight
            return [*values, per_fish.value(own) / KG_PER_TONNE if own else per_fish.weight()]

        selected = amounts(history, self.footprint, factors, self.kept_axes)
        return self.log_by_unit(selected) - np.log(self.divisor)

    def _log_index(self, history: History) -> Array:
        """The log of the prediction, without a catchability that is still to be found."""
        log_index = self._log_amounts(history, self.catchability)
        if self.power is None:
            return log_index
        as_in_table = self._log_amounts(history, None) - np.log(self.spec.scale)
        return log_index + (self.value(history, self.power) - 1) * as_in_table

    def best_log_catchability(self, history: History, data: SetData) -> Array:
        """The mean of log(observed / amounts), by precision, for each group of `alike`."""
        xp, groups = history.xp, int(self.alike.max()) + 1
        precision = (data.weight + 1e-12) / self.variance(history, data)
        ratio = xp.log(data.observed[:, 0]) - self._log_index(history)
        return add_up(precision * ratio, self.alike, groups) / add_up(precision, self.alike, groups)

    def predict(self, history: History, data: SetData) -> Lognormal:
        mean = self._log_index(history)
        if self.catchability is None:
            mean = mean + self.best_log_catchability(history, data)[self.alike]
        return self.around(mean, history, data)

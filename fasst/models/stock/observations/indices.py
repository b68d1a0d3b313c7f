"""Indices of abundance: of all fish that a gear selects, or of each age."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Tag, model_validator

from fasst.errors import InputError, Key, Problem
from fasst.models.stock.history import History
from fasst.models.stock.observations import index_terms
from fasst.models.stock.observations.context import ObservationContext, refuse_repeats
from fasst.models.stock.observations.exposure import amounts
from fasst.models.stock.observations.lognormal_sets import (
    LognormalSet,
    axes_of_values,
    lognormal_fields,
)
from fasst.models.stock.observations.lognormal_specs import AtAgeSpec, LognormalSpec
from fasst.models.stock.observations.observation_set import SetData
from fasst.models.stock.observations.per_fish import PerFish
from fasst.models.stock.observations.places import ALL, Indices
from fasst.models.stock.observations.surveys import Survey, SurveySpec, Timing, read_survey
from fasst.parameters.quantities import Quantity
from fasst.parameters.random_effects.spec import SURVIVAL
from fasst.parameters.values import TIME_AND_REGION
from fasst.processes.arrays import Array, add_up, summed
from fasst.processes.likelihoods.likelihood import Likelihood
from fasst.processes.units import KG_PER_TONNE
from fasst.scenario.bounds import ANY, POSITIVE
from fasst.scenario.values import Value

_OF_FISH = ("biomass", "numbers", "spawning_biomass")
_EFFORT = "fishing_mortality"
_OF_SSB = ("spawning_biomass", "depletion", "prerecruits")
_OF_DEVIATIONS = ("recruitment_deviation", "recruitment_factor", "prerecruits")


class IndexSpec(SurveySpec, LognormalSpec):
    """An index of abundance, lognormal around catchability times the mean over its period.

    Columns: the period, `region` (without it, all regions together), the value and `se_log`.
    """

    of: Literal[
        "biomass",
        "numbers",
        "spawning_biomass",
        "depletion",
        "recruitment_deviation",
        "recruitment_factor",
        "prerecruits",
        "fishing_mortality",
    ] = "biomass"
    """What is measured. `depletion` is SSB over the unfished SSB. The deviation is a log, the
    factor its exponential, and `prerecruits` that times the SSB. `fishing_mortality` is for the
    effort of the fleet that `selectivity` names."""
    offset: Value | None = None
    """Added to the recruitment deviation, by time: such as the bias adjustment that it lacks."""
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

    @model_validator(mode="after")
    def _suits_what_is_measured(self) -> Self:
        if self.likelihood == "normal" and isinstance(self.catchability, str):
            raise ValueError("a normal likelihood needs a catchability. Give one, and estimate it.")
        if self.of == "recruitment_deviation" and self.likelihood != "normal":
            raise ValueError("a deviation can be negative. Add `likelihood: normal`.")
        if self.of == "fishing_mortality" and not isinstance(self.selectivity, str):
            raise ValueError("an index of fishing_mortality needs a fleet. Name it as selectivity.")
        unused = set() if self.of in _OF_DEVIATIONS else {"offset"}
        if self.of not in _OF_FISH:
            unused |= {"part", "density"} | ({"selectivity"} if self.of != _EFFORT else set())
        if self.of not in _OF_FISH + _OF_SSB:
            unused |= {"timing"} | ({"power"} if self.of == "recruitment_deviation" else set())
        for name in sorted(unused & self.model_fields_set):
            raise ValueError(f"{name} has no effect on an index of {self.of}. Remove it.")
        return self

    @property
    def goes_on(self) -> bool:
        return self.of not in _OF_DEVIATIONS

    def _offset(self, key: Key, setting: ObservationContext) -> Quantity | None:
        paths = {effects.path for effects in setting.inputs.random_effects}
        if self.of in _OF_DEVIATIONS and SURVIVAL in paths:
            message = "needs a stock without process error. Give the recruits as indices_at_age."
            raise InputError(Problem(message, ("of",)))
        if self.of in _OF_DEVIATIONS and setting.inputs.populations:
            message = "needs a stock without populations. Give the recruits as indices_at_age."
            raise InputError(Problem(message, ("of",)))
        if self.offset is None:
            return None
        return setting.value(self, key, "offset", bounds=ANY, along={"time"})

    def _timing(self, setting: ObservationContext) -> Timing:
        """Under `before_spawning` the SSB belongs to no instant, and follows from 1 January."""
        if self.of not in _OF_SSB or not setting.inputs.before_spawning:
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
        places.fleet[:] = ALL
        if self.of == _EFFORT:
            places.fleet[:] = setting.values.fleets.index(str(self.selectivity))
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
        spawning = (inputs.maturity, inputs.fecundity) if self.of in _OF_SSB else ()
        return Index(
            **fields,
            survey=survey,
            catchability=catchability,
            power=power,
            offset=self._offset(key, setting),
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
    offset: Quantity | None
    alike: Indices
    """Which units share a best catchability."""
    divisor: NDArray[np.float64]
    """The years of each unit, or 1 for an instant, times its km2 if it is a density."""
    spawning_axes: set[str]
    """What maturity and fecundity vary with, for an index of SSB."""

    @property
    def in_projections(self) -> bool:  # type: ignore[override]
        """An operating model keeps no record of its future deviations."""
        return self.spec.goes_on

    def quantities(self) -> list[Quantity]:
        optional = filter(None, (self.survey.weight, self.catchability, self.power, self.offset))
        return [self.survey.selectivity, *super().quantities(), *optional]

    def axes(self) -> set[str]:
        return super().axes() | self.spawning_axes

    def _deviation(self, history: History) -> Array:
        deviation = index_terms.recruitment_deviation(history, self.footprint)
        return deviation if self.offset is None else deviation + self.value(history, self.offset)

    def _log_amounts(self, history: History, catchability: Quantity | None) -> Array:
        """The log of what each unit measures, times a catchability."""
        of, terms = self.spec.of, []
        if of in _OF_FISH + _OF_SSB:
            terms.append(self._log_selected(history, catchability))
        elif catchability is not None:
            terms.append(history.xp.log(self.value(history, catchability)))
        if of in _OF_DEVIATIONS:
            terms.append(self._deviation(history))
        elif of == "depletion":
            terms.append(index_terms.log_over_unfished(history, self.footprint))
        elif of == _EFFORT:
            terms.append(index_terms.log_fishing_mortality(history, self.footprint))
        return summed(terms)

    def _log_selected(self, history: History, catchability: Quantity | None) -> Array:
        """The log of the mean selected amount of each unit, times a catchability."""

        def factors(per_fish: PerFish) -> list[Array]:
            values = [per_fish.value(q) for q in (self.survey.selectivity, catchability) if q]
            if self.spec.of == "numbers":
                return values
            if self.spec.of in _OF_SSB:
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

    def predict(self, history: History, data: SetData) -> Likelihood:
        if self.spec.of == "recruitment_deviation" and self.catchability is not None:
            slope = self.value(history, self.catchability)
            return self.normal_around(slope * self._deviation(history), history, data)
        mean = self._log_index(history)
        if self.catchability is None:
            mean = mean + self.best_log_catchability(history, data)[self.alike]
        return self.around(mean, history, data)

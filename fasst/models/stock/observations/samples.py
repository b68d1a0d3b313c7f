"""What samples of lengths and of ages share: their sizes and their likelihood."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, create_model, model_validator

from fasst.errors import InputError, Key, warn
from fasst.io.fields import Name, Number, Positive
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.models.stock.history import History
from fasst.models.stock.observations import plans
from fasst.models.stock.observations.counts import count_fish
from fasst.models.stock.observations.exposure import (
    Part,
    amounts,
    refuse_discards_without_retention,
    taken,
)
from fasst.models.stock.observations.observation_set import ObservationSet, SetSpec
from fasst.models.stock.observations.places import (
    ALL,
    Indices,
    ObservationContext,
    Places,
    StepWeights,
    distinct,
    leave_out,
)
from fasst.models.stock.observations.surveys import Survey, Timing, named_survey
from fasst.parameters.quantities import Quantity
from fasst.processes.arrays import Array
from fasst.processes.likelihoods import COMPOSITIONS
from fasst.processes.likelihoods.composition import Composition
from fasst.scenario.bounds import Bounds
from fasst.scenario.values import Value

_OWN_COLUMNS = ("sample_size", "sample")

if TYPE_CHECKING:
    _LikelihoodName = str
    _LikelihoodKeys = SetSpec
else:
    _LikelihoodName = Literal[tuple(COMPOSITIONS)]
    _LikelihoodKeys = create_model(
        "LikelihoodKeys",
        __base__=SetSpec,
        **{
            name: (Value | None, Field(None, description=parameter.description))
            for likelihood in COMPOSITIONS.values()
            for name, parameter in likelihood.parameters.items()
        },
    )


class SamplesSpec(_LikelihoodKeys, TableSpec):
    """Fish sampled from a fleet's catch, or by a survey."""

    fleet: Name | None = None
    """The fleet, for a table without that column."""
    survey: Name | None = None
    """Instead of a fleet, the name of the index whose selectivity and timing the samples share."""
    timing: Timing = None
    """The instant of sampling, as a share of each row's period. By default it is the `survey`'s, or
    else the samples are of the whole period."""
    part: Part = "landed"
    """The fish that are kept, those thrown back (dead or alive), both (`caught`), or the kept ones
    and the dead discards (`dead`)."""
    sample_size: Positive | None = None
    """The input sample size: the independent fish in each sample. By default it is the column
    `sample_size` or, without one, the sum of the sample's values."""
    likelihood: _LikelihoodName = "multinomial"
    """The Dirichlet-multinomial lets the fit estimate the effective sample size."""
    floor: Number = Field(default=1e-8, gt=0, lt=0.1)
    """Added to every expected proportion, so that one stray fish cannot steer the fit."""

    @model_validator(mode="after")
    def _is_weighted_one_way(self) -> Self:
        own = COMPOSITIONS[self.likelihood].parameters
        for name, likelihood in COMPOSITIONS.items():
            for key in likelihood.parameters:
                if key not in own and getattr(self, key) is not None:
                    raise ValueError(f"{key} needs `likelihood: {name}`. Add that.")
        if self.reweight is not None and own:
            keys = ", ".join(own)
            raise ValueError(f"{keys} and reweight both set the effective sample size. Keep one.")
        return self

    @model_validator(mode="after")
    def _has_one_gear(self) -> Self:
        for key in sorted({"fleet", "part"} & self.model_fields_set) if self.survey else ():
            raise ValueError(f"{key} has no effect beside survey, which gives the gear. Keep one.")
        return self


@dataclass(frozen=True, eq=False)
class CompositionSet(ObservationSet):
    """Samples of a fleet's catch. Observed values add up to the size of their sample."""

    value_column = "count"

    spec: SamplesSpec
    footprint: StepWeights
    places: Places
    """Of the footprint's units."""
    parameters: dict[str, list[Quantity]]
    """Those of the likelihood, each by fleet."""
    survey: Survey | None

    def drawn_rows(self, drawn: Array) -> pd.DataFrame:
        return self.counted_rows(drawn)

    def quantities(self) -> list[Quantity]:
        gear = [] if self.survey is None else [self.survey.selectivity]
        return [*gear, *(value for by_fleet in self.parameters.values() for value in by_fleet)]

    def axes(self) -> set[str]:
        gear = set() if self.survey is None else set(self.survey.selectivity.along)
        return gear | ({"sex"} if (self.places.sex != ALL).any() else set())

    def caught(self, history: History, keep: set[str]) -> Array:
        """The fish (unit, age, length) of each of the footprint's units, of its own sex."""
        sex, survey = self.places.sex[:, None], self.survey
        by_sex = (sex != ALL).any()
        keep = keep | {"sex"} if by_sex else keep
        if survey is None:
            fish = taken(history, self.footprint, self.spec.part, keep)
        else:
            fish = amounts(history, self.footprint, lambda f: [f.value(survey.selectivity)], keep)
        if not by_sex:
            return fish[:, 0]
        return (fish * ((sex == ALL) | (sex == np.arange(2)))[..., None, None]).sum(axis=1)

    def composition(self, history: History, fish: Array, fleet: Indices) -> Composition:
        """The distribution of samples whose bins hold `fish`, in any scale."""
        shares = fish / (fish.sum(axis=-1, keepdims=True) + 1e-60) + self.spec.floor
        parameters = {
            name: history.xp.stack([history.number(value) for value in by_fleet])[fleet, None]
            for name, by_fleet in self.parameters.items()
        }
        proportions = shares / shares.sum(axis=-1, keepdims=True)
        return COMPOSITIONS[self.spec.likelihood](proportions, **parameters)


def composition_fields(
    spec: SamplesSpec, key: Key, places: Places, setting: ObservationContext, **columns: Any
) -> dict[str, Any]:
    """The fields of a `CompositionSet` with a unit at each of the places, but for its bins."""
    survey, timing, units = None, spec.timing, setting.units(places, **columns)
    if spec.survey is not None:
        survey = named_survey(spec.survey, setting)
        timing = survey.timing if timing is None else timing
    if "length" in columns:  # the length bins of otoliths share the fish of their place
        places = places.take(distinct(places.columns())[0])
    return {
        "key": key,
        "spec": spec,
        "units": units,
        "footprint": setting.footprint(places, timing),
        "places": places,
        "parameters": _read_likelihood_parameters(spec, key, setting),
        "survey": survey,
    }


def _read_likelihood_parameters(
    spec: SamplesSpec, key: Key, setting: ObservationContext
) -> dict[str, list[Quantity]]:
    """The parameters of the set's likelihood, each by fleet."""
    found = {}
    for name, parameter in COMPOSITIONS[spec.likelihood].parameters.items():
        given = getattr(spec, name)
        value = parameter.default if given is None else given
        bounds = Bounds(parameter.above, parameter.at_most, above=True)
        options: dict[str, Any] = {"bounds": bounds, "along": (), "stated": given is not None}
        if spec.survey is None:
            found[name] = setting.by_fleet(value, (*key, name), parameter.default, **options)
        else:
            found[name] = [setting.values.read(value, (*key, name), **options)]
    return found


def _planned(table: Table, spec: SamplesSpec, measured: str) -> Table:
    """A plan that gives only the size of each sample, with all of its fish in one bin."""
    sized = spec.sample_size or table.has("sample_size")
    if not (sized or plans.has_values(table, "sample", "se_log")):
        message = f"needs the fish in each sample. Add sample_size here, or to {table.file}."
        raise InputError(message)
    table = plans.with_column(table, measured, 0)
    if plans.has_values(table, *_OWN_COLUMNS, "se_log"):
        return table
    return plans.with_column(plans.without(table, "se_log"), "count", 1)


def read_counts(
    spec: SamplesSpec, setting: ObservationContext, measured: tuple[str, ...]
) -> tuple[Table, Places, NDArray[np.float64]]:
    """A table of samples and the fish in each row; a table with no values has a row per fish."""
    if "length" in measured:
        setting.need_lengths()
    expected = (*measured, *_OWN_COLUMNS, "count")
    table, places = setting.table(spec, expected, across=measured[:1], besides=_OWN_COLUMNS)
    if setting.plan and not table.has(measured[0]):
        table = _planned(table, spec, measured[0])
    if spec.survey is not None:
        places = replace(places, fleet=np.full(len(places), ALL))
    else:
        places = replace(places, fleet=setting.need(table, "fleet", places.fleet))
        refuse_discards_without_retention(table, places, spec.part, setting)
    return count_fish(table, places, measured, labels=("sample",), beside=("sample_size",))


def gather_samples(
    table: Table, places: Places, counts: Array, bins: tuple[Indices, int], *also_by: Indices
) -> tuple[Indices, NDArray[np.float64], dict[str, Any]]:
    """The first row of each sample that has fish, its fish by bin, and its label if it has one."""
    spec: Any = table.spec
    labels = np.array(
        table.texts("sample", default="") if table.has("sample") else [""] * len(table)
    )
    first, sample = distinct(
        [*places.columns(), np.unique(labels, return_inverse=True)[1], *also_by]
    )
    observed = np.zeros((len(first), bins[1]))
    np.add.at(observed, (sample, bins[0]), counts)
    totals = observed.sum(axis=1)
    sizes = totals if spec.sample_size is None else np.full(len(first), spec.sample_size)
    if spec.sample_size is None and table.has("sample_size"):
        stated = table.numbers("sample_size", minimum=0)
        sizes = stated[first]
        table.refuse(
            stated != sizes[sample],
            "sample_size",
            lambda row: (
                f"differs from that in row {table.rows[first[sample[row]]]}, of the same sample. "
                "Make them equal, or tell the samples apart with a column `sample`."
            ),
        )
    elif spec.sample_size is None and (totals < 1.02).all() and (counts % 1).any():
        raise InputError(f"needs sample_size, as {table.file} holds proportions. Add it.")
    elif spec.sample_size is None and (abs(totals - 100) < 1).all() and (counts % 1).any():
        warn(
            f"{table.file} seems to hold percentages, so each sample counts as 100 fish. "
            "Add sample_size."
        )
    empty = (totals == 0) | (sizes == 0)
    leave_out(table, empty[sample], "belong to samples without fish", counts)
    observed = observed[~empty] * (sizes[~empty] / totals[~empty])[:, None]
    first = first[~empty]
    return first, observed, {"sample": labels[first]} if table.has("sample") else {}

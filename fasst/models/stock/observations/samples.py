"""What samples of lengths and of ages share: their sizes and their likelihood."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, create_model, model_validator

from fasst.errors import Key
from fasst.io.fields import Number, Positive
from fasst.io.tables.spec import TableSpec
from fasst.models.stock.history import History
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.observation_set import SetSpec
from fasst.models.stock.observations.places import (
    ROUNDING,
    Indices,
    distinct,
)
from fasst.models.stock.observations.pooling import is_fitted, pooled, pooling
from fasst.models.stock.observations.sample_tables import Samples
from fasst.models.stock.observations.sampled_fish import SampledFish, SampledFishSpec
from fasst.parameters.quantities import Quantity
from fasst.processes.arrays import Array, Numeric
from fasst.processes.likelihoods import COMPOSITIONS
from fasst.processes.likelihoods.both_sexes import both_sexes, side_by_side
from fasst.processes.likelihoods.composition import Composition
from fasst.scenario.bounds import Bounds
from fasst.scenario.values import Value

_NO_SHARE = 1e-30  # of a bin that is pooled into another: it keeps the logarithm finite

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


class SamplesSpec(SampledFishSpec, _LikelihoodKeys, TableSpec):
    """Fish sampled from a fleet's catch, or by a survey."""

    sample_size: Positive | None = None
    """The input sample size: the independent fish in each sample. By default it is the column
    `sample_size` or, without one, the sum of the sample's values."""
    sexes: Literal["separate", "together"] = "separate"
    """With `together`, the females and males of a period and place are one sample, with one
    `sample_size`, so that their sex ratio is fitted too."""
    likelihood: _LikelihoodName = "multinomial"
    """The Dirichlet-multinomial and the logistic-normal let the fit estimate how much samples
    vary."""
    floor: Number = Field(default=1e-8, gt=0, lt=0.1)
    """Added to every expected proportion, so that one stray fish cannot steer the fit."""
    floor_observed: bool = False
    """True adds the `floor` to the observed proportions too, so that a large one biases nothing."""
    compress_tails: Annotated[Number, Field(ge=0, lt=0.5)] | None = None
    """The bins at each end of a sample, and of each sex in it, are pooled until they hold more than
    this share of its fish. 0 pools the empty ones."""
    sexed_from: Positive | None = None
    """With `sexes: together`, the length or age below which the sexes are pooled."""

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
    def _can_be_pooled(self) -> Self:
        if self.sexed_from is not None and self.sexes != "together":
            raise ValueError("sexed_from needs `sexes: together`. Add that.")
        if self.pools and not COMPOSITIONS[self.likelihood].whole_fish:
            raise ValueError(f"{self.likelihood} needs every bin. Pool none, or choose another.")
        return self

    @property
    def pools(self) -> bool:
        """Whether some bins are fitted as one."""
        return self.compress_tails is not None or self.sexed_from is not None


@dataclass(frozen=True, eq=False)
class CompositionSet(SampledFish):
    """Samples of a fleet's catch. Observed values add up to the size of their sample."""

    value_column = "count"

    spec: SamplesSpec
    parameters: dict[str, list[Quantity]]
    """Those of the likelihood, each by fleet."""
    pooled_into: Indices | None
    """For each (unit, bin), the flat index of the cell in which it is fitted."""

    def drawn_rows(self, drawn: Array) -> pd.DataFrame:
        if COMPOSITIONS[self.spec.likelihood].whole_fish:
            return self.counted_rows(drawn)
        rows = super().drawn_rows(drawn).rename(columns={"value": self.value_column})
        if self.spec.sample_size is not None:
            return rows
        per_sample = 2 if self.spec.sexes == "together" else 1
        sizes = drawn.reshape(len(drawn) // per_sample, -1).sum(axis=1).round(6)
        return rows.assign(sample_size=sizes[rows["unit"] // per_sample])

    def quantities(self) -> list[Quantity]:
        own = (value for by_fleet in self.parameters.values() for value in by_fleet)
        return [*super().quantities(), *own]

    def composition(self, history: History, fish: Array, fleet: Indices) -> Composition:
        """The distribution of samples whose bins hold `fish`, in any scale."""
        together, into = self.spec.sexes == "together", self.pooled_into
        if into is not None:
            fish = pooled(fish, into)
        if together:
            fish, fleet = side_by_side(fish), fleet[::2]
        floor: Numeric = self.spec.floor
        if into is not None:
            floor = np.where(is_fitted(into), floor, _NO_SHARE).reshape(fish.shape)
        shares = fish / (fish.sum(axis=-1, keepdims=True) + 1e-60) + floor
        parameters = {
            name: history.xp.stack([history.number(value) for value in by_fleet])[fleet, None]
            for name, by_fleet in self.parameters.items()
        }
        proportions = shares / shares.sum(axis=-1, keepdims=True)
        likelihood = COMPOSITIONS[self.spec.likelihood](proportions, **parameters)
        return both_sexes(likelihood) if together else likelihood


def composition_fields(
    spec: SamplesSpec,
    key: Key,
    samples: Samples,
    edges: Array,
    setting: ObservationContext,
    **columns: Any,
) -> dict[str, Any]:
    """The fields of a `CompositionSet` of these samples, but for its bins."""
    places = samples.places
    units = setting.units(places, **samples.labels, **columns)
    if "length" in columns:  # the length bins of otoliths share the fish of their place
        places = places.take(distinct(places.columns())[0])
    return {
        "key": key,
        "spec": spec,
        "units": units,
        **_as_fitted(samples.observed, edges, spec),
        **spec.sampling_fields(places, setting),
        "parameters": _read_likelihood_parameters(spec, key, setting),
    }


def _as_fitted(observed: Array, edges: Array, spec: SamplesSpec) -> dict[str, Any]:
    """The samples after any pooling and floor, with their sizes as before."""
    into, fitted = None, np.ones(observed.shape, dtype=bool)
    sexes = 2 if spec.sexes == "together" else 1
    if spec.pools:
        unsexed = int((edges < spec.sexed_from - ROUNDING).sum()) if spec.sexed_from else 0
        into = pooling(observed, sexes, unsexed, spec.compress_tails)
        observed, fitted = pooled(observed, into), is_fitted(into)
    if spec.floor_observed:
        whole = observed.reshape(len(observed) // sexes, -1)
        floor = spec.floor * fitted.reshape(whole.shape)
        raised = whole + floor * whole.sum(axis=1, keepdims=True)
        observed = (raised / (1 + floor.sum(axis=1, keepdims=True))).reshape(observed.shape)
    return {"observed": observed, "pooled_into": into}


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

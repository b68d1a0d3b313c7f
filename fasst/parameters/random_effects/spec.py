"""The `random_effects` of a scenario."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fasst.io.fields import Name, Section
from fasst.parameters.random_effects.ar1 import Ar1Spec
from fasst.parameters.random_effects.exchangeable import ExchangeableSpec
from fasst.parameters.random_effects.independent import IndependentSpec
from fasst.parameters.random_effects.matern import MaternSpec
from fasst.parameters.random_effects.random_walk import WalkSpec
from fasst.scenario.values import Value

AXES = ("year", "region", "age")
SURVIVAL, RECRUITMENT = "survival", "recruitment"


def _in_full(value: Any) -> Any:
    return {"model": value} if isinstance(value, str) else value


def _or_by_name(structures: Any) -> BeforeValidator:
    """Lets a structure that has no other key be written by its name alone."""
    names = Literal["independent", "random_walk"]
    return BeforeValidator(_in_full, json_schema_input_type=structures | names)


_OverYears = IndependentSpec | WalkSpec | Ar1Spec
_Across = _OverYears | ExchangeableSpec
_OverRegions = _Across | MaternSpec
OverYears = Annotated[_OverYears, Field(discriminator="model"), _or_by_name(_OverYears)]
Across = Annotated[_Across, Field(discriminator="model"), _or_by_name(_Across)]
OverRegions = Annotated[_OverRegions, Field(discriminator="model"), _or_by_name(_OverRegions)]


class RandomEffectsSpec(Section):
    """Normal deviations of one value, which a fit integrates out, and a covariate that drives it.

    They are added to the log of the value; to its logit if it has two limits, as a share has; and
    to the value itself if it can be negative.
    """

    parameter: Name | None = None
    """`survival`, `recruitment`, or the path of any value, such as `stock.natural_mortality`; by
    default, the entry's own name. On a fleet's `fishing_mortality`, effects by age are F at age."""
    year: OverYears | None = None
    """How the effects of the years are related: `independent`, `random_walk` or `ar1`. Without it
    all years have the same effect."""
    age: Across | None = None
    """The same for ages, which may also be `exchangeable`."""
    region: OverRegions | None = None
    """The same for regions, in the scenario's order; or `matern`, a smooth field over the map."""
    sd: Value | None = None
    """The standard deviation. It may be by age or by region, if the effects are."""
    ages: list[Annotated[int, Field(ge=0)]] | None = Field(default=None, min_length=1)
    """The first age of each group of ages that share an effect; younger fish have none. By default
    each age has its own."""
    years: tuple[int, int] | None = None
    """The first and the last year with effects; by default, all that `initial` leaves open."""
    per_year: int = Field(default=1, ge=1)
    """How many effects a year has: 4 for one in each quarter."""
    first_year: Literal["random", "flat"] = "random"
    """`flat` leaves the first effects to the data alone, as SAM does."""
    bias_correction: bool = False
    """Whether the effects have the mean -sd²/2, so that their factors have a mean of 1."""
    covariate: Value | None = None
    """A series, such as a temperature, that is added to the effects after `slope` multiplies it."""
    slope: Value | None = None
    """The change that one unit of the covariate makes."""
    given: dict[Name, Any] | None = None
    """The effects themselves, by region, year, season (from 1) and age, as far as they vary with
    those. A fit writes them. Any that are left out are what the years before lead one to expect."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        varies = any(getattr(self, axis) for axis in AXES)
        if not varies and self.covariate is None:
            raise ValueError("say what varies: add year, age or region, or a covariate.")
        if varies != (self.sd is not None):
            raise ValueError("give sd together with at least one of year, age and region.")
        if (self.covariate is None) != (self.slope is None):
            raise ValueError("covariate and slope go together: give both or neither.")
        needs = dict.fromkeys(("years", "per_year", "first_year"), "year")
        for key, other in (needs | {"ages": "age", "given": "sd", "bias_correction": "sd"}).items():
            stated = key in self.model_fields_set and getattr(self, key) is not None
            if stated and getattr(self, other) is None:
                raise ValueError(f"{key} has no effect without {other}: add that, or remove it.")
        if self.ages and any(young >= old for young, old in pairwise(self.ages)):
            raise ValueError("give ages from the youngest to the oldest, each once.")
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("years must give the first year, and then the last.")
        if self.bias_correction and any(isinstance(getattr(self, a), WalkSpec) for a in AXES):
            raise ValueError("a random walk has no steady mean to correct. Remove bias_correction.")
        return self

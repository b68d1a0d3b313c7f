"""The `estimate` of a scenario: which of its numbers a fit may change."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from fasst.errors import InputError
from fasst.io.fields import Name, Number, Positive, Section


class NormalPriorSpec(Section):
    """A normal prior."""

    model: Literal["normal"]
    mean: Number
    """Its mean."""
    sd: Number = Field(gt=0)
    """Its standard deviation."""


class LognormalPriorSpec(Section):
    """A normal prior on the logarithm."""

    model: Literal["lognormal"]
    median: Annotated[
        Annotated[Literal["estimated"], Tag("<word>")] | Annotated[Positive, Tag("<number>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<number>"),
    ]
    """Its median. With `estimated`, the numbers of each map, such as the F of one fleet and region
    in each year, are drawn towards their own geometric mean."""
    sd_log: Number = Field(gt=0)
    """The standard deviation of the logarithm."""


class BetaPriorSpec(Section):
    """A beta prior between the parameter's bounds, such as 0.2 and 1 for steepness."""

    model: Literal["beta"]
    mean: Number
    """Its mean."""
    sd: Number = Field(gt=0)
    """Its standard deviation."""
    between: tuple[Number, Number] | None = None
    """The ends of the distribution, if they lie beyond the bounds."""


class GammaPriorSpec(Section):
    """A gamma prior."""

    model: Literal["gamma"]
    mean: Number = Field(gt=0)
    """Its mean."""
    sd: Number = Field(gt=0)
    """Its standard deviation."""


class AutoregressivePriorSpec(Section):
    """A prior on a series of numbers in their written order, such as deviations by year."""

    model: Literal["autoregressive"]
    coefficients: list[Number] = Field(min_length=1, max_length=10)
    """Each number is expected to be these times the ones before it, the latest first. Before the
    series all are 0, so `[1]` is a random walk from 0."""
    sd: Number = Field(gt=0)
    """The standard deviation of each number around that."""


class DirichletPriorSpec(Section):
    """A prior on shares that add up to 1: of the recruits, or of a region's fish as they move."""

    model: Literal["dirichlet"]
    concentration: Number = Field(ge=1)
    """The parameter of every share, that of the fish that stay included. 1 says nothing, and more
    draws the shares towards being equal."""


PriorSpec = (
    NormalPriorSpec
    | LognormalPriorSpec
    | BetaPriorSpec
    | GammaPriorSpec
    | AutoregressivePriorSpec
    | DirichletPriorSpec
)
_Year = Annotated[Number, AfterValidator(lambda year: int(year) if year % 1 == 0 else year)]
_Weight = Annotated[Number, Field(ge=0)]


def beta_shapes(mean: float, sd: float, low: float, high: float) -> tuple[float, float]:
    """The two shapes of the beta distribution between `low` and `high` with these moments."""
    if not math.isfinite(high - low):
        raise InputError("needs a least and a most value. Add bounds.")
    share = (mean - low) / (high - low)
    size = share * (1 - share) * ((high - low) / sd) ** 2 - 1
    if size <= 0:
        raise InputError(f"cannot have that mean and sd between {low:g} and {high:g}. Narrow it.")
    return share * size, (1 - share) * size


class RandomWalkSpec(Section):
    """A value that takes a random step from time to time."""

    sd: Number = Field(gt=0)
    """The standard deviation of a step: of the logarithm, unless the value can be negative."""
    every: int = Field(default=1, ge=1)
    """The years between steps."""


class RampSpec(Section):
    """The share of the bias adjustment through time, after Methot and Taylor (2011)."""

    years: tuple[Number, Number, Number, Number]
    """It rises from 0 between the first two, and falls back to 0 between the last two."""
    maximum: Number = Field(default=1.0, ge=0, le=1)
    """The share between the middle two."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if list(self.years) != sorted(self.years):
            raise ValueError("give the four years in order.")
        return self


class ParameterSpec(Section):
    """Numbers to estimate. Where two entries name the same number, the later one holds."""

    parameter: Name
    """A path, such as `stock.growth.k`: every number written under it is estimated, starting from
    its value there. `*` stands for any one name, as in `fleets.*.selectivity`."""
    bounds: tuple[Number | None, Number | None] | None = None
    """The least and the most that each may be; `null` for no limit."""
    prior: Annotated[PriorSpec, Field(discriminator="model")] | None = None
    """What was known of each beforehand."""
    soft_bounds: bool = False
    """Adds a very weak beta prior between the `bounds`, which brings a number that the data do not
    determine to rest between them."""
    fixed: bool = False
    """True takes these numbers out again, after an entry that included them."""
    ages: tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]] | None = None
    """The first and the last of the ages that each get a number of their own. The entry then names
    only those. For `initial.numbers` the default is all ages, and for `initial.deviations` all
    above the recruits'."""
    same_as: Name | None = None
    """The path of the estimated number whose value these take, or of a map or curve with the same
    keys as theirs."""
    blocks: list[int] | None = Field(default=None, min_length=1)
    """Years in which each number changes to a value of its own."""
    random_walk: RandomWalkSpec | None = None
    """Lets each number wander through time."""
    years: tuple[_Year, _Year] | None = None
    """The first and last year of recruitment deviations or of a random walk; by default, all. For
    any other number, those of the years that each get their own, as with `ages`. Recruitment
    deviations before the run are `initial.deviations`. Where a year has several deviations, these
    years may begin at any of them, as 1972.75 does."""
    bias_adjustment: Annotated[
        Annotated[Literal["auto", "full", "none"], Tag("<word>")]
        | Annotated[RampSpec, Tag("<ramp>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<ramp>"),
    ] = "auto"
    """For `stock.recruitment.deviations`, how much of sd²/2 is taken off each, so that mean
    recruitment follows the curve. `auto` takes the share of its variance that the data explain."""
    sum_to_zero: tuple[_Year, _Year] | None = None
    """For `stock.recruitment.deviations`, the first and last of the years whose deviations must add
    up to 0, before their bias adjustment."""
    weight: Annotated[
        Annotated[_Weight, Tag("<number>")] | Annotated[dict[int, _Weight], Tag("<map>")],
        Discriminator(lambda value: "<map>" if isinstance(value, Mapping) else "<number>"),
    ] = 1.0
    """For `stock.recruitment.deviations` and `initial.regime`, multiplies the penalty that draws
    them to 0. The deviations' may be a map by first year, before which it is 1."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        low, high = self.bounds or (None, None)
        if low is not None and high is not None and low >= high:
            raise ValueError("bounds must give the least value, and then a larger one.")
        if self.soft_bounds and (low is None or high is None):
            raise ValueError("soft_bounds needs a least and a most value. Add bounds.")
        for name, years in (("years", self.years), ("sum_to_zero", self.sum_to_zero)):
            if years is not None and years[0] > years[1]:
                raise ValueError(f"{name} must give the first year, and then the last.")
        if self.ages is not None and self.ages[0] > self.ages[1]:
            raise ValueError("ages must give the first age, and then the last.")
        settings = self.model_fields_set - {"parameter", "ages", "years"}
        if self.same_as is not None and (others := settings - {"same_as"}):
            raise ValueError(
                f"same_as leaves no room for {min(others)}. Give it to {self.same_as}."
            )
        if self.blocks is not None and self.random_walk is not None:
            raise ValueError("give blocks or random_walk, not both.")
        if self.blocks is not None and self.years is not None:
            raise ValueError("give blocks or years, not both. Remove one.")
        if self.fixed and (others := settings - {"fixed"}):
            raise ValueError(f"a fixed parameter has no {min(others)}. Remove one of the two.")
        return self


def _path_or_entry(value: Any) -> str:
    return "<entry>" if isinstance(value, Mapping | ParameterSpec) else "<path>"


Estimate = Annotated[
    Annotated[Name, Tag("<path>")] | Annotated[ParameterSpec, Tag("<entry>")],
    Discriminator(_path_or_entry),
]
"""A path, or a path with settings."""

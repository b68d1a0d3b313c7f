"""The `stock.growth` of an age-size scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fasst.io.fields import Number, Section
from fasst.io.tables.spec import TableSpec
from fasst.processes.arrays import Array, namespace
from fasst.scenario.bounds import ANY, NOT_NEGATIVE, POSITIVE
from fasst.scenario.values import CurveSpec, Value


class _Dispersing(Section):
    dispersion: Value | None = None
    """The spread of lengths, in cm2 a year: about k times the variance of old fish's lengths. It
    adds twice this much to the variance of length each year."""
    cv: Value | None = None
    """In place of `dispersion`: the standard deviation of length at age, over its mean."""

    def _spreads(self) -> dict[str, Any]:
        return {"dispersion": self.dispersion, "cv": self.cv}

    @model_validator(mode="after")
    def _has_one_spread(self) -> Self:
        if sum(spread is not None for spread in self._spreads().values()) != 1:
            keys = ", ".join(self._spreads())
            raise ValueError(f"say how lengths spread: give exactly one of {keys}.")
        return self


class _GrowthCurve(_Dispersing, CurveSpec):
    bounds = {"l_inf": POSITIVE, "k": NOT_NEGATIVE}

    l_inf: Value
    """The length at which growth stops, in cm."""
    k: Value
    """How fast that length is approached, per year."""


class VonBertalanffySpec(_GrowthCurve):
    """Growth at k (l_inf - l) cm a year."""

    model: Literal["von_bertalanffy"]

    @staticmethod
    def function(x: Array, width: float, l_inf: Array, k: Array) -> Array:
        return k * (l_inf - x)


class GompertzSpec(_GrowthCurve):
    """Growth at k l ln(l_inf / l) cm a year."""

    model: Literal["gompertz"]

    @staticmethod
    def function(x: Array, width: float, l_inf: Array, k: Array) -> Array:
        return k * x * namespace(x, l_inf).log(l_inf / x)


class RichardsSpec(_GrowthCurve):
    """Growth at k l ((l_inf / l)^shape - 1) / shape cm a year."""

    bounds = {**_GrowthCurve.bounds, "shape": ANY}

    model: Literal["richards"]
    shape: Value
    """1 is von Bertalanffy and 0 is Gompertz, as in Stock Synthesis."""

    @staticmethod
    def function(x: Array, width: float, l_inf: Array, k: Array, shape: Array) -> Array:
        xp = namespace(x, l_inf, shape)
        log_ratio = xp.log(l_inf / x)
        tiny = abs(shape) < 1e-7
        safe = xp.where(tiny, 1.0, shape)
        limit = log_ratio + shape * log_ratio**2 / 2
        return k * x * xp.where(tiny, limit, xp.expm1(safe * log_ratio) / safe)


class TabulatedGrowthSpec(_Dispersing):
    """Growth from a table of rates or of mean lengths."""

    model: Literal["table"]
    rate: Value | None = None
    """In cm a year."""
    length_at_age: TableSpec | None = None
    """Mean length in cm by age. Growth is straight between rows, and stops at the last."""
    age_length_key: Value | None = None
    """In place of all else: the share of each age in each length bin, as a fixed spread. It is a
    table, or a map of tables by first year, region or sex."""

    def _spreads(self) -> dict[str, Any]:
        return super()._spreads() | {"age_length_key": self.age_length_key}

    @model_validator(mode="after")
    def _has_one_table(self) -> Self:
        if sum(t is not None for t in (self.rate, self.length_at_age, self.age_length_key)) != 1:
            raise ValueError("give exactly one of rate, length_at_age and age_length_key.")
        return self


class SpreadSpec(Section):
    """The spread of length at age, in a straight line from that of young fish to that of old."""

    of: Literal["cv", "sd"] = "cv"
    """Whether `young` and `old` are coefficients of variation, or standard deviations in cm."""
    young: Value
    """Up to `young_age`."""
    old: Value
    """From `old_age` on, or else in the plus group."""
    by: Literal["length", "age"] = "length"
    """Whether the line is straight in mean length or in age."""
    added_sd: Number = Field(default=0.0, ge=0)
    """Added to every standard deviation, in cm."""


class ThroughLengthsSpec(Section):
    """A curve of mean length at age, around which length has a fixed spread."""

    first_age: Number | None = Field(default=None, ge=0)
    """The age in years at which growth starts; by default, `age_at_recruitment`."""
    first_length: Value | None = None
    """The length in cm at that age, if it is below `young_age`. Growth between them is straight."""
    young_age: Number = 0.0
    """The age in years at which the curve starts."""
    young_length: Value
    """The mean length at `young_age`, in cm."""
    old_length: Value
    """The mean length at `old_age`, or else the asymptote, in cm."""
    spread: SpreadSpec
    """The spread of length at age."""
    plus_group: Literal["none", "linear"] | Annotated[Number, Field(gt=0)] = "none"
    """How the plus group's mean length allows for the older fish in it. A number is the mortality
    a year by which they are weighted. `linear` takes them to reach the asymptote at twice
    `max_age`, with a mortality of 0.2 in each age class."""
    subseasons: int = Field(default=1, ge=1, le=366)
    """Into how many parts a step is cut: spawners, and fish that are sampled at an instant, have
    their lengths at the start of their part. For samples there are at least two."""


class SchnuteSpec(ThroughLengthsSpec):
    """Von Bertalanffy or Richards growth by its lengths at two ages, with a fixed spread."""

    model: Literal["schnute"]
    old_age: Number | None = Field(default=None, gt=0)
    """The age in years of `old_length`; without it that is the asymptote."""
    k: Value
    """Per year. If it varies with age, the asymptote follows from that of the oldest fish."""
    shape: Value = 1.0
    """The power of length that grows by von Bertalanffy's law; not 0."""

    @model_validator(mode="after")
    def _has_a_curve(self) -> Self:
        if self.old_age is not None and self.old_age <= self.young_age:
            raise ValueError("old_age must be above young_age.")
        if self.shape == 0:
            raise ValueError("shape cannot be 0. For Gompertz growth, give 0.001.")
        return self


class CessationSpec(ThroughLengthsSpec):
    """Growth that ceases (Maunder and others 2018), with a fixed spread."""

    model: Literal["cessation"]
    max_rate: Value
    """The growth of young fish, in cm a year."""
    slope: Value
    """How fast that rate falls, along a logistic curve of age, per year."""


GrowthSpec = Annotated[
    VonBertalanffySpec
    | GompertzSpec
    | RichardsSpec
    | TabulatedGrowthSpec
    | SchnuteSpec
    | CessationSpec,
    Field(discriminator="model"),
]

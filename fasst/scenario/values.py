"""The forms that a number may take in a scenario, and the curves among them.

The two share a module because each is made of the other: a curve's numbers are values. To add a
curve, write its class here and list it in `CURVES`.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from operator import add, mul, or_
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, ValidationInfo, model_validator
from typing_extensions import TypeAliasType

from fasst.io.fields import Name, Number, Section, SectionsSeen
from fasst.io.tables.spec import TableSpec
from fasst.processes.arrays import Array, Numeric, namespace, stack
from fasst.processes.bins import share_above
from fasst.processes.selectivity import cubic_spline, inverse_logit, joined_double_normal
from fasst.scenario.bounds import ANY, FRACTION, NOT_NEGATIVE, POSITIVE, Bounds
from fasst.scenario.regions import GriddedSpec

Axis = Literal["length", "age", "weight"]


class CurveSpec(Section):
    """A formula of length, age or weight. Each of its numbers is a value in its own right."""

    function: ClassVar[Callable[..., Array]]
    """Of the positions `x`, the `width` of the bins around them, and the curve's numbers."""
    bounds: ClassVar[Mapping[str, Bounds | None]]
    """The range of each key that is a value; None for the range of the curve's own result."""

    @property
    def axis(self) -> Axis:
        """What the curve is a function of."""
        return getattr(self, "by", "length")

    def arguments(self) -> dict[str, str]:
        """The key that gives each argument of `function`."""
        return {key: key for key in self.bounds}

    def settings(self) -> dict[str, Any]:
        """The arguments of `function` that are not values."""
        return {}

    def increasing(self) -> tuple[str, ...]:
        """Two keys, if the second must exceed the first. A fit keeps them so."""
        return ()


class ShapeSpec(CurveSpec):
    """A curve between 0 and 1, which `low` and `high` can stretch."""

    low: "Value" = 0.0
    """The value where the curve would be 0."""
    high: "Value" = 1.0
    """The value where the curve would be 1."""


class _ChosenByKeys(ShapeSpec):
    """A shape whose keys say whether it is of length, age or weight."""

    keys_by_axis: ClassVar[Mapping[Axis, tuple[str, ...]]]
    parameters: ClassVar[tuple[str, ...]]

    @model_validator(mode="after")
    def _has_one_axis(self) -> Self:
        _ = self.axis
        return self

    @property
    def axis(self) -> Axis:
        groups = self.keys_by_axis
        given = {key for keys in groups.values() for key in keys if getattr(self, key) is not None}
        for axis, keys in groups.items():
            if given == set(keys):
                return axis
        choices = ", or ".join(" and ".join(keys) for keys in groups.values())
        raise ValueError(f"give {choices}.")

    def arguments(self) -> dict[str, str]:
        return dict(zip(self.parameters, self.increasing(), strict=True))

    def increasing(self) -> tuple[str, ...]:
        return self.keys_by_axis[self.axis]


class LogisticSpec(_ChosenByKeys):
    """1 / (1 + 19^((l50 - l) / (l95 - l50))), by length, age or weight."""

    parameters = ("x50", "x95")
    keys_by_axis = {"length": ("l50", "l95"), "age": ("a50", "a95"), "weight": ("w50", "w95")}
    bounds = dict.fromkeys(("l50", "l95", "a50", "a95", "w50", "w95"), NOT_NEGATIVE)

    model: Literal["logistic"]
    l50: "Value | None" = None
    """The length at which the curve is 0.5, in cm."""
    l95: "Value | None" = None
    """The length at which the curve is 0.95, in cm."""
    a50: "Value | None" = None
    """The age at which the curve is 0.5, in years."""
    a95: "Value | None" = None
    """The age at which the curve is 0.95, in years."""
    w50: "Value | None" = None
    """For size spectra, the weight at which the curve is 0.5."""
    w95: "Value | None" = None
    """For size spectra, the weight at which the curve is 0.95."""

    @staticmethod
    def function(x: Array, width: float, x50: Array, x95: Array) -> Array:
        xp = namespace(x, x50, x95)
        return xp.exp(-xp.logaddexp(0.0, np.log(19) * (x50 - x) / (x95 - x50)))


class SigmoidSpec(ShapeSpec):
    """The logistic by its middle and its width: 1 / (1 + 19^((middle - l) / width))."""

    bounds = {"middle": ANY, "width": ANY}

    model: Literal["sigmoid"]
    middle: "Value"
    """Where the curve is 0.5."""
    width: "Value"
    """From there to where it is 0.95. It is negative for a falling curve, and 0 for a step."""
    by: Axis = "length"
    """What the curve is a function of."""

    def arguments(self) -> dict[str, str]:
        return {"middle": "middle", "reach": "width"}

    @staticmethod
    def function(x: Array, width: float, middle: Array, reach: Array) -> Array:
        return inverse_logit(np.log(19) * (x - middle) / (reach + 1e-12 * (reach == 0)))


class KnifeEdgeSpec(_ChosenByKeys):
    """0 below a length, age or weight and 1 from there on. A bin that it cuts counts in part."""

    parameters = ("edge",)
    keys_by_axis = {"length": ("length",), "age": ("age",), "weight": ("weight",)}
    bounds = dict.fromkeys(keys_by_axis, NOT_NEGATIVE)

    model: Literal["knife_edge"]
    length: "Value | None" = None
    """The edge, in cm."""
    age: "Value | None" = None
    """The edge, in years."""
    weight: "Value | None" = None
    """For size spectra, the edge as a weight."""

    @staticmethod
    def function(x: Array, width: float, edge: Array) -> Array:
        return share_above(x, width, edge)


class NormalSpec(ShapeSpec):
    """exp(-((l - mode) / sd)^2 / 2)."""

    bounds = {"mode": NOT_NEGATIVE, "sd": POSITIVE}

    model: Literal["normal"]
    mode: "Value"
    """Where the curve is 1."""
    sd: "Value"
    """The width of the bell."""
    by: Axis = "length"
    """What the curve is a function of."""

    @staticmethod
    def function(x: Array, width: float, mode: Numeric, sd: Array) -> Array:
        return namespace(x, mode, sd).exp(-(((x - mode) / sd) ** 2) / 2)


class DoubleNormalSpec(ShapeSpec):
    """Half a bell up to the mode, an optional flat top, and half another bell down."""

    bounds = {
        "mode": NOT_NEGATIVE,
        "sd_left": POSITIVE,
        "sd_right": POSITIVE,
        "plateau": NOT_NEGATIVE,
        "left": FRACTION,
        "right": FRACTION,
    }

    model: Literal["double_normal"]
    mode: "Value"
    """Where the curve first reaches 1."""
    sd_left: "Value"
    """The width of the rising side."""
    sd_right: "Value"
    """The width of the falling side."""
    plateau: "Value" = 0.0
    """How far the curve stays at 1."""
    left: "Value" = 0.0
    """The level far below the mode."""
    right: "Value" = 0.0
    """The level far above the mode."""
    by: Axis = "length"
    """What the curve is a function of."""

    @staticmethod
    def function(
        x: Array,
        width: float,
        mode: Array,
        sd_left: Array,
        sd_right: Array,
        plateau: Array,
        left: Array,
        right: Array,
    ) -> Array:
        xp = namespace(x, mode, plateau)
        rise = NormalSpec.function(xp.minimum(x - mode, 0), width, 0.0, sd_left)
        fall = NormalSpec.function(xp.maximum(x - mode - plateau, 0), width, 0.0, sd_right)
        return (left + (1 - left) * rise) * (right + (1 - right) * fall)


class JoinedDoubleNormalSpec(CurveSpec):
    """The double normal in the parameters of Methot and Wetzel (2013), with smooth joins."""

    function = staticmethod(joined_double_normal)
    bounds = {
        **dict.fromkeys(("peak", "top", "ascending", "descending"), ANY),
        **dict.fromkeys(("start", "end", "height"), NOT_NEGATIVE),
    }

    model: Literal["joined_double_normal"]
    peak: "Value"
    """Where the flat top begins."""
    top: "Value"
    """Where it ends: the logit of its share of the way from `peak` + `step` to 0.99 of the end."""
    ascending: "Value"
    """The log of the rising limb's width w, in exp(-(l - peak)² / w)."""
    descending: "Value"
    """The same for the falling limb."""
    start: "Value | None" = None
    """If given, the rising limb is stretched to have this value at the start of `span`."""
    end: "Value | None" = None
    """The same for the end of `span` and the falling limb."""
    height: "Value" = 1.0
    """The value on the top."""
    span: tuple[Number, Number]
    """Its start and its end. Below, the curve falls as the square of l; above, it is flat."""
    step: Number = Field(default=1.0, ge=0)
    """The least width of the top."""
    unit: Number = Field(default=1.0, gt=0)
    """The cm or years in which all these are counted: 0.25 for ages in quarters."""
    by: Axis = "length"
    """What the curve is a function of."""

    @model_validator(mode="after")
    def _has_a_span(self) -> Self:
        if not 0 <= self.span[0] < self.span[1]:
            raise ValueError("span must give a start of 0 or more, and then a larger end.")
        return self

    def arguments(self) -> dict[str, str]:
        return {key: key for key in self.bounds if getattr(self, key) is not None}

    def settings(self) -> dict[str, Any]:
        return {"span": self.span, "step": self.step, "unit": self.unit}


class GammaSpec(ShapeSpec):
    """A dome with a long right tail: (x / m)^(m / p) exp((m - x) / p).

    x and the mode m count from `origin`, and p = (sqrt(m^2 + 4 sd^2) - m) / 2.
    """

    bounds = {"mode": POSITIVE, "sd": POSITIVE}

    model: Literal["gamma"]
    mode: "Value"
    """Where the curve is 1."""
    sd: "Value"
    """The width of the dome."""
    origin: Number = 0.0
    """Where the curve leaves 0."""
    by: Axis = "length"
    """What the curve is a function of."""

    def settings(self) -> dict[str, Any]:
        return {"origin": self.origin}

    @staticmethod
    def function(x: Array, width: float, mode: Array, sd: Array, origin: float) -> Array:
        xp = namespace(x, mode, sd)
        x, mode = xp.maximum(x - origin, 1e-100), xp.maximum(mode - origin, 1e-6)
        scale = (xp.sqrt(mode**2 + 4 * sd**2) - mode) / 2
        return xp.exp((mode * xp.log(x / mode) + mode - x) / scale)


class _ThroughKnots(CurveSpec):
    knots: list[Number] = Field(min_length=2)
    """Rising lengths, ages or weights. The curve is flat beyond the first and the last."""
    values: "list[Value]"
    """The curve at each knot."""
    by: Axis = "length"
    """What the knots are."""

    @model_validator(mode="after")
    def _has_a_value_at_each_knot(self) -> Self:
        if any(low >= high for low, high in pairwise(self.knots)):
            raise ValueError("each knot must be larger than the one before it.")
        if len(self.values) != len(self.knots):
            raise ValueError(f"give one value for each of the {len(self.knots)} knots.")
        return self

    def settings(self) -> dict[str, Any]:
        return {"knots": tuple(self.knots)}


class SplineSpec(_ThroughKnots):
    """A natural cubic spline through the logarithms of the values, which must be positive."""

    bounds = {"values": POSITIVE}

    model: Literal["spline"]

    @staticmethod
    def function(x: Array, width: float, knots: Sequence[float], values: Sequence[Array]) -> Array:
        # On the values themselves a spline would swing below zero.
        xp = namespace(x, *values)
        logs = [xp.log(value) for value in values]
        return xp.exp(cubic_spline(xp.clip(x, knots[0], knots[-1]), knots, logs))


class CubicSplineSpec(_ThroughKnots):
    """A cubic spline through the values themselves, which may be negative."""

    bounds = {"values": ANY, "slopes": ANY}

    model: Literal["cubic_spline"]
    slopes: "list[Value] | None" = Field(default=None, min_length=2, max_length=2)
    """At the first and at the last knot. Without them the spline is natural."""
    span: tuple[Number, Number] | None = None
    """Between these the end pieces go on past the knots, and beyond them the curve is flat."""

    def arguments(self) -> dict[str, str]:
        return {key: key for key in self.bounds if getattr(self, key) is not None}

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"span": self.span or (self.knots[0], self.knots[-1])}

    @staticmethod
    def function(x: Array, width: float, span: tuple[float, float], **spline: Any) -> Array:
        return cubic_spline(namespace(x).clip(x, *span), **spline)


class LogStepsSpec(_ThroughKnots):
    """1 below the first knot. At each knot its log changes by that knot's value."""

    bounds = {"values": ANY}

    model: Literal["log_steps"]
    knots: list[Number] = Field(min_length=1)
    """Rising lengths, ages or weights."""
    values: "list[Value]"
    """The change in the log at each knot."""

    @staticmethod
    def function(x: Array, width: float, knots: Sequence[float], values: Sequence[Array]) -> Array:
        passed = share_above(x[..., None], width, np.array(knots))
        return namespace(x, *values).exp((passed * stack(values, axis=-1)).sum(axis=-1))


class LinearSpec(_ThroughKnots):
    """Straight lines between the values."""

    bounds = {"values": None}

    model: Literal["linear"]

    @staticmethod
    def function(x: Array, width: float, knots: Sequence[float], values: Sequence[Array]) -> Array:
        xp = namespace(x)
        edges = np.asarray(knots)
        covered = xp.clip((x[..., None] - edges[:-1]) / np.diff(edges), 0, 1)
        ends = xp.ones_like(x)[..., None]
        weights = -xp.diff(xp.concatenate([ends, covered, 0 * ends], axis=-1), axis=-1)
        return (weights * stack(values, axis=-1)).sum(axis=-1)


class LorenzenSpec(CurveSpec):
    """rate * at_length / l: a mortality that falls with length."""

    bounds = {"rate": NOT_NEGATIVE, "at_length": POSITIVE}

    model: Literal["lorenzen"]
    rate: "Value"
    """The rate at `at_length`, per year."""
    at_length: "Value"
    """The length at which the rate holds, in cm."""

    @staticmethod
    def function(x: Array, width: float, rate: Array, at_length: Array) -> Array:
        return rate * at_length / x


class PowerSpec(CurveSpec):
    """a l^b."""

    bounds = {"a": POSITIVE, "b": ANY}

    model: Literal["power"] = "power"
    a: "Value"
    """The value at 1."""
    b: "Value"
    """The exponent."""
    by: Axis = "length"
    """What the curve is a function of."""

    @staticmethod
    def function(x: Array, width: float, a: Array, b: Array) -> Array:
        return a * x**b


class FormulaSpec(Section):
    """A value that is worked out from others, at each time, place, sex, age and length."""


class CombinationSpec(FormulaSpec):
    """The product or the sum of values, such as a selectivity by age and one by length."""

    model: Literal["product", "sum"]
    of: "list[Value]" = Field(min_length=2)
    """The factors, or the terms."""

    def function(self, *values: Array) -> Array:
        """The result."""
        return reduce(mul if self.model == "product" else add, values)


class TransformSpec(FormulaSpec):
    """exp(x), or 1 / (1 + exp(-x)): a value that is given, and estimated, by its log or logit."""

    model: Literal["exp", "inverse_logit"]
    of: "Value"
    """x."""

    def function(self, value: Array) -> Array:
        """The result."""
        return namespace(value).exp(value) if self.model == "exp" else inverse_logit(value)


class RescaledSpec(FormulaSpec):
    """A curve divided by its maximum, or by its geometric mean, over both sexes."""

    model: Literal["rescaled"]
    of: "Value"
    """The curve."""
    at: list[Number] = Field(min_length=1)
    """The lengths or ages over which that is taken."""
    to: Literal["maximum", "geometric_mean"] = "maximum"
    """What becomes 1."""
    by: Axis = "length"
    """What `at` holds."""


class SeasonsSpec(Section):
    """Values that repeat every year."""

    seasons: "list[Value]" = Field(min_length=1, max_length=366)
    """One value for each of equal parts of the year: 4 for quarters, 12 for months."""


class AgesSpec(Section):
    """A value for each age, or for each group of ages."""

    ages: "dict[Name, Value]" = Field(min_length=1)
    """By age in years, as `{1: 0.2, 2: 0.7, 4: 1}`. Each holds up to the next age that is given, so
    ages 2 and 3 share one value here, and the last holds for all older fish."""

    @model_validator(mode="after")
    def _are_ages(self) -> Self:
        for name in self.ages:
            if not re.fullmatch(r"[0-9]{1,5}(\.[0-9]+)?", name):
                raise ValueError(f"{name!r} is no age. Write years, as in ages: {{1: 0.2, 2: 1}}.")
        if len({float(name) for name in self.ages}) < len(self.ages):
            raise ValueError("gives one age twice. Keep one.")
        return self


CURVES = (
    LogisticSpec,
    KnifeEdgeSpec,
    NormalSpec,
    DoubleNormalSpec,
    GammaSpec,
    SplineSpec,
    LinearSpec,
    LorenzenSpec,
    PowerSpec,
    SigmoidSpec,
    JoinedDoubleNormalSpec,
    CubicSplineSpec,
    LogStepsSpec,
    CombinationSpec,
    TransformSpec,
    RescaledSpec,
)
_FORMS = (
    ("model", CurveSpec, "<curve>"),
    ("model", FormulaSpec, "<curve>"),
    ("variable", GriddedSpec, "<gridded>"),
    ("table", TableSpec, "<table>"),
    ("column", TableSpec, "<table>"),
    ("seasons", SeasonsSpec, "<seasons>"),
    ("ages", AgesSpec, "<ages>"),
)


def form_of(value: Any) -> str:
    """Which form of value this is, before or after validation."""
    for key, section, tag in _FORMS:
        if isinstance(value, section) or (isinstance(value, Mapping) and key in value):
            return tag
    return "<map>" if isinstance(value, Mapping) else "<number>"


def _note_map(value: Any, info: ValidationInfo) -> Any:
    if isinstance(info.context, SectionsSeen):
        info.context.value_maps.append(value)
    return value


if TYPE_CHECKING:
    Value: TypeAlias = (
        float
        | CurveSpec
        | FormulaSpec
        | TableSpec
        | GriddedSpec
        | SeasonsSpec
        | AgesSpec
        | dict[str, "Value"]
    )
else:
    # A number, a curve, a table, a gridded field, seasons, ages, or a map by region, sex or year.
    Value = TypeAliasType(
        "Value",
        Annotated[
            Annotated[Number, Tag("<number>")]
            | Annotated[reduce(or_, CURVES), Field(discriminator="model"), Tag("<curve>")]
            | Annotated[TableSpec, Tag("<table>")]
            | Annotated[GriddedSpec, Tag("<gridded>")]
            | Annotated[SeasonsSpec, Tag("<seasons>")]
            | Annotated[AgesSpec, Tag("<ages>")]
            | Annotated[dict[Name, "Value"], BeforeValidator(_note_map), Tag("<map>")],
            Discriminator(form_of),
        ],
    )

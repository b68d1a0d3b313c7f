"""The sections that the single-spectrum models share."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from fasst.io.fields import Number, Positive, Section
from fasst.scenario.header import ScenarioSpec, TimeSpec
from fasst.scenario.values import Value

Weight = Annotated[Number, Field(ge=1e-20, le=1e20)]


def _rises(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError("give the smaller number first, then the larger.")
    return ends


Range = Annotated[tuple[Positive, Positive], AfterValidator(_rises)]


def _value_or_section(given: Any) -> str:
    if not isinstance(given, Mapping):
        return "<section>" if isinstance(given, ShorthandSection) else "<value>"
    years = bool(given) and all(str(key).removeprefix("-").isdecimal() for key in given)
    return "<value>" if years or given.keys() & {"model", "table", "seasons"} else "<section>"


VALUE_OR_SECTION = Discriminator(_value_or_section)
BareValue = Annotated[Value, Tag("<value>")]


class ShorthandSection(Section):
    """A section for which a number, curve or table may stand alone."""


class SpectrumTimeSpec(TimeSpec):
    """The years that are simulated. The solver picks its own, shorter steps."""

    start: int = 0
    """The first year."""
    years: int = Field(default=20, gt=0, le=100_000)
    """How many years to run."""
    steps_per_year: int = Field(default=12, gt=0, le=10_000)
    """How often in a year the spectrum is stored, and fishing may change."""


class SpectrumSpec(ScenarioSpec):
    """What the scenarios of the three models share."""

    time: SpectrumTimeSpec = SpectrumTimeSpec()
    """The years that are simulated."""
    size_range: Range | None = None
    """The smallest and largest size over which slope and curvature are measured."""


class WeightGridSpec(Section):
    """Weights that are evenly spaced in their logarithm."""

    min_weight: Weight
    """The smallest weight, in g."""
    max_weight: Weight
    """The largest weight, in g."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.max_weight <= self.min_weight:
            raise ValueError("max_weight must be above min_weight.")
        return self


class WeightFishingSpec(ShorthandSection):
    """Fishing mortality: (mortality + slope * ln(weight / from_weight)) * selectivity."""

    mortality: Value | None = None
    """The rate on fully selected fish, per year."""
    slope: Value | None = None
    """Benoît and Rochet's a: the rise of the rate, per year, for each unit of ln(weight)."""
    from_weight: Weight | None = None
    """Smaller fish are not caught; in g."""
    selectivity: Value = 1.0
    """The share of the rate that each weight suffers."""
    balanced: bool = False
    """Scale the rate by each weight's current production, over that of unfished `from_weight`."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.mortality is None and self.slope is None:
            raise ValueError("give mortality, or slope and from_weight.")
        if self.from_weight is None and (self.slope is not None or self.balanced):
            raise ValueError("give from_weight, the smallest weight that is caught, in g.")
        return self


WeightFishing = Annotated[
    BareValue | Annotated[WeightFishingSpec, Tag("<section>")], VALUE_OR_SECTION
]


class WaveSpec(Section):
    """Multiplies the spectrum by 1 + amplitude * sin(wavenumber * ln(weight))."""

    amplitude: Number = Field(ge=-1, le=1)
    """The height of the wave, relative to the spectrum."""
    wavenumber: Positive = 1.0
    """Radians for each unit of ln(weight)."""


class PulseSpec(Section):
    """Multiplies the spectrum by 1 + amplitude times a bell in ln(weight)."""

    amplitude: Number = Field(ge=-1, le=1e6)
    """The height of the bell, relative to the spectrum."""
    weight: Weight = 1.0
    """Its centre, in g."""
    width: Positive = 0.2
    """Its standard deviation, in ln(weight)."""


class PerturbationSpec(Section):
    """The first spectrum: the power law times each factor that is given."""

    wave: WaveSpec | None = None
    """A sine wave along the spectrum."""
    pulse: PulseSpec | None = None
    """A surplus or a lack around one weight."""
    factor: Value = 1.0
    """Any other factor, by weight."""

"""The schema of `model: benoit_rochet`. Defaults are those of the paper's tables 2 and 6."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fasst.io.fields import Number, Positive, Section
from fasst.models.spectra.schema import (
    PerturbationSpec,
    Range,
    SpectrumSpec,
    Weight,
    WeightFishing,
    WeightGridSpec,
)


class PredationSpec(Section):
    """How fish search, choose and grow."""

    search_volume: Positive = 640.0
    """A: the m3 that a fish of 1 g searches in a year."""
    search_exponent: Number = Field(default=0.82, ge=0, le=5)
    """alpha: the volume goes as weight to this power."""
    efficiency: Number = Field(default=0.2, gt=0, le=1)
    """K: the share of food that becomes growth."""
    mass_ratio: Number = Field(default=100.0, gt=1, le=1e12)
    """exp(q0): the preferred ratio of predator to prey weight."""
    sharpness: Number = Field(default=5.0, gt=0, le=1e4)
    """n: the larger it is, the narrower the diet."""
    mass_ratio_range: Range | None = None
    """The smallest and largest ratio that is eaten at all."""

    @model_validator(mode="after")
    def _eats_its_preferred_prey(self) -> Self:
        lowest, highest = self.mass_ratio_range or (1.0, self.mass_ratio)
        if not 1 <= lowest <= self.mass_ratio <= highest:
            raise ValueError("mass_ratio_range must start at 1 or more, and include mass_ratio.")
        return self


class GridSpec(WeightGridSpec):
    """Weights that are evenly spaced in their logarithm."""

    min_weight: Weight = 1e-12
    """The smallest weight, in g."""
    max_weight: Weight = 1e12
    """The largest weight, in g."""
    step: Positive = 0.5
    """The width of a bin, in ln(weight)."""


class ForcingSpec(Section):
    """Multiplies the plankton's equilibrium by 1 + amplitude * sin(2 pi t / period)."""

    amplitude: Number = Field(ge=0, le=1)
    """The height of the swing."""
    period: Number = Field(default=1.0, ge=0.01)
    """Its length, in years."""


class PlanktonSpec(Section):
    """The small end, which returns to its equilibrium whatever eats it."""

    pure_weight: Weight = 1e-6
    """w1: below it there is only plankton; in g."""
    fish_weight: Weight = 1e-3
    """w2: above it there are only fish; in g."""
    return_time: Positive = 3 / 365
    """tau_p, in years."""
    forcing: ForcingSpec | None = None
    """Seasons in the plankton."""


class LargeSizesSpec(Section):
    """The large end, which returns slowly to its equilibrium."""

    fish_weight: Weight = 1e6
    """w3: below it there are only fish; in g."""
    pure_weight: Weight = 1e9
    """w4: above it nothing grows or is eaten; in g."""
    return_time: Positive = 3.0
    """tau_m, in years."""


class GapsSpec(Section):
    """Bands of fish with empty sizes between them. One band starts at 1 g."""

    filled: Positive
    """The width of a band, in ln(weight)."""
    empty: Positive
    """The width of a gap, in ln(weight)."""


class InitialSpec(PerturbationSpec):
    """The first spectrum: a power law times each factor that is given."""

    slope: Number | None = Field(default=None, ge=-4, le=1)
    """The slope of the power law; by default, the stationary one."""
    gaps: GapsSpec | None = None
    """Empty sizes."""


class DiffusionSpec(Section):
    """Spread in weight, because fish of one size grow at different rates."""

    growth_cv: Number = Field(default=0.3, gt=0, le=0.5)
    """The standard deviation of their growth rate over its mean."""


class BenoitRochetSpec(SpectrumSpec):
    """A whole community's spectrum, in which predation is the cause of both growth and death."""

    model: Literal["benoit_rochet"]
    """Which model the scenario is for."""
    predation: PredationSpec = PredationSpec()
    """How fish search, choose and grow."""
    abundance: Number = Field(default=0.01, ge=1e-20, le=1e20)
    """u0: fish per m3 per unit of ln(weight), at 1 g."""
    fishing: WeightFishing | None = None
    """Fishing mortality, per year."""
    diffusion: DiffusionSpec | None = None
    """`true`, `false`, or its strength."""
    grid: GridSpec = GridSpec()
    """The weights that are simulated."""
    plankton: PlanktonSpec = PlanktonSpec()
    """The small end of the spectrum."""
    large_sizes: LargeSizesSpec = LargeSizesSpec()
    """The large end of the spectrum."""
    boundaries: Literal["stationary", "initial", "decaying"] = "stationary"
    """What both ends return to: the power law, the first spectrum, or that of section 3.3.1."""
    initial: InitialSpec = InitialSpec()
    """The first spectrum."""

    @field_validator("diffusion", mode="before", json_schema_input_type=bool | DiffusionSpec | None)
    @classmethod
    def _switch(cls, given: Any) -> Any:
        if isinstance(given, bool):
            return {} if given else None
        if isinstance(given, int | float | str):
            raise ValueError("must be true, false, or a strength such as {growth_cv: 0.3}.")
        return given

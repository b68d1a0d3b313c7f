"""The schema of `model: arino`. Sizes are in any one unit, and rates are per year."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from fasst.io.fields import Number, Positive, Section
from fasst.io.tables.spec import TableSpec
from fasst.models.spectra.schema import (
    VALUE_OR_SECTION,
    BareValue,
    ShorthandSection,
    SpectrumSpec,
)
from fasst.scenario.values import Value


class GridSpec(Section):
    """Equal bins from size 0. One more holds all that is larger, at the rates of `max_size`."""

    max_size: Positive
    """The upper edge of the last bin."""
    bins: int = Field(default=400, ge=10, le=3200)
    """How many bins there are."""


class CannibalismSpec(ShorthandSection):
    """l(s, u), the rate at which size u eats size s: `prey` times `predator`, or a `kernel`."""

    prey: Value = 1.0
    """A factor by the size of the prey."""
    predator: Value = 1.0
    """A factor by the size of the predator."""
    kernel: TableSpec | None = None
    """A factor by both: a table with the columns `prey_size` and `predator_size`."""
    size_ratio: Number | None = Field(default=None, gt=1)
    """If given, predators eat only prey that is this many times smaller."""

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if not self.model_fields_set & {"prey", "predator", "kernel"}:
            raise ValueError("give the rate as prey, predator or kernel.")
        return self


class FishingSpec(ShorthandSection):
    """Added mortality: mortality * selectivity."""

    mortality: Value
    """The rate on fully selected fish, per year."""
    selectivity: Value = 1.0
    """The share of the rate that each size suffers."""
    from_size: Positive | None = None
    """Smaller fish are not caught."""


class InitialSpec(Section):
    """The first size distribution."""

    density: Value | None = None
    """By size; by default, one that falls by a factor e in each tenth of the grid."""
    total: Positive | None = None
    """Scales it to this total; by default 1, unless `density` is given."""


class ArinoSpec(SpectrumSpec):
    """One population that breeds and eats its own young."""

    model: Literal["arino"]
    """Which model the scenario is for."""
    grid: GridSpec
    """The sizes that are simulated."""
    growth: Value
    """f: size gained in a year, apart from what cannibalism adds."""
    mortality: Value
    """m: natural mortality."""
    fecundity: Value
    """n: the density at size 0 is the integral of n times the density."""
    cannibalism: (
        Annotated[BareValue | Annotated[CannibalismSpec, Tag("<section>")], VALUE_OR_SECTION] | None
    ) = None
    """l: a rate by the size of the prey, or a fuller form."""
    efficiency: Number = Field(default=0.0, ge=0, le=1)
    """gamma: the share of what a cannibal eats that adds to its growth."""
    fishing: (
        Annotated[BareValue | Annotated[FishingSpec, Tag("<section>")], VALUE_OR_SECTION] | None
    ) = None
    """Fishing mortality, per year."""
    initial: InitialSpec = InitialSpec()
    """The first size distribution."""

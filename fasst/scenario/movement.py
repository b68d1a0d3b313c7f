"""The `movement` of a scenario."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from fasst.io.fields import Name, Number, Section
from fasst.io.tables.spec import TableSpec
from fasst.scenario.values import Value


class RateSpec(Section):
    """The rate from one region to another. It replaces any rate that comes from the polygons."""

    source: Name = Field(alias="from")
    """The region that fish leave."""
    target: Name = Field(alias="to")
    """The region that they enter."""
    rate: Value
    """Per year."""


class ShareSpec(Section):
    """The share of one region's fish that move to another, once a year."""

    source: Name = Field(alias="from")
    """The region that fish leave."""
    target: Name = Field(alias="to")
    """The region that they enter."""
    share: Value
    """Between 0 and 1. What is left of a region's shares stays."""


class CurrentsSpec(Section):
    """The velocity at which fish drift or swim, in km a year."""

    east: Value = 0.0
    """Eastward; negative is westward."""
    north: Value = 0.0
    """Northward; negative is southward."""


class PreferenceSpec(Section):
    """The density that fish prefer, up to a factor, as a curve of one covariate."""

    covariate: Value
    """Such as the temperature: a table or a gridded field, by region and maybe by time."""
    curve: Value
    """A curve such as `normal`, `sigmoid` or `spline`, whose keys are in the covariate's unit; or
    one for each season, sex, group of ages or stage of maturity."""


def _list_or_table(value: Any) -> str:
    return "<table>" if isinstance(value, Mapping | TableSpec) else "<list>"


class MovementSpec(Section):
    """How fish move between regions. Without it they stay where they are."""

    diffusivity: Value | None = None
    """Random movement across the polygons' borders, in km2 a year."""
    habitat: Value | None = None
    """The log of the density that fish prefer: a region with 1 more holds 2.7 times as many."""
    preferences: dict[Name, PreferenceSpec] = Field(default_factory=dict)
    """Curves of covariates, under any names. Their logs are added to `habitat`."""
    currents: CurrentsSpec | None = None
    """Directed movement across the polygons' borders."""
    rates: Annotated[
        Annotated[list[RateSpec], Tag("<list>")] | Annotated[TableSpec, Tag("<table>")],
        Discriminator(_list_or_table),
    ] = []
    """Rates for pairs of regions: a list, or a table with the columns `from` and `to`."""

    @model_validator(mode="after")
    def _habitat_has_something_to_steer(self) -> Self:
        if self.habitat is not None and self.diffusivity is None:
            raise ValueError("habitat steers random movement: add diffusivity, or remove habitat.")
        if self.preferences and self.diffusivity is None:
            raise ValueError("preferences steer random movement: add diffusivity, or remove them.")
        return self


class StockMovementSpec(MovementSpec):
    """How fish move between regions. Without it they stay where they are."""

    shares: Annotated[
        Annotated[list[ShareSpec], Tag("<list>")] | Annotated[TableSpec, Tag("<table>")],
        Discriminator(_list_or_table),
    ] = []
    """In place of all rates, the shares that move once a year: a list, or a table with the columns
    `from` and `to`."""
    time: Literal["each_step"] | Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The share of the year that has passed when `shares` move, at the edge of a step. At 0 the
    fish have just aged, and the recruits stay; at 1 they are about to age. With `each_step` they
    move as every step ends, by the shares of the age that they then reach."""
    odds: bool = False
    """Whether each of `shares` is the odds of moving there against staying, of any size."""

    @model_validator(mode="after")
    def _moves_one_way(self) -> Self:
        rates = [key for key in ("diffusivity", "currents", "rates") if getattr(self, key)]
        if self.shares and rates:
            raise ValueError(f"has both shares and {rates[0]}. Keep one of them.")
        if not self.shares and (idle := self.model_fields_set & {"time", "odds"}):
            raise ValueError(f"{min(idle)} has no effect without shares: add those, or remove it.")
        return self

"""A minimum landing size."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from fasst.io.fields import Number
from fasst.management.measures.measure import GearMeasure, MeasureContext, number
from fasst.scenario.study import Sweep


class MinimumSize(GearMeasure):
    """Smaller fish are still caught, but are thrown back, and some of them die."""

    exclusive = "a minimum size"
    measure: Literal["minimum_size"]
    length: Sweep | None = None
    """The smallest length that may be landed, in cm."""
    weight: Sweep | None = None
    """For a community, the smallest weight that may be landed, in place of `length`."""
    discard_mortality: Number = Field(ge=0, le=1)
    """The share of the undersized fish that dies. With 0, it is as if fishers avoided them."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.length is None) == (self.weight is None):
            raise ValueError("give the smallest fish that may be landed, as in `length: 60`.")
        return self

    @property
    def _axis(self) -> str:
        return "length" if self.weight is None else "weight"

    def curves(self, context: MeasureContext) -> dict[str, Any]:
        size = number(getattr(self, self._axis))
        legal = context.share_at_least(self._axis, size, (*self.key, self._axis))
        return {"legal": legal, "release_mortality": self.discard_mortality}

    def action(self) -> str:
        size = f"{number(getattr(self, self._axis)):,.6g}{' cm' if self.weight is None else ' g'}"
        return f"Minimum {self._axis} of {size} ({self.discard_mortality:.0%} of discards die)"

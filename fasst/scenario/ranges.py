"""The values of a sweep, which are written alike in a study and in an analysis."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from fasst.io.fields import Number, Positive, Section

_MAX_VALUES = 1000


class RangeSpec(Section):
    """Evenly spaced values: `step` apart, or as many as `points`."""

    low: Number = Field(alias="from")
    """The smallest value."""
    to: Number
    """The largest value."""
    step: Positive | None = None
    """The distance between values."""
    points: int | None = Field(default=None, ge=2, le=_MAX_VALUES)
    """How many values, both ends included."""
    log: bool = False
    """With `points`, whether the values are even in their logarithm."""

    def _ways(self) -> dict[str, Any]:
        """The keys that say which values to take. Exactly one of them is given."""
        return {"step": self.step, "points": self.points}

    @model_validator(mode="after")
    def _can_be_spaced(self) -> Self:
        if sum(way is not None for way in self._ways().values()) != 1:
            *others, last = self._ways()
            raise ValueError(f"give exactly one of {', '.join(others)} and {last}.")
        if self.low >= self.to:
            raise ValueError("`to` must be larger than `from`.")
        if self.log and (self.points is None or self.low <= 0):
            raise ValueError("a logarithmic range needs `points`, and a `from` above 0.")
        if self.step is not None and self.to - self.low >= _MAX_VALUES * self.step:
            raise ValueError(f"has more than {_MAX_VALUES:,} values. Take a larger step.")
        return self

    def values(self) -> list[float]:
        """Rising, and rounded so that three steps of 0.1 give 0.3."""
        if self.step is not None:
            steps = math.floor((self.to - self.low) / self.step + 1e-9)
            exact = self.low + self.step * np.arange(steps + 1)
        else:
            exact = (np.geomspace if self.log else np.linspace)(self.low, self.to, self.points or 2)
        return [float(f"{value:.12g}") for value in exact]


def _form(value: object) -> str:
    return "<range>" if isinstance(value, Mapping | RangeSpec) else "<list>"


ListOrRange = Annotated[
    Annotated[list[Number], Field(max_length=_MAX_VALUES), Tag("<list>")]
    | Annotated[RangeSpec, Tag("<range>")],
    Discriminator(_form),
]


def values_of(sweep: RangeSpec | list[float]) -> list[float]:
    """The numbers of a list or a range."""
    return sweep.values() if isinstance(sweep, RangeSpec) else sweep

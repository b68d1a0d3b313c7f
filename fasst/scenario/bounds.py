"""The ranges in which a scenario's values must lie."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Bounds:
    """The range of a value. `above` leaves the minimum itself out."""

    minimum: float | None = 0.0
    maximum: float | None = None
    above: bool = False

    def holds(self, value: Any) -> Any:
        """Whether a number, or each number of an array, is in range."""
        low = True
        if self.minimum is not None:
            low = value > self.minimum if self.above else value >= self.minimum
        return low & (self.maximum is None or value <= self.maximum)

    def __str__(self) -> str:
        parts = []
        if self.minimum is not None:
            parts.append(f"{'above' if self.above else 'at least'} {self.minimum:g}")
        if self.maximum is not None:
            parts.append(f"at most {self.maximum:g}")
        return " and ".join(parts)


ANY = Bounds(None)
NOT_NEGATIVE = Bounds(0.0)
POSITIVE = Bounds(0.0, above=True)
FRACTION = Bounds(0.0, 1.0)

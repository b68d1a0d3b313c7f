"""A change of gear."""

from typing import Literal, Self

from pydantic import model_validator

from fasst.management.measures.measure import GearMeasure, MeasureContext
from fasst.processes.arrays import Array
from fasst.scenario.bounds import FRACTION, NOT_NEGATIVE
from fasst.scenario.values import Value

_BOUNDS = {"selectivity": NOT_NEGATIVE, "retention": FRACTION, "discard_mortality": FRACTION}


class NewSelectivity(GearMeasure):
    """Other gear. Effort, the fishing mortality on fully selected fish, stays as it was."""

    exclusive = "the gear"
    measure: Literal["selectivity"]
    selectivity: Value | None = None
    """The new selectivity, written as a fleet's is."""
    retention: Value | None = None
    """The new share of the fish caught that is landed."""
    discard_mortality: Value | None = None
    """The new share of the fish thrown back that dies; by default, the fleet's own."""

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if (self.selectivity, self.retention, self.discard_mortality) == (None,) * 3:
            raise ValueError("give the new selectivity, retention or discard_mortality.")
        return self

    def curves(self, context: MeasureContext) -> dict[str, Array]:
        return {
            key: context.curve(value, (*self.key, key), bounds)
            for key, bounds in _BOUNDS.items()
            if (value := getattr(self, key)) is not None
        }

    def action(self) -> str:
        changed = (key.replace("_", " ") for key in _BOUNDS if getattr(self, key) is not None)
        return f"New {' and '.join(changed)}"

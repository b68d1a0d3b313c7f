"""The keys that scenarios of every model share."""

from typing import Literal

from pydantic import Field

from fasst.scenario.fields import Name, Section


class TimeSpec(Section):
    """The years that are simulated."""

    start: int
    """The first year; the run starts on its first day."""
    years: int = Field(gt=0)
    """How many years to run."""
    steps_per_year: int = Field(default=4, gt=0)
    """Time steps in a year."""


class ScenarioSpec(Section):
    """What every scenario states, whatever its model."""

    format: Literal[1]
    """The version of the scenario format."""
    name: Name | None = None
    """The title of the results; by default, the file's name."""
    description: str | None = None
    """A few sentences for the top of the report."""
    model: str = "age_size"
    """Which model the scenario is for."""
    seed: int = Field(default=0, ge=0)
    """Fixes every random number of the run."""

"""The keys that scenarios of every model share."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, PrivateAttr, Tag

from fasst.errors import Problems, listing
from fasst.io.fields import Name, Section
from fasst.processes.calendar import Calendar
from fasst.scenario.registry import DEFAULT_MODEL


class TimeSpec(Section):
    """The years that are simulated."""

    start: int
    """The first year; the run starts on its first day."""
    years: int = Field(gt=0)
    """How many years to run."""
    steps_per_year: int = Field(default=4, gt=0)
    """Time steps in a year."""
    _repeated: int = PrivateAttr(default=0)

    def continued(self, years: int) -> "TimeSpec":
        """With so many more years, in which tables repeat their last year."""
        longer = self.model_copy(update={"years": self.years + years})
        longer._repeated = self._repeated + years
        return longer

    @property
    def calendar(self) -> Calendar:
        """The steps."""
        return Calendar(self.start, self.years, self.steps_per_year, self._repeated)


class OutputSpec(Section):
    """What the result holds."""

    snapshots: Annotated[
        Annotated[list[int], Tag("<list>")] | Annotated[Literal["yearly"], Tag("<word>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<list>"),
    ] = []
    """Years at whose start `numbers` is kept, besides the first and last state; or `yearly`."""

    def snapshot_years(self, calendar: Calendar) -> list[int]:
        """The years at whose start the state is kept, rising."""
        first, last = calendar.start, calendar.start + calendar.years
        if self.snapshots == "yearly":
            return list(range(first, last + 1))
        return sorted({first, last, *self.snapshots})

    def check(self, calendar: Calendar, problems: Problems) -> None:
        """Note the snapshots that lie outside the run."""
        first, last = calendar.start, calendar.start + calendar.years
        if outside := [year for year in self.snapshot_years(calendar) if not first <= year <= last]:
            message = f"{listing(outside)} is outside the run. Choose years from {first} to {last}."
            problems.add(message, ("output", "snapshots"))


class ScenarioSpec(Section):
    """What every scenario states, whatever its model."""

    format: Literal[1]
    """The version of the scenario format."""
    name: Name | None = None
    """The title of the results; by default, the file's name."""
    description: str | None = None
    """A few sentences for the top of the report."""
    model: str = DEFAULT_MODEL
    """Which model the scenario is for."""
    seed: int = Field(default=0, ge=0)
    """Fixes every random number of the run."""
    time: TimeSpec
    """The years that are simulated."""

    @property
    def calendar(self) -> Calendar:
        """The steps of the run."""
        return self.time.calendar

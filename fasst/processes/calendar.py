"""The time steps of a run."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Calendar:
    """Whole years cut into equal steps. A month is a twelfth of a year."""

    start: int
    years: int
    steps_per_year: int
    repeated: int = 0
    """How many of the last years lie beyond the scenario's own, and repeat its last."""

    @property
    def steps(self) -> int:
        """How many steps the run has."""
        return self.years * self.steps_per_year

    @property
    def last_year(self) -> int:
        """The last year that is run."""
        return self.start + self.years - 1

    @property
    def step_length(self) -> float:
        """Years in a step."""
        return 1 / self.steps_per_year

    @property
    def times(self) -> NDArray[np.float64]:
        """Decimal years of the steps' edges, from the start to the end inclusive."""
        return self.start + np.arange(self.steps + 1) / self.steps_per_year

    @property
    def year_of_step(self) -> NDArray[np.int64]:
        """The calendar year in which each step lies."""
        return self.start + np.arange(self.steps) // self.steps_per_year

    @property
    def coords(self) -> dict[str, NDArray[Any]]:
        """A result's coordinates: instants, the starts of steps, and years."""
        times = self.times
        return {"time": times, "step": times[:-1], "year": self.start + np.arange(self.years)}

    @property
    def years_in_words(self) -> str:
        """The first and the last year, such as "2000-2019"."""
        return f"{self.start}-{self.last_year}" if self.years > 1 else str(self.start)

    @property
    def given(self) -> "Calendar":
        """The years that are not `repeated`."""
        return Calendar(self.start, self.years - self.repeated, self.steps_per_year)

    @property
    def given_steps(self) -> NDArray[np.int64]:
        """For each step, the step of the `given` years whose values it has."""
        steps, end = np.arange(self.steps), self.given.steps
        return np.where(steps < end, steps, end - self.steps_per_year + steps % self.steps_per_year)

    def following(self, years: int) -> "Calendar":
        """The years that come after these, in the same steps."""
        return Calendar(self.last_year + 1, years, self.steps_per_year)


def in_seasons(by_step: NDArray[Any], seasons: int, axis: int = 0) -> NDArray[Any]:
    """Values for the steps of whole years, with that axis as two: the year and the season."""
    shape = by_step.shape
    return by_step.reshape(*shape[:axis], shape[axis] // seasons, seasons, *shape[axis + 1 :])

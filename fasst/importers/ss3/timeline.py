"""Stock Synthesis's years, seasons and ages on the calendar."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError
from fasst.importers.ss3.data_file import Data

_ROUNDING = 1e-6
_PARTS = {4: "quarter", 12: "month"}


@dataclass(frozen=True)
class Timeline:
    """A model year is what the files call a year: it may be a quarter."""

    start: int
    first_model_year: int
    model_years: int
    unit: float
    """The length of a model year, in years."""
    per_year: float
    """Turns the files' rates into rates a year."""
    season_edges: NDArray[np.float64]
    """As shares of a model year, from 0 to 1."""
    steps: int
    """In a model year."""

    @property
    def steps_per_year(self) -> int:
        """The scenario's steps."""
        return round(self.steps / self.unit)

    @property
    def years(self) -> int:
        """Calendar years, the last of which may reach beyond the data."""
        return math.ceil(self.model_years * self.unit - _ROUNDING)

    @property
    def all_model_years(self) -> range:
        """The model's years, and any after them that fill the last calendar year."""
        return range(self.first_model_year, self.first_model_year + round(self.years / self.unit))

    def covers(self, model_year: float) -> bool:
        """Whether a model year is within the run."""
        return 0 <= model_year - self.first_model_year < self.model_years

    def time(self, model_year: float) -> float:
        """The decimal year at which a model year starts."""
        return self.start + (model_year - self.first_model_year) * self.unit

    def model_year(self, year: float) -> int:
        """The model year that holds at a decimal year."""
        return self.first_model_year + math.floor((year - self.start) / self.unit + _ROUNDING)

    def step_of_month(self, month: float) -> int:
        """The step of a model year in which one of its months, from 1 to 13, lies."""
        return min(
            max(int((abs(month) % 1000 - 1) / 12 * self.steps + _ROUNDING), 0), self.steps - 1
        )

    def shares(self, season: float) -> dict[int, float]:
        """How a season is spread over the steps of a model year. Season 0 is all of it."""
        season = min(int(season), len(self.season_edges) - 1)
        low, high = self.season_edges[season - 1 : season + 1] if season else (0.0, 1.0)
        shares = np.diff(np.clip(np.linspace(0, 1, self.steps + 1), low, high)) / (high - low)
        return {step: float(share) for step, share in enumerate(shares) if share > _ROUNDING}

    def season_of_step(self, step: int) -> int:
        """The season, from 1, in the middle of a step."""
        return int(np.searchsorted(self.season_edges, (step + 0.5) / self.steps))

    def period(self, model_year: float, step: int) -> dict[str, int]:
        """The year, and the quarter or month, of a step."""
        since = int(model_year - self.first_model_year) * self.steps + step
        year, part = divmod(since, self.steps_per_year)
        column = _PARTS.get(self.steps_per_year)
        return {"year": self.start + year} | ({column: part + 1} if column else {})

    def part(self, step: int) -> dict[str, int]:
        """The quarter or month of a step in every year, if a model year has several."""
        return {_PARTS[self.steps_per_year]: step + 1} if self.steps > 1 else {}


def read_timeline(data: Data, start: int | None, quarters: bool) -> Timeline:
    """The calendar of a model, whose first year becomes `start` if that is given."""
    months, seasons = sum(data.months), len(data.months)
    duration = 1.0 if months >= 11.9 else months / 12
    unit = 0.25 if quarters and duration == 1 else duration
    if quarters and unit != 0.25:
        raise InputError(f"the model's year has {months:g} months, so it cannot be a quarter.")
    edges = np.cumsum([0, *data.months]) / months

    def fits(steps_per_year: int) -> bool:
        positions = edges * unit * steps_per_year
        return bool(np.allclose(positions, np.round(positions), atol=0.01))

    steps_per_year = next((count for count in (1, 4, 12) if fits(count)), 4 if unit == 1 else 12)
    steps = unit * steps_per_year
    if abs(steps - round(steps)) > _ROUNDING or abs(1 / unit - round(1 / unit)) > _ROUNDING:
        raise InputError(
            f"the model's {seasons} season(s) add up to {months:g} months. fasst reads a year of "
            "1, 2, 3, 4, 6 or 12 months: change the months in the data file."
        )
    if start is None:
        start = data.first_year if unit == 1 else 1
    count = data.last_year - data.first_year + 1
    return Timeline(start, data.first_year, count, unit, duration / unit, edges, round(steps))

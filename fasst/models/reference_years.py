"""The years of a scenario that reference points and projections carry on, in any model."""

from dataclasses import dataclass

from fasst.errors import Key, Problems
from fasst.processes.arrays import Array, summed
from fasst.processes.calendar import Calendar, in_seasons
from fasst.processes.fleets import Fleets

Years = tuple[int, int]
"""A first and a last year, both included."""


@dataclass(frozen=True)
class Basis:
    """What reference points rest on."""

    fishing_years: Years | None = None
    """Over which fishing mortality is averaged; None for the last year."""
    recruitment_years: Years | None = None
    """Over which recruitment deviations are averaged; None for the curve itself."""
    spr: float = 0.4
    """The spawning potential ratio whose F is wanted."""
    stochastic: bool = False
    """Whether the stochastic F_MSY of a stock is wanted too."""


def check_years(years: Years | None, calendar: Calendar, key: Key, problems: Problems) -> None:
    """Note years to average over that lie outside the scenario."""
    if years is not None and not calendar.start <= years[0] <= years[1] <= calendar.last_year:
        problems.add(f"must lie within the scenario's years, {calendar.years_in_words}.", key)


def mean_by_season(by_step: Array, calendar: Calendar, years: Years | None) -> Array:
    """Each season's mean over `years` (by default, the last), from values for every step."""
    first, last = (year - calendar.start for year in years or (calendar.last_year,) * 2)
    by_year = in_seasons(by_step, calendar.steps_per_year)
    return by_year[first : last + 1].mean(axis=0)


def where_fished(fleets: Fleets, calendar: Calendar, years: Years | None) -> Array:
    """Where fleets fish, or are given a catch, in those years: booleans (season, region, fleet)."""
    drives = [drive for drive in (fleets.fishing_mortality, fleets.catch) if drive]
    active = summed(drive.values[drive.period[: calendar.steps]] > 0 for drive in drives)
    return mean_by_season(active, calendar, years) > 0

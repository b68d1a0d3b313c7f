"""What advice is given in: each year's landings, discards, Fbar and SSB."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fasst.models.stock.equations import at_age
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.populations import by_population, by_region
from fasst.models.stock.equations.step import Outcome
from fasst.processes.arrays import Array
from fasst.processes.calendar import in_seasons

_AT_AGE = ("numbers_at_age", "f_at_age")


class ByYear(NamedTuple):
    """Whole years of a run. Each array leads with the year, and then any replicates."""

    landings: Array
    """Tonnes, (year, ..., region, fleet)."""
    discards: Array
    """Tonnes that died, likewise."""
    fbar: Array
    """(year, ...)."""
    ssb: Array
    """At the spawning time, (year, ..., region)."""
    population_ssb: Array
    """Likewise, (year, ..., population); a stock without populations counts as one."""
    group_recruits: Array
    """Fish, (year, season, ..., group)."""
    fishing_mortality: Array
    """Fully selected, per year, (year, season, ..., region, fleet)."""

    @property
    def recruits(self) -> Array:
        """Fish, (year, season, ..., region)."""
        return by_region(self.group_recruits, self.population_ssb.shape[-1])

    @property
    def catch(self) -> Array:
        """Landings and dead discards of all fleets, (year, ...)."""
        return (self.landings + self.discards).sum(axis=(-2, -1))


def record_step(outcome: Outcome, grid: Grid) -> dict[str, Array]:
    """What `by_year` needs of a step."""
    catch, at_ages = outcome.catch, at_age.record_step(outcome, grid)
    return {
        "landings": catch.landed,
        "discards": catch.discarded,
        "fishing_mortality": np.broadcast_to(catch.fishing_mortality, catch.landed.shape),
        "recruits": np.broadcast_to(
            outcome.group_recruits, (*catch.landed.shape[:-2], grid.groups)
        ),
        "ssb": at_age.group_ssb(outcome),
        **{name: at_ages[name] for name in _AT_AGE},
    }


def by_year(by_step: Mapping[str, Array], model: StockModel, fbar_ages: tuple[int, int]) -> ByYear:
    """The years of some `record_step`s, which lead with the step and begin at a New Year."""
    seasons = model.calendar.steps_per_year
    totals = at_age.yearly({n: by_step[n] for n in ("landings", "discards", *_AT_AGE)}, seasons)
    ssb = by_step["ssb"][at_age.spawning_season(model) :: seasons]
    populations = model.grid.populations
    return ByYear(
        landings=totals["landings"],
        discards=totals["discards"],
        fbar=at_age.fbar(totals, model.grid, fbar_ages),
        ssb=by_region(ssb, populations),
        population_ssb=by_population(ssb, populations),
        group_recruits=in_seasons(by_step["recruits"], seasons),
        fishing_mortality=in_seasons(by_step["fishing_mortality"], seasons),
    )

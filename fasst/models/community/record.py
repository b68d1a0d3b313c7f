"""What is kept of a community's run, in grams and individuals."""

from dataclasses import replace

import numpy as np

from fasst.models.community.equations import indicators
from fasst.models.community.equations.fishing import Fishing
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import Rates, vital_rates
from fasst.models.community.setup import Setup
from fasst.processes.weight_grid import Array


class Record:
    """Arrays that fill as the run goes. The first axis is time and the second is region."""

    def __init__(self, setup: Setup, years: range | None = None):
        """Make room for some years of the run; by default, for all."""
        years = range(setup.calendar.years) if years is None else years
        calendar, fleets = replace(setup.calendar, years=len(years)), len(setup.fleets.names)
        self._first_year, self._first_step = years.start, years.start * calendar.steps_per_year
        regions, species, bins = setup.start.fish.shape
        self.weight = setup.design.grid.weight
        self.biomass, self.spawning_biomass, self.yield_rate = np.zeros(
            (3, calendar.steps + 1, regions, species)
        )
        self.recruit_rate = np.zeros((calendar.steps, regions, species))
        self.fishing_mortality = np.zeros((calendar.steps, regions, fleets))
        self.catch_rate = np.zeros((calendar.steps, regions, fleets, species))
        self.discard_rate = np.zeros_like(self.catch_rate) if setup.fleets.discards else None
        self.counted_rate = np.zeros_like(self.fishing_mortality)
        """The catch in fish, kept only if some fleet's catch is given so."""
        self.spectrum = np.zeros((calendar.years, regions, bins))
        """Each year's mean numbers of all species together."""
        self.asymptotic_weight = np.zeros((calendar.years, species))
        self.snapshots: dict[int, dict[str, Array]] = {}
        """By years since the start."""
        self._wanted = setup.snapshot_years
        self._counts_fish = setup.fleets.counts_fish
        self._fish_years = np.zeros((regions, species, bins))
        self._steps_per_year = calendar.steps_per_year

    def year_start(self, year: int, setup: Setup, state: State) -> None:
        """Note the species of this year of the run, and keep its first state if that is wanted."""
        self.asymptotic_weight[year - self._first_year] = setup.asymptotic_weight
        if year in self._wanted:
            self.snapshot(year, setup.community_at(year * self._steps_per_year), state)

    def year_end(self, year: int) -> None:
        """Close the year's mean spectrum."""
        self.spectrum[year - self._first_year] = (
            self._fish_years.sum(axis=-2) / self._steps_per_year
        )
        self._fish_years[...] = 0

    def instant(self, index: int, community: Community, fish: Array, fishing: Fishing) -> None:
        """Note the fish at the start of a step, or at the end of the run."""
        mass, index = fish * self.weight, index - self._first_step
        np.matmul(fish, self.weight, out=self.biomass[index])
        np.vecdot(mass, community.maturity, out=self.spawning_biomass[index])
        if self.catch_rate.size:
            np.vecdot(mass, fishing.landing, out=self.yield_rate[index])

    def step(self, step: int, fish: Array, rates: Rates, fishing: Fishing) -> None:
        """Note a step, from the fish at its end, before they move."""
        step -= self._first_step
        self._fish_years += fish
        self.recruit_rate[step] = rates.recruits[..., 0]
        if not self.catch_rate.size:
            return
        self.fishing_mortality[step] = fishing.mortality
        self.catch_rate[step] = fishing.yield_rate(fish, self.weight)
        if self.discard_rate is not None:
            self.discard_rate[step] = fishing.discard_rate(fish, self.weight)
        if self._counts_fish:
            self.counted_rate[step] = fishing.yield_rate(fish, 1.0).sum(axis=-1)

    def snapshot(self, year: int, community: Community, state: State) -> None:
        """Keep a whole state with its rates and diets."""
        rates = vital_rates(community, state)
        intake = indicators.intake_by_prey(community, state, rates)
        self.snapshots[year] = {
            "numbers": state.fish,
            "resource": state.resource,
            "feeding_level": 1 - rates.hunger,
            "growth": rates.growth,
            "predation_mortality": rates.predation_mortality,
            "trophic_level": indicators.trophic_level(community, state),
            "diet": np.moveaxis(intake.sum(axis=-1), 0, -1),
            "fish_in_diet": indicators.ratio(intake[:-1].sum(axis=0), intake.sum(axis=0)),
        }

"""A community's run through its scenario: calibration, spin-up, invasions and steps."""

import math
from dataclasses import replace

import numpy as np

from fasst.models.community.calibration import calibrated
from fasst.models.community.equations.model import State
from fasst.models.community.equations.rates import Rates, vital_rates
from fasst.models.community.equations.step import Outcome, RatesOf, integrate
from fasst.models.community.equations.traits import resized
from fasst.models.community.result import Arrays, step_record, year_record
from fasst.models.community.setup import Setup
from fasst.processes.arrays import Array
from fasst.processes.noise import stream
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.progress import report_progress

_ARRIVING_SHARE = 1e-4


class CommunityRun:
    """A run so far. It begins calibrated and spun up. Amounts are in grams."""

    def __init__(self, setup: Setup, rates_of: RatesOf = vital_rates):
        self.setup = setup = calibrated(setup)
        self.state = setup.start
        self._invasion = Invasion(setup)
        years = setup.spec.initial.spin_up
        for year in range(years):
            forcings = (setup.forcing(step, rates_of) for step in setup.steps_of_year(0))
            self.state = integrate(forcings, self.state, when=" in the spin-up")
            report_progress("Spinning up", year + 1, years)
        self.new_years: list[Array] = []
        """The fish at the start of each year."""
        self.fishing_mortality: list[Array] = []
        """(region, fleet) in each step."""
        self.seasonal_catch: list[Array] = []
        """(region, fleet, species) in each step of the latest year."""

    @property
    def steps(self) -> int:
        """How many steps it has taken."""
        return len(self.fishing_mortality)

    def begin_year(self) -> None:
        """Let the year's invaders arrive."""
        year = len(self.new_years)
        self.setup, self.state = self._invasion.at_year_start(self.setup, self.state, year)
        self.new_years.append(self.state.fish)
        self.seasonal_catch = []

    def advance(self, rates_of: RatesOf = vital_rates) -> Rates:
        """Take the next step, and give its rates."""
        calendar = self.setup.calendar
        if self.steps == len(self.new_years) * calendar.steps_per_year:
            self.begin_year()
        outcomes: list[Outcome] = []
        forcing = self.setup.forcing(self.steps, rates_of)
        when = f" in {calendar.start + len(self.new_years) - 1}"
        self.state = integrate([forcing], self.state, outcomes.append, when)
        (outcome,) = outcomes
        landed = outcome.fishing.yield_rate(outcome.state.fish, outcome.community.grid.weight)
        self.seasonal_catch = [*self.seasonal_catch, landed * calendar.step_length]
        self.fishing_mortality.append(np.broadcast_to(outcome.fishing.mortality, landed.shape[:-1]))
        return outcome.rates


def run_scenario(setup: Setup) -> CommunityRun:
    """The community at the end of its scenario."""
    run = CommunityRun(setup)
    for _ in range(setup.calendar.steps):
        run.advance()
    return run


def recorded_run(setup: Setup) -> tuple[Setup, Arrays]:
    """The setup as invasions left it, and the record of the whole run."""
    run, invasion = CommunityRun(setup), Invasion(setup)
    setup, state = run.setup, run.state
    calendar, years = setup.calendar, []
    steps: list[Arrays] = []
    for year in range(calendar.years):
        report_progress("Simulating", year, calendar.years)
        setup, first = invasion.at_year_start(setup, state, year)
        forcings = map(setup.forcing, setup.steps_of_year(year))
        when = f" in {calendar.start + year}"
        state = integrate(forcings, first, lambda o: steps.append(step_record(setup, o)), when)  # noqa: B023
        years.append(year_record(setup, year, first, steps, state))
        years[-1]["asymptotic_weight"] = setup.asymptotic_weight[None]
        steps.clear()
    report_progress("Simulating", calendar.years, calendar.years)
    return setup, {
        name: np.concatenate([rows.pop(name) for rows in years if name in rows])
        for name in list(years[-1])
    }


class Invasion:
    """The arrivals of one run."""

    def __init__(self, setup: Setup):
        self.spec = spec = setup.spec.invasion
        self.generator = stream(setup.spec.seed, "invasion")
        self.biomass = _ARRIVING_SHARE * setup.design.usual_biomass
        if spec.biomass is not None:
            self.biomass[:] = spec.biomass * GRAMS_PER_TONNE
        start = setup.calendar.start
        self.years = np.array(
            [spec.arrivals.get(name, -math.inf) - start for name in setup.species]
        )

    def at_year_start(self, setup: Setup, state: State, year: int) -> tuple[Setup, State]:
        """The community and its state once this year's species have arrived."""
        random = self.spec.random
        if not (random or self.spec.arrivals):
            return setup, state
        arriving = self.years == year
        if random and year and year % random.every == 0:
            biomass = state.fish.sum(axis=0) @ setup.design.grid.weight
            gone = (biomass < random.extinct_below * self.biomass) & (self.years < year)
            if gone.any():
                species = list(setup.design.species)
                for index in np.flatnonzero(gone):
                    size = self.generator.uniform(*np.log([random.smallest, random.largest]))
                    species[index] = resized(species[index], math.exp(size))
                setup = replace(setup, design=replace(setup.design, species=species))
                arriving |= gone
        if arriving.any():
            fish = np.where(arriving[:, None], setup.design.spread(self.biomass), state.fish)
            state = state._replace(fish=fish)
        return setup, state

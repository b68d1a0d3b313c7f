"""A community taken through its scenario step by step, for those who go on from its state."""

from collections.abc import Callable

import numpy as np

from fasst.models.community.calibration import calibrated
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import Rates, vital_rates
from fasst.models.community.invasion import Invasion
from fasst.models.community.run import Outcome, check_bounded, local_step, moved
from fasst.models.community.setup import Setup
from fasst.processes.weight_grid import Array

RatesOf = Callable[[Community, State], Rates]


def take_step(setup: Setup, state: State, step: int, rates_of: RatesOf) -> tuple[State, Outcome]:
    """The state after one of the scenario's steps, and what happened before the fish moved."""
    community = setup.community_at(step)
    with np.errstate(all="ignore"):
        outcome = local_step(setup, community, state, step, rates_of(community, state))
        check_bounded(outcome.state)
        return moved(setup, outcome.state, step), outcome


class CommunityRun:
    """A run so far. It begins calibrated and spun up. Amounts are in grams."""

    def __init__(self, setup: Setup, rates_of: RatesOf = vital_rates):
        with np.errstate(all="ignore"):
            self.setup = calibrated(setup)
        self.state, self._invasion = self.setup.start, Invasion(self.setup)
        for step in [*setup.steps_of_year(0)] * setup.spec.initial.spin_up:
            self.state, _ = take_step(self.setup, self.state, step, rates_of)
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
        """Let the year's newcomers arrive."""
        year = len(self.new_years)
        self.setup, self.state = self._invasion.at_year_start(self.setup, self.state, year)
        self.new_years.append(self.state.fish)
        self.seasonal_catch = []

    def advance(self, rates_of: RatesOf = vital_rates) -> Rates:
        """Take the next step, and give its rates."""
        calendar, step = self.setup.calendar, self.steps
        if step == len(self.new_years) * calendar.steps_per_year:
            self.begin_year()
        self.state, (state, rates, fishing) = take_step(self.setup, self.state, step, rates_of)
        landed = fishing.yield_rate(state.fish, self.setup.design.grid.weight)
        self.seasonal_catch = [*self.seasonal_catch, landed * calendar.step_length]
        self.fishing_mortality.append(np.broadcast_to(fishing.mortality, landed.shape[:-1]))
        return rates


def whole_course(setup: Setup) -> CommunityRun:
    """The community at the end of its scenario."""
    course = CommunityRun(setup)
    for _ in range(setup.calendar.steps):
        course.advance()
    return course

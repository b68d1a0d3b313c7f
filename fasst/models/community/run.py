"""The time loop of a community: spin-up, steps, arrivals and what is recorded of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from fasst.errors import RunError
from fasst.models.community.calibration import calibrated
from fasst.models.community.equations.fishing import Fishing, take_quota
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import Rates, vital_rates
from fasst.models.community.equations.step import advance
from fasst.models.community.invasion import Invasion
from fasst.models.community.record import Record
from fasst.models.community.result import build_result
from fasst.models.community.setup import Setup
from fasst.progress import report_progress

UNBOUNDED = (
    "The community grew beyond all bounds{when}. Nothing limits it: use laws.satiation: holling, "
    "a resource that can be grazed down, or R_max."
)


Mover = Callable[[Setup, State, int], State]
"""Gives the state after the movement of a step."""


class Outcome(NamedTuple):
    """One step, up to its movement."""

    state: State
    rates: Rates
    fishing: Fishing
    """With the mortalities that took the given catches."""


def local_step(
    setup: Setup, community: Community, state: State, step: int, rates: Rates | None = None
) -> Outcome:
    """Everything of a step that stays within a region. `rates` replace the community's own."""
    dt = setup.calendar.step_length
    rates = rates or vital_rates(community, state)
    fishing, quota = setup.fleets.at(step)
    if quota is not None:
        fishing = take_quota(community, state.fish, rates, fishing, quota, dt)
    return Outcome(advance(community, state, rates, fishing.on_fish, dt), rates, fishing)


def moved(setup: Setup, state: State, step: int) -> State:
    """The state after a step's movement."""
    move = setup.move_at(step)
    return state if move is None else State(move(state.fish), state.resource)


def spin_up_year(setup: Setup, state: State, move: Mover = moved) -> State:
    """The state after one more repeat of the first year."""
    for step in setup.steps_of_year(0):
        state = move(setup, local_step(setup, setup.community_at(step), state, step).state, step)
    check_bounded(state, " in the spin-up")
    return state


def spun_up(setup: Setup) -> State:
    """The state at the start of the run: the first year, repeated `initial.spin_up` times."""
    state, years = setup.start, setup.spec.initial.spin_up
    for year in range(years):
        report_progress("Spinning up", year, years)
        state = spin_up_year(setup, state)
    return state


def run_year(setup: Setup, state: State, year: int, record: Record, move: Mover = moved) -> State:
    """The state after a year of the run, which is noted in `record`."""
    calendar = setup.calendar
    record.year_start(year, setup, state)
    for step in setup.steps_of_year(year):
        community = setup.community_at(step)
        outcome = local_step(setup, community, state, step)
        record.instant(step, community, state.fish, outcome.fishing)
        record.step(step, outcome.state.fish, outcome.rates, outcome.fishing)
        state = move(setup, outcome.state, step)
    check_bounded(state, f" in {calendar.start + year}")
    record.year_end(year)
    if year == calendar.years - 1:
        record.instant(calendar.steps, community, state.fish, outcome.fishing)
        record.snapshot(calendar.years, community, state)
    return state


def run(setup: Setup) -> tuple[Setup, Record, State]:
    """Calibrate, spin up and run. Gives the setup as it was at the end, and the last state."""
    calendar = setup.calendar
    with np.errstate(all="ignore"):
        setup = calibrated(setup)
        state, record, invasion = spun_up(setup), Record(setup), Invasion(setup)
        for year in range(calendar.years):
            report_progress("Simulating", year, calendar.years)
            setup, state = invasion.at_year_start(setup, state, year)
            state = run_year(setup, state, year, record)
    report_progress("Simulating", calendar.years, calendar.years)
    return setup, record, state


def simulate(setup: Setup) -> xr.Dataset:
    """The result of a run."""
    setup, record, _ = run(setup)
    return build_result(setup, record)


def check_bounded(state: State, when: str = "") -> None:
    """Stop a run whose fish have grown beyond all bounds."""
    if not state.fish.max() < 1e150:
        raise RunError(UNBOUNDED.format(when=when))

"""The community's time step, and the one loop over steps that every kind of run uses."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from fasst.errors import RunError
from fasst.models.community.equations.fishing import Fishing, Quota, take_quota
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import Rates, vital_rates
from fasst.models.community.equations.resource import advance_resource
from fasst.models.community.equations.transport import advance_fish
from fasst.processes.arrays import Array

Move = Callable[[Array], Array]
"""Fish before a step's movement to fish after it, (..., region, species, weight)."""
RatesOf = Callable[[Community, State], Rates]

_MAX_NUMBERS = 1e150


class Forcing(NamedTuple):
    """What drives one step of `dt` years."""

    community: Community
    fishing: Fishing
    dt: float
    move: Move | None = None
    quota: Quota | None = None
    """The given catches, which decide the fishing mortality of their fleets."""
    rates_of: RatesOf = vital_rates


class Outcome(NamedTuple):
    """One step, up to its movement."""

    community: Community
    start: State
    rates: Rates
    fishing: Fishing
    """With the mortalities that took the given catches."""
    state: State
    """After growth, mortality and recruitment. The step's catch is counted from these fish."""


Recorder = Callable[[Outcome], object]


def local_step(forcing: Forcing, start: State) -> Outcome:
    """The part of a step that stays within each region, with the rates at its start held."""
    community, fishing, dt = forcing.community, forcing.fishing, forcing.dt
    rates = forcing.rates_of(community, start)
    if forcing.quota is not None:
        fishing = take_quota(community, start.fish, rates, fishing, forcing.quota, dt)
    fish = advance_fish(community, start.fish, rates, fishing.on_fish, dt)
    resource = advance_resource(community, start.resource, rates.resource_mortality, dt)
    return Outcome(community, start, rates, fishing, State(fish, resource))


def integrate(
    forcings: Iterable[Forcing], state: State, record: Recorder | None = None, when: str = ""
) -> State:
    """The state after a step under each forcing. `record` sees each step before its movement.

    `when` words the period for the error of an unbounded run, such as " in 2010".
    """
    with np.errstate(all="ignore"):
        for forcing in forcings:
            outcome = local_step(forcing, state)
            if record is not None:
                record(outcome)
            state = outcome.state
            if forcing.move is not None:
                state = State(forcing.move(state.fish), state.resource)
    check_bounded(state, when)
    return state


def check_bounded(state: State, when: str = "") -> None:
    """Stop a run whose fish have grown beyond all bounds."""
    if not state.fish.max() < _MAX_NUMBERS:
        raise RunError(
            f"The community grew beyond all bounds{when}. Nothing limits it: use "
            "laws.satiation: holling, a resource that can be grazed down, or R_max."
        )


def fixed_fishing(mortality: Array) -> Fishing:
    """One fleet that inflicts this mortality, (..., region, species, weight)."""
    gear = mortality[..., None, :, :]
    return Fishing(np.ones(1), gear, gear)

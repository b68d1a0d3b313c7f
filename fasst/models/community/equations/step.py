"""One time step of the community, as phases that can also be called one by one."""

from collections.abc import Callable

from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import Rates, vital_rates
from fasst.models.community.equations.resource import advance_resource
from fasst.models.community.equations.transport import advance_fish
from fasst.processes.weight_grid import Array

Move = Callable[[Array], Array]
"""Fish before a step's movement to fish after it, (..., region, species, weight)."""


def advance(
    community: Community, state: State, rates: Rates, fishing: Array | float, dt: float
) -> State:
    """Growth, mortality and recruitment in each region, with `rates` held for `dt` years."""
    return State(
        advance_fish(community, state.fish, rates, fishing, dt),
        advance_resource(community, state.resource, rates.resource_mortality, dt),
    )


def step(
    community: Community, state: State, fishing: Array | float, dt: float, move: Move | None = None
) -> State:
    """The state after `dt` years: rates from its start, then `advance`, then movement."""
    state = advance(community, state, vital_rates(community, state), fishing, dt)
    return state if move is None else State(move(state.fish), state.resource)

"""One time step: the order of the processes is declared here and nowhere else."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from fasst.models.stock.equations.model import Rates, Splitting, StockModel
from fasst.models.stock.equations.recruitment import Spawning, age_and_recruit
from fasst.processes.arrays import Array, namespace
from fasst.processes.cells import total
from fasst.processes.fishing import Harvest

Phase = Callable[[Array], Array]
Taken = TypeVar("Taken")


class State(NamedTuple):
    """All that one step passes to the next."""

    numbers: Array
    """Fish, (..., region, sex, age, length)."""
    spawners: Array
    """Tonnes (..., lag, region) whose offspring have yet to recruit, the earliest first."""


class Outcome(NamedTuple):
    """What happened within a step."""

    harvests: tuple[Harvest, ...]
    """One for each sub-step of mortality."""
    recruits: Array


def advance(
    numbers: Array,
    splitting: Splitting,
    die: Callable[[Array], tuple[Array, Taken]],
    grow: Phase,
    move: Phase | None,
) -> tuple[Array, tuple[Taken, ...]]:
    """Take the fish through a step, up to ageing. `die` and `move` act over one sub-step."""
    move = move or (lambda staying: staying)
    numbers, first = die(numbers)
    if splitting == "lie":
        return move(grow(numbers)), (first,)
    numbers, second = die(move(grow(move(numbers))))
    return numbers, (first, second)


def renew(
    state: State, rates: Rates, spawning: Spawning, sizes: Array, pool: Phase
) -> tuple[State, Array]:
    """Age the fish and add the step's recruits. `pool` adds spawning biomass up by pool."""
    numbers, waiting = state
    lagged = waiting.shape[-2] > 0
    spawners = waiting[..., 0, :] if lagged else total(numbers, rates.aged_spawning_weight)
    recruits = spawning.recruits(pool(spawners))
    numbers = age_and_recruit(numbers, recruits[..., None, None, None] * sizes)
    if lagged:
        xp = namespace(numbers)
        newest = total(numbers, rates.spawning_weight)[..., None, :]
        waiting = xp.broadcast_to(waiting, (*newest.shape[:-2], *waiting.shape[-2:]))
        waiting = xp.concatenate([waiting[..., 1:, :], newest], axis=-2)
    return State(numbers, waiting), recruits


def step(
    model: StockModel,
    state: State,
    rates: Rates,
    spawning: Spawning,
    *,
    die: Callable[[Array], tuple[Array, Harvest]] | None = None,
    move: Phase | None = None,
    pool: Phase | None = None,
) -> tuple[State, Outcome]:
    """The state one step later. `die`, `move` and `pool` replace the model's own phases."""
    numbers, harvests = advance(
        state.numbers, model.splitting, die or rates.mortality, rates.growth, move or rates.movement
    )
    recruitment = model.recruitment
    state, recruits = renew(
        State(numbers, state.spawners), rates, spawning, recruitment.sizes, pool or recruitment.pool
    )
    return state, Outcome(harvests, recruits)

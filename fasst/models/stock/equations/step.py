"""One time step: the order of the processes is declared here and nowhere else.

    lie     die, grow, move,             then spawn, pool, recruit
    strang  die, move, grow, move, die,  then spawn, pool, recruit

A process takes a `Stage` and gives the next. Only `move` and `pool` look beyond a region.
"""

from collections.abc import Callable
from typing import NamedTuple

from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.recruitment import Spawning, age_and_recruit
from fasst.processes.arrays import Array, namespace
from fasst.processes.cells import total
from fasst.processes.fishing import CatchRecord, Harvest


class State(NamedTuple):
    """All that one step passes to the next."""

    numbers: Array
    """Fish, (..., region, sex, age, length)."""
    spawners: Array
    """Tonnes (..., lag, region) whose offspring have yet to recruit, the earliest first."""


class Stage(NamedTuple):
    """The stock part of the way through a step, and what has happened in it so far."""

    numbers: Array
    spawners: Array
    opening: Array
    """The numbers at the start of the step."""
    harvests: tuple[Harvest, ...] = ()
    parents: Array = None
    """The spawning biomass that the step's recruits come from, by region and then by pool."""
    recruits: Array = None
    """Fish, (..., region)."""


class Outcome(NamedTuple):
    """What a step offers to be recorded."""

    numbers: Array
    """At its start."""
    rates: Rates
    catch: CatchRecord
    recruits: Array


Process = Callable[[Stage, Rates, Spawning], Stage]


def die(stage: Stage, rates: Rates, _: object) -> Stage:
    """A sub-step of natural and fishing mortality."""
    numbers, harvest = rates.mortality_in(len(stage.harvests))(stage.numbers)
    return stage._replace(numbers=numbers, harvests=(*stage.harvests, harvest))


def grow(stage: Stage, rates: Rates, _: object) -> Stage:
    """A step of growth in length."""
    return stage._replace(numbers=rates.growth(stage.numbers))


def move(stage: Stage, rates: Rates, _: object) -> Stage:
    """A sub-step of movement between regions."""
    return stage._replace(numbers=rates.movement(stage.numbers)) if rates.movement else stage


def spawn(stage: Stage, rates: Rates, _: object) -> Stage:
    """Find the parents of the step's recruits."""
    if stage.spawners.shape[-2]:
        return stage._replace(parents=stage.spawners[..., 0, :])
    return stage._replace(parents=total(stage.numbers, rates.aged_spawning_weight))


def pool(stage: Stage, _: Rates, spawning: Spawning) -> Stage:
    """Add the parents up over all regions."""
    return stage._replace(parents=stage.parents.sum(axis=-1, keepdims=True))


def recruit(stage: Stage, rates: Rates, spawning: Spawning) -> Stage:
    """Age the fish, and fill the first class with the step's recruits."""
    recruits, waiting = spawning.recruits(stage.parents), stage.spawners
    numbers = age_and_recruit(stage.numbers, recruits[..., None, None, None] * spawning.sizes)
    if waiting.shape[-2]:
        xp = namespace(numbers)
        newest = total(numbers, rates.spawning_weight)[..., None, :]
        waiting = xp.broadcast_to(waiting, (*newest.shape[:-2], *waiting.shape[-2:]))
        waiting = xp.concatenate([waiting[..., 1:, :], newest], axis=-2)
    return stage._replace(numbers=numbers, spawners=waiting, recruits=recruits)


def _within_a_cohort(model: StockModel) -> tuple[Callable[[Stage, Rates, object], Stage], ...]:
    return (die, grow, move) if model.splitting == "lie" else (die, move, grow, move, die)


def processes(model: StockModel) -> tuple[Process, ...]:
    """The processes of a step, in their order."""
    renewal = (spawn, pool, recruit) if model.recruitment.pooled else (spawn, recruit)
    return (*_within_a_cohort(model), *renewal)


def begin(state: State) -> Stage:
    """A step before its first process."""
    return Stage(state.numbers, state.spawners, opening=state.numbers)


def end(stage: Stage, rates: Rates) -> tuple[State, Outcome]:
    """A step after its last process."""
    catch = CatchRecord(rates.mortality.gear, stage.harvests)
    outcome = Outcome(stage.opening, rates, catch, stage.recruits)
    return State(stage.numbers, stage.spawners), outcome


def step(
    model: StockModel, state: State, rates: Rates, spawning: Spawning
) -> tuple[State, Outcome]:
    """The state one step later, and what happened."""
    stage = begin(state)
    for process in processes(model):
        stage = process(stage, rates, spawning)
    return end(stage, rates)


def advance(model: StockModel, numbers: Array, rates: Rates) -> Stage:
    """Take some of the fish through a step, up to ageing: a cohort, or tagged fish."""
    stage = begin(State(numbers, None))
    for process in _within_a_cohort(model):
        stage = process(stage, rates, None)
    return stage

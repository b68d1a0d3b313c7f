"""One time step: the order of the processes is declared here and nowhere else.

    lie     die, grow, move
    strang  die, move, grow, move, die

and then spawn, pool, recruit. Movement by yearly shares is one event, after the last `die`. With a
spawning time or random survival the step begins with `deviate`, and with a spawning time the
spawners are counted within it.

A process takes a `Stage` and gives the next. Only `move` and `pool` look beyond a region. A
*group* is the fish of one population in one region; see `populations`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.populations import by_population, by_region, group_totals
from fasst.models.stock.equations.recruitment import Spawning, age_and_recruit, with_youngest_scaled
from fasst.processes.arrays import Array, namespace
from fasst.processes.fishing import CatchRecord, Harvest

_NOT_YET = np.zeros(())


class State(NamedTuple):
    """All that one step passes to the next."""

    numbers: Array
    """Fish, (..., region, kind, age, length)."""
    spawners: Array
    """Tonnes (..., wait, group) whose offspring have yet to recruit, the earliest first."""


class Stage(NamedTuple):
    """The stock part of the way through a step, and what has happened in it so far."""

    numbers: Array
    spawners: Array
    opening: Array
    """The numbers at the start of the step."""
    harvests: tuple[Harvest, ...] = ()
    parents: Array = _NOT_YET
    """The spawning biomass that the step's recruits come from, by group and then by pool."""
    recruits: Array = _NOT_YET
    """Fish, (..., group)."""
    ssb: Array | None = None
    """With a spawning time: tonnes (..., group) at that time, were it to fall in this step."""


class Outcome(NamedTuple):
    """What a step offers to be recorded."""

    numbers: Array
    """At its start."""
    rates: Rates
    catch: CatchRecord
    group_recruits: Array
    group_ssb: Array | None
    """As in `Stage`; None without a spawning time."""

    @property
    def recruits(self) -> Array:
        """Fish, (..., region)."""
        return by_region(self.group_recruits, self.rates.populations)

    @property
    def ssb(self) -> Array | None:
        """`group_ssb` by region."""
        ssb = self.group_ssb
        return None if ssb is None else by_region(ssb, self.rates.populations)


Process = Callable[[Stage, Rates, Spawning], Stage]


def deviate(stage: Stage, _: object, spawning: Spawning) -> Stage:
    """Process error: turn the fish that the last step led one to expect into the real ones."""
    numbers, recruits = stage.numbers, None
    if spawning.survival is not None:
        numbers = numbers * spawning.survival
    if spawning.spawns is not None:
        numbers = with_youngest_scaled(numbers, spawning.deviation, spawning.populations)
        recruits = _youngest(numbers, spawning.populations)
    return stage._replace(numbers=numbers, opening=numbers, recruits=recruits)


def _youngest(numbers: Array, populations: int) -> Array:
    """The fish (..., group) of the first age class."""
    if populations == 1:
        return numbers[..., 0, :].sum(axis=(-2, -1))
    return group_totals(numbers[..., :1, :], np.ones((1, 1, 1)), populations)


def die(stage: Stage, rates: Rates, _: object) -> Stage:
    """A sub-step of natural and fishing mortality."""
    numbers, harvest = rates.mortality_in(len(stage.harvests))(stage.numbers)
    return stage._replace(numbers=numbers, harvests=(*stage.harvests, harvest))


def grow(stage: Stage, rates: Rates, _: object) -> Stage:
    """A step of growth in length."""
    return stage._replace(numbers=rates.growth(stage.numbers)) if rates.growth else stage


def move(stage: Stage, rates: Rates, _: object) -> Stage:
    """A sub-step of movement between regions."""
    return stage._replace(numbers=rates.movement(stage.numbers)) if rates.movement else stage


def at_spawning(numbers: Array, harvests: tuple[Harvest, ...], rates: Rates) -> Array:
    """A step's first fish, less those that have died by the spawning time."""
    passed = rates.spawning_fraction * len(harvests)
    for substep, harvest in enumerate(harvests):
        if rates.before_spawning and harvest.survival is not None:
            numbers = numbers * rates.until_spawning(harvest.survival)
        elif passed > substep and harvest.survival is not None:
            numbers = numbers * harvest.survival ** min(passed - substep, 1.0)
    return numbers


def count_spawners(stage: Stage, rates: Rates, _: object) -> Stage:
    """The SSB at the spawning time."""
    return stage._replace(ssb=rates.spawners(at_spawning(stage.opening, stage.harvests, rates)))


def spawn(stage: Stage, rates: Rates, spawning: Spawning) -> Stage:
    """Find the parents of the recruits that enter as the step ends."""
    waiting = stage.spawners
    if stage.ssb is None and waiting.shape[-2]:
        return stage._replace(parents=waiting[..., 0, :])
    if stage.ssb is None:
        return stage._replace(parents=rates.spawners(stage.numbers, aged=True))
    xp = namespace(stage.ssb, waiting, spawning.wait)
    waiting = xp.where(spawning.spawns, _with_newest(waiting, stage.ssb), waiting)
    if spawning.is_first is not None:
        waiting = xp.where(spawning.is_first, stage.ssb[..., None, :], waiting)
    parents = waiting[..., -1 - xp.maximum(spawning.wait, 0), :]
    if rates.next_spawning_weight is not None:
        now = rates.spawners(stage.numbers, aged=True)
        parents = xp.where(spawning.wait < 0, now, parents)
    return stage._replace(spawners=waiting, parents=parents)


def pool(stage: Stage, _: Rates, spawning: Spawning) -> Stage:
    """Add the parents up over all regions, for each population."""
    return stage._replace(parents=by_population(stage.parents, spawning.populations))


def recruit(stage: Stage, rates: Rates, spawning: Spawning) -> Stage:
    """Age the fish, and fill the first class with recruits."""
    continuous = stage.ssb is None
    recruits = spawning.expected(stage.parents) * (spawning.deviation if continuous else 1.0)
    numbers = age_and_recruit(stage.numbers, spawning.entering(recruits))
    if not continuous:
        return stage._replace(numbers=numbers)
    waiting = stage.spawners
    if waiting.shape[-2]:
        waiting = _with_newest(waiting, rates.spawners(numbers))
    return stage._replace(numbers=numbers, spawners=waiting, recruits=recruits)


def _with_newest(waiting: Array, spawners: Array) -> Array:
    xp, newest = namespace(waiting, spawners), spawners[..., None, :]
    waiting = xp.broadcast_to(waiting, (*newest.shape[:-2], *waiting.shape[-2:]))
    return xp.concatenate([waiting[..., 1:, :], newest], axis=-2)


def _within_a_cohort(model: StockModel) -> list[Callable[..., Stage]]:
    order: list[Callable[..., Stage]] = [die, grow, move]
    if model.splitting == "strang":
        by_shares = model.movement is not None and model.movement.by_shares
        order[:] = (die, grow, die, move) if by_shares else (die, move, grow, move, die)
    if model.recruitment.spawning_time is not None:
        order.append(count_spawners)
    return order


def processes(model: StockModel) -> tuple[Process, ...]:
    """The processes of a step, in their order."""
    deviates = model.recruitment.spawning_time or model.recruitment.survival
    arrival = (deviate,) if deviates else ()
    renewal = (spawn, pool, recruit) if model.recruitment.pooled else (spawn, recruit)
    return (*arrival, *_within_a_cohort(model), *renewal)


def begin(state: State) -> Stage:
    """A step before its first process."""
    return Stage(state.numbers, state.spawners, opening=state.numbers)


def end(stage: Stage, rates: Rates) -> tuple[State, Outcome]:
    """A step after its last process."""
    catch = CatchRecord(rates.mortality.gear, stage.harvests)
    outcome = Outcome(stage.opening, rates, catch, stage.recruits, stage.ssb)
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
    stage = begin(State(numbers, _NOT_YET))
    for process in _within_a_cohort(model):
        stage = process(stage, rates, None)
    return stage

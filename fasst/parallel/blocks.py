"""A model as a sequence of local work, movement and pooling, and a block's part in that.

A block is the regions of one core. It works through them in chunks that fit the cache. Its
functions change none of their arguments, so Dask may run them again, and anywhere.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.parallel.checkpoint import Arrays
from fasst.parallel.halos import cut, inflow
from fasst.processes.arrays import Array, summed
from fasst.processes.cells import flatten
from fasst.processes.links import Indices
from fasst.processes.movement import Movement, Transition
from fasst.processes.schedule import Schedule, map_schedules

CHUNK_VALUES = 400_000
"""The most in a chunk's state, so that its local work stays within the cache."""
_EMPTY = 1e-15  # of an age class in its region

Mask = NDArray[np.bool_]
Local = Callable[[Any, Any], Any]
"""Work within regions: from the model in a chunk and the chunk's stage to its next stage.

A stage is whatever the model carries through a year. It is a state at the start, and a pair of the
next state and the year's records (time, region, ...) at the end. The work must not warn.
"""


class Move(NamedTuple):
    """A sub-step of movement, of the numbers (region, kind, age, size) in a stage."""

    step: int
    read: Callable[[Any], Array]
    write: Callable[[Any, Array], Any]


class Pool(NamedTuple):
    """Replaces an amount (..., region) in a stage by its sum (..., 1) over all regions."""

    read: Callable[[Any], Array]
    write: Callable[[Any, Array], Any]


Exchange = Move | Pool


@dataclass(frozen=True)
class Regional:
    """A model whose regions are tied together by movement and by sums, and by nothing else."""

    state: Arrays
    """The first state; each array has the regions as its first axis."""
    movement: Movement | None
    years: int
    snapshots: int
    in_regions: Callable[[Indices], Any]
    """The model in some of its regions, in rising order."""
    operations: Callable[[int], Iterable[Local | Exchange]]
    """Those of a year, in order. They travel with every task, so they hold no large arrays."""
    skips_empty: bool = False
    """Whether to leave empty cells unmoved, which needs the same movement for all fish."""

    @property
    def regions(self) -> int:
        """The number of regions."""
        return len(next(iter(self.state.values())))

    @property
    def values(self) -> int:
        """The size of the state."""
        return sum(array.size for array in self.state.values())


def schedules_in(parameters: Any, regions: Indices) -> Any:
    """Parameters with every schedule among them, (period, region, ...), cut down to `regions`."""

    def cut_down(schedule: Schedule) -> Schedule:
        return schedule.map(lambda values: values[:, regions] if values.shape[1] > 1 else values)

    return map_schedules(parameters, cut_down)


class Movers(NamedTuple):
    """The fish of some regions, about to move."""

    regions: Indices
    numbers: Array
    """(region, kind, age, size), or (region, 1, 1, cell) if only the `occupied` cells are here."""
    occupied: Mask | None


class Progress(NamedTuple):
    """A block between two tasks: the stage of each chunk, and what each has for the exchange."""

    stages: list[Any]
    offers: list[Any]


@dataclass(frozen=True)
class Block:
    """What does not change in a block during a run."""

    chunks: list[Indices]
    models: list[Any]
    """The model in each chunk."""
    halo: Indices
    movement: Movement | None
    """Among the regions of the halo."""
    border: Indices
    """Its regions that lie in the halo of another block."""
    skips_empty: bool
    _transitions: dict[int, Transition] = field(default_factory=dict)

    def transition(self, step: int) -> Transition:
        """The move of a sub-step. The latest is kept, as a sparse one is slow to set up."""
        assert self.movement is not None
        period = int(self.movement.rates.period[step])
        if (transition := self._transitions.get(period)) is None:
            self._transitions.clear()
            transition = self._transitions[period] = self.movement.at(step)
        return transition


def plan_blocks(model: Regional, count: int) -> tuple[list[Block], list[list[int]]]:
    """`count` blocks and, for each, the other blocks that have regions in its halo."""
    parts = cut(model.regions, model.movement, count)
    inflows = [inflow(model.movement, part) for part in parts]
    owner = np.empty(model.regions, dtype=np.int64)
    for index, part in enumerate(parts):
        owner[part] = index
    wanted = np.zeros(model.regions, dtype=bool)
    neighbours = []
    for index, (halo, _) in enumerate(inflows):
        foreign = halo[owner[halo] != index]
        wanted[foreign] = True
        neighbours.append(np.unique(owner[foreign]).tolist())
    blocks = []
    for part, (halo, movement) in zip(parts, inflows, strict=True):
        needed = math.ceil(model.values / model.regions * len(part) / CHUNK_VALUES)
        chunks = np.array_split(part, min(needed, len(part))) if needed > 1 else [part]
        block = Block(
            chunks=chunks,
            models=[model.in_regions(chunk) for chunk in chunks],
            halo=halo,
            movement=movement,
            border=part[wanted[part]],
            skips_empty=model.skips_empty,
        )
        blocks.append(block)
    return blocks, neighbours


def advance(
    done: Exchange | None,
    work: Sequence[Local],
    coming: Exchange | None,
    block: Block,
    progress: Progress,
    *received: Any,
) -> Progress:
    """Complete one exchange with what other blocks `export`, and work on up to the next."""
    complete = _completion(done, block, progress, received)
    after = Progress([], [])
    for index, (chunk, model) in enumerate(zip(block.chunks, block.models, strict=True)):
        stage = complete(index)
        for local in work:
            stage = local(model, stage)
        after.stages.append(stage)
        if isinstance(coming, Pool):
            after.offers.append(coming.read(stage).sum(axis=-1, keepdims=True))
        elif isinstance(coming, Move):
            after.offers.append(_movers(chunk, coming.read(stage), block.skips_empty))
    return after


def export(exchange: Exchange, block: Block, progress: Progress) -> Any:
    """What the other blocks need of this one: its part of a sum, or the fish along its border."""
    if isinstance(exchange, Pool):
        return sum(progress.offers)
    return [_within(movers, block.border) for movers in progress.offers]


def _completion(
    exchange: Exchange | None, block: Block, progress: Progress, received: Sequence[Any]
) -> Callable[[int], Any]:
    """Gives a chunk's stage after an exchange, so that it is in the cache for the work to come."""
    stages, offers = progress
    if isinstance(exchange, Pool):
        total = summed(received)
        return lambda index: exchange.write(stages[index], total)
    if exchange is None or block.movement is None:
        return stages.__getitem__
    around = [*offers, *(_within(movers, block.halo) for sent in received for movers in sent)]
    halo = _joined([movers for movers in around if len(movers.regions)], block.halo)
    if not halo.numbers.size:
        return stages.__getitem__
    with np.errstate(all="ignore"):  # the model reports an overflow, at the end of the year
        moved = halo._replace(numbers=block.transition(exchange.step)(halo.numbers))

    def arrive(index: int) -> Any:
        numbers = _within(moved, block.chunks[index]).numbers
        if moved.occupied is not None:
            before = exchange.read(stages[index])
            after = flatten(before).copy()
            _spread(flatten(numbers), moved.occupied, after)
            unmoved = np.flatnonzero(moved.occupied & ~offers[index].occupied)
            after[:, unmoved] += flatten(before)[:, unmoved]
            numbers = after.reshape(before.shape)
        return exchange.write(stages[index], numbers)

    return arrive


def _movers(regions: Indices, numbers: Array, skips_empty: bool) -> Movers:
    """The fish to move: all, or the cells that hold more than rounding error in some region.

    An age class spans a part of the lengths, so that is often little more than half of them.
    """
    if not skips_empty:
        return Movers(regions, numbers, None)
    least = numbers @ np.full((numbers.shape[-1], 1), _EMPTY)
    occupied = (numbers > least).any(axis=0).ravel()
    return Movers(regions, flatten(numbers).compress(occupied, axis=1)[:, None, None], occupied)


def _within(movers: Movers, regions: Indices) -> Movers:
    """Those of the movers that are in `regions`. Both are in rising order."""
    if regions is movers.regions:  # a small model, whose one chunk is its own halo
        return movers
    found = regions.searchsorted(movers.regions, "right") > regions.searchsorted(movers.regions)
    rows = as_slice(np.flatnonzero(found))
    return Movers(movers.regions[rows], movers.numbers[rows], movers.occupied)


def as_slice(rows: Indices) -> Indices | slice:
    """Rising rows as a slice if they are unbroken, which spares a copy."""
    unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    return slice(rows[0], rows[-1] + 1) if unbroken else rows


def _joined(parts: Sequence[Movers], halo: Indices) -> Movers:
    """The fish of a whole halo, with the cells that are occupied in any of its parts."""
    if len(parts) == 1:
        return parts[0]
    occupied = None
    shape = parts[0].numbers.shape[1:]
    if masks := [part.occupied for part in parts if part.occupied is not None]:
        occupied = np.logical_or.reduce(masks)
        shape = (1, 1, np.count_nonzero(occupied))
    numbers = np.empty((len(halo), *shape))
    for regions, values, own in parts:
        rows = as_slice(halo.searchsorted(regions))
        if own is None or values.shape[1:] == shape:
            numbers[rows] = values
        else:
            present = own[occupied]
            _spread(flatten(values), present, flatten(numbers), rows)
            _spread(np.zeros((1, shape[-1])), ~present, flatten(numbers), rows)
    return Movers(halo, numbers, occupied)


def _spread(values: Array, where: Mask, into: Array, rows: Indices | slice = np.s_[:]) -> None:
    """`into[rows, where] = values`, by runs of columns, which is several times as fast."""
    taken = 0
    for start, end in np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2):
        into[rows, start:end] = values[:, taken : taken + end - start]
        taken += end - start

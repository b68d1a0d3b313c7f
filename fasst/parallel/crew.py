"""The blocks of one process, stepping together.

Each block runs the model's own loop as a coroutine, and waits inside `move` and `total` until
the others get there. So no model has to be cut into tasks, and blocks can be small enough to stay
in the cache. Each core has one thread, which takes its blocks in turn. With a thread for each
block, the kernel of a busy machine keeps waking them on the same core.
"""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from fasst.parallel.checkpoint import Arrays
from fasst.parallel.halos import Mover
from fasst.processes.arrays import Array
from fasst.processes.links import Indices


class Surroundings(Protocol):
    """All that some regions need of the others. Every block must make the same calls in turn."""

    def move(self, step: int, numbers: Array) -> Array:
        """The fish (region, kind, age, size) after a sub-step of movement."""

    def total(self, by_region: Array) -> Array:
        """The sum (..., 1) of an amount (..., region) over all regions."""


Year = Callable[[Arrays, int, Surroundings], tuple[Arrays, Arrays]]
"""Takes some regions through one year: from a state (region, ...) to the next, and to records
(time, region, ...). It is pickled to reach a cluster, and must not warn."""

Post = Callable[[int, Mapping[int, Array], Sequence[int]], Mapping[int, Array]]
"""Sends a turn's arrays to other crews, by rank, and waits for those of the listed ranks."""


@dataclass
class Block:
    """Some regions, their part of the model, and their fish."""

    regions: Indices
    year: Year
    mover: Mover | None
    state: Arrays


@dataclass(frozen=True)
class Routes:
    """What a crew holds, and what it trades with the others, by their rank."""

    rank: int
    crews: int
    held: Indices
    """Its own regions and their halos, in rising order."""
    sends: Mapping[int, Indices]
    receives: Mapping[int, Indices]


def plan_routes(teams: Sequence[Sequence[Block]]) -> list[Routes]:
    """The routes between crews with these blocks."""
    owned = [np.concatenate([block.regions for block in team]) for team in teams]
    held = [
        np.unique(np.concatenate([own, *(block.mover.halo for block in team if block.mover)]))
        for own, team in zip(owned, teams, strict=True)
    ]
    owner = np.empty(sum(map(len, owned)), dtype=np.int64)
    for rank, own in enumerate(owned):
        owner[own] = rank
    receives = [
        {int(by): regions[owner[regions] == by] for by in np.unique(owner[regions]) if by != rank}
        for rank, regions in enumerate(held)
    ]
    sends = [
        {to: wanted[rank] for to, wanted in enumerate(receives) if rank in wanted}
        for rank in range(len(teams))
    ]
    return [Routes(i, len(teams), held[i], sends[i], receives[i]) for i in range(len(teams))]


class Crew:
    """Blocks that stay in this process from year to year."""

    def __init__(self, blocks: Sequence[Block], routes: Routes, cores: int):
        self.blocks, self.routes = blocks, routes
        self._seats = [_Seat(self, index) for index in range(len(blocks))]
        self._cores = min(cores, len(blocks))
        self._barrier = threading.Barrier(self._cores, action=self._trade)
        self._threads = ThreadPoolExecutor(self._cores, "fasst-block")
        self._turn, self._lock = 0, threading.Lock()
        self._stores: dict[tuple[int, str], Array] = {}
        self._table, self._on_table = np.empty(0), ""
        self._post: Post | None = None
        self._error: BaseException | None = None

    def advance(self, year: int, post: Post | None = None) -> list[Arrays]:
        """Take every block through a year, and give the records of each."""
        from dask.threaded import get

        self._post = post
        graph = {("core", core): (partial(self._work, core, year),) for core in range(self._cores)}
        try:
            by_core = get(graph, list(graph), pool=self._threads, chunksize=1, callbacks=[])
            return [by_core[i % self._cores][i // self._cores] for i in range(len(self.blocks))]
        except BaseException as error:
            self._barrier.abort()
            self._threads.shutdown(cancel_futures=True)
            if isinstance(error, threading.BrokenBarrierError) and self._error is not None:
                raise self._error from None
            raise
        finally:
            self._post = None

    def states(self) -> list[Arrays]:
        """The state of each block."""
        return [block.state for block in self.blocks]

    def close(self) -> None:
        """End the threads, and free the memory without waiting for the garbage collector."""
        self._threads.shutdown(wait=False)
        self._stores, self._table, self._seats, self.blocks = {}, np.empty(0), [], []

    def meet(self, kind: str, length: int, rows: Indices, values: Array) -> Array:
        """Put a block's values in their rows of a table, and give the table once it is full.

        Two tables take turns: by the time that one is written again, all have done reading it.
        """
        shape, key = (length, *values.shape[1:]), (self._turn % 2, kind)
        with self._lock:
            if len(self._stores.get(key, ())) < (size := math.prod(shape)):
                self._stores[key] = np.empty(size)
            table = self._stores[key][:size].reshape(shape)
            self._table, self._on_table = table, kind
        table[rows] = values
        self._suspend()
        return table

    def _suspend(self) -> None:
        from greenlet import getcurrent

        thread = getcurrent().parent
        assert thread is not None
        thread.switch()

    def _work(self, core: int, year: int) -> list[Arrays]:
        from greenlet import greenlet

        own = range(core, len(self.blocks), self._cores)
        coroutines = [greenlet(partial(self._advance_block, index, year)) for index in own]
        try:
            while True:
                records = [coroutine.switch() for coroutine in coroutines]
                if coroutines[0].dead:
                    return records
                self._barrier.wait()
        except BaseException as error:
            if not isinstance(error, threading.BrokenBarrierError):
                self._error = error
            self._barrier.abort()
            for coroutine in coroutines:
                coroutine.throw()
            raise

    def _advance_block(self, index: int, year: int) -> Arrays:
        block = self.blocks[index]
        block.state, records = block.year(block.state, year, self._seats[index])
        return records

    def _trade(self) -> None:
        """Complete the table from the other crews. The last thread to arrive does it for all."""
        routes, turn, table = self.routes, self._turn, self._table
        self._turn += 1
        if self._on_table == "total":
            sums = {routes.rank: table.sum(axis=0, keepdims=True)}
            if self._post is not None:
                others = [rank for rank in range(routes.crews) if rank != routes.rank]
                sums |= self._post(turn, dict.fromkeys(others, sums[routes.rank]), others)
            table[0] = sum(sums[rank][0] for rank in sorted(sums))
        elif self._post is not None:
            rows = routes.held.searchsorted
            outgoing = {rank: table[rows(regions)] for rank, regions in routes.sends.items()}
            for rank, values in self._post(turn, outgoing, list(routes.receives)).items():
                table[rows(routes.receives[rank])] = values


class _Seat:
    """The surroundings of one block of a crew."""

    def __init__(self, crew: Crew, index: int):
        self._crew, self._index, self._block = crew, index, crew.blocks[index]
        self._rows = crew.routes.held.searchsorted(self._block.regions)

    def move(self, step: int, numbers: Array) -> Array:
        mover, held = self._block.mover, self._crew.routes.held
        share = partial(self._crew.meet, "fish", len(held), self._rows)
        return numbers if mover is None else mover(step, numbers, share, held)

    def total(self, by_region: Array) -> Array:
        blocks, own = len(self._crew.blocks), by_region.sum(axis=-1)[None]
        return self._crew.meet("total", blocks, np.array([self._index]), own)[0, ..., None].copy()

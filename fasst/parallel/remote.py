"""Crews on the workers of a cluster. Halos go straight from worker to worker.

A crew is a Dask actor, so it is never spilled to disk or copied to another worker, and is freed
when the client lets go or dies. Each year is a task on each worker, forgotten once it is done: the
graph never grows. It is no call of the actor, as those of all runs would share a single thread.
"""

import asyncio
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any
from weakref import WeakValueDictionary, finalize

import cloudpickle
from distributed import get_worker, secede
from distributed.protocol import to_serialize

from fasst.parallel.checkpoint import Arrays
from fasst.parallel.cluster import enlist, running_workers
from fasst.parallel.crew import Block, Crew, plan_routes
from fasst.processes.arrays import Array
from fasst.version import VERSION

_POLL_SECONDS = 0.25
_NOTICE_SECONDS = 1.0  # for the scheduler to see that a worker is gone
_MAX_PAUSE_SECONDS = 30.0  # a worker that is short of memory starts no task, perhaps for ever
_stations: WeakValueDictionary[tuple[str, int], "_Station"] = WeakValueDictionary()


class WorkerLostError(Exception):
    """A worker has gone, and its blocks with it."""


class RemoteCrews:
    """One crew on each of some workers, as the client sees them."""

    def __init__(self, client: Any, workers: Mapping[str, int], teams: Sequence[Sequence[Block]]):
        self._client, self._addresses = client, list(workers)
        self._run, self._calls = uuid.uuid4().hex, 0
        self._stations: list[Any] = []
        self._all_running = time.monotonic()
        self._unsent = list(zip(teams, plan_routes(teams), workers.values(), strict=True))

    def advance(self, year: int) -> list[Arrays]:
        """Take every block through a year, and give the records of each."""
        return self._on_each(_Station.advance, year)

    def states(self) -> list[Arrays]:
        """The state of each block."""
        return self._on_each(_Station.states)

    def close(self) -> None:
        """Free the workers' memory."""
        for future in self._stations:
            future.release()

    def _on_each(self, method: Callable[..., list[Arrays]], *arguments: int) -> list[Arrays]:
        futures: list[Any] = []
        try:
            if self._unsent:
                self._send()
            for rank, address in enumerate(self._addresses):
                futures.append(self._submit(address, _call, method, self._run, rank, *arguments))
            self._wait(futures)
            self._check_workers()  # or Dask would wait for ever to make a lost result again
            return [arrays for team in self._client.gather(futures) for arrays in team]
        except WorkerLostError:
            raise
        except (Exception, asyncio.CancelledError) as error:
            time.sleep(_NOTICE_SECONDS)
            self._check_workers(error)
            raise
        finally:
            for future in futures:
                future.release()

    def _send(self) -> None:
        for address in self._addresses:
            crew = cloudpickle.dumps(self._unsent.pop(0))
            sent = self._client.scatter(crew, workers=[address], hash=False, timeout=2)
            arguments = VERSION, self._run, self._addresses, sent
            self._stations.append(self._submit(address, _Station, *arguments, actor=True))
        self._wait(self._stations)

    def _submit(
        self, address: str, function: Callable[..., Any], *arguments: Any, actor: bool = False
    ) -> Any:
        self._calls += 1
        key = (f"fasst-blocks-{self._run}", self._calls)
        return self._client.submit(function, *arguments, key=key, workers=[address], actor=actor)

    def _wait(self, futures: list[Any]) -> None:
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in futures:
            future.add_done_callback(ended.put)
        remaining = len(futures)
        while remaining:
            try:
                future = ended.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                self._check_workers()
                continue
            if future.status in ("error", "cancelled"):
                future.result()
            remaining -= 1

    def _check_workers(self, cause: BaseException | None = None) -> None:
        if not (idle := set(self._addresses) - running_workers(self._client).keys()):
            self._all_running = time.monotonic()
            return
        overdue = time.monotonic() > self._all_running + _MAX_PAUSE_SECONDS
        if lost := idle if overdue or cause else idle - self._client.nthreads().keys():
            raise WorkerLostError(min(lost)) from cause


class _Station:
    """A crew on its worker, with the letters that it has had from the others."""

    def __init__(self, version: str, run: str, addresses: list[str], crew: bytes):
        enlist(version)
        self._run, self._addresses, self._crew = run, addresses, Crew(*pickle.loads(crew))
        self._letters: dict[tuple[int, int], Array] = {}
        self._news = threading.Condition()
        finalize(self, self._crew.close)
        _stations[run, self._crew.routes.rank] = self
        get_worker().handlers["fasst_halo"] = _deliver

    def advance(self, year: int) -> list[Arrays]:
        worker = get_worker()
        task = worker.state.tasks[worker.get_current_task()]
        secede()  # or two runs that share the workers could each wait for the other's thread
        return self._crew.advance(year, partial(self._post, worker, task))

    def states(self) -> list[Arrays]:
        return self._crew.states()

    def receive(self, turn: int, sender: int, values: Array) -> None:
        with self._news:
            self._letters[turn, sender] = values
            self._news.notify()

    def _post(
        self,
        worker: Any,
        task: Any,
        turn: int,
        outgoing: Mapping[int, Array],
        senders: Sequence[int],
    ) -> dict[int, Array]:
        header = {"run": self._run, "turn": turn, "sender": self._crew.routes.rank}

        async def send(rank: int) -> None:
            peer = worker.rpc(self._addresses[rank])
            try:
                await peer.fasst_halo(**header, rank=rank, values=to_serialize(outgoing[rank]))
            except OSError as error:
                raise WorkerLostError(self._addresses[rank]) from error

        def wake(_: Any) -> None:
            with self._news:
                self._news.notify()

        loop = worker.loop.asyncio_loop
        sending = [asyncio.run_coroutine_threadsafe(send(rank), loop) for rank in outgoing]
        for letter in sending:
            letter.add_done_callback(wake)
        with self._news:
            while True:
                sent = [letter.result() for letter in sending if letter.done()]
                if len(sent) == len(sending) and all((turn, s) in self._letters for s in senders):
                    return {sender: self._letters.pop((turn, sender)) for sender in senders}
                if task.state not in ("executing", "long-running") or loop.is_closed():
                    for letter in sending:
                        letter.cancel()
                    raise WorkerLostError("the run was given up")
                self._news.wait(_POLL_SECONDS)


def _call(
    method: Callable[..., list[Arrays]], run: str, rank: int, *arguments: int
) -> list[Arrays]:
    return method(_stations[run, rank], *arguments)


def _deliver(run: str, rank: int, turn: int, sender: int, values: Array) -> None:
    if (station := _stations.get((run, rank))) is not None:
        station.receive(turn, sender, values)

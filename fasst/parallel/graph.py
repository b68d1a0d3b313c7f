"""A year of all blocks as a Dask graph, and the three ways to compute it.

Between two exchanges each block has one task, and a small one picks out what the others need.
"""

import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any
from weakref import WeakSet

from fasst.parallel.blocks import Exchange, Local, Move, Pool, Progress, advance, export
from fasst.parallel.checkpoint import Arrays
from fasst.parallel.cluster import on_worker, paused_workers, ready_workers, upload
from fasst.version import VERSION

_MAX_PAUSE_SECONDS = 30.0

Call = Callable[..., Any]
"""`call(block_index, function, *arguments)` gives the result of a task, or a reference to it."""


class WorkerPausedError(Exception):
    """A worker stays paused. Dask leaves the tasks that it was given with it, perhaps for ever."""


def year_of_tasks(
    operations: Iterable[Local | Exchange],
    neighbours: Sequence[Sequence[int]],
    blocks: Sequence[Any],
    states: Sequence[Any],
    call: Call,
) -> list[list[Any]]:
    """The state of each block at the end of a year, and its records."""
    everyone = range(len(blocks))
    progress = list(states)
    received: list[list[Any]] = [[] for _ in everyone]
    done: Exchange | None = None
    work: list[Local] = []
    for operation in (*operations, None):
        if operation is not None and not isinstance(operation, Move | Pool):
            work.append(operation)
            continue
        task = partial(advance, done, work, operation)
        for i in everyone:
            progress[i] = call(i, task, blocks[i], progress[i], *received[i])
        if operation is not None:
            sources = neighbours if isinstance(operation, Move) else [everyone] * len(blocks)
            task = partial(export, operation)
            sent = {i: call(i, task, blocks[i], progress[i]) for i in set().union(*sources)}
            received = [[sent[i] for i in needed] for needed in sources]
        done = operation
        work = []
    return [[call(i, part, progress[i]) for i in everyone] for part in (_states, _records)]


def _states(progress: Progress) -> Progress:
    return Progress([state for state, _ in progress.stages], [])


def _records(progress: Progress) -> list[Arrays]:
    return [records for _, records in progress.stages]


class InThisThread:
    """Runs each task at once, with no Dask at all."""

    years_ahead = 0
    """The years to submit before waiting for the records of an earlier one."""

    def place(self, values: Sequence[Any]) -> list[Any]:
        """A value for each block, in the form that `compute` takes it."""
        return list(values)

    def compute(self, year: Callable[..., Any], blocks: Any, states: Any) -> list[list[Any]]:
        """Run or submit `year_of_tasks`, given all but its last three arguments."""
        return year(blocks, states, lambda _, function, *arguments: function(*arguments))

    def gather(self, results: list[Any]) -> list[Any]:
        """The values of results of `compute`."""
        return results


class OnThreads(InThisThread):
    """Dask's threaded scheduler."""

    def __init__(self, pool: Any):
        self._pool = pool

    def compute(self, year: Callable[..., Any], blocks: Any, states: Any) -> list[list[Any]]:
        """Run the year's graph."""
        from dask.threaded import get

        graph, outputs = _graph(partial(year, blocks, states))
        return [list(results) for results in get(graph, outputs, pool=self._pool)]


class OnCluster(InThisThread):
    """A cluster. Results stay on the workers, and Dask computes again any that are lost."""

    years_ahead = 1  # so that the workers need not wait for the next graph

    def __init__(self, client: Any, most: int | None):
        self._client = client
        self._most = most
        self._homes: list[str] = []
        self._futures: WeakSet[Any] = WeakSet()
        self.cores = self._find_cores()

    def close(self) -> None:
        """Free the workers now, though a traceback may hold on to the futures."""
        for future in self._futures:
            future.release()

    def _find_cores(self) -> list[str]:
        """The address of each thread's worker."""
        workers = list(ready_workers(self._client).items())[: self._most]
        return [address for address, threads in workers for _ in range(threads)]

    def place(self, values: Sequence[Any]) -> list[Any]:
        """Send each block's value to its worker. Neighbouring blocks share a worker."""
        cores = self._find_cores()
        self._homes = [cores[i * len(cores) // len(values)] for i in range(len(values))]
        futures = [upload(self._client, *pair) for pair in zip(values, self._homes, strict=True)]
        self._futures.update(futures)
        return futures

    def compute(self, year: Callable[..., Any], blocks: Any, states: Any) -> list[list[Any]]:
        """Submit the year's graph, with each task on its block's worker while that lives."""
        import dask

        graph, outputs = _graph(partial(year, blocks, states), on_worker, VERSION)
        homes = {key: self._homes[key[1]] for key in graph}
        with dask.annotate(workers=homes.get, allow_other_workers=True):
            futures = self._client.get(graph, outputs, sync=False)
        self._futures.update(chain(*futures))
        return futures

    def gather(self, results: list[Any]) -> list[Any]:
        """Wait for results, and fetch them."""
        paused: set[str] = set()
        for future in results:
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(timeout=_MAX_PAUSE_SECONDS / 2)
                    break
                before = paused
                paused = paused_workers(self._client).intersection(self._homes)
                if stuck := before & paused:
                    raise WorkerPausedError(min(stuck))
        return self._client.gather(results)


def _graph(tasks: Callable[[Call], Any], *wrapper: Any) -> tuple[dict[Any, Any], list[Any]]:
    """The graph of some tasks, and the keys of its outputs. A key is (name, block, number)."""
    from dask.task_spec import Task

    graph: dict[Any, Any] = {}
    token = uuid.uuid4().hex

    def call(block: int, function: Any, *arguments: Any) -> Any:
        name = getattr(function, "func", function).__name__.strip("_")
        key = (f"fasst-{name}-{token}", block, len(graph))
        graph[key] = Task(key, *wrapper, function, *arguments)
        return graph[key].ref()

    outputs = tasks(call)
    return graph, [[reference.key for reference in references] for references in outputs]

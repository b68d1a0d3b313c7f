"""Ensembles: independent tasks that share their inputs, such as replicates, refits and chains."""

import time
import uuid
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from fasst.errors import RunError
from fasst.parallel.checkpoint import Arrays, Checkpoint, Pacer
from fasst.parallel.cores import available_cores, reuse_freed_memory
from fasst.parallel.execution import Execution
from fasst.parallel.executors import Submit, WorkerProcesses, on_cluster, on_threads
from fasst.progress import report_progress

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Finish = Callable[[int, Arrays], None]

_WORTH_SHARING_SECONDS = 3.0  # starting the processes takes about one
_MAX_UNSAVED_BYTES = 64e6
_TASKS_PER_WORKER = 2  # one running and one waiting
_RECOUNT_SECONDS = 1.0  # the workers of a cluster come and go


def run_tasks(
    function: Callable[[Shared, Item], Mapping[str, Any]],
    shared: Shared,
    items: Sequence[Item],
    receive: Finish,
    execution: Execution,
    *,
    name: str,
    seconds_each: float | None = None,
    threads: bool = False,
) -> None:
    """Call `receive(index, function(shared, items[index]))` for every item, in any order.

    `function` gives arrays, numbers or text by name, and `receive` gets them as arrays, in the
    calling thread. `function` may run on another machine, so it must not read files, warn or
    change `shared`. `name` labels the progress and the checkpoint, and is unique within a command.

    Unless the number of workers is given, tasks run one by one until they prove slow enough to
    share out; `seconds_each` is a guess that spares that trial. With `threads`, this machine's
    workers are threads rather than processes, which suits work that releases the GIL.
    """
    reuse_freed_memory()
    tally = _Tally(name, len(items), receive, execution.checkpoint)
    waiting = deque(tally.restore())
    job = partial(_as_arrays, function, shared)
    try:
        with ExitStack() as stack:
            workers = execution.workers or 1
            started = time.monotonic()
            done = 0
            while waiting and execution.client is None:
                each = (time.monotonic() - started) / done if done else seconds_each or 0.0
                slow = each * len(waiting) > _WORTH_SHARING_SECONDS
                workers = min(execution.workers or (available_cores() if slow else 1), len(waiting))
                if workers > 1:
                    break
                index = waiting.popleft()
                tally.finish(index, job(items[index]))
                done += 1
            if not waiting:
                return
            if execution.client is not None:
                executor = on_cluster(job, execution.client)
            elif threads:
                executor = on_threads(job, workers)
            else:
                processes = execution.processes or stack.enter_context(closing(WorkerProcesses()))
                executor = processes.running(job, workers)
            submit = stack.enter_context(executor)
            _share_out(submit, items, waiting, tally.finish, partial(_window, execution, workers))
    except (KeyboardInterrupt, RunError):
        with suppress(OSError):
            tally.save_if_begun()
        raise


def _window(execution: Execution, workers: int) -> int:
    """How many tasks may be submitted and unfinished, which bounds the results in memory."""
    if execution.client is None:
        return _TASKS_PER_WORKER * workers
    threads = sum(execution.client.nthreads().values())  # this also notices a lost scheduler
    return execution.workers or _TASKS_PER_WORKER * max(threads, 1)


def _share_out(
    submit: Submit,
    items: Sequence[Any],
    waiting: deque[int],
    finish: Finish,
    window: Callable[[], int],
) -> None:
    """Keep a window of tasks on an executor, and hand each result over as it arrives."""
    running: dict[Future[Arrays], int] = {}
    recount = 0.0
    while waiting or running:
        if time.monotonic() >= recount:
            limit = window()
            recount = time.monotonic() + _RECOUNT_SECONDS
        while waiting and len(running) < limit:
            index = waiting.popleft()
            running[submit(items[index])] = index
        for future in wait(running, _RECOUNT_SECONDS, FIRST_COMPLETED).done:
            finish(running.pop(future), future.result())


def _as_arrays(function: Callable[[Any, Any], Mapping[str, Any]], shared: Any, item: Any) -> Arrays:
    return {name: np.asarray(value) for name, value in function(shared, item).items()}


class _Tally:
    """Passes results on, reports progress, and saves them in batches."""

    def __init__(self, name: str, total: int, receive: Finish, checkpoint: Checkpoint | None):
        self._name, self._total, self._receive, self._checkpoint = name, total, receive, checkpoint
        self._prefix = f"tasks-{uuid.uuid5(uuid.NAMESPACE_OID, f'{name} {total}').hex[:8]}-"
        self._unsaved: Arrays = {}
        self._pacer = Pacer()
        self._done = self._batches = self._bytes = 0

    def restore(self) -> list[int]:
        """Hand over what an interrupted run had finished, and give the indices that remain."""
        remaining = set(range(self._total))
        for batch in self._checkpoint.names(self._prefix) if self._checkpoint else ():
            assert self._checkpoint is not None
            results: dict[int, Arrays] = {}
            for key, values in self._checkpoint.load(batch).items():
                number, _, name = key.partition(" ")
                results.setdefault(int(number), {})[name] = values
            for index in sorted(results.keys() & remaining):
                self._receive(index, results[index])
            remaining -= results.keys()
            self._batches = int(batch.removeprefix(self._prefix)) + 1
        self._done = self._total - len(remaining)
        report_progress(self._name, self._done, self._total)
        return sorted(remaining)

    def finish(self, index: int, result: Arrays) -> None:
        """Take the result of one task."""
        if self._checkpoint is not None:
            self._unsaved |= {f"{index} {name}": values.copy() for name, values in result.items()}
            self._bytes += sum(values.nbytes for values in result.values())
            if self._pacer.due or self._bytes > _MAX_UNSAVED_BYTES:
                self._save()
        self._receive(index, result)
        self._done += 1
        report_progress(self._name, self._done, self._total)

    def save_if_begun(self) -> None:
        """Save the latest results too, if the run was long enough to have saved any."""
        if self._batches and self._unsaved:
            self._save()

    def _save(self) -> None:
        assert self._checkpoint is not None
        started = time.monotonic()
        self._checkpoint.save(f"{self._prefix}{self._batches:08}", self._unsaved)
        self._pacer.saved(started)
        self._unsaved, self._bytes, self._batches = {}, 0, self._batches + 1

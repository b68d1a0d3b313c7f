"""Ensembles: independent tasks that share their inputs, handed over as they finish."""

import pickle
import queue
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from fasst.errors import RunError
from fasst.parallel.checkpoint import Arrays, Checkpoint, Pacer
from fasst.parallel.cluster import enlist, ready_workers
from fasst.parallel.cores import available_cores, one_blas_thread, reuse_freed_memory
from fasst.parallel.execution import Execution
from fasst.parallel.processes import Job, WorkerProcesses
from fasst.progress import report_progress
from fasst.version import VERSION

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Finish = Callable[[int, Arrays], None]

_WORTH_SHARING_SECONDS = 2.0  # starting a process takes about one
_MAX_UNSAVED_BYTES = 64e6
_TASKS_PER_THREAD = 2  # one running and one waiting
_LAST_ROUNDS = 3  # in these, a task that waits for one worker could leave another idle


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
        if execution.client is not None:
            _on_cluster(job, items, waiting, tally.finish, execution)
            return
        started, done = time.monotonic(), 0
        while waiting:
            each = (time.monotonic() - started) / done if done else seconds_each or 0.0
            slow = each * len(waiting) > _WORTH_SHARING_SECONDS
            workers = min(execution.workers or (available_cores() if slow else 1), len(waiting))
            if workers > 1:
                with ExitStack() as stack:
                    processes = execution.processes or stack.enter_context(
                        closing(WorkerProcesses())
                    )
                    others = None if threads else processes
                    _on_this_machine(job, items, waiting, tally.finish, workers, others)
                return
            index = waiting.popleft()
            tally.finish(index, job(items[index]))
            done += 1
    except (KeyboardInterrupt, RunError):
        with suppress(OSError):
            tally.save_if_begun()
        raise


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


def _on_this_machine(
    job: Job,
    items: Sequence[Any],
    waiting: deque[int],
    finish: Finish,
    workers: int,
    processes: WorkerProcesses | None,
) -> None:
    """Dask's threads give each task to whichever worker is free.

    This process is one of the workers, so no time is lost while the others start.
    """
    from concurrent.futures import ThreadPoolExecutor

    from dask.threaded import get

    free: queue.SimpleQueue[Job] = queue.SimpleQueue()
    finished: deque[tuple[int, Arrays]] = deque()
    spares: list[Job] = []
    stopped = threading.Event()

    def task() -> None:
        worker, index = free.get(), waiting.popleft()
        try:
            if not stopped.is_set():
                finished.append((index, worker(items[index])))
        finally:
            if far_from_done() or worker not in spares:
                free.put(worker)

    def enrol(process: Job) -> None:
        free.put(process)
        if far_from_done():
            spares.append(partial(process))  # a second task, which waits in the process's pipe
            free.put(spares[-1])

    def far_from_done() -> bool:
        return len(waiting) > _LAST_ROUNDS * workers

    def hand_over(*_: Any) -> None:
        while finished:
            finish(*finished.popleft())

    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        pool = ThreadPoolExecutor(workers * _TASKS_PER_THREAD, "fasst-task")
        stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        for _ in range(1 if processes else workers):
            free.put(job)
        if processes is not None:
            processes.take_job(job, workers - 1, enrol)
        stack.callback(stopped.set)
        graph = {("task", number): (task,) for number in range(len(waiting))}
        after_each = (None, None, None, hand_over, None)
        get(graph, list(graph), pool=pool, chunksize=1, callbacks=[after_each])


def _unpack(version: str, message: bytes) -> Job:
    enlist(version)
    return partial(_checked, version, pickle.loads(message))


def _checked(version: str, job: Job, item: Any) -> Arrays:
    enlist(version)
    return job(item)


def _apply(job: Job, boxed: "_Box") -> Arrays:
    return job(boxed.item)


class _Box:
    """Keeps Dask from looking inside an item, where a tuple or a text could pass for a task."""

    def __init__(self, item: Any):
        self.item = item


def _on_cluster(
    job: Job, items: Sequence[Any], waiting: deque[int], finish: Finish, execution: Execution
) -> None:
    """Keep a few tasks ahead of every thread, so that the scheduler never holds them all."""
    import cloudpickle
    from distributed import KilledWorker, as_completed

    client, run = execution.client, uuid.uuid4().hex
    ready_workers(client)
    sent = client.submit(_unpack, VERSION, cloudpickle.dumps(job), key=f"fasst-inputs-{run}")
    running: dict[Any, int] = {}
    arriving, counted, room = as_completed(loop=client.loop), 0.0, 0
    try:
        while waiting or running:
            if time.monotonic() > counted + 1:  # workers come and go
                counted = time.monotonic()
                room = execution.workers or _TASKS_PER_THREAD * sum(client.nthreads().values())
            while waiting and len(running) < max(room, 1):
                index = waiting.popleft()
                key = ("fasst-task-" + run, index)
                future = client.submit(_apply, sent, _Box(items[index]), key=key)
                running[future] = index
                arriving.add(future)
            future = next(arriving)
            finish(running.pop(future), future.result())
    except KilledWorker as error:
        raise RunError(
            "One task has ended several workers in turn, perhaps for want of memory. "
            "Raise their --memory-limit, and continue with --resume."
        ) from error
    finally:
        for future in (*running, sent):
            future.release()

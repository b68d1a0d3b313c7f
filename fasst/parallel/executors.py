"""The `concurrent.futures.Executor` of an ensemble: threads, processes or a Dask cluster.

Each is given the ensemble's job, with its inputs, once for each worker rather than with each task.
"""

import os
import pickle
import signal
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from fasst.errors import RunError
from fasst.parallel.cluster import on_worker, ready_workers, upload
from fasst.parallel.cores import ONE_BLAS_THREAD, one_blas_thread, reuse_freed_memory
from fasst.version import VERSION

Job = Callable[[Any], Any]
Submit = Callable[[Any], Future[Any]]
"""Starts the job on an item."""

# loky would replace, with a warning, a process that has grown by 300 MB.
_ENVIRONMENT = ONE_BLAS_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


@contextmanager
def on_threads(job: Job, workers: int) -> Iterator[Submit]:
    """Threads of this process, for work that releases the GIL."""
    executor = ThreadPoolExecutor(workers, "fasst-task")
    try:
        with one_blas_thread():
            yield lambda item: executor.submit(job, item)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def on_cluster(job: Job, client: Any) -> Iterator[Submit]:
    """The workers of a cluster. Dask repeats the tasks of one that is lost."""
    ready_workers(client)
    uploaded = upload(client, job)
    executor: Executor = client.get_executor(pure=False)
    try:
        # Within a partial, Dask cannot mistake a tuple or a text of the item for a task or a key.
        yield lambda item: executor.submit(on_worker, VERSION, partial(_apply, item), uploaded)
    finally:
        uploaded.release()
        if client.status == "running":
            executor.shutdown(wait=False)


def _apply(item: Any, job: Job) -> Any:
    return job(item)


class WorkerProcesses:
    """Processes that start when first needed, and then serve one ensemble after another.

    They talk through pipes, so no port is opened. They are loky's, which unlike those of
    `multiprocessing` do not run the caller's script again.
    """

    def __init__(self) -> None:
        self._executor: Any = None
        self._workers = 0

    @contextmanager
    def running(self, job: Job, workers: int) -> Iterator[Submit]:
        """At least `workers` processes, which read the job from a temporary file."""
        import cloudpickle
        from loky import ProcessPoolExecutor
        from loky.backend import get_context

        if workers > self._workers:
            self.close()
            self._workers = workers
            self._executor = ProcessPoolExecutor(
                workers,
                context=get_context("loky"),
                initializer=_start_worker,
                initargs=(os.getpid(),),
                env=_ENVIRONMENT,
            )
        with tempfile.TemporaryDirectory(prefix="fasst-", ignore_cleanup_errors=True) as folder:
            path = Path(folder, uuid.uuid4().hex)
            path.write_bytes(cloudpickle.dumps(job))
            try:
                yield partial(self._executor.submit, _run_stored_job, path)
            except BrokenExecutor as error:
                raise RunError(
                    "A worker process was ended, perhaps for want of memory. "
                    "Continue with --resume and fewer --workers."
                ) from error

    def close(self) -> None:
        """End the processes, whatever they are doing."""
        if self._executor is not None:
            self._executor.shutdown(wait=True, kill_workers=True)
        self._executor = None
        self._workers = 0


def _start_worker(parent_id: int) -> None:
    reuse_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=_exit_with, args=(parent_id,), daemon=True).start()


def _exit_with(parent_id: int) -> None:
    """End this process once its parent is gone. On Windows `os.getppid` would not show that."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


@lru_cache(maxsize=1)
def _stored_job(path: Path) -> Job:
    return pickle.loads(path.read_bytes())


def _run_stored_job(path: Path, item: Any) -> Any:
    return _stored_job(path)(item)

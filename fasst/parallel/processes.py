"""Worker processes on this machine. They talk through pipes, so no port is opened.

Python threads would take turns at the many small array operations of a replicate. The processes
are loky's, which unlike those of `multiprocessing` do not run the caller's script again.
"""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from fasst.errors import RunError
from fasst.parallel.cores import ONE_BLAS_THREAD, reuse_freed_memory

Job = Callable[[Any], Any]
_job: Job
# Loky takes a process that has grown by 300 MB to be leaking, and its successor would have no job.
_ENVIRONMENT = ONE_BLAS_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


class WorkerProcesses:
    """Processes that start when they are first needed, and then serve one job after another."""

    def __init__(self) -> None:
        self._pools: list[Any] = []

    def take_job(self, job: Job, count: int, ready: Callable[[Job], None]) -> None:
        """Send a job to `count` processes. As each gets it, `ready` is given a way to run it."""
        import cloudpickle
        from loky import ProcessPoolExecutor
        from loky.backend import get_context

        message = cloudpickle.dumps(job)
        while len(self._pools) < count:
            start = {"initializer": _serve, "initargs": (os.getpid(),), "env": _ENVIRONMENT}
            self._pools.append(ProcessPoolExecutor(1, context=get_context("loky"), **start))
        for pool in self._pools[:count]:
            with _losses_in_words():
                taken = pool.submit(_take_job, message)
            taken.add_done_callback(lambda done, pool=pool: ready(partial(_run_on, pool, done)))

    def close(self) -> None:
        """End the processes, whatever they are doing."""
        while self._pools:
            self._pools.pop().shutdown(wait=True, kill_workers=True)


def _run_on(pool: Any, taken: Any, item: Any) -> Any:
    with _losses_in_words():
        taken.result()
        return pool.submit(_run_job, item).result()


@contextmanager
def _losses_in_words() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise RunError(
            "A worker process was ended, perhaps for want of memory. "
            "Continue with --resume and fewer --workers."
        ) from error


def _serve(parent: int) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    reuse_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=follow_parent, daemon=True).start()


def _take_job(job: bytes) -> None:
    global _job
    _job = pickle.loads(job)


def _run_job(item: Any) -> Any:
    return _job(item)

"""Worker processes on this machine. They talk through pipes, so no port is opened.

Python threads would take turns at the many small array operations of a replicate. The processes
are loky's, which unlike those of `multiprocessing` do not run the caller's script again.
"""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

import cloudpickle
from loky import BrokenProcessPool, ProcessPoolExecutor

from fasst.errors import RunError
from fasst.simulation.parallel.cores import ONE_BLAS_THREAD, reuse_freed_memory

_job: Callable[[Any], Any]


class WorkerProcess:
    """A process that is given a job once, and then runs it on one item at a time."""

    def __init__(self, job: bytes):
        self._pool = ProcessPoolExecutor(
            1, initializer=_serve, initargs=(os.getpid(),), env=ONE_BLAS_THREAD
        )
        self.started = self._pool.submit(_take_job, job)

    def __call__(self, item: Any) -> Any:
        """The job's result for an item."""
        try:
            self.started.result()
            return self._pool.submit(_run_job, item).result()
        except BrokenProcessPool as error:
            raise RunError(
                "A worker process was ended, perhaps for want of memory. "
                "Continue with --resume and fewer --workers."
            ) from error

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        self._pool.shutdown(wait=True, kill_workers=True)


def packed(job: Callable[[Any], Any]) -> bytes:
    """A job as it is sent to a process."""
    return cloudpickle.dumps(job)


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

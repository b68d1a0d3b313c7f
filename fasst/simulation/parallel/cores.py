"""The cores of this machine, and keeping BLAS and the allocator from wasting them."""

import os
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np

ONE_BLAS_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def available_cores() -> int:
    """The cores that this process may use, within the limits of its container or batch job."""
    if os.cpu_count() == 1:
        return 1
    from dask.system import cpu_count

    return cpu_count()


@cache
def reuse_freed_memory() -> None:
    """Keep glibc from handing each step's temporary arrays back to the system.

    It does so once twice the largest allocation yet freed (up to 32 MB) lies idle, and then pays
    for every page again in the next step: two fifths of a run's time, and a lock between threads.
    The pages of this allocation are never touched, so it takes no memory.
    """
    np.empty(30_000_000, dtype=np.uint8)


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread from now on or, in a `with` statement, until its end."""
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")

"""The cores of this machine, and keeping BLAS and the allocator from wasting them."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

ONE_BLAS_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3  # glibc's numbers for them
_M_MMAP_MAX, _M_ARENA_MAX = -4, -8


def available_cores() -> int:
    """The cores that this process may use, within the limits of its container or batch job."""
    if os.cpu_count() == 1:
        return 1
    from dask.system import cpu_count

    return cpu_count()


@cache
def reuse_freed_memory() -> None:
    """Keep glibc from handing each step's temporary arrays back to the system.

    It would pay for every page again in the next step: two fifths of a run's time, and a lock
    between threads. These are the limits to which glibc can rise by itself, but not on a Dask
    worker, whose nanny fixes them at 64 and 128 kB.
    """
    _glibc("mallopt", _M_MMAP_THRESHOLD, 32 * 2**20)
    _glibc("mallopt", _M_TRIM_THRESHOLD, 64 * 2**20)


def reuse_large_blocks() -> None:
    """Likewise for blocks of any size, such as the scratch memory of a large compiled model.

    glibc maps those anew for every call, unless they come from its main heap. So threads that
    start from now on share that heap.
    """
    _glibc("mallopt", _M_ARENA_MAX, 1)
    _glibc("mallopt", _M_MMAP_MAX, 0)
    _glibc("mallopt", _M_TRIM_THRESHOLD, 2**30)


@contextmanager
def keeping_thread_heaps() -> Iterator[None]:
    """Likewise for the heaps of threads, which glibc unmaps whenever a task leaves them empty."""
    _glibc("mallopt", _M_TOP_PAD, 64 * 2**20)  # the size of such a heap
    try:
        yield
    finally:
        _glibc("mallopt", _M_TOP_PAD, 128 * 2**10)  # its default
        _glibc("malloc_trim", 0)


def _glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread from now on or, in a `with` statement, until its end."""
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")

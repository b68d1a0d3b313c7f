"""The cores of this machine, and keeping BLAS from competing for them."""

import os
from contextlib import AbstractContextManager
from typing import Any

ONE_BLAS_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def available_cores() -> int:
    """The cores that this process may use, within the limits of its container or batch job."""
    if os.cpu_count() == 1:
        return 1
    from dask.system import cpu_count

    return cpu_count()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread from now on or, in a `with` statement, until its end."""
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")

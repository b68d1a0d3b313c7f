from sea_of_cells import random_walk
from threadpoolctl import threadpool_limits

from fasst.api.execution import executing
from fasst.api.run import Run


def blas_threads():
    return random_walk(2.0, 0)["blas"]


def test_one_worker_means_one_core_until_the_command_ends():
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        with executing(Run("study"), "", 1, None, resume=False):
            assert blas_threads() == 1
        assert blas_threads() == before

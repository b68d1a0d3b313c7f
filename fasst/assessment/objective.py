"""The problem compiled by JAX: once, for any point and any data of the same shape."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fasst.assessment.parameters import Vector
from fasst.assessment.problem import Evaluation, FitData, FitProblem
from fasst.errors import InputError
from fasst.processes.arrays import Array
from fasst.progress import report_progress
from fasst.simulation.parallel.cores import available_cores

try:
    import jax
except ImportError:
    raise InputError(
        "Fitting needs JAX, which is not installed. Install fasst with its extra `fit`: run "
        'pip install ".[fit]" in the folder that holds its source, or pip install jax.'
    ) from None

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# The model is hundreds of small kernels. These halve the time to compile them, and run them no
# slower: the defaults are tuned for a few large ones.
_COMPILER_OPTIONS = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_multi_thread_eigen": False,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_experimental_ynn_fusion_type": "",
}
_SMALL = 20_000  # cells times steps, below which optimised code never repays its compiling
_MOST_THREADS = 4  # each holds a run's memory


class Slope(NamedTuple):
    """The misfit and its gradient at a point, and the run there."""

    misfit: float
    gradient: Vector
    stock: dict[str, Array]


class Objective:
    """Evaluates a problem and its gradient. It may be called from several threads.

    JAX works in 64 bits within these calls alone, so a user's other JAX code is left as it was.
    """

    def __init__(self, problem: FitProblem, threads: int | None = None):
        self.problem = problem
        self.threads = threads or min(available_cores(), _MOST_THREADS)
        self.compilations = 0
        self._programs: dict[str, Future[Any]] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, (self.problem, self.threads)  # another process compiles for itself

    def compile(self) -> None:
        """Compile now, rather than at the first call."""
        for program in self._compiling().values():
            program.result()

    def _compiling(self) -> dict[str, Future[Any]]:
        """Start to compile. Forward runs can begin while the gradient is still being compiled."""
        with self._lock, jax.enable_x64(True):
            if not self._programs:
                report_progress("Compiling", 0, 1)
                evaluate = jax.jit(self.problem.evaluate)  # so that the model is traced only once

                def misfit(point: Array, data: FitData) -> tuple[Array, Any]:
                    evaluation = evaluate(point, data)
                    return evaluation.misfit, evaluation.stock

                slope = jax.jit(jax.value_and_grad(misfit, has_aux=True))
                arguments = self.problem.parameters.start, self.problem.data
                inputs = self.problem.inputs
                small = math.prod(inputs.grid.shape) * inputs.calendar.steps < _SMALL
                pool = ThreadPoolExecutor(min(self.threads, 2))
                self._programs = {
                    name: pool.submit(_compiled, function.lower(*arguments), small)
                    for name, function in (("evaluate", evaluate), ("slope", slope))
                }
                pool.shutdown(wait=False)
                self._programs["evaluate"].result()
                self.compilations += 1
                report_progress("Compiling", 1, 1)
        return self._programs

    def _call(self, name: str, point: Vector, data: FitData) -> Any:
        program = self._compiling()[name].result()
        with jax.enable_x64(True):
            return jax.tree.map(np.asarray, program(point, data))

    def evaluate(self, point: Vector, data: FitData) -> Evaluation:
        """`FitProblem.evaluate`, compiled."""
        return self._call("evaluate", point, data)

    def slope(self, point: Vector, data: FitData) -> Slope:
        """The misfit and its exact gradient."""
        (misfit, stock), gradient = self._call("slope", point, data)
        return Slope(float(misfit), gradient, stock)

    def each(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """`map`, on several threads."""
        pool = ThreadPoolExecutor(self.threads)
        try:
            yield from pool.map(function, items)
        finally:
            pool.shutdown(cancel_futures=True)


def _compiled(lowered: Any, small: bool) -> Any:
    options = _COMPILER_OPTIONS | {"xla_backend_optimization_level": 0 if small else 1}
    with jax.enable_x64(True):
        try:
            return lowered.compile(compiler_options=options)
        except jax.errors.JaxRuntimeError:  # a release of JAX that does not know them
            return lowered.compile()

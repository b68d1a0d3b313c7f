"""The problem compiled by JAX: once, for any point and any data of the same shape."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fasst.assessment.parameters import Vector
from fasst.assessment.problem import Evaluation, FitData, FitProblem
from fasst.errors import InputError
from fasst.processes.arrays import Array
from fasst.progress import report_progress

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
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_experimental_ynn_fusion_type": "",
}
_NUDGE = 1e-6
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
        self.threads = threads or min(os.cpu_count() or 1, _MOST_THREADS)
        self.compilations = 0
        self._programs: dict[str, Any] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, (self.problem, self.threads)  # another process compiles for itself

    def compile(self) -> None:
        """Compile now, rather than at the first call."""
        with self._lock, jax.enable_x64(True):
            if self._programs:
                return
            problem = self.problem
            report_progress("Compiling", 0, 1)

            def misfit(point: Array, data: FitData) -> tuple[Array, Any]:
                evaluation = evaluate(point, data)
                return evaluation.misfit, evaluation.stock

            evaluate = jax.jit(problem.evaluate)  # so that Python traces the model only once
            arguments = problem.parameters.start, problem.data
            with ThreadPoolExecutor(1) as pool:
                forward = pool.submit(_compiled, evaluate.lower(*arguments))
                slope = jax.jit(jax.value_and_grad(misfit, has_aux=True)).lower(*arguments)
                self._programs = {"slope": _compiled(slope), "evaluate": forward.result()}
            self.compilations += 1
            report_progress("Compiling", 1, 1)

    def _call(self, program: str, point: Vector, data: FitData) -> Any:
        self.compile()
        with jax.enable_x64(True):
            return jax.tree.map(np.asarray, self._programs[program](point, data))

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

    def information(self, point: Vector, data: FitData) -> Array:
        """The Fisher information with the priors: a Hessian that is never indefinite.

        Differences of forward runs cost less than forward derivatives, and nothing to compile.
        """
        parameters, here = self.problem.parameters, self.evaluate(point, data)
        used = np.flatnonzero(here.precisions > 0)
        signals, scale = here.signals[used], np.sqrt(here.precisions[used])
        slopes = np.zeros((len(point), len(used)), dtype=np.float32)

        def fill(position: int) -> None:
            nudge = _NUDGE if point[position] + _NUDGE < parameters.upper[position] else -_NUDGE
            nudged = point + nudge * (np.arange(len(point)) == position)
            change = self.evaluate(nudged, data).signals[used] - signals
            slopes[position] = np.nan_to_num(change * scale / nudge, posinf=0, neginf=0).clip(
                -1e15, 1e15
            )

        list(self.each(fill, np.flatnonzero(parameters.lower < parameters.upper)))
        blocks = (slopes[:, i : i + 4096].astype(float) for i in range(0, len(used), 4096))
        return sum((block @ block.T for block in blocks), np.zeros((len(point),) * 2))


def _compiled(lowered: Any) -> Any:
    with jax.enable_x64(True):
        try:
            return lowered.compile(compiler_options=_COMPILER_OPTIONS)
        except jax.errors.JaxRuntimeError:  # a release of JAX that does not know them
            return lowered.compile()

"""The problem compiled by JAX: once, for any point and any data of the same shape."""

import hashlib
import math
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fasst.assessment.parameters import Vector
from fasst.assessment.problem import Evaluation, FitData, FitProblem
from fasst.errors import InputError
from fasst.parallel.cores import available_cores
from fasst.parameters.transforms import Transform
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
_COMPILER_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_multi_thread_eigen": False,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_experimental_ynn_fusion_type": "",
}
_SMALL = 20_000  # cells times steps, below which optimised code never repays its compiling
_MAX_THREADS = 4  # each holds a run's memory
_MAX_KEPT = 4  # structures whose compiled programs a process keeps


@contextmanager
def _own_settings() -> Iterator[None]:
    """What the model needs of JAX, in this thread and block alone, whatever the user has set."""
    with (
        jax.enable_x64(True),
        jax.default_device("cpu"),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.debug_nans(False),  # a search tries points at which the stock is gone, and turns back
        jax.debug_infs(False),
        jax.disable_jit(False),
        jax.transfer_guard("allow"),
    ):
        yield


class ValueAndGrad(NamedTuple):
    """The negative log density and its gradient at a point, and the run there."""

    nll: float
    gradient: Vector
    stock: dict[str, Array]


class Objective:
    """Evaluates a problem and its gradient. It may be called from several threads."""

    def __init__(self, problem: FitProblem, threads: int | None = None):
        self.problem = problem
        self.threads = threads or min(available_cores(), _MAX_THREADS)
        self.compilations = 0
        self._programs: dict[str, Future[Any]] = {}
        self._lock, self._token = threading.Lock(), uuid.uuid4().hex

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._token, self.problem)

    def on_one_thread(self) -> "Objective":
        """The same compiled problem, for searches that themselves run side by side."""
        twin = type(self)(self.problem, 1)
        twin._programs, twin._token = self._compiling(), self._token
        return twin

    def compile(self) -> None:
        """Compile now, rather than at the first call."""
        for program in self._compiling().values():
            program.result()

    def _compiling(self) -> dict[str, Future[Any]]:
        """Start to compile. Forward runs can begin while the gradient is still being compiled."""
        with self._lock, _own_settings():
            if not self._programs:
                report_progress("Compiling", 0, 1)
                self._programs = self._found_or_compiled()
                report_progress("Compiling", 1, 1)
        return self._programs

    def _found_or_compiled(self) -> dict[str, Future[Any]]:
        """Problems that differ only in their data and starting values lower to the same text."""
        problem = self.problem

        @jax.jit  # so that the model is traced only once
        def evaluate(point: Array, data: FitData, transform: Transform) -> Evaluation:
            parameters = replace(problem.parameters, transform=transform)
            return replace(problem, parameters=parameters).evaluate(point, data)

        def nll(*arguments: Any) -> tuple[Array, Any]:
            evaluation = evaluate(*arguments)
            return evaluation.nll, evaluation.stock

        arguments = problem.parameters.start, problem.data, problem.parameters.transform
        forward = evaluate.lower(*arguments)
        text = f"{forward.in_tree} {forward.out_tree} {forward.as_text()}"
        structure = hashlib.sha256(text.encode()).digest()
        with _kept_lock:
            programs = _kept.pop(structure, None)
        if programs is None:
            small = math.prod(problem.inputs.grid.shape) * problem.inputs.calendar.steps < _SMALL
            pool = ThreadPoolExecutor(min(self.threads, 2))
            programs = {"evaluate": pool.submit(_compiled, forward, small)}
            backward = jax.jit(jax.value_and_grad(nll, has_aux=True)).lower(*arguments)
            programs["value_and_grad"] = pool.submit(_compiled, backward, small)
            pool.shutdown(wait=False)
            programs["evaluate"].result()
            self.compilations += 1
        with _kept_lock:
            _kept[structure] = programs
            for oldest in list(_kept)[:-_MAX_KEPT]:
                del _kept[oldest]
        return programs

    def _call(self, name: str, point: Vector, data: FitData) -> Any:
        program, transform = self._compiling()[name].result(), self.problem.parameters.transform
        with _own_settings():
            return jax.tree.map(np.asarray, program(point, data, transform))

    def evaluate(self, point: Vector, data: FitData) -> Evaluation:
        """`FitProblem.evaluate`, compiled."""
        return self._call("evaluate", point, data)

    def value_and_grad(self, point: Vector, data: FitData) -> ValueAndGrad:
        """The negative of `FitProblem.log_density`, and its exact gradient."""
        (nll, stock), gradient = self._call("value_and_grad", point, data)
        return ValueAndGrad(float(nll), gradient, stock)

    def each(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """`map`, on several threads."""
        pool = ThreadPoolExecutor(self.threads)
        try:
            yield from pool.map(function, items)
        finally:
            pool.shutdown(cancel_futures=True)


_kept: dict[bytes, dict[str, Future[Any]]] = {}
_kept_lock = threading.Lock()
_latest: dict[str, Objective] = {}


def _received(token: str, problem: FitProblem) -> Objective:
    """An objective on a cluster's worker, which compiles once for all the diagnostics of a fit."""
    if (objective := _latest.get(token)) is None:
        _latest.clear()
        objective = _latest[token] = Objective(problem, 1)
    return objective


def _compiled(lowered: jax.stages.Lowered, small: bool) -> jax.stages.Compiled:
    options: dict[str, Any] = {"xla_backend_optimization_level": 0 if small else 1}
    options |= _COMPILER_OPTIONS
    with _own_settings():
        try:
            return lowered.compile(options)
        except jax.errors.JaxRuntimeError:
            return lowered.compile({k: v for k, v in options.items() if _is_known(k, v)})


@cache
def _is_known(name: str, value: Any) -> bool:
    """XLA's options come and go between releases, and one that it lacks fails them all."""
    try:
        jax.jit(lambda: 0).lower().compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True

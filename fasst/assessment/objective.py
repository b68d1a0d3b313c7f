"""The problem compiled by JAX: once, for any point and any data of the same shape."""

import hashlib
import math
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fasst.assessment.parameters import Vector
from fasst.assessment.problem import Evaluation, FitData, FitProblem
from fasst.assessment.trust_region import AIM
from fasst.errors import InputError
from fasst.parallel.cores import available_cores
from fasst.processes.arrays import Array
from fasst.progress import report_progress

try:
    import jax

    from fasst.assessment.programs import GROUPS, Lowerings, batch_size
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
_BUSIEST = ("joint", "products", "transition")  # programs that repay it even then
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
        self.aim = AIM
        """The marginal gradient at which a search with random effects ends."""
        self.memo: dict[str, Any] = {}
        """What Laplace's approximation keeps from one search for the next."""
        self._programs: dict[str, dict[str, Future[Any]]] = {}
        self._lock, self._token = threading.Lock(), uuid.uuid4().hex

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._token, self.problem)

    def on_one_thread(self) -> "Objective":
        """The same compiled problem, for searches that themselves run side by side."""
        twin = type(self)(self.problem, 1)
        self._compiling(self._group_of_the_search)
        twin._programs, twin._lock, twin._token = self._programs, self._lock, self._token
        twin.memo = self.memo
        return twin

    def compile(self, group: str | None = None) -> None:
        """Compile the search's programs, or another group, now rather than at the first call."""
        for program in self._compiling(group or self._group_of_the_search).values():
            program.result()

    @property
    def _group_of_the_search(self) -> str:
        exact = self.problem.random_effects and not self.problem.uses_fisher
        return "laplace" if exact else "joint"

    def _compiling(self, group: str) -> dict[str, Future[Any]]:
        """Start to compile a group of programs. The first can run while the rest are compiled."""
        with self._lock, _own_settings():
            if group not in self._programs:
                report_progress("Compiling", 0, 1)
                self._programs[group] = self._found_or_compiled(GROUPS[group](self.problem, _run))
                report_progress("Compiling", 1, 1)
        return self._programs[group]

    def _found_or_compiled(self, lowerings: Lowerings) -> dict[str, Future[Any]]:
        """Problems that differ only in their data and starting values lower to the same text."""
        problem, (first, lowered) = self.problem, next(lowerings)
        text = f"{first} {lowered.in_tree} {lowered.out_tree} {lowered.as_text()}"
        structure = hashlib.sha256(text.encode()).digest()
        with _kept_lock:
            programs = _kept.pop(structure, None)
        if programs is None:
            small = math.prod(problem.inputs.grid.shape) * problem.inputs.calendar.steps < _SMALL
            pool = ThreadPoolExecutor(min(self.threads, 2))
            programs = {first: pool.submit(_compiled, lowered, small and first not in _BUSIEST)}
            for name, lowered in lowerings:
                programs[name] = pool.submit(_compiled, lowered, small and name not in _BUSIEST)
            pool.shutdown(wait=False)
            programs[first].result()
            self.compilations += 1
        with _kept_lock:
            _kept[structure] = programs
            for oldest in list(_kept)[:-_MAX_KEPT]:
                del _kept[oldest]
        return programs

    def _call(self, group: str, name: str, *arguments: Any) -> Any:
        programs = self._programs.get(group) or self._compiling(group)
        program, transform = programs[name].result(), self.problem.parameters.transform
        with _own_settings():
            return jax.tree.map(np.asarray, program(*arguments, transform))

    def _in_batches(self, name: str, data: FitData, *rows: Array) -> Any:
        """A program that takes a batch of a fixed size, on any number of rows."""
        count, size = len(rows[0]), batch_size(self.problem)

        def one_batch(first: int) -> Any:
            chosen = np.minimum(np.arange(first, first + size), count - 1)
            return self._call("laplace", name, *(part[chosen] for part in rows), data)

        firsts = range(0, count, size)
        batches = list(self.each(one_batch, firsts)) if count > size else [one_batch(0)]
        return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *batches)

    def evaluate(self, point: Vector, data: FitData) -> Evaluation:
        """`FitProblem.evaluate`, compiled unless a small model needs it only now and then."""
        if self.problem.states is not None and "joint" not in self._programs:
            with np.errstate(all="ignore"):
                return self.problem.evaluate(point, data)
        return self._call("joint", "evaluate", point, data)

    def value_and_grad(self, point: Vector, data: FitData) -> ValueAndGrad:
        """The negative of `FitProblem.log_density`, and its exact gradient."""
        (nll, stock), gradient = self._call("joint", "value_and_grad", point, data)
        return ValueAndGrad(float(nll), gradient, stock)

    def at_age(self, point: Vector, data: FitData) -> dict[str, Array]:
        """`at_age.at_age`, compiled."""
        return self._call("at_age", "at_age", point, data)

    def joint(self, point: Vector, data: FitData) -> tuple[float, Vector]:
        """The joint nll and its gradient, at a point in the problem's `states` if it has any."""
        nll, gradient = self._call("laplace", "joint", point, data)
        return float(nll), gradient

    def hessian_products(self, points: Array, directions: Array, data: FitData) -> Array:
        """The Hessian of `joint` times each direction (row, coordinate), at a point or at each."""
        points = np.broadcast_to(points, directions.shape)
        return self._in_batches("products", data, points, directions)

    def outcomes(self, points: Array, data: FitData) -> tuple[Array, dict[str, Array]]:
        """`Evaluation.point` and `stock` at each of some points (row, coordinate) of `joint`."""
        return self._in_batches("outcomes", data, points)

    def sampler(self, program: str, *arguments: Any) -> Any:
        """One of the programs of `nuts.lowerings`."""
        return self._call("nuts", program, *arguments)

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


def _run(function: Callable[[], Any]) -> Any:
    return _compiled(jax.jit(function).lower(), small=True)()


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

"""The problem compiled by JAX: once, for any point and any data of the same shape."""

import math
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fasst.assessment.parameters import Vector
from fasst.assessment.problem import Evaluation, FitData, FitProblem
from fasst.assessment.trust_region import AIM
from fasst.errors import InputError
from fasst.parallel.cores import available_cores, reuse_large_blocks
from fasst.processes.arrays import Array
from fasst.progress import report_progress

try:
    import jax

    from fasst.assessment.compiling import Programs, found_or_compiled, own_settings
    from fasst.assessment.programs import GROUPS, batch_size
except ImportError:
    raise InputError(
        "Fitting needs JAX, which is not installed. Install fasst with its extra `fit`: run "
        'pip install ".[fit]" in the folder that holds its source, or pip install jax.'
    ) from None

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_SMALL = 20_000  # cells times steps, below which optimised code never repays its compiling
_LARGE = 300_000  # and above which a run's scratch memory is worth keeping for the next
_MAX_THREADS = 4  # each holds a run's memory


class ValueAndGrad(NamedTuple):
    """The negative log density and its gradient at a point, and the run there."""

    nll: float
    gradient: Vector
    stock: dict[str, Array]


class Objective:
    """Evaluates a problem and its gradient. It may be called from several threads."""

    def __init__(self, problem: FitProblem, threads: int | None = None):
        if math.prod(problem.inputs.grid.shape) * problem.inputs.calendar.steps > _LARGE:
            reuse_large_blocks()
        self.problem = problem
        self.threads = threads or min(available_cores(), _MAX_THREADS)
        self.compilations = 0
        self.aim = AIM
        """The marginal gradient at which a search with random effects ends."""
        self.memo: dict[str, Any] = {}
        """What Laplace's approximation keeps from one search for the next."""
        self._programs: dict[str, Programs] = {}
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

    def _compiling(self, group: str) -> Programs:
        """Start to compile a group of programs. The first can run while the rest are compiled."""
        with self._lock, own_settings():
            if group not in self._programs:
                report_progress("Compiling", 0, 1)
                inputs, lowerings = self.problem.inputs, GROUPS[group](self.problem)
                small = math.prod(inputs.grid.shape) * inputs.calendar.steps < _SMALL
                self._programs[group], new = found_or_compiled(lowerings, small, self.threads)
                self.compilations += new
                report_progress("Compiling", 1, 1)
        return self._programs[group]

    @cached_property
    def _fishing_anywhere(self) -> "Objective":
        """For data with a catch where the scenario has none, as in the later years of an MSE."""
        twin = type(self)(replace(self.problem, fishes_anywhere=True), self.threads)
        return self.memo.setdefault("fishing anywhere", twin)

    def _call(self, group: str, name: str, *arguments: Any) -> Any:
        if not self.problem.solves_for(arguments[-1]):
            return self._fishing_anywhere._call(group, name, *arguments)
        programs = self._programs.get(group) or self._compiling(group)
        program, transform = programs[name].result(), self.problem.parameters.transform
        with own_settings():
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

    def equilibrium_slopes(self, per_recruit: bool, *arguments: Any) -> dict[str, Array]:
        """The derivative of `at_equilibrium`, given its variables, their tangent and the rest."""
        return self._call("per_recruit" if per_recruit else "equilibrium", "slopes", *arguments)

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


_latest: dict[str, Objective] = {}


def _received(token: str, problem: FitProblem) -> Objective:
    """An objective on a cluster's worker, which compiles once for all the diagnostics of a fit."""
    if (objective := _latest.get(token)) is None:
        _latest.clear()
        objective = _latest[token] = Objective(problem, 1)
    return objective

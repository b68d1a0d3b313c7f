"""Runs any model of regions year by year: whole, in blocks on this machine, or on a cluster."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, fields, is_dataclass, replace
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from fasst.errors import RunError
from fasst.parallel.checkpoint import Arrays, Pacer
from fasst.parallel.cluster import ready_workers
from fasst.parallel.cores import available_cores, one_blas_thread, reuse_freed_memory
from fasst.parallel.crew import Block, Crew, Year, plan_routes
from fasst.parallel.execution import Execution
from fasst.parallel.halos import cut
from fasst.parallel.records import Records
from fasst.processes.arrays import Array
from fasst.processes.links import Indices
from fasst.processes.movement import Movement, Transition
from fasst.processes.schedule import Schedule
from fasst.progress import report_progress

BLOCK_VALUES = 400_000
"""The most in a block's state, so that a block's work stays within the cache."""
_MIN_VALUES_PER_CORE = 100_000  # with fewer, threads mostly wait for Python
_MAX_BLOCKS = 512
_MAX_LOSSES = 5  # of workers, with no year gained in between
_SAVED = "years"


@dataclass(frozen=True)
class Regional:
    """A model whose regions are tied together by movement and by sums, and by nothing else."""

    state: Arrays
    """The first state; each array has the regions as its first axis."""
    movement: Movement | None
    years: int
    snapshots: int
    in_regions: Callable[[Indices | None], Year]
    """The model in some of its regions, or in all."""

    @property
    def regions(self) -> int:
        """The number of regions."""
        return len(next(iter(self.state.values())))

    @property
    def values(self) -> int:
        """The size of the state."""
        return sum(array.size for array in self.state.values())


def schedules_in(parameters: Any, regions: Indices) -> Any:
    """Parameters with every schedule among them, (period, region, ...), cut down to `regions`."""
    if isinstance(parameters, Schedule):
        return parameters.map(lambda values: values[:, regions] if values.shape[1] > 1 else values)
    if not is_dataclass(parameters) or isinstance(parameters, type):
        return parameters
    parts = {field.name: getattr(parameters, field.name) for field in fields(parameters)}
    return replace(parameters, **{k: schedules_in(v, regions) for k, v in parts.items()})


class _Crews(Protocol):
    def advance(self, year: int) -> list[Arrays]: ...

    def states(self) -> list[Arrays]: ...


def run_years(model: Regional, execution: Execution) -> tuple[Records, Arrays]:
    """The records of all years, and the last state."""
    reuse_freed_memory()
    run = _Run(model, execution)
    if execution.client is None:
        if model.regions == 1:
            execution.warn_unless_plain("One region cannot be shared out")
        with _on_this_machine(model, run.state, execution.workers) as (crews, parts):
            run.finish(crews, parts)
        return run.records, run.state

    from fasst.parallel.remote import RemoteCrews, WorkerLostError

    losses = 0
    while run.year < model.years:
        available = list(ready_workers(execution.client).items())
        workers = dict(available[: min(execution.workers or model.regions, model.regions)])
        blocks = _blocks(model, run.state, sum(workers.values()))
        workers = dict(list(workers.items())[: len(blocks)])
        remote = RemoteCrews(execution.client, workers, _teams(blocks, list(workers.values())))
        parts, before = [block.regions for block in blocks], run.year
        del blocks
        try:
            with closing(remote):
                run.finish(remote, parts)
        except WorkerLostError as lost:
            losses = 1 if run.year > before else losses + 1
            if losses == _MAX_LOSSES:
                raise RunError(
                    f"Workers were lost {losses} times in a row, last {lost}. Check that they have "
                    "enough memory and can reach each other, and continue with --resume."
                ) from lost
    return run.records, run.state


class _Run:
    """The records so far, and the latest state that is safe from the loss of a worker."""

    def __init__(self, model: Regional, execution: Execution):
        self._years, self._checkpoint = model.years, execution.checkpoint
        self._pacer = Pacer() if execution.client or execution.checkpoint else None
        self.records = Records(self._checkpoint, model.snapshots)
        self.state, self.year = model.state, 0
        if self._checkpoint is not None and self._checkpoint.names(_SAVED):
            saved = self._checkpoint.load(_SAVED)
            self.year, self.state = int(saved["year"]), _section(saved, "state ")
            self.records.restore(_section(saved, "records "))
        self._recorded = self.year

    def finish(self, crews: _Crews, parts: Sequence[Indices]) -> None:
        """Run from the safe state to the end."""
        for year in range(self.year, self._years):
            report_progress("Simulating", self._recorded, self._years)
            records = crews.advance(year)
            if year < self._recorded:  # it is being repeated after the loss of a worker
                continue
            self._recorded += 1
            self.records.append(_joined(records, parts, axis=1), self._years - self._recorded)
            if self._pacer is not None and self._pacer.due:
                started = time.monotonic()
                self._keep(crews, parts)
                self._save()
                self._pacer.saved(started)
        if self.year < self._years:
            self._keep(crews, parts)
        report_progress("Simulating", self._years, self._years)

    def _keep(self, crews: _Crews, parts: Sequence[Indices]) -> None:
        self.state, self.year = _joined(crews.states(), parts, axis=0), self._recorded

    def _save(self) -> None:
        if self._checkpoint is not None:
            saved = {f"records {name}": shape for name, shape in self.records.secure().items()}
            saved |= {f"state {name}": values for name, values in self.state.items()}
            self._checkpoint.save(_SAVED, {"year": self.year, **saved})


def _section(saved: Arrays, prefix: str) -> Arrays:
    return {key.removeprefix(prefix): saved[key] for key in saved if key.startswith(prefix)}


def _joined(pieces: Sequence[Arrays], parts: Sequence[Indices], axis: int) -> Arrays:
    """The arrays of all blocks as one, with the regions along `axis` in their own order."""
    if not parts:
        return pieces[0]
    whole, regions = {}, sum(map(len, parts))
    for name, first in pieces[0].items():
        whole[name] = np.empty((*first.shape[:axis], regions, *first.shape[axis + 1 :]))
        for piece, part in zip(pieces, parts, strict=True):
            whole[name][(slice(None),) * axis + (part,)] = piece[name]
    return whole


def _blocks(model: Regional, state: Arrays, cores: int) -> list[Block]:
    count = min(math.ceil(model.values / BLOCK_VALUES), _MAX_BLOCKS)
    tiling = model.movement and model.movement.tiling
    if tiling and count > len(tiling.regions) / 2 and cores <= len(tiling.regions) < 2 * count:
        count = len(tiling.regions)  # a tile to a block, which gives even shares and whole tiles
    else:
        count = cores * math.ceil(count / cores)
    return [
        Block(part, model.in_regions(part), mover, {name: state[name][part] for name in state})
        for part, mover in cut(model.regions, model.movement, count)
    ]


def _teams(blocks: list[Block], cores: list[int]) -> list[list[Block]]:
    """Neighbouring blocks for each worker: at least one, and otherwise in step with its cores."""
    shares = np.cumsum([0, *cores]) / sum(cores)
    ends = np.arange(len(cores) + 1) + np.round(shares * (len(blocks) - len(cores))).astype(int)
    return [blocks[start:end] for start, end in pairwise(ends)]


@contextmanager
def _on_this_machine(
    model: Regional, state: Arrays, workers: int | None
) -> Iterator[tuple[_Crews, list[Indices]]]:
    if workers is None:
        useful = model.values // _MIN_VALUES_PER_CORE
        workers = min(useful, available_cores()) if useful > 1 and model.regions > 1 else 1
    if model.regions == 1 or (workers == 1 and model.values <= 2 * BLOCK_VALUES):
        yield _Whole(model, state), []
        return
    blocks = _blocks(model, state, workers)
    del state
    with ExitStack() as stack:
        if workers > 1:
            stack.enter_context(one_blas_thread())
        crew = stack.enter_context(closing(Crew(blocks, plan_routes([blocks])[0], workers)))
        yield crew, [block.regions for block in blocks]


class _Whole:
    """All regions together in this thread, with no Dask at all."""

    def __init__(self, model: Regional, state: Arrays):
        self._year, self._state, self._movement = model.in_regions(None), state, model.movement
        self._latest: tuple[int, Transition] | None = None

    def advance(self, year: int) -> list[Arrays]:
        self._state, records = self._year(self._state, year, self)
        return [records]

    def states(self) -> list[Arrays]:
        return [self._state]

    def move(self, step: int, numbers: Array) -> Array:
        if self._movement is None:
            return numbers
        period = self._movement.rates.period[step]
        if self._latest is None or self._latest[0] != period:
            self._latest = period, self._movement.at(step)
        return self._latest[1](numbers)

    def total(self, by_region: Array) -> Array:
        return by_region.sum(axis=-1, keepdims=True)

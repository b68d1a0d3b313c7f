"""Runs a model of regions year by year: in this thread, on several, or on a cluster."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from fasst.errors import RunError
from fasst.parallel.blocks import Progress, Regional, as_slice, plan_blocks
from fasst.parallel.checkpoint import Arrays, Pacer
from fasst.parallel.cores import (
    available_cores,
    keeping_thread_heaps,
    one_blas_thread,
    reuse_freed_memory,
)
from fasst.parallel.execution import Execution
from fasst.parallel.graph import (
    InThisThread,
    OnCluster,
    OnThreads,
    WorkerPausedError,
    year_of_tasks,
)
from fasst.parallel.records import Records
from fasst.processes.links import Indices
from fasst.progress import report_progress

_MIN_VALUES_PER_CORE = 100_000  # with fewer, threads mostly wait for Python
_MAX_PAUSES = 5  # of workers, with no year gained in between
_SAVED = "years"


def run_years(model: Regional, execution: Execution) -> tuple[Records, Arrays]:
    """The records of all years, and the last state."""
    reuse_freed_memory()
    run = _Run(model, execution)
    report_progress("Simulating", run.year, model.years)
    pauses = 0
    while run.year < model.years:
        before = run.year
        try:
            with _scheduler(model, execution) as (scheduler, cores):
                run.finish(scheduler, min(cores, model.regions))
        except WorkerPausedError as worker:
            pauses = 1 if run.year > before else pauses + 1
            if pauses == _MAX_PAUSES:
                raise RunError(
                    f"Workers paused for want of memory {pauses} times in a row, last {worker}. "
                    "Raise their --memory-limit, and continue with --resume."
                ) from worker
    return run.records, run.state


class _Run:
    """The records so far, and the latest state that is safe from the loss of a worker."""

    def __init__(self, model: Regional, execution: Execution):
        self._model = model
        self._checkpoint = execution.checkpoint
        self._pacer = Pacer() if execution.client or execution.checkpoint else None
        self.records = Records(self._checkpoint, model.snapshots)
        self.state = model.state
        self.year = 0
        if self._checkpoint is not None and self._checkpoint.names(_SAVED):
            saved = self._checkpoint.load(_SAVED)
            self.state = _section(saved, "state ")
            self.year = int(saved["year"])
            self.records.restore(_section(saved, "records "))
        self._recorded = self._reported = self.year

    def finish(self, scheduler: InThisThread, count: int) -> None:
        """Run from the safe state to the end, in `count` blocks.

        Now and then the state is fetched, saved and handed out anew. A cluster can then forget the
        tasks that led to it: its graph does not grow, and a lost worker costs only the years since.
        """
        years = self._model.years
        blocks, neighbours = plan_blocks(self._model, count)
        chunks = [block.chunks for block in blocks]
        blocks = scheduler.place(blocks)
        states = scheduler.place(_split(self.state, chunks))
        pending: deque[tuple[int, list[Any]]] = deque()
        for year in range(self.year, years):
            tasks = partial(year_of_tasks, self._model.operations(year), neighbours)
            states, rows = scheduler.compute(tasks, blocks, states)
            pending.append((year, rows))
            saving = self._pacer is not None and self._pacer.due
            fetching = saving or year + 1 == years
            while len(pending) > (0 if fetching else scheduler.years_ahead):
                self._report()
                earliest, rows = pending.popleft()
                joined = _joined(scheduler.gather(rows), chunks, axis=1)
                if earliest == self._recorded:  # and not repeated after a pause
                    self._recorded += 1
                    self.records.append(joined, years - self._recorded)
            if fetching:
                started = time.monotonic()
                self.state = _joined([end.stages for end in scheduler.gather(states)], chunks, 0)
                self.year = year + 1
                if self._pacer is not None and saving:
                    self._save()
                    states = (
                        scheduler.place(_split(self.state, chunks)) if self.year < years else []
                    )
                    self._pacer.saved(started)
            self._report()

    def _report(self) -> None:
        if self._reported < self._recorded:
            self._reported = self._recorded
            report_progress("Simulating", self._recorded, self._model.years)

    def _save(self) -> None:
        if self._checkpoint is not None and self.year == self._recorded:
            saved = {f"records {name}": shape for name, shape in self.records.secure().items()}
            saved |= {f"state {name}": values for name, values in self.state.items()}
            self._checkpoint.save(_SAVED, {"year": self.year, **saved})


def _section(saved: Arrays, prefix: str) -> Arrays:
    return {key.removeprefix(prefix): saved[key] for key in saved if key.startswith(prefix)}


@contextmanager
def _scheduler(model: Regional, execution: Execution) -> Iterator[tuple[InThisThread, int]]:
    """What computes the years, and on how many cores."""
    if execution.client is not None:
        with closing(OnCluster(execution.client, execution.workers)) as cluster:
            yield cluster, len(cluster.cores)
        return
    if model.regions == 1:
        execution.warn_unless_plain("One region cannot be shared out")
    useful = min(model.values // _MIN_VALUES_PER_CORE, model.regions)
    workers = execution.workers or (min(useful, available_cores()) if useful > 1 else 1)
    if workers == 1 or model.regions == 1:
        yield InThisThread(), 1
        return
    with (
        one_blas_thread(),
        keeping_thread_heaps(),
        ThreadPoolExecutor(workers, "fasst-block") as pool,
    ):
        yield OnThreads(pool), workers


def _split(state: Arrays, chunks: Sequence[Sequence[Indices]]) -> list[Progress]:
    return [
        Progress([{name: state[name][as_slice(chunk)] for name in state} for chunk in block], [])
        for block in chunks
    ]


def _joined(
    pieces: Sequence[Sequence[Arrays]], chunks: Sequence[Sequence[Indices]], axis: int
) -> Arrays:
    """The arrays of all chunks of all blocks as one, with the regions in order along `axis`."""
    parts = list(zip(chain(*pieces), chain(*chunks), strict=True))
    if len(parts) == 1:
        return parts[0][0]
    regions = sum(len(chunk) for _, chunk in parts)
    whole = {}
    for name, first in pieces[0][0].items():
        whole[name] = np.empty((*first.shape[:axis], regions, *first.shape[axis + 1 :]))
        for piece, chunk in parts:
            whole[name][(slice(None),) * axis + (chunk,)] = piece[name]
    return whole

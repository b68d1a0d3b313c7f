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

from fasst.parallel.blocks import Progress, Regional, plan_blocks
from fasst.parallel.checkpoint import Arrays, Checkpoint, Pacer
from fasst.parallel.cores import available_cores, one_blas_thread, reuse_freed_memory
from fasst.parallel.execution import Execution
from fasst.parallel.graph import InThisThread, OnCluster, OnThreads, year_of_tasks
from fasst.parallel.records import Records
from fasst.processes.links import Indices
from fasst.progress import report_progress

_MIN_VALUES_PER_CORE = 100_000  # with fewer, threads mostly wait for Python
_SAVED = "years"


def run_years(model: Regional, execution: Execution) -> tuple[Records, Arrays]:
    """The records of all years, and the last state.

    Now and then the state is fetched, saved and handed out anew. A cluster can then forget the
    tasks that led to it, so its graph does not grow, and a lost worker costs only the years since.
    """
    reuse_freed_memory()
    checkpoint = execution.checkpoint
    records = Records(checkpoint, model.snapshots)
    first, state = _restore(checkpoint, records) or (0, model.state)
    report_progress("Simulating", first, model.years)
    pacer = Pacer() if execution.client or checkpoint else None
    with _scheduler(model, execution) as (scheduler, cores):
        blocks, neighbours = plan_blocks(model, min(cores, model.regions))
        chunks = [block.chunks for block in blocks]
        blocks = scheduler.place(blocks)
        states = scheduler.place(_split(state, chunks))
        pending: deque[list[Any]] = deque()
        for year in range(first, model.years):
            tasks = partial(year_of_tasks, model.operations(year), neighbours)
            states, rows = scheduler.compute(tasks, blocks, states)
            pending.append(rows)
            years_left = model.years - year - 1
            saving = pacer is not None and pacer.due
            fetching = saving or not years_left
            while len(pending) > (0 if fetching else scheduler.years_ahead):
                rows = scheduler.gather(pending.popleft())
                records.append(_joined(rows, chunks, axis=1), years_left + len(pending))
                if pending or not fetching:
                    report_progress("Simulating", year + 1 - len(pending), model.years)
            if fetching:
                started = time.monotonic()
                state = _joined([end.stages for end in scheduler.gather(states)], chunks, axis=0)
                if pacer is not None and saving:
                    _save(checkpoint, year + 1, state, records)
                    states = scheduler.place(_split(state, chunks)) if years_left else []
                    pacer.saved(started)
                report_progress("Simulating", year + 1, model.years)
    return records, state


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
    with one_blas_thread(), ThreadPoolExecutor(workers, "fasst-block") as pool:
        yield OnThreads(pool), workers


def _split(state: Arrays, chunks: Sequence[Sequence[Indices]]) -> list[Progress]:
    return [
        Progress([{name: state[name][chunk] for name in state} for chunk in block], [])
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


def _save(checkpoint: Checkpoint | None, year: int, state: Arrays, records: Records) -> None:
    if checkpoint is not None:
        saved = {f"records {name}": shape for name, shape in records.secure().items()}
        saved |= {f"state {name}": values for name, values in state.items()}
        checkpoint.save(_SAVED, {"year": year, **saved})


def _restore(checkpoint: Checkpoint | None, records: Records) -> tuple[int, Arrays] | None:
    """The year and state at which an interrupted run was saved, with `records` filled up to it."""
    if checkpoint is None or not checkpoint.names(_SAVED):
        return None
    saved = checkpoint.load(_SAVED)

    def section(prefix: str) -> Arrays:
        return {key.removeprefix(prefix): saved[key] for key in saved if key.startswith(prefix)}

    records.restore(section("records "))
    return int(saved["year"]), section("state ")

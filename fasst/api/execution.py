"""From a command's workers, scheduler and resume to where it is computed."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from numbers import Integral
from typing import Any

from fasst.api.run import Run
from fasst.errors import Problems
from fasst.io.frames import by_name_alone
from fasst.parallel.checkpoint import Checkpoint, fingerprint
from fasst.parallel.cluster import connected
from fasst.parallel.cores import one_blas_thread
from fasst.parallel.execution import Execution
from fasst.parallel.executors import WorkerProcesses

_MAX_WORKERS = 1024


@contextmanager
def executing(
    run: Run, settings: str, workers: int | None, scheduler: Any, resume: bool
) -> Iterator[Execution]:
    """Compute and write a command's results inside this block.

    `settings` is any text that changes when the answer would. The files that the run `reads`
    must be known by now, since a change in them also forbids resuming.
    """
    problems = Problems()
    if workers is not None and not (isinstance(workers, Integral) and 0 < workers <= _MAX_WORKERS):
        problems.add(f"workers is {workers!r}. Give a whole number from 1 to {_MAX_WORKERS}.")
    if resume and run.folder is None:
        problems.add("resume needs the output folder of the run that was interrupted. Give it.")
    problems.raise_if_any()
    if run.folder is not None:
        inputs = fingerprint(by_name_alone(settings), run.inputs)
        run.checkpoint = Checkpoint(run.folder, inputs, resume, content=run.content)
    with ExitStack() as stack:
        if workers is not None:  # or BLAS would take every core, and fight other runs for them
            stack.enter_context(one_blas_thread())
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        processes = stack.enter_context(closing(WorkerProcesses()))
        yield Execution(workers and int(workers), client, run.checkpoint, processes)

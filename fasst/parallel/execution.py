"""What a command has been given to run on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fasst.errors import warn

if TYPE_CHECKING:
    from fasst.parallel.checkpoint import Checkpoint
    from fasst.parallel.executors import WorkerProcesses


@dataclass(frozen=True)
class Execution:
    """Where and how a run is computed. None of it changes the answer."""

    workers: int | None = None
    """How many workers to use on this machine; None lets the model choose."""
    client: Any = None
    """A client that is connected to a Dask cluster; None to run on this machine."""
    checkpoint: Checkpoint | None = None
    """Where to save the work so far, and what an interrupted run has saved."""
    processes: WorkerProcesses | None = None
    """Worker processes that last as long as the command; None to start some for each ensemble."""
    kept: dict[str, Any] = field(default_factory=dict)
    """What a simulation leaves for its report, beside its result."""

    def warn_unless_plain(self, reason: str) -> None:
        """For a run that can only be made here and in one go: say so if more was asked of it."""
        if self.client is not None or (self.workers or 1) > 1:
            warn(f"{reason}, so this run uses one core of this machine, and no other worker.")

"""The records of a run, which fill year by year: in memory or, if they are large, on disk."""

import math
import os
import shutil
import tempfile
import threading
import uuid
import weakref
from contextlib import nullcontext
from functools import partial
from typing import IO, Any

import numpy as np

from fasst.errors import RunError
from fasst.parallel.checkpoint import Arrays, Checkpoint
from fasst.processes.arrays import Array

MAX_BYTES_IN_MEMORY = 256e6
SNAPSHOT = "snapshot_"
"""Starts the name of a record that has a row for each snapshot, and none in other years."""
_CHUNK_BYTES = 32e6
_LAZY_AXES = 4  # records with this many are by length or weight, and make up most of a result


def room_on_disk(checkpoint: Checkpoint | None) -> float:
    """The bytes that the records of a run could take."""
    return checkpoint.room() if checkpoint else shutil.disk_usage(tempfile.gettempdir()).free


class Records:
    """Arrays by name, each filled along its first axis."""

    def __init__(self, checkpoint: Checkpoint | None, snapshots: int):
        self._checkpoint, self._snapshots = checkpoint, snapshots
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._tables: dict[str, Array] = {}
        self._files: dict[str, _File] = {}

    def append(self, records: Arrays, years_left: int = 0) -> None:
        """Add rows to some of the arrays.

        The first rows make room for as many in each year that is left, and for the last instant.
        """
        for name, rows in records.items():
            if name not in self._shapes:
                most = len(rows) * (1 + years_left) + 1
                self._reserve(name, self._snapshots if name.startswith(SNAPSHOT) else most, rows)
            filled = self._shapes[name][0]
            if name in self._tables:
                self._tables[name][filled : filled + len(rows)] = rows
            else:
                self._write(name, rows)
            self._shapes[name] = (filled + len(rows), *rows.shape[1:])

    def secure(self) -> Arrays:
        """Put all rows safely on disk, and give the shapes from which `restore` finds them."""
        self._move_to_disk()
        for file in self._files.values():
            os.fsync(file.stream.fileno())
        return {name: np.array(shape) for name, shape in self._shapes.items()}

    def restore(self, shapes: Arrays) -> None:
        """Go on from the rows that an interrupted run had secured."""
        assert self._checkpoint is not None
        for name, shape in shapes.items():
            self._shapes[name] = tuple(shape.tolist())
            size, path = 8 * math.prod(self._shapes[name]), self._checkpoint.path(f"{name}.f8")
            if not name.isidentifier() or not path.is_file() or path.stat().st_size < size:
                raise self._checkpoint.damaged()
            self._files[name] = _File(self._checkpoint.open(path.name, "r+b"))
            self._files[name].stream.truncate(size)

    def arrays(self) -> dict[str, Array]:
        """The whole arrays. Those of a large run stay on disk, as Dask arrays or memory maps.

        The Dask arrays can be read until the checkpoint, if there is one, is closed.
        """
        if not self._files:
            return {name: table[: self._shapes[name][0]] for name, table in self._tables.items()}
        large = 8 * sum(map(math.prod, self._shapes.values())) > MAX_BYTES_IN_MEMORY
        arrays = {}
        for name, shape in self._shapes.items():
            file = self._files[name]
            if not large or not math.prod(shape):
                arrays[name] = file.read(0, shape)
            elif len(shape) < _LAZY_AXES:
                arrays[name] = file.mapped(shape, copy=self._checkpoint is not None)
            else:
                arrays[name] = file.lazily(shape)
        return arrays

    def _reserve(self, name: str, count: int, rows: Array) -> None:
        shape = (count, *rows.shape[1:])
        held = sum(table.nbytes for table in self._tables.values())
        if self._files or held + 8 * math.prod(shape) > MAX_BYTES_IN_MEMORY:
            self._move_to_disk()
        else:
            self._tables[name] = np.empty(shape)
        self._shapes[name] = (0, *rows.shape[1:])

    def _move_to_disk(self) -> None:
        for name in list(self._tables):
            self._write(name, self._tables.pop(name)[: self._shapes[name][0]])

    def _write(self, name: str, rows: Array) -> None:
        try:
            if name not in self._files:
                self._files[name] = _File(self._open(name))
            self._files[name].append(rows)
        except OSError as error:
            where = "the output folder" if self._checkpoint else tempfile.gettempdir()
            raise RunError(
                f"The results so far could not be written to {where}: {error.strerror}. Make room"
                + (", and continue with --resume." if self._checkpoint else ".")
            ) from error

    def _open(self, name: str) -> IO[bytes]:
        if self._checkpoint is None:
            return tempfile.TemporaryFile()
        return self._checkpoint.open(f"{name}.f8", "w+b")


class _File:
    """Rows of doubles, end to end. It is closed with its checkpoint, or its last reader."""

    def __init__(self, stream: Any):
        self.stream, self._lock = stream, threading.Lock()
        weakref.finalize(self, stream.close)

    def append(self, rows: Array) -> None:
        self.stream.seek(0, os.SEEK_END)
        self.stream.write(np.ascontiguousarray(rows, "<f8").ravel().data)
        self.stream.flush()

    def read(self, first_row: int, shape: tuple[int, ...]) -> Array:
        rows = np.empty(shape, "<f8")
        with self._lock:
            self.stream.seek(8 * first_row * math.prod(shape[1:]))
            self.stream.readinto(rows.reshape(-1).data)
        return rows

    def mapped(self, shape: tuple[int, ...], copy: bool) -> Array:
        """A memory map. It outlives the run and holds its file, so a checkpoint's is copied."""
        with tempfile.TemporaryFile() if copy else nullcontext(self.stream) as stream:
            if copy:
                self.stream.seek(0)
                shutil.copyfileobj(self.stream, stream)
                stream.flush()
            return np.asarray(np.memmap(stream, "<f8", "r", shape=shape))

    def lazily(self, shape: tuple[int, ...]) -> Any:
        import dask.array

        count, *row = shape
        stride = max(int(_CHUNK_BYTES // (8 * math.prod(row))), 1)
        lengths = tuple(min(stride, count - first) for first in range(0, count, stride))
        name = f"records-{uuid.uuid4().hex}"
        graph = {
            (name, index, *[0] * len(row)): (partial(self.read, index * stride, (length, *row)),)
            for index, length in enumerate(lengths)
        }
        return dask.array.Array(graph, name, (lengths, *((size,) for size in row)), dtype=float)

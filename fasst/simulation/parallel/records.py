"""The records of a run, which grow year by year: in memory at first, and then on disk."""

import math
import os
import shutil
import tempfile
import threading
import uuid
import weakref
from functools import partial
from typing import IO, Any

import numpy as np

from fasst.errors import RunError
from fasst.processes.arrays import Array
from fasst.simulation.parallel.checkpoint import Arrays, Checkpoint

MOST_BYTES_IN_MEMORY = 256e6
_CHUNK_BYTES = 32e6
_LAZY_AXES = 4  # records with this many are by length or weight, and make up most of a result


def room_on_disk(checkpoint: Checkpoint | None) -> float:
    """The bytes that the records of a run could take."""
    return checkpoint.room() if checkpoint else shutil.disk_usage(tempfile.gettempdir()).free


class Records:
    """Arrays by name, each extended along its first axis."""

    def __init__(self, checkpoint: Checkpoint | None):
        self._checkpoint = checkpoint
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._waiting: dict[str, list[Array]] = {}
        self._files: dict[str, _File] = {}
        self._waiting_bytes = 0

    def append(self, records: Arrays) -> None:
        """Add rows to some of the arrays."""
        for name, rows in records.items():
            self._waiting.setdefault(name, []).append(rows)
            self._shapes[name] = (self._shapes.get(name, (0,))[0] + len(rows), *rows.shape[1:])
            self._waiting_bytes += rows.nbytes
        if self._waiting_bytes > (_CHUNK_BYTES if self._files else MOST_BYTES_IN_MEMORY):
            self._write()

    def secure(self) -> Arrays:
        """Put all rows safely on disk, and give the shapes from which `restore` finds them."""
        self._write()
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
            self._files[name] = _File(path.open("r+b"))
            self._files[name].stream.truncate(size)

    def arrays(self) -> dict[str, Array]:
        """The whole arrays. Those of a large run stay on disk, as Dask arrays or memory maps."""
        if not self._files:
            return {name: np.concatenate(parts) for name, parts in self._waiting.items()}
        self._write()
        large = 8 * sum(map(math.prod, self._shapes.values())) > MOST_BYTES_IN_MEMORY
        arrays = {}
        for name, shape in self._shapes.items():
            file = self._files[name]
            if not large or not math.prod(shape):
                arrays[name] = file.read(0, shape)
            elif len(shape) < _LAZY_AXES:
                arrays[name] = np.asarray(np.memmap(file.stream, "<f8", "r", shape=shape))
            else:
                arrays[name] = file.lazily(shape)
        return arrays

    def _write(self) -> None:
        try:
            for name, parts in self._waiting.items():
                if name not in self._files:
                    self._files[name] = _File(self._open(name))
                self._files[name].append(parts)
        except OSError as error:
            where = "the output folder" if self._checkpoint else tempfile.gettempdir()
            raise RunError(
                f"The results so far could not be written to {where}: {error.strerror}. Make room"
                + (", and continue with --resume." if self._checkpoint else ".")
            ) from error
        self._waiting, self._waiting_bytes = {}, 0

    def _open(self, name: str) -> IO[bytes]:
        if self._checkpoint is None:
            return tempfile.TemporaryFile()
        return self._checkpoint.path(f"{name}.f8").open("w+b")


class _File:
    """Rows of doubles, end to end. It is open for as long as any array reads from it."""

    def __init__(self, stream: Any):
        self.stream, self._lock = stream, threading.Lock()
        weakref.finalize(self, stream.close)

    def append(self, parts: list[Array]) -> None:
        self.stream.seek(0, os.SEEK_END)
        for rows in parts:
            self.stream.write(np.ascontiguousarray(rows, "<f8").ravel().data)
        self.stream.flush()

    def read(self, first_row: int, shape: tuple[int, ...]) -> Array:
        rows = np.empty(shape, "<f8")
        with self._lock:
            self.stream.seek(8 * first_row * math.prod(shape[1:]))
            self.stream.readinto(rows.reshape(-1).data)
        return rows

    def lazily(self, shape: tuple[int, ...]) -> Array:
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

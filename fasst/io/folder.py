"""Writes a set of files into a folder so that they appear whole or not at all.

The files are written to a hidden folder inside the target, so on the same disk, flushed, and
then renamed into place. Until then an earlier result is untouched, and the renames need no space.
"""

import os
import shutil
import signal
import socket
import tempfile
import threading
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fasst.errors import InputError, Problem, RunError

_PREFIX = ".fasst-unfinished-"
_NEW, _READY, _EARLIER = "new", "ready", "earlier"


@contextmanager
def output_folder(folder: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Give a path to write files to; if the block ends well, they all move into `folder`.

    Enter it before a long run: a folder that cannot be written is refused at once. A file among
    `inputs` is never replaced. If the block fails, nothing is left, not even a new folder.
    """
    folder = Path(folder).expanduser()
    created: list[Path] = []
    staging = None
    try:
        try:
            created = [path for path in (folder, *folder.parents) if not path.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            _clear_up_after_killed_runs(folder)
            staging = Path(tempfile.mkdtemp(prefix=f"{_owner()}{os.getpid()}-", dir=folder))
            (staging / _NEW).mkdir()
        except OSError as error:
            in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
            cause = "a file is in the way" if in_the_way else _cause(error)
            message = f"cannot be used as the output folder: {cause}. Choose another."
            raise InputError(Problem(message, file=str(folder))) from error
        try:
            yield staging / _NEW
            _publish(staging, folder, inputs)
        except OSError as error:
            raise RunError(
                f"The results could not be written to {folder}: {_cause(error)}. "
                "What was there before is unchanged."
            ) from error
        created = []
    finally:
        if staging is not None:
            shutil.rmtree(staging, ignore_errors=True)
        for path in created:
            with suppress(OSError):
                path.rmdir()


def refuse_to_replace(folder: Path, names: Iterable[str | Path], inputs: Iterable[Path]) -> None:
    """Raise if writing one of `names` in `folder` would replace a folder or an input."""
    existing = [path for path in inputs if path.exists()]
    problems = []
    for target in (folder / name for name in names):
        if os.path.isdir(target):  # noqa: PTH112 (Path.is_dir raises where access is denied)
            cause = "is a folder, so the file of that name cannot be written"
        elif os.path.exists(target) and any(map(target.samefile, existing)):  # noqa: PTH110
            cause = "is an input of this run, and would be replaced by its output"
        else:
            continue
        problems.append(Problem(f"{cause}. Choose another output folder.", file=str(target)))
    if problems:
        raise InputError(problems)


def _publish(staging: Path, folder: Path, inputs: Iterable[Path]) -> None:
    names = _files_in(staging / _NEW)
    refuse_to_replace(folder, names, inputs)
    for name in names:
        with (staging / _NEW / name).open("r+b") as file:
            os.fsync(file.fileno())
        if (folder / name).exists():
            _keep(folder / name, staging / _EARLIER / name)
    with _uninterrupted():
        # From here the set is complete, so after a kill the next run finishes the renames.
        (staging / _NEW).rename(staging / _READY)
        moved = []
        try:
            for name in names:
                _move(staging / _READY / name, folder / name)
                moved.append(name)
        except OSError:  # on Windows, a file that is open in a spreadsheet cannot be replaced
            for name in moved:
                if (staging / _EARLIER / name).exists():
                    _move(staging / _EARLIER / name, folder / name)
                else:
                    (folder / name).unlink()
            raise
    with suppress(OSError):  # not every system can flush a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _files_in(root: Path) -> list[Path]:
    return sorted(path.relative_to(root) for path in root.rglob("*") if path.is_file())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _keep(source: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    try:
        copy.hardlink_to(source)
    except OSError:
        shutil.copy2(source, copy)


def _owner() -> str:
    """The start of this machine's staging names: another's process ids mean nothing here."""
    return f"{_PREFIX}{zlib.crc32(socket.gethostname().encode()):08x}-"


def _clear_up_after_killed_runs(folder: Path) -> None:
    for staging in folder.glob(f"{_owner()}*"):
        import psutil

        process = staging.name.removeprefix(_owner()).partition("-")[0]
        if process.isdecimal() and not psutil.pid_exists(int(process)):
            for name in _files_in(staging / _READY):
                _move(staging / _READY / name, folder / name)
            shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a request to terminate until the block is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)


def _cause(error: OSError) -> str:
    text = error.strerror or str(error)
    return text[:1].lower() + text[1:]

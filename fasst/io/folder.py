"""An output folder: held by one run at a time, whose files appear whole or not at all.

The files are written to a hidden folder inside it, so on the same disk, flushed, and then renamed
into place. Until then an earlier result is untouched, and the renames need no space. Only files
that fasst wrote are ever replaced.
"""

import itertools
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from fasst.errors import InputError, Problem, RunError, warn
from fasst.io.hashes import file_hash
from fasst.io.own_files import LIST_FILE, own_files, write_list

_LOCK, _UNFINISHED, _KEPT = ".fasst-lock", ".fasst-unfinished", "unpublished-results"
_NEW, _READY, _EARLIER = "new", "ready", "earlier"
_VERSIONS_LISTED = 8  # of a file: the one in place, and those of runs that failed to replace it


class OutputFolder:
    """A folder that this run holds. Write files to `staging`, and then `publish` them."""

    def __init__(self, path: Path, inputs: Iterable[Path], results: bool):
        self.path = path
        self.staging = path / _UNFINISHED / _NEW
        self.stranded = False
        """Whether finished work could not even be moved out of the hidden folder."""
        self._inputs = inputs
        self._results = results
        self._own = own_files(path) if results else {}

    def refuse_to_replace(self, names: Iterable[str]) -> None:
        """Raise if writing a file of one of these names would destroy anything, or would fail."""
        inputs = [path for path in self._inputs if path.exists()]
        causes = {name: self._obstacle(name, inputs) for name in names}
        problems = [Problem(cause, file=str(self.path / n)) for n, cause in causes.items() if cause]
        if problems:
            raise InputError(problems)

    def _obstacle(self, name: str, inputs: list[Path]) -> str | None:
        target, staged = self.path / name, self.staging / name
        if not os.path.lexists(target):
            return None
        if not os.path.isfile(target):  # noqa: PTH113 (Path.is_file raises if access is denied)
            return "is a folder or a broken link, so it cannot be written. Choose another folder."
        if any(map(target.samefile, inputs)):
            return (
                "is an input of this run, and would be replaced by its output. "
                "Choose another output folder."
            )
        try:
            found = file_hash(target)
            if found in self._own.get(name, ()):
                target.open("r+b").close()
            elif not (staged.is_file() and found == file_hash(staged)):
                if not self._results:
                    why = "is there already, and differs"
                elif name in self._own:
                    why = "has been changed since fasst wrote it"
                else:
                    why = "is there already, and is not a result that fasst wrote"
                return f"{why}, so it is not replaced. Move it, or choose another output folder."
        except PermissionError:
            return "is read-only or open in another program. Close it, or choose another folder."
        return None

    def publish(self) -> None:
        """Move the staged files into place. If that fails, they are kept in a folder beside."""
        try:
            self._publish()
        except (InputError, OSError) as error:
            if not self._results:
                raise
            cause = _describe(error) if isinstance(error, OSError) else str(error)
            raise RunError(
                f"The results could not be moved into {self.path}: {cause}\n{self.keep()}"
            ) from error

    def keep(self) -> str:
        """Save the staged files from being cleared up, and say where they are."""
        names = (f"{_KEPT}-{count}" for count in itertools.count(1))
        kept = next(self.path / name for name in names if not os.path.lexists(self.path / name))
        try:
            shutil.move(self.staging, kept)
        except OSError:
            kept, self.stranded = self.staging, True
        return f"The finished work is kept in {kept}. What was in the folder before is unchanged."

    def _publish(self) -> None:
        names = sorted(path.name for path in self.staging.iterdir())
        earlier = self.staging.with_name(_EARLIER)
        earlier.mkdir(exist_ok=True)
        self.refuse_to_replace(names)
        if self._results and names:
            self._list(names, earlier / LIST_FILE)
        for name in names:
            _flush(self.staging / name)
            if (self.path / name).exists():
                _link_or_copy(self.path / name, earlier / name)
        with _uninterrupted():
            # From here the set is complete, so after a kill the next run finishes the renames.
            self.staging = self.staging.rename(self.staging.with_name(_READY))
            moved = []
            try:
                for name in names:
                    (self.staging / name).replace(self.path / name)
                    moved.append(name)
            except OSError:  # on Windows, a file that is open in a spreadsheet cannot be replaced
                for name in moved:
                    _link_or_copy(self.path / name, self.staging / name)
                    if (earlier / name).exists():
                        (earlier / name).replace(self.path / name)
                    else:
                        (self.path / name).unlink()
                raise
        with suppress(OSError):  # not every system can flush a folder
            _flush(self.path)

    def _list(self, names: list[str], draft: Path) -> None:
        """List the new files beside the old, so that the list is true wherever the run stops."""
        for name in names:
            hashes = [file_hash(self.staging / name), *self._own.get(name, ())]
            self._own[name] = list(dict.fromkeys(hashes))[:_VERSIONS_LISTED]
        write_list(self._own, draft)
        _flush(draft)
        draft.replace(self.path / LIST_FILE)


@contextmanager
def output_folder(
    folder: str | os.PathLike[str], inputs: Iterable[Path] = (), *, results: bool = True
) -> Iterator[OutputFolder]:
    """Hold a folder for a run. Enter before the work: one that cannot be used is refused at once.

    A file among `inputs` is never replaced. Without `results`, the files are for the user to edit:
    they replace nothing, and are not listed as fasst's. A failed run leaves no new folder.
    """
    path = Path(folder).expanduser()
    with ExitStack() as stack:
        try:
            for new in reversed([p for p in (path, *path.parents) if not p.exists()]):
                stack.callback(_remove_if_empty, new)
            path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(path))
            _recover(path)
            held = OutputFolder(path, inputs, results)
            # Not mkdtemp: on Windows the results would inherit its owner-only access list.
            held.staging.mkdir(parents=True)
        except OSError as error:
            in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
            cause = "a file is in the way" if in_the_way else _cause(error)
            message = f"cannot be used as the output folder: {cause}. Choose another."
            raise InputError(Problem(message, file=str(path))) from error
        try:
            yield held
        except OSError as error:
            raise RunError(
                f"The results could not be written to {path}: {_cause(error)}. "
                "What was there before is unchanged."
            ) from error
        finally:
            if not held.stranded:
                shutil.rmtree(path / _UNFINISHED, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system holds the lock, so it ends with the process, however that ends."""
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0.2)
    except Timeout:
        message = "is in use by another run of fasst. Let that end, or choose another folder."
        raise InputError(Problem(message, file=str(folder))) from None
    try:
        yield
    finally:
        if sys.platform != "win32":  # there, releasing removes it; here, only its holder safely can
            with suppress(OSError):
                (folder / _LOCK).unlink()
        lock.release()


def _recover(folder: Path) -> None:
    """Finish the renames of a run that was killed while publishing, and clear up after any."""
    for unfinished in folder.glob(f"{_UNFINISHED}*"):
        if any((unfinished / _READY).glob("*")):
            killed = OutputFolder(folder, (), results=True)
            killed.staging = unfinished / _READY
            names = [path.name for path in killed.staging.iterdir()]
            try:
                killed.refuse_to_replace(names)
                for name in names:
                    (killed.staging / name).replace(folder / name)
            except (InputError, OSError):
                warn(f"An earlier run did not finish moving its results. {killed.keep()}")
                if killed.stranded:
                    raise
        shutil.rmtree(unfinished, ignore_errors=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _link_or_copy(source: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(source)
    except OSError:
        shutil.copy2(source, copy)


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


def _describe(error: OSError) -> str:
    name = error.filename2 or error.filename
    where = f" ({Path(name).name}). If that file is open, close it" if name else ""
    return f"{_cause(error)}{where}."

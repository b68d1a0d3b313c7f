"""What an unfinished run has saved, so that --resume can go on from there.

Arrays are kept as .npz, never as pickles: a folder of results may have come from someone else.
"""

import hashlib
import json
import os
import shutil
import time
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem, listing, warn
from fasst.io.hashes import file_hashes
from fasst.version import VERSION

FORMAT = 1
FOLDER = ".fasst-checkpoint"
SECONDS_BETWEEN_SAVES = 2.0
"""The least. A run that ends sooner writes no checkpoint at all."""
_WORK_PER_SAVE = 30  # saving takes at most one part in this many of the time
_MANIFEST = "manifest.json"

Arrays = dict[str, NDArray[Any]]


def fingerprint(settings: str, files: Iterable[Path]) -> dict[str, str]:
    """A hash of each thing on which the answer depends, by the name that a user knows it by."""
    return {"the settings": hashlib.sha256(settings.encode()).hexdigest()} | file_hashes(files)


class Pacer:
    """Says when enough work has been done since the last save to be worth another."""

    def __init__(self) -> None:
        self._next = time.monotonic() + SECONDS_BETWEEN_SAVES

    @property
    def due(self) -> bool:
        """Whether it is time to save."""
        return time.monotonic() >= self._next

    def saved(self, started: float) -> None:
        """Note a save that has just ended, and began at a time of `time.monotonic`."""
        now = time.monotonic()
        self._next = now + max(SECONDS_BETWEEN_SAVES, _WORK_PER_SAVE * (now - started))


class Checkpoint:
    """A hidden folder among the results. It appears at the first save, and goes on success.

    `content` is what the command makes, such as "study". Another command's checkpoint is refused.
    """

    def __init__(self, output: Path, inputs: Mapping[str, str], resume: bool, content: str = "run"):
        self._output, self._folder = output, output / FOLDER
        self._manifest = {
            "format": FORMAT,
            "version": VERSION,
            "inputs": dict(inputs),
            "content": content,
        }
        self._streams: list[IO[bytes]] = []
        found = (self._folder / _MANIFEST).is_file()
        if found and (other := self._saved_content()) not in (None, content):
            message = (
                f"holds an interrupted {other}, whose work this command would delete. Finish that "
                f"with --resume, choose another output folder, or delete {FOLDER} in this one."
            )
            raise InputError(Problem(message, file=str(output)))
        self._begun = found and resume
        if self._begun:
            self._refuse_if_changed()
        elif resume:
            warn(f"{output} holds no interrupted run to resume, so this one starts afresh.")
        elif found:
            warn(f"The interrupted run in {output} is started again; --resume would continue it.")

    def path(self, name: str) -> Path:
        """Where to keep a file that belongs to the checkpoint."""
        if not self._begun:
            self.clear()
            self._folder.mkdir()
            unfinished = self._folder / "manifest.part"
            unfinished.write_text(json.dumps(self._manifest), encoding="utf-8")
            unfinished.replace(self._folder / _MANIFEST)
            self._begun = True
        return self._folder / name

    def open(self, name: str, mode: str) -> IO[bytes]:
        """A binary file of the checkpoint, which stays open until `close` or `clear`."""
        self._streams.append(self.path(name).open(mode))
        return self._streams[-1]

    def close(self) -> None:
        """Close its files. Windows cannot delete one that is open."""
        while self._streams:
            with suppress(OSError):  # rows that did not fit on the disk were never secured
                self._streams.pop().close()

    def save(self, name: str, arrays: Mapping[str, Any]) -> None:
        """Keep arrays under a name, whole or not at all."""
        unfinished = self.path(f"{name}.part")
        with unfinished.open("wb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(self.path(f"{name}.npz"))

    def names(self, prefix: str) -> list[str]:
        """The names that have been saved and start with `prefix`."""
        files = self._folder.glob("*.npz") if self._begun else ()
        return sorted(file.stem for file in files if file.stem.startswith(prefix))

    def load(self, name: str) -> Arrays:
        """The arrays that were saved under a name."""
        try:
            with self.path(f"{name}.npz").open("rb") as file, np.load(file) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
            raise self.damaged() from error

    def room(self) -> int:
        """The bytes that it could take, counting those that it has taken."""
        taken = sum(file.stat().st_size for file in self._folder.glob("*"))
        return shutil.disk_usage(self._output).free + taken

    def clear(self) -> None:
        """Remove all that was saved."""
        self.close()
        (self._folder / _MANIFEST).unlink(missing_ok=True)
        shutil.rmtree(self._folder, ignore_errors=True)
        self._begun = False

    def damaged(self) -> InputError:
        """The error for a checkpoint that cannot be read."""
        return self._refusal("its checkpoint is damaged. Start again without --resume.")

    def _saved_content(self) -> str | None:
        """What the interrupted command makes. Version 0.1.0 shows it only by what it saved."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads((self._folder / _MANIFEST).read_bytes())["content"])[:40]
        saved_by = {"fit-*": "fit", "years.npz": "simulation", "tasks-*": "study"}
        return next((kind for name, kind in saved_by.items() if any(self._folder.glob(name))), None)

    def _refusal(self, reason: str) -> InputError:
        return InputError(Problem(f"cannot be resumed: {reason}", file=str(self._output)))

    def _refuse_if_changed(self) -> None:
        try:
            saved = json.loads((self._folder / _MANIFEST).read_bytes())
            written_by = saved["format"], saved["version"]
            before = dict(saved["inputs"]) if written_by == (FORMAT, VERSION) else {}
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise self.damaged() from error
        if written_by != (FORMAT, VERSION):
            raise self._refusal(
                f"it was begun by fasst {written_by[1]}, and this is {VERSION}. "
                "Use that version, or start again without --resume."
            )
        now = self._manifest["inputs"]
        assert isinstance(now, dict)
        if changed := [name for name in {**before, **now} if before.get(name) != now.get(name)]:
            raise self._refusal(
                f"{listing(changed)} changed since the run was interrupted. "
                "Undo that, or start again without --resume."
            )

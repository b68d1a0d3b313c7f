"""The folder in which compiled programs are kept between commands.

An entry is one file, renamed into place when it is whole and checked against its digest when it is
read, so processes need no lock. Whatever goes wrong with the folder is a miss, and costs only time.
"""

import hashlib
import math
import os
import re
import tempfile
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from fasst.errors import InputError

FOLDER_VARIABLE = "FASST_CACHE_DIR"
SIZE_VARIABLE = "FASST_CACHE_MB"
DEFAULT_MEGABYTES = 500
_FORMAT = b"fasst program 1\n"
_DIGEST_SIZE = hashlib.sha256().digest_size
_OWN_FILE = re.compile(r"[0-9a-f]{64}\.\w*\.?program")  # the only files that are ever removed


@dataclass(frozen=True)
class ProgramCache:
    """Bytes by key, which is a SHA-256 in hexadecimal. The least recently used go first."""

    folder: Path
    max_bytes: int

    @classmethod
    def of_user(cls) -> "ProgramCache":
        """The cache that the environment names, by default in the user's cache folder."""
        text = os.environ.get(SIZE_VARIABLE, "").strip()
        megabytes = math.nan
        with suppress(ValueError):
            megabytes = float(text or DEFAULT_MEGABYTES)
        if not 0 <= megabytes * 1e6 < math.inf:
            raise InputError(
                f'The environment variable {SIZE_VARIABLE} is "{text}". Give the most megabytes of '
                "compiled programs to keep, or 0 to keep none."
            )
        default = platformdirs.user_cache_path("fasst", appauthor=False)
        folder = Path(os.environ.get(FOLDER_VARIABLE) or default)
        with suppress(RuntimeError):  # there is no home folder
            folder = folder.expanduser()
        return cls(folder / "programs", int(megabytes * 1e6))

    def read(self, key: str) -> bytes | None:
        """What was written under the key, if it is still there and whole."""
        if not self.max_bytes:
            return None
        try:
            with self._path(key).open("rb") as file:
                if not (_is_private(self.folder.stat()) and _is_private(os.fstat(file.fileno()))):
                    return None
                header, packed = file.read(len(_FORMAT) + _DIGEST_SIZE), file.read()
        except OSError:
            return None
        if header != _header(key, packed):
            return None
        with suppress(OSError):
            os.utime(self._path(key))
        return zlib.decompress(packed)

    def write(self, key: str, content: bytes) -> None:
        """Keep the content if there is room, which is made by removing older entries."""
        if not self.max_bytes:
            return
        packed = zlib.compress(content, level=1)
        entry = _header(key, packed) + packed
        if len(entry) > self.max_bytes:
            return
        with suppress(OSError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not _is_private(self.folder.stat()):
                return
            self._shrink_to(self.max_bytes - len(entry))
            handle, unfinished = tempfile.mkstemp(".program", f"{key}.", self.folder)
            try:
                with os.fdopen(handle, "wb") as file:
                    file.write(entry)
                Path(unfinished).replace(self._path(key))
            finally:
                Path(unfinished).unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.program"

    def _shrink_to(self, size: int) -> None:
        entries = []
        for path in self.folder.iterdir():
            with suppress(OSError):  # another process may have removed it
                if _OWN_FILE.fullmatch(path.name):
                    status = path.stat()
                    entries.append((status.st_mtime_ns, status.st_size, path))
        total = 0
        for _, own, path in sorted(entries, reverse=True):
            total += own
            if total > size:
                with suppress(OSError):
                    path.unlink()


def _header(key: str, packed: bytes) -> bytes:
    return _FORMAT + hashlib.sha256(key.encode() + packed).digest()


def _is_private(status: os.stat_result) -> bool:
    """Whether only this user can write there. An entry is machine code, so no other may.

    On Windows the user's profile, and a folder made with mode 0o700, are private already.
    """
    if not hasattr(os, "getuid"):
        return True
    return status.st_uid == os.getuid() and not status.st_mode & 0o022

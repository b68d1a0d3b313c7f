"""The hashes by which a result or a checkpoint knows its input files."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from fasst.io.frames import is_frame_file


def file_hash(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_hashes(paths: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, and of each file within a folder, by its path."""
    hashes = {}
    for path in paths:
        for part in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if part.is_file():
                hashes[part.name if is_frame_file(part) else str(part)] = file_hash(part)
    return hashes

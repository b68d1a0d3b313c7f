"""The files that a scenario names, and its keys with their paths rewritten."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from fasst.bundled import find_example
from fasst.io.fields import resolve_path, resolve_scenario_path
from fasst.io.frames import is_frame_file
from fasst.io.scalars import Text


def paths_in(value: object) -> Iterator[Path]:
    """Every path in a validated section."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel):
        yield from paths_in([item for _, item in value])
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from paths_in(item)


def with_paths(
    value: Any, paths: set[Path], folder: str | os.PathLike[str] | None, name: str = ""
) -> Any:
    """The data with each text that names one of `paths` rewritten to lead there from `folder`."""
    if isinstance(value, dict):
        return {key: with_paths(item, paths, folder, key) for key, item in value.items()}
    if isinstance(value, list):
        return [with_paths(item, paths, folder, name) for item in value]
    if not paths or not isinstance(value, Text) or name == "name":
        return value
    try:
        path = resolve_scenario_path(value) if name == "scenario" else resolve_path(value)
    except ValueError:
        return value
    if folder and name == "scenario" and path == find_example(value):
        return value  # the name outlasts this installation
    # A study's `set` holds paths that only the scenario's schema knows to be paths.
    if path not in paths and not (name.endswith(("table", "file")) and path.is_file()):
        return value
    if folder and is_frame_file(path):
        return path.name
    try:
        return Path(os.path.relpath(path, os.path.realpath(folder)) if folder else path).as_posix()
    except ValueError:  # another drive
        return path.as_posix()

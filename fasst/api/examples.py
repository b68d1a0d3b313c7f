"""List the bundled examples, and copy one to edit."""

import os
import re
from pathlib import Path

from fasst.bundled import Example, bundled_root, find_example, list_examples
from fasst.errors import InputError, unknown_name
from fasst.io.folder import output_folder

_FILE_NAME = re.compile(r"(?<![\w./-])[\w./-]+\.[A-Za-z]\w*")


def examples() -> list[Example]:
    """The bundled examples. Each has a `name`, the `command` that runs it, and a `description`."""
    return list_examples()


def init(name: str, folder: str | os.PathLike[str]) -> Path:
    """Copy a bundled example into `folder`, and return the path of its scenario or study.

    The tables, polygons and other scenarios that it names are put beside it. No file that is
    already in the folder is changed.
    """
    source = find_example(name)
    if source is None:
        raise InputError(unknown_name("example", name, (item.name for item in list_examples())))
    folder = Path(folder).expanduser()
    copies: dict[str, bytes] = {}
    _collect(source, copies, {})
    with output_folder(folder, results=False) as output:
        for file, content in copies.items():
            (output.staging / file).write_bytes(content)
        output.publish()
    return folder / source.name


def _collect(source: Path, copies: dict[str, bytes], names: dict[Path, str]) -> str:
    """Add a file and all that it names to `copies`, for one flat folder; give its name there.

    Paths are replaced in the text, not in the parsed file, so that comments and layout stay.
    """
    if source in names:
        return names[source]
    taken = source.name in names.values()
    name = names[source] = f"{source.parent.name}-{source.name}" if taken else source.name

    def relocate(match: re.Match[str]) -> str:
        path = (source.parent / match[0]).resolve()
        bundled = path.is_file() and path.is_relative_to(bundled_root())
        return _collect(path, copies, names) if bundled else match[0]

    if source.suffix == ".yaml":
        text = source.read_text(encoding="utf-8")
        parts = [line.partition("#") for line in text.splitlines(keepends=True)]
        lines = [_FILE_NAME.sub(relocate, keys) + mark + note for keys, mark, note in parts]
        copies[name] = "".join(lines).encode()
    else:
        copies[name] = source.read_bytes()
    return name

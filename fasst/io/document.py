"""A scenario or study as plain data: its file, laid over its bases, with changes on top."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from fasst.errors import InputError, Key, Problem, Problems, dotted, warn
from fasst.io.decoding import decode, read_bytes, shown_path
from fasst.io.document_keys import ABSENT, split_key, value_at
from fasst.io.document_yaml import MAX_LEVELS, Parsed, parse_yaml
from fasst.io.fields import resolve_scenario_path
from fasst.io.frames import in_place_of, scenario_file
from fasst.io.scalars import Text, source_text, text_in

FORMAT = 1
MAX_BYTES = 1_000_000
MAX_BASES = 20
FORM_KEYS = frozenset({"model", "table", "variable", "seasons", "ages"})
"""The keys that say which form a value has."""


@dataclass(frozen=True)
class Location:
    """Where a key was written. A change from --set or Python has neither file nor line."""

    file: Path | None = None
    line: int | None = None
    layer: int = 0
    """Rises from the first base to the last change."""


@dataclass(frozen=True)
class Document:
    """Maps, lists and single values, and where each was written. Treat `data` as read-only."""

    data: dict[str, Any] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    """The file that was read, then its base, and so on."""
    locations: Mapping[Key, Location] = field(default_factory=dict, repr=False)
    leftovers: frozenset[Key] = frozenset()
    """Keys inherited by a map that has since changed its form. They stay only if they still fit."""

    @property
    def source(self) -> str:
        """What to call the document in messages."""
        return shown_path(self.files[0]) if self.files else "The scenario"

    def locate(self, key: Key) -> Location:
        """Where a key was written or, if it was not, its nearest ancestor."""
        for length in range(len(key), 0, -1):
            if key[:length] in self.locations:
                return self.locations[key[:length]]
        return Location(self.files[0] if self.files else None)

    def place(self, problem: Problem) -> Problem:
        """Add the file and the line to a problem that knows only its key."""
        if problem.file or problem.place or not problem.key:
            return problem
        where = self.locate(problem.key)
        if where.file is None:
            return replace(problem, place="as changed" if self.files else None)
        line = f"line {where.line}" if where.line else None
        return replace(problem, file=shown_path(where.file), place=line)

    def change(self, changes: Mapping[str, object] | None) -> "Document":
        """A copy with values set by dotted key. Maps merge, and None removes a key."""
        if not changes:
            return self
        overlay = _Overlay(self)
        problems = Problems()
        for name, value in changes.items():
            with problems.gather():
                key = split_key(str(name), overlay.data)
                if key[0] == "base":
                    raise InputError("base cannot be changed once it is read. Edit the file.")
                overlay.put(key, _plain(value, key))
        if problems.found:
            raise InputError(problems.found, self.source)
        return overlay.document(self.files)


def read_document(
    path: str | os.PathLike[str], changes: Mapping[str, object] | None = None
) -> Document:
    """Read a YAML file with its chain of bases, and apply changes by dotted key."""
    try:
        file = resolve_scenario_path(path)
    except ValueError as error:
        raise InputError(f"The scenario {error}") from None
    return _with_format(_read(file, ())).change(changes)


def document_from_mapping(mapping: Mapping[str, object]) -> Document:
    """A document from Python data. Paths, and any `base`, start from the working directory."""
    return _over_base(Parsed(_plain({"format": FORMAT, **mapping}, ())), None, ())


def document_from_text(text: str, name: str, folder: Path) -> Document:
    """A document from YAML that is in no file of its own. Its paths start from `folder`."""
    return _with_format(_over_base(_parse_map(text, name, folder), None, ()))


def parse_setting(setting: str) -> tuple[str, object]:
    """The key and the value of "a.b=value". The value is YAML."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip() or not text.strip():
        raise InputError(
            f'--set "{setting}" needs a key and a value, as in --set time.years=30. '
            "The value null removes a key."
        )
    if text.lstrip()[0] not in "[{\"'" and re.search(r":\s|\s#|^\s*[-*&!%@#|>](\D|$)", text):
        return key.strip(), text_in(text.strip(), Path.cwd())
    try:
        return key.strip(), parse_yaml(text, "--set", Path.cwd()).data
    except InputError as error:
        raise InputError(Problem(f"--set {setting}: {p.message}") for p in error.problems) from None


def _read(path: Path, above: tuple[Path, ...]) -> Document:
    name = shown_path(path)
    decoded = decode(read_bytes(path, MAX_BYTES), name)
    parsed = _parse_map(decoded.text, name, path.parent)
    if decoded.guess and (word := re.search(r"\w*[^\x00-\x7f]\w*", repr(parsed.data))):
        warn(
            f'{name} is not in UTF-8, and was read as {decoded.guess}. If "{word[0]}" is not '
            "what you wrote, save the file as UTF-8."
        )
    return _over_base(parsed, path, above)


def _parse_map(text: str, name: str, folder: Path) -> Parsed:
    # Before parsing, since a later format may use YAML that this one refuses.
    if found := re.search(r"""^format *: *["']?(\d[\d.]*)""", text, re.MULTILINE):
        _refuse_newer(found[1], name, text.count("\n", 0, found.start()) + 1)
    parsed = parse_yaml(text, name, folder)
    if not isinstance(parsed.data, dict):
        what = "is empty" if parsed.data is None else "has no keys"
        message = f'{what}. A scenario is a YAML file of "key: value" lines, from "format: 1" on.'
        raise InputError(Problem(message, (), name))
    stated = parsed.data.get("format", FORMAT)
    if stated not in (FORMAT, str(FORMAT)) or isinstance(stated, bool):
        line = parsed.lines.get(("format",), 1)
        _refuse_newer(str(stated), name, line)
        message = f"must be the number {FORMAT}."
        raise InputError(Problem(message, ("format",), name, f"line {line}"))
    return parsed


def _refuse_newer(stated: str, name: str, line: int) -> None:
    if (number := re.match(r"\d+(\.\d+)?", stated)) and float(number[0]) > FORMAT:
        message = (
            f"this file is in format {stated}, and this fasst reads format {FORMAT}. Upgrade fasst."
        )
        raise InputError(Problem(message, ("format",), name, f"line {line}"))


def _with_format(document: Document) -> Document:
    if "format" in document.data:
        return replace(document, data=document.data | {"format": FORMAT})
    return document  # validation reports it, along with everything else


def _over_base(parsed: Parsed, path: Path | None, above: tuple[Path, ...]) -> Document:
    own = (path,) if path else ()
    base = Document()
    if (name := parsed.data.pop("base", None)) is not None:
        try:
            base = _read_base(name, above + own)
        except InputError as error:
            here = Document({}, own, {("base",): Location(path, parsed.lines.get(("base",)))})
            problems = [p if p.file else replace(p, key=("base",)) for p in error.problems]
            raise InputError(map(here.place, problems), here.source) from None
    overlay = _Overlay(base, path, parsed)
    for name, value in parsed.data.items():
        overlay.put((name,), value)
    document = overlay.document(own + base.files)
    if overlay.problems:
        raise InputError(map(document.place, overlay.problems), document.source)
    return document


def _read_base(name: object, above: tuple[Path, ...]) -> Document:
    try:
        path = resolve_scenario_path(name)
    except ValueError as error:
        raise InputError(str(error)) from None
    if os.path.realpath(path) in map(os.path.realpath, above):
        circle = " -> ".join(file.name for file in (*above, path))
        raise InputError(f"the bases go round in a circle: {circle}. Remove one of the base keys.")
    if len(above) > MAX_BASES:
        raise InputError(f"the chain has over {MAX_BASES} bases. Merge some of them.")
    return _read(path, above)


class _Overlay:
    """Lays the values of one file, or of changes, over a copy of a document."""

    def __init__(self, base: Document, file: Path | None = None, parsed: Parsed | None = None):
        self.data: dict[str, Any] = copy_data(base.data)
        self.locations = dict(base.locations)
        self.leftovers = set(base.leftovers)
        self.file, self.parsed = file, parsed or Parsed()
        self.layer = 1 + max((where.layer for where in base.locations.values()), default=0)
        self.problems: list[Problem] = []

    def document(self, files: tuple[Path, ...]) -> Document:
        return Document(self.data, files, self.locations, frozenset(self.leftovers))

    def put(self, key: Key, value: Any) -> None:
        parent = value_at(self.data, key[:-1])
        if not isinstance(parent, dict | list):
            self.put(key[:-1], {key[-1]: value})
            return
        old = value_at(parent, key[-1:])
        if key[-1] in FORM_KEYS and len(key) > 1 and value not in (None, old):
            self.change_form(key, parent)
        self.leftovers.discard(key)
        if isinstance(old, dict) and isinstance(value, dict):
            self.note(key)
            for name, item in value.items():
                self.put((*key, name), item)
            return
        for inner in _keys(old, key):
            self.locations.pop(inner, None)
            self.leftovers.discard(inner)
        if value is None and old is not ABSENT:
            del parent[key[-1]]  # type: ignore[arg-type]
            if key in self.parsed.blank:
                self.note(key)
                message = "has no value. Write null to remove the base's, or delete the line."
                self.problems.append(Problem(message, key))
            return
        # A null that removes nothing stays, so that validation can tell if it is misspelt.
        parent[key[-1]] = value  # type: ignore[index]
        for inner in _keys(value, key):
            self.note(inner)

    def change_form(self, key: Key, parent: Any) -> None:
        """A new `model`, or the first of another of the FORM_KEYS, makes the map another thing."""
        if key[-1] != "model" and key[-1] in parent:
            return
        keys = ((*key[:-1], name) for name in parent)
        inherited = {
            each for each in keys if self.locations.get(each, Location()).layer < self.layer
        }
        other = {"model": "table", "table": "model"}.get(str(key[-1]), "")
        if key[-1] not in parent and (*key[:-1], other) in inherited:
            del parent[other]
        self.leftovers |= inherited

    def note(self, key: Key) -> None:
        lines = self.parsed.lines
        line = next((lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in lines), None)
        self.locations[key] = Location(self.file, line, self.layer)


def _keys(value: Any, key: Key) -> Iterator[Key]:
    yield key
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _keys(item, (*key, name))


def copy_data(value: Any) -> Any:
    """New maps and lists around the same single values."""
    if isinstance(value, dict):
        return {name: copy_data(item) for name, item in value.items()}
    return [copy_data(item) for item in value] if isinstance(value, list) else value


def _plain(value: Any, key: Key) -> Any:
    """Python's values as YAML would have given them."""
    if len(key) > MAX_LEVELS:
        raise InputError(f"{dotted(key[:3])} is nested over {MAX_LEVELS} levels deep. Flatten it.")
    if hasattr(value, "geom_type") and hasattr(value, "to_frame"):  # a GeoSeries
        value = value.to_frame("geometry")
    if key and hasattr(value, "columns") and hasattr(value, "to_csv"):
        value = in_place_of(value, key)
    elif key and hasattr(value, "to_yaml"):
        value = scenario_file(value.to_yaml(), key)
    elif isinstance(value, BaseModel):
        value = value.model_dump(by_alias=True, exclude_unset=True)
    elif hasattr(value, "tolist") and not hasattr(value, "items"):
        value = value.tolist()
    if value is None or isinstance(value, Text | bool):
        return value
    if isinstance(value, str | os.PathLike):
        return text_in(str(value), Path.cwd())
    if isinstance(value, Real):
        if hasattr(value, "text"):
            return value
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, list | tuple | range):
        return [_plain(item, (*key, index)) for index, item in enumerate(value)]
    if hasattr(value, "items") and not hasattr(value, "columns"):
        named = {unicodedata.normalize("NFC", source_text(k)): v for k, v in value.items()}
        return {name: _plain(item, (*key, name)) for name, item in named.items()}
    raise InputError(
        Problem(
            f"a {type(value).__name__} cannot be a value. Give a number, text, a list, a dict or "
            "a pandas DataFrame.",
            key,
        )
    )

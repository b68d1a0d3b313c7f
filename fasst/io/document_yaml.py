"""YAML text to plain data and back.

The data is built from the parser's events, so no tag ever reaches a constructor, and the limits
hold before anything is allocated.
"""

import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError
from ruamel.yaml.tag import Tag

from fasst.errors import InputError, Key, Problem
from fasst.io.scalars import plain_value, source_text, text_in

MAX_LEVELS = 40
MAX_VALUES = 500_000
_STANDARD_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq")}


@dataclass
class Parsed:
    """The content of one YAML text."""

    data: Any = None
    lines: dict[Key, int] = field(default_factory=dict)
    blank: set[Key] = field(default_factory=set)
    """Keys with nothing after the colon, as against an explicit null."""


def parse_yaml(text: str, file: str, folder: Path) -> Parsed:
    """Read YAML 1.2. Keys are always text, and paths will start from `folder`."""
    # Web pages and word processors indent with no-break spaces, which YAML takes for letters.
    text = text.replace("\u00a0", " ")
    builder = _Builder(text, file, folder)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            builder.build(iter(YAML(typ="safe", pure=True).parse(_without_inner_tabs(text))))
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        builder.problems.append(_syntax_problem(error, text, file))
    if builder.problems:
        raise InputError(builder.problems, file)
    return builder.parsed


def _without_inner_tabs(text: str) -> str:
    """Only a tab that indents is ambiguous; the parser refuses harmless ones too."""
    if "\t" not in text:
        return text
    lines = []
    for line in text.split("\n"):
        content = line.lstrip(" \t")
        indent = line[: len(line) - len(content)]
        if not content or content.startswith("#"):
            indent = indent.replace("\t", " ")
        lines.append(indent + content.replace("\t", " "))
    return "\n".join(lines)


def _syntax_problem(error: Exception, text: str, file: str) -> Problem:
    if isinstance(error, ReaderError):
        line = text.count("\n", 0, error.position) + 1
        return Problem("has a control character. Retype the line.", (), file, f"line {line}")
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        return Problem("is not valid YAML. Check any line that starts with %.", (), file)
    line, context, problem = error.problem_mark.line, error.context or "", error.problem or ""
    opened = error.context_mark.line if error.context_mark else line
    if re.match(r" *\t", "".join(text.split("\n")[line : line + 1])):
        message = "is indented with a tab, which YAML does not allow. Indent with spaces."
    elif "escape" in problem or "hexadecimal" in problem:
        message = "has a backslash within double quotes. Use single quotes, or / in a path."
    elif "quoted scalar" in context:
        line, message = opened, "has a quotation mark that is never closed. Close it."
    elif "flow" in context:
        line = opened
        message = "has a bracket that is not closed, or lacks a comma between two of its items."
    elif "simple key" in context:
        line, message = opened, 'has no colon after its key. Write "key: value", with the space.'
    elif "mapping values" in problem:
        message = (
            "has a colon where none is expected. Check the indentation and the colon of this "
            "line and the one above, and put text that holds a colon in quotes."
        )
    elif "block" in context:
        message = "does not line up with the lines above. Check its indentation and brackets."
    else:
        message = f"is not valid YAML ({problem}). Put text with special characters in quotes."
    return Problem(message, (), file, f"line {line + 1}")


class _Builder:
    def __init__(self, text: str, file: str, folder: Path) -> None:
        self.text, self.file, self.folder = text, file, folder
        self.parsed = Parsed()
        self.problems: list[Problem] = []
        self.anchors: dict[str, tuple[Any, Key]] = {}
        self.values = 0

    def build(self, stream: Iterator[Any]) -> None:
        self.stream = stream
        for event in stream:
            if isinstance(event, events.DocumentStartEvent):
                first = next(stream)
                if _is_blank(first):
                    continue
                if self.parsed.data is not None:
                    raise self.refusal(event, "starts a second document. Remove the --- line.")
                self.parsed.data = self.value(first, ())

    def problem(self, event: Any, message: str, key: Key = ()) -> Problem:
        return Problem(message, key, self.file, f"line {event.start_mark.line + 1}")

    def refusal(self, event: Any, message: str) -> InputError:
        return InputError([*self.problems, self.problem(event, message)], self.file)

    def count(self, event: Any, key: Key) -> None:
        self.values += 1
        if len(key) > MAX_LEVELS:
            raise self.refusal(event, f"is nested over {MAX_LEVELS} levels deep. Flatten it.")
        if self.values > MAX_VALUES:
            raise self.refusal(
                event,
                f"takes the file past {MAX_VALUES:,} values, counting what aliases (*) repeat. "
                "Put long lists in tables.",
            )

    def value(self, event: Any, key: Key) -> Any:
        self.count(event, key)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refusal(
                    event,
                    f"*{event.anchor} repeats nothing that ends above it. "
                    f"Mark a value with &{event.anchor}, or put this text in quotes.",
                )
            return self.repeat(event, *self.anchors[event.anchor], key)
        tag = event.tag
        if tag is not None and tag not in _STANDARD_TAGS:
            raise self.refusal(event, f"has the tag {tag}, and fasst reads no tags. Remove it.")
        value: Any
        if isinstance(event, events.MappingStartEvent):
            value = self.mapping(event, key)
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.stream), events.SequenceEndEvent):
                self.parsed.lines[*key, len(value)] = item.start_mark.line + 1
                value.append(self.value(item, (*key, len(value))))
            if _has_commas_in_numbers(self.text[event.start_mark.index : item.end_mark.index]):
                message = (
                    "seems to have a comma within a number. Write numbers with a decimal point "
                    "and no thousands separator, and put a space after each comma between them."
                )
                self.problems.append(self.problem(event, message, key))
        elif (event.style and tag is None) or (tag or "").endswith("str"):
            value = text_in(self.scalar(event), self.folder)
        else:
            value = plain_value(event.value, self.folder)
        if event.anchor:
            self.anchors[event.anchor] = value, key
        return value

    def scalar(self, event: Any) -> str:
        # JSON writes a rare character as two \u escapes; half of such a pair is a ValueError.
        return event.value.encode("utf-16", "surrogatepass").decode("utf-16")

    def repeat(self, event: Any, value: Any, source: Key, key: Key) -> Any:
        """A copy, so that changing one use of an alias leaves the others alone."""
        self.count(event, key)
        lines = self.parsed.lines
        lines.setdefault(key, lines.get(source, event.start_mark.line + 1))
        if isinstance(value, dict):
            return {k: self.repeat(event, v, (*source, k), (*key, k)) for k, v in value.items()}
        if isinstance(value, list):
            return [self.repeat(event, v, (*source, i), (*key, i)) for i, v in enumerate(value)]
        return value

    def mapping(self, start: Any, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        lines = self.parsed.lines
        while not isinstance(event := next(self.stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.refusal(event, "has a key that is not a name. Write name: value.")
            name = unicodedata.normalize("NFC", self.scalar(event)).strip()
            here = (*key, name)
            if name in own:
                message = f"is given twice, here and on line {lines[here]}. Keep one."
                self.problems.append(self.problem(event, message, here))
            lines[here] = event.start_mark.line + 1
            first = next(self.stream)
            if _is_blank(first):
                self.parsed.blank.add(here)
                if start.flow_style and self.text[event.end_mark.index :][:9].lstrip()[:1] != ":":
                    self.problems.append(self.problem(event, _stray_item(name), key))
            own[name] = self.value(first, here)
        if "<<" not in own:
            return own
        merged = own.pop("<<")
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise self.refusal(
                    start, "has a << that is not followed by a map. Write <<: *name."
                )
            own |= {name: value for name, value in source.items() if name not in own}
        return own


def _is_blank(event: Any) -> bool:
    return isinstance(event, events.ScalarEvent) and not event.value and not event.style


def _has_commas_in_numbers(text: str) -> bool:
    """[0,4, 0,35] is four numbers to YAML, and two to its author."""
    items = re.split(r",\s", text[1:-1]) if re.fullmatch(r"\[[-\d\s.,]*\]", text) else []
    spaced = len(items) > 1 and re.search(r", +[-\d]", text) is not None
    return spaced and any(re.fullmatch(r"-?\d+,\d+|\d+(,\d{3})+", i.strip()) for i in items)


def _stray_item(name: str) -> str:
    if name[:1].isdigit():
        return (
            f'"{name}" stands alone after a comma. Write numbers with a decimal point and no '
            "thousands separator, and a list in square brackets."
        )
    if ":" in name:
        return f'"{name}" needs a space after its colon.'
    return f'"{name}" has no value. Write "{name}: value", or a list in square brackets.'


def write_yaml(data: Any) -> str:
    """Text that `parse_yaml` reads as the same data, with numbers spelled as they were."""
    stream = io.StringIO()
    yaml = YAML(typ="safe", pure=True)
    yaml.width = 10_000
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.emit(
        [
            events.StreamStartEvent(),
            events.DocumentStartEvent(explicit=False),
            *_events(data, top=True),
            events.DocumentEndEvent(explicit=False),
            events.StreamEndEvent(),
        ],
        stream,
    )
    return stream.getvalue().replace("\u00a0", "\\_")  # or it would be read as a plain space


def _is_short(mapping: dict[Any, Any]) -> bool:
    """Whether a map reads best on one line."""
    if list(mapping) == ["ages"] and isinstance(mapping["ages"], dict):
        return _is_short(mapping["ages"])
    if any(isinstance(item, dict | list) for item in mapping.values()):
        return False
    width = sum(len(f"{name}: {source_text(item)}, ") for name, item in mapping.items())
    return len(mapping) <= 6 or width <= 140


def _events(value: Any, top: bool = False) -> Iterator[Any]:
    if isinstance(value, dict):
        yield events.MappingStartEvent(None, None, True, flow_style=not top and _is_short(value))
        for name, item in value.items():
            yield from _events(name)
            yield from _events(item)
        yield events.MappingEndEvent()
    elif isinstance(value, list):
        flat = not any(isinstance(item, dict | list) for item in value)
        yield events.SequenceStartEvent(None, None, True, flow_style=flat)
        for item in value:
            yield from _events(item)
        yield events.SequenceEndEvent()
    else:
        text = source_text(value)
        style = None
        if isinstance(value, str) and not (
            text.isprintable() and isinstance(plain_value(text, Path()), str) and ":" not in text
        ):
            style = '"'
        yield events.ScalarEvent(
            None, Tag(suffix="tag:yaml.org,2002:str"), (True, True, True), text, style=style
        )

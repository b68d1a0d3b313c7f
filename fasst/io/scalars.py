"""Single values of a document, which remember how and where they were written."""

import re
from pathlib import Path
from typing import Any

_WHOLE = re.compile(r"[-+]?[0-9]{1,300}")
_DECIMAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NOTHING = {"", "~", "null", "Null", "NULL"}
# True and TRUE stay text, which a yes-or-no key accepts and a name keeps to the letter.
_FLAGS = {"true": True, "false": False}


class Text(str):
    """Text that knows the folder from which it starts, should it turn out to be a path."""

    folder: Path


class _Whole(int):
    text: str


class _Decimal(float):
    text: str


def text_in(value: str, folder: Path) -> Text:
    """Text that was written in a file of this folder."""
    text = Text(value)
    text.folder = folder
    return text


def plain_value(text: str, folder: Path) -> Any:
    """What unquoted text means in YAML 1.2. A number keeps its spelling, for use as a name."""
    if text in _NOTHING:
        return None
    if text in _FLAGS:
        return _FLAGS[text]
    spelled: _Whole | _Decimal
    if _WHOLE.fullmatch(text):
        if str(int(text)) == text:
            return int(text)
        spelled = _Whole(text)
    elif _DECIMAL.fullmatch(text):
        if str(float(text)) == text:
            return float(text)
        spelled = _Decimal(text)
    else:
        return text_in(text, folder)
    spelled.text = text
    return spelled


def source_text(value: object) -> str:
    """A single value as it was written: 07 and 88.10, not 7 and 88.1."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, _Whole | _Decimal):
        return value.text
    return "null" if value is None else str(value)

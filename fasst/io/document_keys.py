"""Dotted keys, as --set takes them, and the values that they lead to."""

import re
import unicodedata
from typing import Any

from fasst.errors import InputError, Key, Problem

ABSENT: Any = object()
_PART = re.compile(r"""(?:"([^"]+)"|'([^']+)'|\[([^\]]+)\]|([^.\[]+))(?:\.(?!$)|(?=\[)|$)""")


def value_at(data: Any, key: Key) -> Any:
    """The value under a key, or ABSENT."""
    for part in key:
        parts = range(len(data)) if isinstance(data, list) else data
        if not isinstance(data, dict | list) or part not in parts:
            return ABSENT
        data = data[part]  # type: ignore[index]
    return data


def split_key(dotted: str, data: Any) -> Key:
    """The key that dotted text means in `data`.

    A name may hold dots: the longest name that exists wins, a new 88.1 is kept whole, and any
    other can be quoted. Items of a list count from 0, as `rates.0` or `rates[0]`.
    """
    parts = _parts(unicodedata.normalize("NFC", dotted.strip()))
    key: Key = ()
    while parts:
        node = value_at(data, key)
        if isinstance(node, list):
            key += (_index(parts.pop(0)[0], node, key),)
            continue
        names = [name for name, _ in parts]
        spans = range(len(parts), 0, -1) if isinstance(node, dict) else ()
        span = next((n for n in spans if ".".join(names[:n]) in node), 0)
        if not span:
            span = 1
            while span < len(parts) and _is_one_code(*parts[span - 1 : span + 1]):
                span += 1
        key += (".".join(names[:span]),)
        del parts[:span]
    return key


def _parts(dotted: str) -> list[tuple[str, bool]]:
    """Each part, and whether it was set off by quotes or brackets."""
    parts: list[tuple[str, bool]] = []
    position = 0
    while position < len(dotted) or not parts:
        match = _PART.match(dotted, position)
        if match is None:
            raise InputError(f'"{dotted}" is not a key. Write one like stock.growth.k.')
        parts.append((match[match.lastindex or 0].strip(), match[4] is None))
        position = match.end()
    return parts


def _is_one_code(first: tuple[str, bool], second: tuple[str, bool]) -> bool:
    return not first[1] and not second[1] and first[0][-1:].isdigit() and second[0][:1].isdigit()


def _index(part: str, items: list[Any], key: Key) -> int:
    if re.fullmatch(r"[0-9]{1,9}", part) and int(part) < len(items):
        return int(part)
    cure = f"Give a position from 0 to {len(items) - 1}, or set" if items else "Set"
    message = f'is a list of {len(items)} and has no item "{part}". {cure} the whole list.'
    raise InputError(Problem(message, key))

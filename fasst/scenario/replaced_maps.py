"""A value's map by year, by sex or by name replaces a base's map of another of these kinds."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from fasst.errors import Key
from fasst.io.document import Document


def drop_replaced_keys(
    document: Document, data: dict[str, Any], maps: Sequence[dict[str, Any]]
) -> bool:
    """Remove from `data` what its value `maps` inherited in another kind; True if there was any."""
    mixed = {id(each) for each in maps if len({*map(_kind, each)} - {"default"}) > 1}
    mixed |= {id(each) for each in maps if {*map(_kind, each)} == {"year", "default"}}
    dropped = False
    for key, values in list(_maps_in(data, ())) if mixed else ():
        if id(values) not in mixed:
            continue
        layers = {name: document.locate((*key, name)).layer for name in values}
        kinds = {_kind(name) for name in values if layers[name] == max(layers.values())}
        if "year" not in kinds:
            kinds.add("default")
        if len(kinds - {"default"}) == 1:
            for name in [name for name in values if _kind(name) not in kinds]:
                del values[name]
                dropped = True
    return dropped


def _kind(name: object) -> str:
    if re.fullmatch(r"(1[89]|2[01])\d\d", str(name)):
        return "year"
    return {"female": "sex", "male": "sex", "default": "default"}.get(str(name), "name")


def _maps_in(value: Any, key: Key) -> Iterator[tuple[Key, dict[str, Any]]]:
    if isinstance(value, dict):
        yield key, value
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _maps_in(item, (*key, name))

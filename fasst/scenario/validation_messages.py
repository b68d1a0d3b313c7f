"""pydantic's errors in the words of a scenario's author."""

import re
from typing import Any

from pydantic_core import ErrorDetails

from fasst.errors import unknown_name
from fasst.io.scalars import source_text
from fasst.scenario.usual_words import meant

_MAP = "a map of keys and values"
_LIST = "a list in square brackets"
_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "path": "a path",
    "dict": _MAP,
    "mapping": _MAP,
    "model": _MAP,
    "list": _LIST,
    "tuple": _LIST,
    "set": _LIST,
    "frozen": _LIST,
}
_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}


def shown(value: Any) -> str:
    """A value, briefly, for a message."""
    if isinstance(value, dict | list | tuple):
        return "a map" if isinstance(value, dict) else "a list"
    text = source_text(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def expectation(error: ErrorDetails) -> str | None:
    """What a value of the wrong type should have been."""
    kind = error["type"]
    if kind == "literal_error":
        return error["ctx"]["expected"].replace("'", "")
    if kind.endswith(("_type", "_parsing", "_from_float", "_number")):
        return _EXPECTED.get(kind.partition("_")[0])
    return None


def explain(error: ErrorDetails) -> str:
    """The message for any error but a missing or unknown key."""
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind in ("value_error", "assertion_error"):
        return str(context.get("error", error["msg"]))
    if kind in _BOUNDS:
        bound, words = _BOUNDS[kind]
        return f"must be {words} {context[bound]:,.12g}, not {shown(value)}."
    if kind in ("too_short", "too_long"):
        words = "at least" if kind == "too_short" else "at most"
        count = context.get("min_length", context.get("max_length"))
        return f"must have {words} {count} item{'s' * (count != 1)}, not {len(value)}."
    choices = _quoted(context.get("expected_tags") or context.get("expected") or "")
    field = (_quoted(context.get("discriminator", "")) or [""])[-1]
    if kind == "union_tag_invalid" and field:
        tag = str(context["tag"])
        return unknown_name(field, tag, choices, meant(tag, choices))
    if kind == "union_tag_not_found" and field and isinstance(value, dict):
        return f'does not say which {field} it is. Add "{field}:".'
    if kind.startswith("union_tag"):
        return f"cannot be {shown(value)} of this form. See the scenario reference for its forms."
    if kind in ("literal_error", "enum") and choices and isinstance(value, str):
        return unknown_name("choice", value, choices)
    if expected := expectation(error):
        return wrong_type(expected, value)
    return error["msg"][:1].lower() + error["msg"][1:].rstrip(".") + "."


def wrong_type(expected: str, value: Any) -> str:
    """The message for a value that is not of the `expected` kind."""
    if value is None:
        return f"has no value. Give {expected}."
    hint = ""
    if isinstance(value, str) and re.search(r"(?i)\.(csv|tsv|txt|xlsx?)$", value):
        if expected == _MAP or "number" in expected:
            hint = f" To read that file, write {{table: {value}}}."
    elif isinstance(value, str) and re.search(r"(?i)\.(shp|gpkg|geojson|zip)$", value):
        if expected == _MAP:
            hint = f" To read that file, write {{file: {value}}}."
    elif "number" in expected and isinstance(value, str):
        if re.fullmatch(r"[-+]?\d[\d.,' ]*", value):
            hint = " Write it with a decimal point and no thousands separator."
        elif re.match(r"[-+]?[\d.]+\s*[^\d\s]", value):
            hint = " Write the number alone, without a unit or a formula."
    return f"must be {expected}, not {shown(value)}.{hint}"


def _quoted(text: str) -> list[str]:
    return re.findall(r"'([^']*)'", text)

"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5 and 1'234.5."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{other}]\d{{3}})+|(?: \d{{3}})+|(?:'\d{{3}})+)"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    whole = rf"(?:\d+|{grouped}{lakhs})"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?(?: ?%)?", re.ASCII
    )


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", ", '%"),
    ",": str.maketrans(",", ".", ". '%"),
}
_TO_ASCII = str.maketrans("\u00a0\u202f\u2009’−–０１２３４５６７８９．，－", "   '--0123456789.,-")
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\n]")
_SURE_POINT = re.compile(r"\.(?!\d{3}$)|\d{4}\.|(?<!\d)0?\.", re.MULTILINE)
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Numbers:
    """The value of each text, NaN where there is none, and why where that is not obvious."""

    values: NDArray[np.float64]
    faults: dict[int, str] = field(default_factory=dict)


@lru_cache(maxsize=4096)
def looks_numeric(text: str) -> bool:
    """Whether text is a number under either decimal mark."""
    text = _ascii(text)
    return text[-1:] != "," and any(rule.fullmatch(text) for rule in _WRITTEN_WITH.values())


def decimal_marks(texts: Sequence[str]) -> dict[str, list[str]]:
    """The texts that can be read with only one decimal mark, under that mark."""
    found: dict[str, list[str]] = {}
    for text in map(_ascii, texts):
        if "." in text or "," in text:
            marks = [mark for mark, rule in _WRITTEN_WITH.items() if rule.fullmatch(text)]
            if len(marks) == 1:
                found.setdefault(marks[0], []).append(text)
    return found


def parse_numbers(
    texts: Sequence[str],
    *,
    mark: str | None,
    delimiter: str | None,
    stored: Collection[str],
    mark_elsewhere: Callable[[], str | None],
) -> Numbers:
    """Read the distinct texts of one column.

    The decimal mark is `mark` if the user gave it; else what the column shows; else what the rest
    of the file shows. Where nothing shows it, 1,234 is a fault and not a guess.
    """
    # The point in a workbook's number cells says nothing of the text that was typed among them.
    mixed = bool(stored) and any("." in text and text not in stored for text in texts)
    if not mixed and (plain := _parse_plain(texts, mark)) is not None:
        return Numbers(plain)
    typed = [_ascii(text) for text in texts if text not in stored]
    reason = f'"decimal" says {_MARK_NAMES[mark]}' if mark else ""
    if mark is None and (shown := decimal_marks(typed)):
        mark = max(shown, key=lambda mark: (len(shown[mark]), mark))
        reason = f'"{shown[mark][0]}" in this column has a decimal {_MARK_NAMES[mark]}'
    if mark is None and any("." in text or "," in text for text in typed):
        mark = mark_elsewhere() or _customary_mark(typed, delimiter)
    # Among numbers such as 2355.5, a lone 1,234 may as well be a slip of the decimal mark.
    doubt_groups = not reason.startswith('"decimal"') and any(
        re.match(r"[-+]?\d{4}", text) for text in typed
    )
    numbers = Numbers(np.full(len(texts), np.nan))
    for code, text in enumerate(texts):
        if text in stored:
            numbers.values[code] = float(text)
            continue
        text = _ascii(text)
        fits = [each for each, rule in _WRITTEN_WITH.items() if rule.fullmatch(text)]
        if not fits:
            continue
        either = len(fits) == 2 and ("." in text or "," in text)
        if either and (mark is None or (doubt_groups and mark not in text)):
            numbers.faults[code] = (
                f'"{text}" could be {_value(text, "."):g} or {_value(text, ","):g}. Give the '
                'table\'s decimal mark, as decimal: "." or decimal: ",".'
            )
        elif mark is not None and mark not in fits:
            numbers.faults[code] = (
                f'"{text}" has a decimal {_MARK_NAMES[fits[0]]}, but {reason}. Use one mark.'
            )
        else:
            numbers.values[code] = _value(text, mark or ".")
    return numbers


def _parse_plain(texts: Sequence[str], mark: str | None) -> NDArray[np.float64] | None:
    """All at once, for a column with one sure decimal mark and no thousands separators."""
    joined = "\n".join(texts)
    if ("." in joined and (mark == "," or "," in joined)) or ("," in joined and mark == "."):
        return None
    joined = joined.replace(",", ".")
    if _NOT_PLAIN.search(joined) or not (mark or "." not in joined or _SURE_POINT.search(joined)):
        return None
    try:
        values = np.array([text or "nan" for text in joined.split("\n")], float)
    except ValueError:
        return None
    return values if len(values) == len(texts) and ".\n" not in joined else None


def _customary_mark(texts: list[str], delimiter: str | None) -> str | None:
    """The mark of a column whose every mark is followed by three digits, if custom settles it."""
    short_wholes = any(re.fullmatch(r"[1-9]\d{0,2}", text) for text in texts)
    if any("," in text for text in texts):
        return "." if delimiter == "," and short_wholes else None
    if delimiter in (",", " ") or (delimiter not in (";", None) and not short_wholes):
        return "."
    return None


def _ascii(text: str) -> str:
    return text if text.isascii() else text.translate(_TO_ASCII)


def _value(text: str, mark: str) -> float:
    value = float(text.translate(_TO_PLAIN[mark]))
    return value / 100 if text.endswith("%") else value

"""Units as tables write them: kg, CatchKg, (1000 t)."""

import re

UNITS = {
    # name: (what it measures, its size, its spellings)
    "tonnes": ("weight", 1.0, r"m?t|ton(ne|elada)?[sn]?"),
    "kg": ("weight", 1e-3, r"kgs?|kilos?|kilogram(me?)?s?"),
    "g": ("weight", 1e-6, r"g|gram(me?)?s?"),
    "lb": ("weight", 0.00045359237, r"lbs?|pounds?"),
    "kt": ("weight", 1e3, r"kt|kiloton(ne)?s?"),
    "fish": ("number", 1.0, r"n|no|nos|num|numbers?|fish|individuals|pieces"),
    "cm": ("length", 1.0, r"cm|centimet(re|er)s?"),
    "mm": ("length", 0.1, r"mm|millimet(re|er)s?"),
    "m": ("length", 100.0, r"m|met(re|er)s?"),
    "inches": ("length", 2.54, r"inch(es)?"),
    "years": ("age", 1.0, r"y|yrs?|years?"),
    "quarters": ("age", 1 / 4, r"quarters"),
    "months": ("age", 1 / 12, r"months?"),
    "days": ("age", 1 / 365.25, r"days?"),
}
_MULTIPLES = {
    1e6: re.compile(r"millions?|\b1[ ,.]?000[ ,.]?000(?!\d)|10\^6|1e6"),
    1e3: re.compile(r"thousands?|(?<![\d,.])(?<!\d )(1[ ,.]?)?000(?!\d)|10\^3|1e3"),
}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else: kg, (1000 t)."""
    if not re.search(r"[^\d\s.,]", text):
        return False  # 1000 alone is a number
    bare = text.lower()
    for pattern in _MULTIPLES.values():
        bare = pattern.sub("", bare)
    bare = bare.strip(" ()[]'x×")
    return _named(bare) is not None or (bare in ("", "s") and _multiple(text) > 1)


def _named(word: str) -> str | None:
    return next((name for name, unit in UNITS.items() if re.fullmatch(unit[2], word)), None)


def _multiple(text: str) -> float:
    text = text.lower().replace("_", " ")
    return next((size for size, pattern in _MULTIPLES.items() if pattern.search(text)), 1.0)


def stated_unit(text: str, needed: str, prose: bool = False) -> tuple[str, float] | None:
    """The unit in a text and its multiple. In `prose`, a single letter needs brackets."""
    if prose:
        text = re.sub(r"(?<![(\[])\b[A-Za-z]\b(?![)\]])", "", text)
    words = [word.lower() for word in _WORD.findall(text[:300])]
    if not prose:
        words += re.findall(r"(?:kg|lbs|mm)$", text.lower())  # CATCHKG
    names = [name for word in words if (name := _named(word))]
    alike = [name for name in names if UNITS[name][0] == UNITS[needed][0]]
    if alike:
        return needed if needed in alike else alike[-1], _multiple(text)
    amounts = ("weight", "number")
    if not prose and UNITS[needed][0] in amounts:
        for name in names:
            if (
                UNITS[name][0] in amounts
                and words[-1] not in ("n", "g")
                and _named(words[-1]) == name
            ):
                return name, _multiple(text)
    return (needed, _multiple(text)) if _multiple(text) > 1 and not prose else None

"""Values as a reader wants to see them, on a page or in the terminal."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

_YEARS = range(1000, 3000)


class Whole(int):
    """An amount that is shown to the last unit, and is never taken for a year."""


def format_value(value: object, digits: int = 3) -> str:
    """A number to `digits` significant figures, with thousands marked; anything else as text.

    Integers are counts or years, so they are not rounded.
    """
    if value is None:
        return "–"
    if isinstance(value, bool) or type(value).__name__ == "bool":
        return "yes" if value else "no"
    if isinstance(value, Integral):
        is_year = int(value) in _YEARS and not isinstance(value, Whole)
        return str(value) if is_year else f"{int(value):,}"
    if not isinstance(value, Real):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return "–"
    if 1000 <= abs(rounded := float(f"{number:.{digits}g}")) < 1e9:
        return f"{rounded:,.0f}"
    return f"{number + 0.0:.{digits}g}"


def with_range(value: float, low: float, high: float) -> str:
    """A value, with the ends of its interval if those are known."""
    text = format_value(value) if math.isfinite(value) else "none"
    return f"{text} ({format_value(low)} to {format_value(high)})" if math.isfinite(low) else text


def format_column(values: Iterable[object]) -> list[str]:
    """A table's column, in which a round number keeps its zeros: 55.0 beside 55.6."""
    values = list(values)
    texts = [format_value(value) for value in values]
    plain = {
        index: value
        for index, value in enumerate(values)
        if isinstance(value, float) and 0 < abs(value) < 100 and "e" not in texts[index]
    }
    most = max((len(texts[index].partition(".")[2]) for index in plain), default=0)
    for index in plain:
        rounded = float(texts[index])
        own = 2 - math.floor(math.log10(abs(rounded)))
        texts[index] = f"{rounded:.{min(own, most)}f}"
    return texts


def years_in_words(years: tuple[int, int]) -> str:
    """A first and a last year, or the one year."""
    return "–".join(map(str, dict.fromkeys(years)))


def fish_unit(largest: float) -> tuple[str, float]:
    """The unit in which numbers up to this one are easily read, and the fish in one of it."""
    if largest > 2e6:
        return "million fish", 1e6
    return ("thousand fish", 1e3) if largest > 2e4 else ("fish", 1.0)


def format_bytes(count: float) -> str:
    """An amount of memory, such as "12 MB"."""
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 995 or unit == "TB":
            break
    return f"{format_value(count, 2) if count < 100 else format_value(float(round(count)))} {unit}"


def percent(values: Iterable[float]) -> list[str]:
    """Probabilities, of which none that is possible reads 0% and none that may fail reads 100%."""
    return [
        "–"
        if p != p
        else "<1%"
        if 1e-9 < p < 0.005
        else ">99%"
        if 0.995 <= p < 1 - 1e-9
        else f"{p + 1e-9:.0%}"  # or the order of a sum would decide between 68% and 69%
        for p in values
    ]

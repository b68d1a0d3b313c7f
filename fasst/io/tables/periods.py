"""Years, quarters, months and dates, as people write them."""

import calendar
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MONTH = 377_580  # ticks: divisible by 28, 29, 30 and 31, so that every day is a whole number
QUARTER = 3 * MONTH
YEAR = 12 * MONTH

# English, French, Spanish, Portuguese, German, Italian, Dutch and Norwegian, without accents.
_MONTH_NAMES = (
    "january janvier enero janeiro januar gennaio januari",
    "february fevrier febrero fevereiro februar febbraio februari",
    "march mars marzo marco marz mrz maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juin junio junho juni giugno",
    "july juillet julio julho juli luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october octobre octubre outubro oktober ottobre",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember dicembre desember",
)
_QUARTER = r"(?:q|qtr|quarter|t|trim)\.? ?0?([1-4])|([1-4])(?:st|nd|rd|th)? ?(?:q|qtr|quarter|t)"
_CLOCK = r"[ t]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$"


class When(NamedTuple):
    """A year, a quarter or month (of a year, or of every year), or a day."""

    year: int | None = None
    month: int | None = None
    """The first month, from 1."""
    months: int = 12
    day: int | None = None


@dataclass(frozen=True)
class Periods:
    """The stretch of time of each row, in ticks. No two distinct stretches overlap."""

    start: NDArray[np.int64]
    length: NDArray[np.int64]
    yearly: bool
    """Whether the rows name no year, and so hold in each; `start` then counts from 1 January."""
    columns: tuple[str, ...]
    """The columns that the periods came from."""


def describe_period(start: int, length: int, yearly: bool) -> str:
    """A period in words: "year 2003, quarter 2"."""
    year, within = divmod(int(start), YEAR)
    parts = [] if yearly else [f"year {year}"]
    if length == QUARTER:
        parts.append(f"quarter {within // QUARTER + 1}")
    elif length <= MONTH:
        parts.append(f"month {within // MONTH + 1}")
    if length < MONTH:
        parts.append(f"day {within % MONTH // length + 1}")
    return ", ".join(parts)


def parse_when(text: str, column: str, day_first: bool | None) -> When:
    """One cell of a year, quarter, month or date column. Raises ValueError with the message."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    plain = " ".join(plain.lower().split())
    when = _part_of_year(plain, column) or _dated(re.sub(_CLOCK, "", plain), column, day_first)
    if when is None or not _exists(when):
        examples = {
            "year": "a year. Write a whole year, such as 2020, with any season in a quarter or "
            "month column",
            "quarter": "a quarter. Write 1 to 4, or Q1 to Q4",
            "month": "a month. Write 1 to 12, or its name",
            "date": "a date. Write it like 2020-04-01, with the year in full",
        }
        raise ValueError(f'"{text}" is not {examples[column]}.')
    return when


def _exists(when: When) -> bool:
    if when.month is not None and not 1 <= when.month <= 12:
        return False
    return when.day is None or 1 <= when.day <= _days_in(when)


def _days_in(when: When) -> int:
    return calendar.monthrange(when.year or 2000, when.month or 1)[1]


def _month(word: str) -> int | None:
    word = word.rstrip(".")
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def _part_of_year(text: str, column: str) -> When | None:
    # numpy.savetxt writes 2014 as 2.014000e+03. A spreadsheet's 2.01E+03 has lost a digit.
    power = re.fullmatch(r"([1-9])(?:\.([0-9]+))?e\+?0{0,2}([0-3])", text)
    if power and len(digits := power[2] or "") >= (shift := int(power[3])):
        text = f"{power[1]}{digits[:shift]}.{digits[shift:]}0000"
    whole = re.fullmatch(r"(-?[0-9]{1,6})(?:[.,]0{1,2}|\.0{4,})?", text)
    if column == "year":
        if grouped := re.fullmatch(r"([12])[ ,.']([0-9]{3})(?:[.,]0+)?", text):
            return When(int(grouped[1] + grouped[2]))
        whole = whole or re.fullmatch(r"([0-9]{4})[.,]0+", text)
        return When(int(whole[1])) if whole else None
    whole = whole or re.fullmatch(r"([0-9]{1,2})[.,]0+", text)
    if column == "month":
        whole = whole or re.fullmatch(r"m([0-9]{1,2})", text)
        month = int(whole[1]) if whole else _month(text)
        return None if month is None else When(None, month, 1)
    if column == "quarter":
        named = re.fullmatch(_QUARTER, text)
        roman = ("i", "ii", "iii", "iv")
        span = [_month(word) for word in re.split(r" ?[-–] ?", text)]
        if whole or named:
            return When(None, 3 * int(whole[1] if whole else named[1] or named[2]) - 2, 3)  # type: ignore[index]
        if text in roman:
            return When(None, 3 * roman.index(text) + 1, 3)
        if span in ([1, 3], [4, 6], [7, 9], [10, 12]):
            return When(None, span[0], 3)
    return None


def _dated(text: str, column: str, day_first: bool | None) -> When | None:
    if compact := re.fullmatch(r"([12][0-9]{3})([01][0-9])([0-3][0-9])", text):
        return When(int(compact[1]), int(compact[2]), 1, int(compact[3]))
    year = re.search(r"(?<![0-9])[0-9]{4}(?![0-9])", text)
    if year is None:
        return None
    rest = (text[: year.start()] + " " + text[year.end() :]).strip(" -/.,_")
    if not rest:
        return When(int(year[0])) if column == "date" else None
    if quarter := re.fullmatch(_QUARTER, rest):
        return When(int(year[0]), 3 * int(quarter[1] or quarter[2]) - 2, 3)
    words = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|^m(?=\d)", "", rest))
    numbers = [int(word) for word in words if re.fullmatch(r"[0-9]{1,2}", word)]
    months = [month for word in words if (month := _month(word))]
    if len(numbers) + len(months) != len(words) or len(words) > 2 or len(months) > 1:
        return None
    if len(words) == 1:
        # 2000/01 among years is a fishing year, and 2000.5 anywhere is a decimal year.
        unclear = numbers and (column in ("year", "quarter") or re.match(r"\d{4}[.,]", text))
        return None if unclear else When(int(year[0]), (months or numbers)[0], 1)
    if months or year.start() == 0:
        month, day = months + numbers
    elif day_first is None and "." not in rest and numbers[0] != numbers[1]:
        raise ValueError(
            "could have the day or the month first. "
            'Add "dates: day_first" or "dates: month_first" beside the table.'
        )
    else:
        month, day = numbers if day_first is False else numbers[::-1]
    return When(int(year[0]), month, 1, day)


def shows_day_first(texts: Sequence[str]) -> bool | None:
    """Whether dates such as 31/03/2020 put the day first, if any of them shows it."""
    pairs = [re.match(r"([0-9]{1,2})[-/. ]([0-9]{1,2})[-/. ][0-9]{4}", text) for text in texts]
    for pair in filter(None, pairs):
        if max(int(pair[1]), int(pair[2])) > 12:
            return int(pair[1]) > 12
    return None


def widen_dates(dates: list[When]) -> list[When]:
    """Dates that label months, quarters or years, as those periods; other dates stay days.

    They are labels if all fall on the first, in the middle, or on the last day of a month.
    """
    days = {when.day for when in dates}
    if None in days or not dates:
        return dates
    if not (days == {1} or days <= {14, 15, 16} or all(w.day == _days_in(w) for w in dates)):
        return dates
    months = {(when.month or 1) - 1 for when in dates}
    span = 12 if len(months) == 1 else 3 if len({month % 3 for month in months}) == 1 else 1
    return [When(w.year, ((w.month or 1) - 1) // span * span + 1, span) for w in dates]


def ticks(when: When) -> tuple[int, int]:
    """The start within its year, and the length."""
    start = ((when.month or 1) - 1) * MONTH
    if when.day is None:
        return start, when.months * MONTH
    day = MONTH // _days_in(when)
    return start + (when.day - 1) * day, day

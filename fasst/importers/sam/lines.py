"""A text file as numbered lines of words, with # before comments."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from fasst.errors import InputError, Problem
from fasst.io.decoding import decode, read_bytes, shown_path

MAX_BYTES = 5_000_000
MAX_YEARS = 500
MAX_AGE = 100
MAX_SURVEYS = 100
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
_MISSING = ("na", "nan")
_INNER_COMMA = re.compile(r"[0-9],[0-9]")


def is_number(word: str) -> bool:
    """Whether a word is a number, or R's mark of a missing one."""
    return bool(_NUMBER.fullmatch(word)) or word.lower() in _MISSING


class Line(NamedTuple):
    """One line of a file."""

    file: str
    number: int
    text: str

    @property
    def _content(self) -> str:
        return self.text.partition("#")[0].replace("\u2212", "-").replace('"', " ").strip(" \t,;")

    @property
    def words(self) -> list[str]:
        """What stands before any comment, between spaces, tabs, commas or semicolons."""
        return [word for word in re.split(r"[\s,;]+", self._content) if word]

    @property
    def leading_numbers(self) -> int:
        """How many numbers the line starts with."""
        words = self.words
        return next((i for i, word in enumerate(words) if not is_number(word)), len(words))

    def error(self, message: str) -> InputError:
        """A fault in this line."""
        return InputError(Problem(message, (), self.file, f"line {self.number}"))

    def row(self, what: str, width: int) -> list[float]:
        """A row of a table. Text after at least `width` numbers is a remark."""
        content, count = self._content, self.leading_numbers
        if _INNER_COMMA.search(content) and re.search(r"[^,\s][\s;]", content):
            raise self.error(
                "has a comma within a number. Write numbers with a decimal point, and without a "
                "thousands separator."
            )
        if re.search(r"[,;]\s*[,;]", content):
            raise self.error("has an empty cell. Write NA for a missing value.")
        return self.numbers(what, count if count >= width else None)

    def numbers(self, what: str, count: int | None = None) -> list[float]:
        """Its first `count` words, or all of them, as numbers. NA is NaN."""
        words = self.words[:count]
        if len(words) < (count or 0):
            raise self.error(f'should give {what}, and is "{self.text.strip()[:40]}". Correct it.')
        values = []
        for word in words:
            value = math.nan
            if _NUMBER.fullmatch(word):
                value = float(word.lower().replace("d", "e"))
            if not is_number(word) or math.isinf(value):
                raise self.error(f'should give {what}, and has "{word[:40]}". Write a number.')
            values.append(value)
        return values

    def span(self, what: str, least: int, most: int) -> range:
        """The years or ages from its first number to its second."""
        first, last = self.numbers(f"the first and the last {what}", 2)
        if not (least <= first <= last <= most and first % 1 == last % 1 == 0):
            raise self.error(
                f"should give the first and the last {what}, as whole numbers from {least} to "
                f"{most}, and has {first:g} and {last:g}. Correct it."
            )
        if last - first >= MAX_YEARS:
            raise self.error(f"spans over {MAX_YEARS} years, the most that are read. Correct it.")
        return range(int(first), int(last) + 1)


def read_lines(path: Path) -> list[Line]:
    """All the lines of a file, in any encoding and with any line ending."""
    file = shown_path(path)
    text = decode(read_bytes(path, MAX_BYTES), file).text.replace("\x1a", "")  # DOS's end mark
    return [Line(file, number, line) for number, line in enumerate(text.split("\n"), 1)]

"""A Stock Synthesis input file as it is read: values in a fixed order, with # before comments."""

import math
import re
from collections.abc import Container, Iterator
from pathlib import Path

from fasst.errors import InputError, Problem
from fasst.io.decoding import decode, read_bytes, shown_path

END_OF_LIST = -9999
END_OF_FILE = 999
_LARGEST_FILE = 200_000_000
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_VERSION = re.compile(r"\s*#\s*_?(?:SS-)?V(\d\.\d\d)")
OLDER_VERSION = "Convert the folder to version 3.30 with ss_trans, and import that."


class Row(list[float]):
    """The values of one row, and the line on which it starts."""

    line = 0
    pooled_with: "tuple[Row, ...]" = ()
    """All rows of the super-period that an observation is in."""


class Tokens:
    """The values of one file, taken one after another.

    Stock Synthesis heeds no line ends, and cuts a whole number's decimals off. `strict` reading
    does neither, so that it finds a fault where it is rather than far below.
    """

    def __init__(self, path: Path, strict: bool = True) -> None:
        self.strict = strict
        self.file = shown_path(path)
        lines = decode(read_bytes(path, _LARGEST_FILE), self.file).text.rstrip().split("\n")
        self.lines = lines
        self._tokens = [
            (word, number)
            for number, line in enumerate(lines, 1)
            for word in line.partition("#")[0].replace("\u2212", "-").split()
        ]
        self._next = 0
        self.closer = 0.0
        """The first value of the row that closed the last list."""
        if (version := _VERSION.match(lines[0])) and float(version[1]) < 3.3:
            self.older_version: str | None = version[1]
        else:
            self.older_version = None

    @property
    def line(self) -> int:
        """The line of the value that was read last."""
        return self._tokens[self._next - 1][1] if self._next else 1

    def error(self, message: str, line: int | None = None) -> InputError:
        """A fault at a line, by default the one that was read last."""
        return InputError(Problem(message, (), self.file, f"line {line or self.line}"))

    def left(self) -> int:
        """How many values have not been read."""
        return len(self._tokens) - self._next

    def word(self, what: str) -> str:
        """The next value as it is written."""
        if not self.left():
            message = f"the file ends where {what} should be. It is cut short: copy it again whole."
            if self.older_version:
                message = f"the file is of version {self.older_version}. {OLDER_VERSION}"
            raise self.error(message, len(self.lines))
        self._next += 1
        return self._tokens[self._next - 1][0]

    def misplaced(self, message: str, line: int | None = None) -> InputError:
        """A value that cannot be what version 3.30 has at this place."""
        if self.older_version:
            cure = f"The file says that it is of version {self.older_version}. {OLDER_VERSION}"
        else:
            cure = (
                "Correct it, or look above for a value too many or too few. The file must be in "
                "the format of version 3.30."
            )
        return self.error(f"{message}. {cure}", line)

    def number(self, what: str) -> float:
        """The next value."""
        word = self.word(what)
        if not _NUMBER.fullmatch(word) or not math.isfinite(float(word)):
            raise self.misplaced(f'{what} should be a number, and is "{word[:40]}"')
        return float(word)

    def whole(self, what: str, least: float = 0, most: float = 100_000) -> int:
        """The next value, which is a whole number in a range."""
        return self.within(self.number(what), what, least, most)

    def within(
        self, value: float, what: str, least: float, most: float, line: int | None = None
    ) -> int:
        """A value that has been read, as a whole number in a range."""
        if (self.strict and value != int(value)) or not least <= int(value) <= most:
            expected = f"a whole number from {least:g} to {most:g}"
            raise self.misplaced(f"{what} should be {expected}, and is {value:g}", line)
        return int(value)

    def switch(self, what: str) -> bool:
        """The next value, which is on if it is 1 or more."""
        return self.whole(what, *((0, 1) if self.strict else (-math.inf, math.inf))) > 0

    def option(self, what: str, known: Container[int]) -> int:
        """The next value, which is one of a few codes."""
        value = self.number(what)
        if (value if self.strict else int(value)) not in known:
            raise self.misplaced(f"{what} is {value:g}, which is no option that fasst knows")
        return int(value)

    def numbers(self, count: int, what: str) -> list[float]:
        """The next values."""
        return [self.number(what) for _ in range(count)]

    def rest_of_line(self, what: str) -> list[float]:
        """The values that follow the last one on its line."""
        values = []
        while self.left() and self._tokens[self._next][1] == self.line:
            values.append(self.number(what))
        return values

    def whole_line(self, what: str, least: int, most: int) -> Row:
        """A line to which later releases of 3.30 added columns."""
        if not self.strict:
            return self.row(most, what)
        row = Row([self.number(what)])
        row.line = self.line
        row += self.rest_of_line(what)
        if not least <= len(row) <= most:
            if not self.left():
                self.word(f"the rest of {what}")
            raise self.misplaced(f"{what} should have {most} values, and has {len(row)}")
        return row

    def row(self, width: int, what: str) -> Row:
        """Values that may run over several lines, and end where a line does."""
        row = Row([self.number(what)])
        row.line = self.line
        row += self.numbers(width - 1, what)
        if self.strict and self.rest_of_line(what):
            raise self.misplaced(f"{what} should have {width} values, and has not", row.line)
        return row

    def rows(self, width: int, what: str, signed: bool = True) -> Iterator[Row]:
        """Rows up to the one that starts with -9999 or, unless they are `signed`, below 0."""
        while True:
            self.closer = self.number(f"{what}, or the -9999 after the last,")
            if self.closer == END_OF_LIST or (self.closer < 0 and not signed):
                break
            self._next -= 1
            yield self.row(width, what)
        if not self.strict:
            self.numbers(width - 1, what)
            return
        missing = width - 1 - len(self.rest_of_line(what))
        wrapped = self._tokens[self._next : self._next + missing + 1]
        if missing > 1 and len({line for _, line in wrapped[:-1]}) == 1 < len(wrapped):
            self._next += missing * (wrapped[-1][1] != wrapped[0][1])

    def skip_to_end(self, what: str) -> None:
        """Pass over settings that play no part in a scenario, up to the closing 999."""
        while self.number(f"the closing 999, after {what},") != END_OF_FILE:
            pass

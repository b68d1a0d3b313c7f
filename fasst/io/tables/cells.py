"""A file's cells as text, with no meaning yet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem
from fasst.io.tables.names import clean

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
# Few enough that the garbage collector never has many rows to walk, which keeps the time linear.
_ROWS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `texts[codes[i]]`, so each distinct text is interpreted only once."""

    texts: Sequence[str]
    codes: NDArray[np.int32]

    def __getitem__(self, row: int) -> str:
        return self.texts[self.codes[row]]

    @property
    def filled(self) -> NDArray[np.bool_]:
        """Which rows are not blank."""
        return np.fromiter(map(bool, self.texts), bool, len(self.texts))[self.codes]

    def take(self, rows: NDArray[np.intp]) -> "Column":
        """These rows, with only the texts that they use."""
        codes = self.codes[rows]
        used = np.zeros(len(self.texts), bool)
        used[codes] = True
        texts = [self.texts[code] for code in np.flatnonzero(used).tolist()]
        return Column(texts, (np.cumsum(used, dtype=np.int32) - 1)[codes])


@dataclass(frozen=True, eq=False)
class Cells:
    """A rectangle of cells, and what its file shows about how to read them."""

    columns: list[Column]
    widths: NDArray[np.int32]
    """How many cells each row had before it was padded."""
    delimiter: str | None = None
    """None for a workbook."""
    guess: str | None = None
    """The code page, if it had to be guessed."""
    stored_numbers: set[str] = field(default_factory=set)
    """The texts of a workbook's number cells, in which a point is always the decimal mark."""

    def row(self, index: int) -> list[str]:
        """The texts of one row."""
        return [column[index] for column in self.columns]


class _Codes(dict[str, int]):
    def __missing__(self, text: str) -> int:
        code = self[text] = len(self)
        return code


def gather_columns(
    rows: Iterable[Sequence[str]], file: str
) -> tuple[list[Column], NDArray[np.int32]]:
    """Rows of any lengths as columns, and those lengths."""
    rows = iter(rows)
    codes: list[_Codes] = []
    parts: list[list[NDArray[np.int32]]] = []
    widths: list[int] = []
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        before = len(widths)
        widths += map(len, chunk)
        width = max(len(codes), *widths[before:])
        check_size(len(widths), width, file)
        while len(codes) < width:
            codes.append(_Codes({"": 0}))
            parts.append([np.zeros(before, np.int32)])
        texts = zip_longest(*chunk, fillvalue="")
        for known, part in zip(codes, parts, strict=True):
            cells = next(texts, ("",) * len(chunk))
            part.append(np.fromiter(map(known.__getitem__, cells), np.int32, len(chunk)))
    columns = [
        Column(list(map(clean, known)), np.concatenate(part))
        for known, part in zip(codes, parts, strict=True)
    ]
    return columns, np.array(widths, np.int32)


def check_size(rows: int, columns: int, file: str) -> None:
    """Refuse a table that is past the limits."""
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        message = (
            f"has at least {rows:,} rows and {columns:,} columns, and the limits are {MAX_ROWS:,} "
            f"rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Add up rows to the model's "
            "periods and regions, or remove columns that are not used."
        )
        raise InputError(Problem(message, (), file))

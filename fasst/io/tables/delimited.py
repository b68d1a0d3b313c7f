"""The cells of a text file, whatever separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from fasst.errors import InputError, Problem
from fasst.io.decoding import decode
from fasst.io.tables.cells import Cells, check_size, gather_columns
from fasst.io.tables.numbers import looks_numeric

_DELIMITERS = "\t;|,"  # the rarer in ordinary text, the earlier
_SAMPLE_LINES = 200
_SAMPLE_LETTERS = 200_000
_OPEN_QUOTE = 'has a quotation mark (") that is not closed in its row. Close or remove it.'


def read_delimited(content: bytes, file: str, encoding: str | None) -> Cells:
    """The cells of CSV, TSV or space-separated text."""
    decoded = decode(content, file, encoding)
    text = decoded.text
    if text.lstrip()[:1] in ("<", "{") and text.rstrip()[-1] in ">}":
        message = "is HTML, XML or JSON, not a table. Save it as CSV or xlsx."
        raise InputError(Problem(message, (), file))
    check_size(text.count("\n"), 1, file)
    if declared := re.match(r'"?sep=([^\w\n"])"?[,;\t]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _find_delimiter(text)
    lines: Iterable[str] = _lines(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader = _reader(lines, delimiter)
    rows_read = 0

    def rows() -> Iterator[list[str]]:
        nonlocal rows_read
        for rows_read, row in enumerate(reader, 1):  # noqa: B007
            yield row

    try:
        columns, widths = gather_columns(rows(), file)
    except csv.Error:
        message = _OPEN_QUOTE if '"' in text else "is too long for a row. Save the table as CSV."
        raise InputError(Problem(message, (), file, f"row {rows_read + 1}")) from None
    cells = Cells(columns, widths, delimiter, decoded.guess)
    if '"' in text:
        _refuse_swallowed_rows(cells, file)
    return cells


def _lines(text: str) -> Iterator[str]:
    """A megabyte at a time: StringIO would hold the whole text again, at four bytes a letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 1_000_000)
        end = len(text) - text.endswith("\n") if end < 0 else end
        yield from [line + "\n" for line in text[start:end].split("\n")]
        start = end + 1


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(text: str) -> str:
    """The delimiter that gives the most rows of one width and the most clean numbers."""
    lines = text.lstrip()[:_SAMPLE_LETTERS].split("\n")
    lines = [line[:100_000] for line in lines if line.strip()]
    lines = [line for line in lines if not line.startswith("# ")][:_SAMPLE_LINES] or [""]
    scores = {}
    for rank, delimiter in enumerate(_DELIMITERS):
        rows = [next(_reader([line], delimiter)) for line in lines if delimiter in line]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        even = max(widths.values(), default=0)
        if widths.total() >= min(2, len(lines)):
            cells = [cell.strip() for row in rows for cell in row]
            unsplit = sum(
                bool(re.search(r"[\t;|][-\d]|\d[\t;|]", cell)) for cell in cells if rank > 0
            )
            scores[delimiter] = (even + sum(map(looks_numeric, cells)) - 2 * unsplit, -rank)
    if scores:
        return max(scores, key=scores.__getitem__)
    spaced = sum(len(line.split()) > 1 and any(map(looks_numeric, line.split())) for line in lines)
    return " " if spaced >= max(1, len(lines) // 2) else ","


def _refuse_swallowed_rows(cells: Cells, file: str) -> None:
    """A stray quotation mark turns the rows up to the next one into a single cell."""
    usual = int(np.bincount(cells.widths, cells.widths > 0).argmax()) if len(cells.widths) else 0
    for column in cells.columns:
        for code, text in enumerate(column.texts):
            if "\n" in text and text.count(cells.delimiter or ",") >= usual - 1:
                later = text.partition("\n")[2].split("\n")[0].split(cells.delimiter)
                whole_row = len(later) >= usual and any(looks_numeric(c.strip()) for c in later)
                if whole_row or text.count(cells.delimiter or ",") == usual:
                    row = int(np.argmax(column.codes == code)) + 1
                    raise InputError(Problem(_OPEN_QUOTE, (), file, f"row {row}"))

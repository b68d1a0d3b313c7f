"""The table within a file's cells: its header, and its rows without titles and notes."""

import hashlib
import re
import threading
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem
from fasst.io.decoding import read_bytes, shown_path
from fasst.io.tables.cells import MAX_BYTES, Cells, Column
from fasst.io.tables.delimited import read_delimited
from fasst.io.tables.names import fold_header
from fasst.io.tables.numbers import Numbers, decimal_marks, looks_numeric, parse_numbers
from fasst.io.tables.remarks import NOTES, UNITS, find_remarks
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.workbook import read_workbook

AXIS_HEADERS = (
    *("year", "quarter", "month", "date", "region", "lon", "lat"),
    *("fleet", "sex", "age", "length"),
)
_USUAL_HEADERS = {*AXIS_HEADERS, "value", "species", "gear", "parameter", "year/age"}
_HOLDS_CODES = re.compile(r"region|area|fleet|gear|zone|division|code|name|version|date")
_ROWS_SEARCHED = 100
_FILES_KEPT = 16
_CELLS_KEPT = 20_000_000


@dataclass(frozen=True, eq=False)
class Sheet:
    """Headers over columns of text."""

    headers: tuple[str, ...]
    """As written; a blank one is "column 3"."""
    columns: tuple[Column, ...]
    rows: NDArray[np.intp]
    """The number of each row in its file, as a spreadsheet shows it."""
    cells: Cells
    across: Column | None = None
    """In a wide table that was made long, the header over each row's value, which comes last."""
    made_here: int | None = None
    """There, the column that was made of the headers. Its decimal mark is always a point."""
    units: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    """What a row of units says of each column, by its position."""
    notes: tuple[str, ...] = ()
    """The titles above the headers, and the comments and notes below them."""
    skipped: Mapping[str, NDArray[np.intp]] = field(default_factory=dict)
    """The numbers of the rows below the headers that are not data, by the reason."""
    _numbers: dict[tuple[int, str | None], Numbers] = field(default_factory=dict)

    def numbers(self, position: int, mark: str | None) -> Numbers:
        """The distinct texts of a column as numbers."""
        if (position, mark) not in self._numbers:
            self._numbers[position, mark] = parse_numbers(
                self.columns[position].texts,
                mark="." if position == self.made_here else mark,
                delimiter=self.cells.delimiter,
                stored=self.cells.stored_numbers,
                mark_elsewhere=self._mark_shown,
            )
        return self._numbers[position, mark]

    def _mark_shown(self) -> str | None:
        """The decimal mark of the columns of numbers, if they agree. Area 88.1 is no evidence."""
        marks: set[str] = set()
        for position, (header, column) in enumerate(
            zip(self.headers[:200], self.columns, strict=False)
        ):
            if position == self.made_here:
                continue
            texts = [t for t in column.texts[:1000] if t and t not in self.cells.stored_numbers]
            if not _HOLDS_CODES.search(header.lower()) and all(map(looks_numeric, texts)):
                marks |= decimal_marks(texts).keys()
        # An unforeseen column of codes could feign a point, where semicolons suggest a comma.
        if marks == {"."} and self.cells.delimiter == ";":
            return None
        return marks.pop() if len(marks) == 1 else None


_lock = threading.Lock()
_recent: dict[tuple[object, ...], tuple[Cells, dict[int, Sheet]]] = {}


def read_sheet(spec: TableSpec, expected: Collection[str] = ()) -> Sheet:
    """The table in a file. The `expected` headers help to tell the header from a title.

    Recent files are remembered by their content, so five fleets can name one file at no cost.
    """
    try:
        content = read_bytes(spec.table, MAX_BYTES)
    except InputError as error:
        raise InputError(Problem(p.message, ("table",)) for p in error.problems) from None
    file = shown_path(spec.table)
    key = (hashlib.sha256(content).digest(), spec.sheet, spec.encoding)
    with _lock:
        known = key in _recent
        cells, sheets = _recent.pop(key) if known else (_read_cells(content, file, spec), {})
        while len(_recent) >= _FILES_KEPT or _cells_kept() > _CELLS_KEPT:
            del _recent[next(iter(_recent))]
        _recent[key] = cells, sheets
    header = _find_header(cells, set(map(fold_header, expected)), spec, file)
    if header not in sheets:
        sheets[header] = _below(header, cells, file)
    return sheets[header]


def forget_files() -> None:
    """Free the memory of the files that were read."""
    with _lock:
        _recent.clear()


def _cells_kept() -> int:
    return sum(len(cells.widths) * len(cells.columns) for cells, _ in _recent.values())


def _read_cells(content: bytes, file: str, spec: TableSpec) -> Cells:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        message = "is an old xls workbook, or has a password. Save it as plain xlsx or as CSV."
        raise InputError(Problem(message, (), file))
    if content.startswith(b"PK\x03\x04"):
        if spec.encoding:
            message = f"{file} is a workbook, which has no code page. Remove this key."
            raise InputError(Problem(message, ("encoding",)))
        return read_workbook(content, file, spec.sheet)
    if spec.sheet:
        raise InputError(Problem(f"{file} is not a workbook. Remove this key.", ("sheet",)))
    return read_delimited(content, file, spec.encoding)


def _find_header(cells: Cells, expected: set[str], spec: TableSpec, file: str) -> int:
    """The row with the most expected words; failing any, the first as wide as the table."""
    rows: dict[int, list[str]] = {}
    for index in np.flatnonzero(cells.widths)[: 10 * _ROWS_SEARCHED].tolist():
        if filled := [text for text in cells.row(index)[:500] if text]:
            rows[index] = filled
        if len(rows) == _ROWS_SEARCHED:
            break
    if not rows:
        raise InputError(Problem("is empty. It needs a row of headers and rows below.", (), file))
    if spec.header_row is not None:
        if spec.header_row > len(cells.widths) or not any(cells.row(spec.header_row - 1)):
            message = f"row {spec.header_row} of {file} is empty. Give the row of the headers."
            raise InputError(Problem(message, ("header_row",)))
        return spec.header_row - 1
    named = [spec.column or "year", *spec.where, *spec.columns.values()]
    words = _USUAL_HEADERS.union(map(fold_header, named))
    numbers = {index: sum(map(looks_numeric, row)) for index, row in rows.items()}
    width = max((len(rows[i]) for i in rows if numbers[i]), default=max(map(len, rows.values())))
    wide = [index for index, row in rows.items() if len(row) >= max(min(2, width), width // 2)]
    # Three rows of numbers in a row are the data, and the header is not below them.
    runs = zip(wide, wide[1:], wide[2:], strict=False)
    last = next((c for a, b, c in runs if numbers[a] and numbers[b] and numbers[c]), wide[-1])

    def rank(index: int) -> tuple[float, int]:
        cells = {fold_header(text) for text in rows[index] if not text.endswith(":")}
        # The names of regions and fleets head a wide table, but fill the rows of a long one.
        score = len(cells & words) + (-0.75 if numbers[index] else 0.5 * bool(cells & expected))
        return score, len(rows[index])

    header = max((index for index in wide if index <= last), key=rank)
    if rank(header)[0] <= 0:
        full = (i for i in wide if len(rows[i]) >= width - (not cells.columns[0][i]))
        header = next((i for i in full if not rows[i][0].startswith("# ")), wide[0])
    for index, row in rows.items():
        if index < header and numbers[index] > 1 and len(row) >= len(rows[header]):
            message = (
                f"looks like data, but the headers seem to be on row {header + 1}. "
                'Move them to the top, or give their row as "header_row".'
            )
            raise InputError(Problem(message, (), file, f"row {index + 1}"))
    return header


def _below(header: int, cells: Cells, file: str) -> Sheet:
    headers = cells.row(header)
    filled = [column.filled for column in cells.columns]
    count = np.zeros(len(cells.widths), np.int32)
    for mask in filled:
        count += mask
    keep = count > 0
    keep[: header + 1] = False
    first = next(position for position, mask in enumerate(filled) if mask[header:].any())
    remarks = find_remarks(keep, count, header, cells, first)
    for skipped in remarks.values():
        keep[skipped] = False
    rows = np.flatnonzero(keep)
    if not len(rows):
        message = "has no rows below its headers. Add them, or check that this is the right file."
        raise InputError(Problem(message, (), file, f"row {header + 1}"))
    headers = _check_widths(headers, header, rows, filled, cells, file)
    used = [i for i, text in enumerate(headers) if text or filled[i][rows].any()]
    units = [cells.row(row) for row in remarks[UNITS]]
    notes = [
        *np.flatnonzero(count[:header])[:_ROWS_SEARCHED],
        *remarks[NOTES][:_ROWS_SEARCHED],
    ]
    return Sheet(
        tuple(" ".join(headers[i].split()) or f"column {i + 1}" for i in used),
        tuple(cells.columns[i].take(rows) for i in used),
        rows + 1,
        cells,
        units={new: tuple(row[old] for row in units) for new, old in enumerate(used)},
        notes=tuple(" ".join(filter(None, cells.row(row))) for row in notes),
        skipped={reason: found + 1 for reason, found in remarks.items() if len(found)},
    )


def _check_widths(
    headers: list[str],
    header: int,
    rows: NDArray[np.intp],
    filled: list[NDArray[np.bool_]],
    cells: Cells,
    file: str,
) -> list[str]:
    """The headers, over the right columns. A cell beyond them means that its row has slipped."""
    if cells.delimiter is None:
        return headers
    width = int(cells.widths[header])
    if cells.delimiter == " " and headers[0] == "#" and (cells.widths[rows] == width - 1).all():
        return [*headers[1:], ""]  # numpy.savetxt writes its headers as a comment
    names = cells.columns[0]
    if (cells.widths[rows] == width + 1).all() and len(rows) > 1:
        counted = all(names[row] == str(n) for n, row in enumerate(rows[:1000].tolist(), 1))
        if counted and cells.delimiter != "," and filled[width][rows].all():
            return ["", *headers[:-1]]  # R's write.table puts no header over its row numbers
    extra = np.zeros(len(rows), bool)
    last = max(position for position, text in enumerate(headers) if text)
    for position in range(last + 1, len(filled)):
        if position >= width:
            extra |= filled[position][rows]
        else:
            # Under a header that ends with spare delimiters, digits are the rest of a number.
            column = cells.columns[position]
            extra |= np.array([text.isdigit() for text in column.texts])[column.codes[rows]]
    if not filled[last][rows].all():
        # A split number can push a blank last cell out of the row, and leave no other trace.
        column, usual = cells.columns[last], int(np.bincount(cells.widths[rows]).argmax())
        longer = np.flatnonzero(cells.widths[rows] > max(width, usual))
        extra[longer] |= np.array([column[row].isdigit() for row in rows[longer]], bool)
    short = (cells.widths[rows] <= last) & (cells.delimiter == " ")
    problems = [
        Problem(
            f"has {cells.widths[row]} cells under {last + 1} headers. Give each column a header "
            f'and each row all its cells, and put any that holds "{cells.delimiter}" in quotes.',
            (),
            file,
            f"row {row + 1}",
        )
        for row in rows[extra | short][:5]
    ]
    if problems:
        raise InputError(problems)
    return headers

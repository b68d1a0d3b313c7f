"""The cells of an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from fasst.errors import InputError, Problem, listing, unknown_name
from fasst.io.tables.cells import MAX_BYTES, MAX_COLUMNS, Cells, gather_columns
from fasst.io.tables.names import NameIndex
from fasst.io.tables.numbers import looks_numeric

UNCALCULATED = "=formula"
MERGED = "(merged cell)"
_MERGE = re.compile(rb"<(?:\w+:)?mergeCell [^<>]{0,200}?ref=.([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA_WITHOUT_VALUE = re.compile(rb"(</f>|<f\b[^<>]{0,200}/>)(<v ?/>|<v></v>)?</c>")


def read_workbook(content: bytes, file: str, sheet: str | None) -> Cells:
    """The cells of the named sheet, or of the only one that holds a table."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(content, file, sheet)
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged archive raises errors of a dozen kinds, none of them documented
        message = "is not an xlsx workbook, or is damaged. Save it again, as xlsx or CSV."
        raise InputError(Problem(message, (), file)) from None


def _read(content: bytes, file: str, sheet: str | None) -> Cells:
    import openpyxl

    def load(values: bool) -> Any:
        stream = io.BytesIO(content)
        return openpyxl.load_workbook(stream, read_only=True, data_only=values, keep_links=False)

    has_bare_formulas = _inspect(content, file)
    chosen = _choose_sheet(load(values=True), file, sheet)
    formulas = load(values=False)[chosen.title] if has_bare_formulas else None
    numbers: set[str] = set()
    rows = _rows(chosen, formulas, numbers)
    rows = _marking_merged(rows, _merged_ranges(content, chosen.title), numbers)
    columns, widths = gather_columns(rows, file)
    return Cells(columns, widths, stored_numbers=numbers)


def _inspect(content: bytes, file: str) -> bool:
    """Refuse what would unpack to too much; tell whether any formula was saved uncalculated."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > MAX_BYTES:
            message = (
                f"unpacks to {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:,.0f} MB. "
                "Save the sheet that you need as CSV."
            )
            raise InputError(Problem(message, (), file))
        bare = False
        for part in archive.infolist():
            xml = archive.read(part)
            if b"<!ENTITY" in xml.replace(b"\0", b""):
                raise ValueError("entities can expand without bound, and Excel writes none")
            bare = bare or (b"<f" in xml and bool(_FORMULA_WITHOUT_VALUE.search(xml)))
        return bare


def _choose_sheet(book: Any, file: str, name: str | None) -> Any:
    sheets = book.worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    if name is not None:
        titles = [sheet.title for sheet in sheets]
        index = NameIndex(titles).find(name)
        if index < 0:
            raise InputError(Problem(f"{file}: {unknown_name('sheet', name, titles)}", ("sheet",)))
        return sheets[index]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = [sheet for sheet in visible if len(visible) == 1 or _holds_table(sheet)]
    if len(tables) > 1:
        titles = [sheet.title for sheet in tables]
        raise InputError(
            f'{file} has the sheets {listing(titles)}. Choose one, as in "sheet: {titles[0]}".'
        )
    return (tables or visible)[0]


def _holds_table(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), 200)
    filled = [cells for row in rows if len(cells := [c for c in row if c is not None]) > 1]
    return any(re.fullmatch(r"[-\d., ]+", str(cell)) for row in filled[1:] for cell in row)


def _rows(sheet: Any, formulas: Any, numbers: set[str]) -> Iterator[list[str]]:
    written = None
    if formulas is not None:
        formulas.reset_dimensions()
        written = formulas.iter_rows()
    for row in sheet.iter_rows():
        texts = [_text(cell, numbers) for cell in row]
        for index, cell in enumerate(next(written) if written else ()):
            # A formula whose result is empty text has the type "str".
            if cell.data_type == "f" and not texts[index] and row[index].data_type == "n":
                texts[index] = UNCALCULATED
        while texts and not texts[-1]:
            texts.pop()
        yield texts


def _merged_ranges(content: bytes, title: str) -> list[str]:
    """Such as B2:B3. openpyxl gives them only if it holds the whole workbook in memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book = next(name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name))
        folder, _, name = book.rpartition("/")
        sheets = ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
        sheet = next(each for each in sheets if each.get("name") == title)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read(f"{folder}/_rels/{name}.rels".lstrip("/")))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        path = target if target.startswith("/") else f"{folder}/{target}"
        return [found.decode() for found in _MERGE.findall(archive.read(path.lstrip("/")))]


def _marking_merged(
    rows: Iterator[list[str]], ranges: list[str], numbers: set[str]
) -> Iterator[list[str]]:
    """Mark the cells that a merged number covers: it could be each one's, or their sum."""
    from openpyxl.utils import range_boundaries

    starting: dict[int, list[tuple[int, int, int]]] = {}
    for left, top, right, bottom in map(range_boundaries, ranges):
        starting.setdefault(top, []).append((left - 1, min(right, MAX_COLUMNS), bottom))
    covering: list[tuple[int, int, int]] = []
    for number, texts in enumerate(rows, 1):
        covering = [each for each in covering if each[2] >= number]
        for left, right, bottom in starting.get(number, ()):
            if left < len(texts) and (texts[left] in numbers or looks_numeric(texts[left])):
                covering.append((left, right, bottom))
        for left, right, _ in covering:
            texts += [""] * (right - len(texts))
            texts[left:right] = [text or MERGED for text in texts[left:right]]
        yield texts


def _text(cell: Any, numbers: set[str]) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    text = repr(value).removesuffix(".0")
    if value == int(value) and re.fullmatch(r"00+", cell.number_format or ""):
        text = text.zfill(len(cell.number_format))  # a code that the sheet shows as 07
    numbers.add(text)
    return text

"""Which rows a table's `where` keeps."""

import difflib
import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem, Problems, listing, nearest, warn
from fasst.io.tables.cells import Column
from fasst.io.tables.names import TOTALS, fold, fold_header, readings
from fasst.io.tables.periods import parse_when
from fasst.io.tables.table import Table


def matching_rows(table: Table) -> NDArray[np.bool_]:
    """The rows that meet every condition. A value that no row has is a problem."""
    problems = Problems()
    matches: dict[str, tuple[Column, NDArray[np.bool_]]] = {}
    for name, wanted in table.spec.where.items():
        with problems.gather():
            position = table.position(name, ("where", name))
            cells = table.sheet.columns[position]
            matches[name] = cells, _matching_texts(table, name, position, wanted)[cells.codes]
    problems.raise_if_any()
    keep = np.ones(len(table), bool)
    for _, match in matches.values():
        keep &= match
    if not keep.any():
        message = f"each of these is in {table.file}, but no row has them all. Loosen one."
        raise InputError(Problem(message, ("where",)))
    for name, (cells, match) in matches.items():
        _check_blanks(table, name, cells, match)
        _warn_of_misspellings(table, name, cells, match)
    return keep


def _matching_texts(
    table: Table, name: str, position: int, wanted: tuple[str, ...]
) -> NDArray[np.bool_]:
    texts = table.sheet.columns[position].texts
    role = fold_header(table.labels.get(position, name))

    def meaning(text: str) -> object:
        if role in ("year", "quarter", "month", "date"):
            with suppress(ValueError):
                return parse_when(text, role, None)
        return fold(text)

    codes: dict[object, list[int]] = {}
    for code, text in enumerate(texts):
        for reading in readings(text, table.sheet.cells.guess):
            codes.setdefault(meaning(reading), []).append(code)
    match = np.zeros(len(texts), bool)
    problems = Problems()
    for value in wanted:
        match[codes.get(meaning(value), [])] = True
        if meaning(value) not in codes:
            close = nearest(value, texts[:10_000])
            problems.add(
                f'no row of {table.file} has "{value}". '
                + (f"Did you mean {close}? " if close else "")
                + f"The column has {listing(dict.fromkeys(filter(None, texts))) or 'no values'}.",
                ("where", name),
            )
    problems.raise_if_any()
    return match


def _check_blanks(table: Table, name: str, cells: Column, match: NDArray[np.bool_]) -> None:
    """A label written once for a block of rows would keep only the block's first row."""
    filled = cells.filled
    if filled.all():
        return
    blank = ~filled
    for column in table.sheet.columns:
        if len(column.texts) <= 10_000:
            blank &= ~np.array([fold(text) in TOTALS for text in column.texts])[column.codes]
    follows_match = blank & np.r_[False, match[:-1]]
    repeats = filled[1:] & (cells.codes[1:] == cells.codes[:-1])
    if filled[0] and not repeats.any():
        message = 'is empty, so "where" cannot tell if it continues the row above. Fill it in.'
        table.refuse(follows_match, name, lambda row: message)
    if blank.any():
        warn(
            f'{table.file}: "where" leaves out the rows with an empty {name} '
            f"({listing(table.rows[blank])}). Fill it in if they should count."
        )


def _warn_of_misspellings(table: Table, name: str, cells: Column, match: NDArray[np.bool_]) -> None:
    """A rare value that is nearly a wanted one is more likely a slip than another gear."""
    counts = np.bincount(cells.codes[~match], minlength=len(cells.texts))
    rare = np.flatnonzero((counts > 0) & (counts <= max(1, int(match.sum()) // 20)))
    for code in rare[:200].tolist() if match.sum() > 1 else ():
        text = cells.texts[code]
        for value in table.spec.where[name]:
            if _is_slip(text, value):
                warn(
                    f'{table.file}: "where" keeps {name} "{value}" and leaves out {text!r} '
                    f"(row {listing(table.rows[cells.codes == code])}). Correct it if it is a slip."
                )


def _is_slip(text: str, value: str) -> bool:
    """A letter or two off, or with something around it, such as a footnote's star."""
    if len(value) > 3 and re.search(rf"(?<![\w.]){re.escape(value)}(?![\w.])", text, re.IGNORECASE):
        return True
    same_digits = re.findall(r"\d+", text) == re.findall(r"\d+", value)
    return same_digits and bool(difflib.get_close_matches(fold(text), [fold(value)], 1, 0.85))

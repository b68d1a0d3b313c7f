"""The rows below a table's headers that are not data: units, comments, rules and notes."""

import re

import numpy as np
from numpy.typing import NDArray

from fasst.io.tables.cells import Cells
from fasst.io.tables.numbers import looks_numeric
from fasst.io.tables.unit_names import is_unit

_NO_DATA = re.compile(r"(?i)|[-–%]|[(\[]\D*(-1)?[)\]]|units?|(1 ?/|per )y(ea)?r")
_RULE = re.compile(r"|:?[-=_`~]{3,}:?")
COMMENTED_OUT = "begin with #"
UNITS = "hold units"
NOTES = "are notes"
_MAX_FOOTNOTES = 100


def find_remarks(
    below: NDArray[np.bool_], count: NDArray[np.int32], header: int, cells: Cells, first: int
) -> dict[str, NDArray[np.intp]]:
    """The rows `below` the header that are not data, by the reason. `count` is of filled cells."""
    rows = rules = repeats = np.flatnonzero(below)
    for column in cells.columns:
        repeats = repeats[column.codes[repeats] == column.codes[header]]
        ruled = column.take(rules)
        rules = rules[np.array([bool(_RULE.fullmatch(t)) for t in ruled.texts], bool)[ruled.codes]]
    rows = np.setdiff1d(rows, np.r_[rules, repeats], assume_unique=True)
    comments, commented_out = _find_comments(rows, count[header], cells, first)
    rows = np.setdiff1d(rows, np.r_[comments, commented_out], assume_unique=True)
    texts = cells.row(rows[0]) if len(rows) > 1 else ["1"]
    has_units = all(_NO_DATA.fullmatch(text) or is_unit(text) for text in texts)
    has_units = has_units and not any(map(looks_numeric, texts))
    notes = []
    for row in rows[:0:-1][:_MAX_FOOTNOTES] if count[header] > 1 else ():
        lead = cells.columns[first][row]
        texts = [text for text in cells.row(row) if text]
        numbers = any(map(looks_numeric, texts))
        labelled = re.match(r"(sources?|notes?)\b|\*|[^\W\d][^:]*:(\s|$)", lead, re.IGNORECASE)
        lone = len(texts) == 1 and re.match(r"[^\W\d]|[(©\[]", lead)
        # "Source: ICCAT, 2024" has a number, but not the shape of a row of data.
        worded = re.match(r"(sources?|notes?) ?:", lead, re.IGNORECASE)
        dated = worded and (len(texts) < count[header] or len(texts) == 2)
        if not (lone or dated or (labelled and not numbers)):
            break
        notes.append(row)
    return {
        UNITS: rows[: int(has_units)],
        NOTES: np.r_[rules, comments, np.array(notes, np.intp)],
        "repeat the headers": repeats,
        COMMENTED_OUT: commented_out,
    }


def _find_comments(
    rows: NDArray[np.intp], headers: int, cells: Cells, first: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Of the rows that begin with #: those of words, and those of data that were switched off.

    The others are data: #1001 is the number of a landing, unless the other rows begin with a
    number too, as years do.
    """
    lead = cells.columns[first].take(rows)
    hashed = np.array([text[:1] == "#" for text in lead.texts], bool)[lead.codes]
    marked = rows[hashed]
    spaced = np.array([bool(re.match(r"#(\s|#|$)", t)) for t in lead.texts], bool)[lead.codes][
        hashed
    ]
    has_data = np.zeros(len(marked), bool)
    for column in cells.columns[first + 1 :] if len(marked) else ():
        part = column.take(marked)
        has_data |= np.array(list(map(looks_numeric, part.texts)), bool)[part.codes]
    has_data &= 2 * cells.widths[marked] > headers
    lone = cells.widths[marked] <= first + 1
    comments = ~has_data & (spaced | (lone & (headers > 1)))
    plain = [text for text in lead.texts if text[:1] not in ("#", "")]
    numbered = bool(plain) and all(text[0].isdigit() for text in plain[:3])
    switched_off = ~comments & bool(plain) & (spaced | numbered)
    return marked[comments], marked[switched_off]

"""The rows of a table that a scenario asks for, read column by column with their faults named."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Key, Problem, listing, nearest, unknown_name, warn
from fasst.io.missing_codes import LOOKS_MISSING, missing_codes
from fasst.io.tables.cells import Column
from fasst.io.tables.names import NameIndex, fold, fold_header, readings
from fasst.io.tables.numbers import looks_numeric
from fasst.io.tables.sheet import AXIS_HEADERS, Sheet
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.usage import Usage, row_ranges
from fasst.io.tables.workbook import MERGED, UNCALCULATED

_MAX_ROWS_NAMED = 8
_CLASS = re.compile(r"(\d[\d.,]*) ?(?:\+|[-–] ?\d[\d.,]*)|[\[(]([\d.]+), ?(?:[\d.]+|Inf)[\])]")
_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "..", "..."}
BLANK = "is empty. Fill in every row, also where cells are merged or repeat the one above."


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of a file. Columns are found whatever their letter case and spacing.

    Every method that reads a column raises an InputError that names the faulty rows.
    """

    spec: TableSpec
    file: str
    sheet: Sheet
    labels: Mapping[int, str]
    """The name of each column that is in use, by its position in the sheet."""
    index: NDArray[np.intp]
    """The sheet's rows that are in the table."""
    axes: tuple[str, ...] = AXIS_HEADERS
    """The headers that place a row, and so hold no values."""
    usage: Usage = field(default_factory=Usage)
    """What `fasst check` shows. All selections from one reading share it."""

    def __len__(self) -> int:
        return len(self.index)

    @property
    def headers(self) -> tuple[str, ...]:
        """The columns' names, after `columns`. A blank header is "column 1", "column 2"..."""
        return tuple(self.labels.values())

    @property
    def rows(self) -> NDArray[np.intp]:
        """The number of each row in its file."""
        return self.sheet.rows[self.index]

    def select(self, rows: NDArray[Any]) -> "Table":
        """The rows of a mask, or at these positions."""
        return replace(self, index=self.index[rows])

    def leave_out(self, rows: NDArray[np.bool_], reason: str, *, quietly: bool = False) -> "Table":
        """Without the rows of a mask. `reason` completes "the rows that", as in "are totals".

        `fasst check` lists them, and there is a warning unless they are left out `quietly`.
        """
        if not rows.any():
            return self
        self.usage.leave_out(self.rows[rows], reason)
        if not quietly:
            warn(
                f"{self.file}: left out the rows that {reason} (row {row_ranges(self.rows[rows])})."
            )
        return self.select(~rows)

    def note_values(
        self, column: int | None, values: NDArray[np.float64], *, add_up: bool = True
    ) -> None:
        """Tell `fasst check` the values that count. `column` is None for one fish a row."""
        usage, known = self.usage, values[np.isfinite(values)]
        usage.column = "one fish a row" if column is None else self.sheet.headers[column]
        if self.sheet.across is not None and column == len(self.sheet.headers) - 1:
            headers = self.sheet.across.texts
            usage.column = (
                listing(headers) if len(headers) < 4 else f"{headers[0]} to {headers[-1]}"
            )
        usage.rows = len(np.unique(self.rows))
        with np.errstate(over="ignore"):
            usage.total = float(known.sum()) if add_up else None
        usage.extent = (known.min(), known.max()) if len(known) else None

    def positions(self, columns: Iterable[str | int]) -> set[int]:
        """Where those of the columns are that the table has."""
        found = ([c] if isinstance(c, int) else self._positions(c, self.labels) for c in columns)
        return {position for each in found for position in each}

    def has(self, column: str) -> bool:
        """Whether there is such a column."""
        return bool(self._positions(column, self.labels))

    def _positions(self, column: str, labels: Mapping[int, str]) -> list[int]:
        exact = [position for position, label in labels.items() if label == column]
        # Among headers such as m and M the spelling decides, but Year and year are one too many.
        if exact and column not in self.axes:
            return exact
        wanted, guess = fold_header(column), self.sheet.cells.guess
        return [
            position
            for position, label in labels.items()
            if wanted in map(fold_header, readings(label, guess))
        ]

    def position(self, column: str | int, key: Key = ()) -> int:
        """Where a column is in the sheet. `key` is the setting that names it, if one does."""
        if isinstance(column, int):
            return column
        found = self._positions(column, self.labels)
        found = found or self._positions(column, dict(enumerate(self.sheet.headers)))
        if len(found) == 1:
            return found[0]
        if found:
            message = f'has {len(found)} columns headed "{column}". Rename or remove all but one.'
            raise InputError(Problem(message, (), self.file))
        match = nearest(column, (h for h in self.sheet.headers if key or h not in self.axes))
        message = f'has no column "{column}". ' + (f"Did you mean {match}? " if match else "")
        message += f"Its columns are {listing(self.sheet.headers)}."
        if key == ("column",) and not match:
            message += " If it has one for each region, fleet or year, leave this key out."
        if key:
            raise InputError(Problem(f"{self.file} {message}", key))
        cure = f' Add it, or name yours with "columns: {{{column}: {match or "HEADER"}}}".'
        raise InputError(Problem(message + cure, (), self.file))

    def column(self, column: str | int) -> Column:
        """A column's distinct texts, and which of them each row holds."""
        return self.sheet.columns[self.position(column)].take(self.index)

    def problem(self, row: int, column: str | int | None, message: str) -> Problem:
        """A problem in the table's row at this position, and in a column if one is given."""
        place = f"row {self.sheet.rows[self.index[row]]}"
        if isinstance(column, int) or (column is not None and self.has(column)):
            position, across = self.position(column), self.sheet.across
            column = self.sheet.headers[position]
            if across is not None and position == len(self.sheet.headers) - 1:
                column = across[self.index[row]]
        return Problem(message, (), self.file, f"{place}, {column}" if column else place)

    def refuse(
        self, faulty: NDArray[np.bool_], column: str | int | None, message: Callable[[int], str]
    ) -> None:
        """Raise the `message` of each faulty row. Rows with one message are told together."""
        rows = np.flatnonzero(faulty)
        groups: dict[str, list[int]] = {}
        told = 0
        for row in rows[:10_000].tolist():
            text = message(row)
            if text not in groups and len(groups) == _MAX_ROWS_NAMED:
                break
            groups.setdefault(text, []).append(row)
            told += 1
        problems = []
        for text, (first, *others) in groups.items():
            _, *numbers = np.unique(self.sheet.rows[self.index[[first, *others]]]).tolist()
            if numbers:
                text += f" Likewise in row{'s' * (len(numbers) > 1)} {listing(numbers)}."
            problems.append(self.problem(first, column, text))
        if told < len(rows):
            text = f"is the first of {len(rows) - told:,} more rows with such faults."
            problems.append(self.problem(int(rows[told]), column, text))
        if problems:
            raise InputError(problems)

    def texts(self, column: str | int, *, default: str | None = None) -> list[str]:
        """The cells as written. A blank one is a fault, unless there is a `default`."""
        cells = self.column(column)
        if default is None:
            self.refuse(~cells.filled, column, lambda row: BLANK)
        guess = self.sheet.cells.guess
        if guess and (foreign := next((t for t in cells.texts if not t.isascii()), None)):
            warn(
                f'{self.file} is not in UTF-8, and was read as {guess}. If "{foreign}" is not what '
                'you wrote, give the code page as "encoding" or save the file as UTF-8.'
            )
        return [cells.texts[code] or default or "" for code in cells.codes.tolist()]

    def names(
        self,
        column: str | int,
        known: Sequence[str],
        what: str | None = None,
        *,
        aliases: Mapping[str, str] | None = None,
    ) -> NDArray[np.intp]:
        """The position of each row's name among the `known`, which are each a `what`."""
        cells = self.column(column)
        index = NameIndex(known, self.sheet.cells.guess)
        spelled = [(aliases or {}).get(text.casefold(), text) for text in cells.texts]
        found = np.array([index.find(text) for text in spelled], np.intp)[cells.codes]
        messages = {"": BLANK}

        def message(row: int) -> str:
            if (text := cells[row]) not in messages:
                messages[text] = unknown_name(what or str(column), text, known)
                if any(name != text and _same_number(name, text) for name in known):
                    messages[text] += " A spreadsheet drops zeros unless the column is text."
                elif self.sheet.cells.guess and not text.isascii():
                    messages[text] += ' If it looks garbled, give the code page as "encoding".'
            return messages[text]

        self.refuse(found < 0, column, message)
        return found

    def numbers(
        self,
        column: str | int,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        default: float | None = None,
        scale: float = 1.0,
    ) -> NDArray[np.float64]:
        """Finite numbers within bounds. Blanks and NA are faults, unless there is a `default`."""
        position = self.position(column)
        source = self.sheet.columns[position]
        parsed = self.sheet.numbers(position, self.spec.decimal)
        codes = source.codes[self.index]
        with np.errstate(over="ignore"):
            values = parsed.values[codes] * scale + 0.0
        faulty = ~np.isfinite(values)
        if minimum is not None:
            faulty |= values < minimum
        if maximum is not None:
            faulty |= values > maximum
        if default is not None and faulty.any():
            absent = np.array([text.casefold() in _NO_VALUE for text in source.texts])[codes]
            values[absent] = default
            faulty &= ~absent

        def message(row: int) -> str:
            text = source.texts[codes[row]]
            return parsed.faults.get(codes[row]) or _fault(text, values[row], minimum, maximum)

        self.refuse(faulty, position, message)
        if (coded := missing_codes(parsed.values)[codes]).any():
            warn(
                f"{self.file}: {source.texts[codes[coded.argmax()]]} in "
                f"{self.sheet.headers[position]} (row {row_ranges(self.rows[coded])}) "
                f"{LOOKS_MISSING} Correct or remove such rows."
            )
        return values

    def lower_edges(self, column: str | int) -> NDArray[np.float64]:
        """Ages or lengths. A class such as 10+, 20-25 or [20,25) gives its lower edge."""
        position = self.position(column)
        source = self.sheet.columns[position]
        edges = [_CLASS.fullmatch(text) for text in source.texts]
        if not any(edges):
            return self.numbers(position, minimum=0)
        texts = [e[1] or e[2] if e else text for e, text in zip(edges, source.texts, strict=True)]
        header = self.sheet.headers[position]
        sheet = Sheet((header,), (Column(texts, source.codes),), self.sheet.rows, self.sheet.cells)
        return replace(self, sheet=sheet, labels={0: header}).numbers(0, minimum=0)

    def value_column(self, besides: Iterable[str] = ()) -> int:
        """The position of `column` or, without that key, of the only column of numbers left."""
        if self.spec.column is not None:
            return self.position(self.spec.column, ("column",))
        spare = self.spare_columns(besides)
        numeric = [position for position in spare if self.holds_numbers(position)]
        if len(numeric or spare) == 1:
            return (numeric or spare)[0]
        headers = [self.sheet.headers[position] for position in numeric] or self.sheet.headers
        raise InputError(
            f'does not say which column of {self.file} holds the values. Add "column:" with one '
            f"of {listing(headers)}."
        )

    def spare_columns(self, besides: Iterable[str] = ()) -> list[int]:
        """The columns with a header that is no axis, is not in `where` and is not `besides`."""
        used = self.positions((*self.axes, *self.spec.where, *besides))
        return [p for p in self.labels if p not in used and not self.is_unheaded(p)]

    def is_unheaded(self, position: int) -> bool:
        """Whether a column has no header, like the row numbers that R and pandas write."""
        label = self.labels.get(position, "")
        return label.startswith(("column ", "Unnamed: ")) and label.split()[-1].isdigit()

    def holds_numbers(self, position: int) -> bool:
        """Whether there are numbers among a column's first distinct texts."""
        return any(map(looks_numeric, self.sheet.columns[position].texts[:200]))

    def values(
        self,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        default: float | None = None,
        besides: Iterable[str] = (),
        add_up: bool = True,
    ) -> NDArray[np.float64]:
        """The numbers of `value_column`, times `scale`. `add_up` says that they have a total."""
        position, scale = self.value_column(besides), self.spec.scale
        values = self.numbers(
            position, minimum=minimum, maximum=maximum, default=default, scale=scale
        )
        self.note_values(position, values, add_up=add_up)
        return values

    def codes(self, position: int) -> NDArray[np.intp]:
        """A number for each row, which is the same where the column's cells mean the same."""
        cells = self.column(position)
        folded: dict[str, int] = {}
        texts = cells.texts if len(cells.texts) > 10_000 else map(fold, cells.texts)
        codes = [folded.setdefault(text, len(folded)) for text in texts]
        return np.array(codes, np.intp)[cells.codes]

    def counts_rows(self, position: int) -> bool:
        """Whether a column holds the row numbers that R and pandas write."""
        texts = self.sheet.columns[position].texts
        return self.is_unheaded(position) and position == 0 and all(map(str.isdigit, texts))


def _same_number(first: str, second: str) -> bool:
    try:
        return float(first) == float(second)
    except ValueError:
        return False


def _fault(text: str, value: float, minimum: float | None, maximum: float | None) -> str:
    text = text if len(text) <= 60 else text[:57] + "..."
    if not text:
        return "is empty. Give a number, or remove the row."
    if text == UNCALCULATED:
        return "is a formula that was never calculated. Open the workbook in Excel and save it."
    if text == MERGED:
        return "is merged with another cell. Unmerge them, and give each its own number."
    if np.isinf(value) or text.casefold().lstrip("+-") in ("inf", "infinity", "∞"):
        return f'"{text}" is not finite. Give a finite number.'
    if np.isnan(value):
        cure = "Give one, or remove the row" if text.casefold() in _NO_VALUE else "Write it alone"
        return f'"{text}" is not a number. {cure}.'
    if minimum is not None and value < minimum:
        if minimum == 0:
            return f"{text} is negative. Correct it or, if it stands for no data, remove the row."
        return f"{text} is below {minimum:g}, the least that is possible. Correct it."
    return (
        f'{text} is above {maximum:g}, the most that is possible. Check its unit, or use "scale".'
    )

"""Rows and columns that are the sum of others, and would count everything twice.

A total is known by its arithmetic, in any language. Honest rows add up by chance too, so the
evidence is weighed over all the rows that bear the same label.
"""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, warn
from fasst.io.tables.names import TOTALS, fold
from fasst.io.tables.table import Table
from fasst.io.tables.usage import row_ranges

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_TOTAL = re.compile(r"(?i)(grand |sub-?)?totals?\b|sum$|.* total$")
_ALL = re.compile(r"(?i)all([ _].*)?")
_REMARKS = re.compile(r"(?i)note|comment|remark|source|descr|method")
_YEAR = re.compile(r"\b(1[89]|2[01])\d\d\b")
_REFUSED_BELOW = 0.05  # the probability that honest rows add up so well
_WARNED_BELOW = 0.5
_MIN_SHARE_MATCHED = 0.7  # a total may be wrong in some years
_ONE_PART = 2.0  # in place of a probability: the row only equals one other
_MAX_LEVELS = 4  # of subtotals within totals
_REASON = "are totals of other rows"


def without_totals(table: Table, names: Sequence[str] = ()) -> Table:
    """Leave out the rows that call themselves a total, unless that is one of the `names`."""
    asked = {fold(name) for group in (names, *table.spec.where.values()) for name in group}
    total = np.zeros(len(table), bool)
    for header, column in zip(table.sheet.headers, table.sheet.columns, strict=True):
        everything = "\n".join(column.texts).lower()
        if ("total" in everything or "sum" in everything) and not _REMARKS.search(header):
            marks = [bool(_TOTAL.match(text)) and fold(text) not in asked for text in column.texts]
            if any(marks):
                found = np.array(marks)[column.codes[table.index]]
                total |= found & ~found.all()
    return table.leave_out(total, _REASON)


def total_columns(table: Table, parts: Collection[int], others: Collection[int]) -> list[int]:
    """Those of the `others` that are headed Total, or are the sum of the `parts` in every row."""
    found = [position for position in others if fold(table.labels[position]) in TOTALS]
    candidates = [p for p in others if p not in found and table.holds_numbers(p)]
    if len(parts) < 2 or not candidates:
        return found
    sums = np.sum([_amounts(table, position) for position in parts], axis=0)
    for position in candidates:
        totals = _amounts(table, position)
        tolerance = _tolerance(totals, len(parts), _resolution(totals)[0])
        if totals.any() and (np.abs(totals - sums) <= tolerance).all():
            found.append(position)
    return found


def without_sums(table: Table, value: int, group: Indices, columns: Collection[int]) -> Table:
    """Find the rows whose value is the sum of others in their `group`, by a label in `columns`.

    They are left out if the label is blank or says so, and refused if it could be a name.
    """
    for _ in range(_MAX_LEVELS):
        if not len(table) or np.bincount(group).max() < 2:
            break
        rows = _Rows.sorted(_amounts(table, value), group)
        total = np.zeros(len(table), bool)
        suspects = []
        for position in columns if len(rows.order) else ():
            certain, chance = _weigh_labels(table, position, rows)
            total |= certain
            suspects.append((position, chance))
        if not total.any():
            for position, chance in suspects:
                _report(table, position, chance)
            break
        table, group = table.leave_out(total, _REASON), group[~total]
    return table


def _amounts(table: Table, position: int) -> Floats:
    """A column's numbers, with 0 for a faulty cell, which its reader will report."""
    parsed = table.sheet.numbers(position, table.spec.decimal).values
    values = parsed[table.sheet.columns[position].codes[table.index]]
    return np.where((values > 0) & (values < 1e100), values, 0.0)


def _resolution(values: Floats) -> tuple[float, int]:
    """The last decimal place of the values, and how many of it they are all multiples of."""
    distinct = np.unique(values[:5000])
    for decimals in range(7):
        scaled = distinct * 10**decimals
        if (scaled < 2**53).all() and np.allclose(scaled, scaled.round(), rtol=1e-12, atol=0):
            return 10.0**-decimals, max(1, int(np.gcd.reduce(scaled.round().astype(np.int64))))
    return 1e-7, 1


def _tolerance(totals: Floats, parts: NDArray[np.intp] | int, resolution: float) -> Floats:
    """How far rounding can put a total from the sum of its parts."""
    return np.minimum(resolution * (parts + 1) / 2, 0.02 * totals) + 1e-9 * totals


@dataclass(frozen=True)
class _Rows:
    """The rows above zero, group by group, each group in the order of the file."""

    order: Indices
    values: Floats
    group: Indices
    resolution: float
    roundness: int
    """100 if all values are whole hundreds, which add up by chance the more easily."""

    @classmethod
    def sorted(cls, values: Floats, group: Indices) -> "_Rows":
        order = np.argsort(group, kind="stable")
        order = order[values[order] > 0]
        numbered = np.cumsum(np.diff(group[order], prepend=-1) != 0) - 1
        return cls(order, values[order], numbered, *_resolution(values[order]))

    def chance(self, totals: Floats, sums: Floats, parts: Indices, tries: Indices | int) -> Floats:
        """The probability of so close a match by chance; or _ONE_PART, or inf for no match."""
        error = np.abs(totals - sums)
        chance = np.minimum(2 * tries * (2 * error + self.resolution) / totals, 1.0)
        matched = (parts > 0) & (error <= _tolerance(totals, parts, self.resolution))
        return np.where(matched, np.where(parts > 1, chance, _ONE_PART), np.inf)

    def chance_of_subtotal(self) -> Floats:
        """For each row, that of being the sum of some rows directly above or directly below."""
        chances = []
        for step in (1, -1):
            values, group = self.values[::step], self.group[::step] * step
            before = np.cumsum(values) - values
            first = np.searchsorted(before, before - values - values.min() / 2)
            first = np.maximum(first, np.searchsorted(group, group))
            for start in (first, np.minimum(first + 1, np.arange(len(values)))):
                parts = np.arange(len(values)) - start
                chances.append(self.chance(values, before - before[start], parts, parts)[::step])
        return np.asarray(np.min(chances, axis=0))

    def chance_of_total(self, label: Indices) -> Floats:
        """For each row, that of being the sum of its group's rows with other labels.

        The rows of one label may also be so together, as when there is a total for each gear.
        """
        alike = np.unique(self.group * (label.max() + 1) + label, return_inverse=True)[1]
        count = np.bincount(alike)[alike]
        own = np.asarray(np.bincount(alike, self.values), float)[alike]
        rest = np.asarray(np.bincount(self.group, self.values), float)[self.group] - own
        parts = np.bincount(self.group)[self.group] - count
        together = self.chance(own, rest, np.where(parts > count, parts, parts == count), 1)
        return np.minimum(
            self.chance(self.values, rest, parts, 1),
            np.where(together < 1, together ** (1 / count), together),
        )


def _weigh_labels(table: Table, position: int, rows: _Rows) -> tuple[NDArray[np.bool_], Floats]:
    """Which rows are surely totals; for each, the probability that its label's sums are luck."""
    cells = table.column(position)
    certain, chance = np.zeros(len(table), bool), np.ones(len(table))
    if len(cells.texts) < 2:
        return certain, chance
    texts = list(cells.texts)
    if len(texts) <= 10_000:
        texts = [_YEAR.sub("", t).strip() if t[:1].isalpha() else t for t in texts]  # Summe 2001
    names, codes = np.unique(np.array(texts, object), return_inverse=True)
    label = codes[cells.codes]
    own = label[rows.order]
    by_row = np.minimum(rows.chance_of_total(own), rows.chance_of_subtotal())
    sizes = np.bincount(rows.group)
    # Where there is one part, its total equals it. Elsewhere equal rows are no sign of a total.
    matched = (by_row <= 1) | ((by_row == _ONE_PART) & (sizes[rows.group] == 2))
    count, hits, misses, evidence = (
        np.bincount(own, weights, len(names))
        for weights in (None, matched, np.isinf(by_row), np.log(np.minimum(by_row, 1.0)))
    )
    groups = int((sizes > 2).sum())
    remarks = bool(_REMARKS.search(table.sheet.headers[position]))
    sure, luck = np.zeros(len(names), bool), np.ones(len(names))
    for code in np.flatnonzero(misses < count).tolist():
        name, n, k = names[code], int(count[code]), int(hits[code])
        # One match under a label with digits is no sign: that is the number of a record.
        if k >= _MIN_SHARE_MATCHED * n and (k > 1 or not re.search(r"\d", name)):
            ways = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
            tries = math.log(len(names) * max(1.0, groups / n))
            rounded = k * math.log(rows.roundness) * (k < n)
            luck[code] = math.exp(min(0.0, evidence[code] + ways + tries + rounded))
        if misses[code]:
            continue
        sure[code] = bool(_TOTAL.match(name) or _ALL.fullmatch(name))
        if not name and 2 * n <= len(own) and not remarks:  # most remarks are blank
            sure[code] = evidence[code] < math.log(_REFUSED_BELOW)
            luck[code] = min(luck[code], _REFUSED_BELOW)
    return sure[label], luck[label]


def _report(table: Table, position: int, chance: Floats) -> None:
    """Refuse the likeliest total. Only warn if it may be luck, or the column is in `ignore`."""
    cells, header = table.column(position), table.sheet.headers[position]
    cure = (
        f'Remove such rows, choose the others with "where", or add "ignore: {header}" beside the '
        "table if all rows are to add up."
    )
    first = int(chance.argmin())
    if chance[first] < _WARNED_BELOW:
        rows = row_ranges(table.rows[cells.codes == cells.codes[first]])
        message = f'"{cells[first]}" (row {rows}) equals the sum of other rows, as a total does.'
        if chance[first] < _REFUSED_BELOW and position in table.labels:
            raise InputError(table.problem(first, position, f"{message} {cure}"))
        warn(f"{table.file}: the {header} {message} It counts too: remove it if it is one.")
    if position in table.labels and len(cells.texts) > 1:
        whole = np.array([bool(_ALL.fullmatch(text)) for text in cells.texts])
        table.refuse(
            whole[cells.codes], position, lambda row: f"may be the total of other rows. {cure}"
        )

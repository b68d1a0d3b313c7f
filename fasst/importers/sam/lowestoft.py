"""The Lowestoft formats: a table by year and age, and the file of all surveys."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fasst.errors import InputError, Problem
from fasst.importers.sam.lines import MAX_AGE, MAX_SURVEYS, Line, read_lines

_LAST_YEAR = 9000
_LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}
"""By layout code: whether there is a row for each year, and a column for each age."""
_ATTRIBUTE = re.compile(r"\s*#+'\s*@\s*(\S{1,40})")


@dataclass(frozen=True)
class AgeTable:
    """Values with years down and ages across. NA is NaN."""

    file: str
    values: pd.DataFrame
    lines: list[Line]
    """The line of each year."""
    by_year: bool = True
    """Whether the file has a row for each year."""
    unread_columns: bool = False
    """Whether its rows go on past the last age."""


@dataclass(frozen=True)
class Survey:
    """An index per unit of effort. One of biomass has a single column, the age -1."""

    name: str
    timing: float
    """The middle of its period, as a share of the year."""
    table: AgeTable

    @property
    def has_ages(self) -> bool:
        """False for an index of biomass."""
        return bool(self.table.values.columns[0] >= 0)


def _filled_lines(path: Path) -> tuple[list[Line], Line]:
    """The lines that hold anything, and the very last."""
    lines = read_lines(path)
    for line in lines:
        if attribute := _ATTRIBUTE.match(line.text):
            raise line.error(
                f"gives the attribute {attribute[1]}, which is not imported. Remove its lines."
            )
    return [line for line in lines if line.text.strip(' \t,;"')], lines[-1]


def _rows(lines: list[Line], width: int, what: str) -> np.ndarray:
    """Rows of one length, which is at least `width`."""
    rows = [line.row(what, width) for line in lines]
    usual = int(np.median([len(row) for row in rows]))
    for line, row in zip(lines, rows, strict=True):
        if len(row) < width:
            raise line.error(
                f"has {len(row)} values, and needs {width}: {what}. Write NA for a missing one."
            )
        if len(row) != usual >= width:
            raise line.error(f"has {len(row)} values, and other rows have {usual}. Correct it.")
    return np.array(rows)


def read_age_table(path: Path) -> AgeTable:
    """Titles; the first and last year; the first and last age; the layout code; and the values."""
    lines, end = _filled_lines(path)
    lines = [line for line in lines if line.words]
    counts = [line.leading_numbers for line in lines[:30]]
    usual = sum(line.number <= 2 for line in lines)  # the two lines that SAM passes over
    starts = (i for i in (usual, *range(len(counts))) if counts[i : i + 3] == [2, 2, 1])
    head = lines[next(starts, usual) :]
    if len(head) < 4:
        raise end.error(
            "the file ends before its values. It needs two lines of titles, the first and last "
            "year, the first and last age, a layout code, and then the values."
        )
    years, ages = head[0].span("year", 1, _LAST_YEAR), head[1].span("age", 0, MAX_AGE)
    code, body = head[2].numbers("the layout code", 1)[0], head[3:]
    if code not in _LAYOUTS or head[2].leading_numbers > 1:
        raise head[2].error(
            "should give the layout code: 1 for a row for each year, 2 for one row, 3 for one "
            "value, or 5 for one column. Correct it."
        )
    by_year, by_age = _LAYOUTS[int(code)]
    count, width = len(years) if by_year else 1, len(ages) if by_age else 1
    what = f"a value for each age from {ages[0]} to {ages[-1]}" if by_age else "one value"
    rows = _rows(body[:count], width, what)
    if len(body) != count:
        need = (
            f"the years {years[0]} to {years[-1]} need" if by_year else "the layout code asks for"
        )
        raise (head[0] if by_year else head[2]).error(
            f"{need} {count} row{'s' * (count > 1)}, and the file has {len(body)}. Correct this "
            "line, or the rows."
        )
    if not by_age and rows.shape[1] > 1:
        raise body[0].error(f"has several values, and layout code {code:g} one. Correct either.")
    _refuse_a_column_of_years(rows, years, width, body[0])
    values = np.broadcast_to(rows[:, :width], (len(years), len(ages)))
    return AgeTable(
        file=end.file,
        values=pd.DataFrame(values, index=years, columns=ages, copy=True),
        lines=body if by_year else body * len(years),
        by_year=by_year,
        unread_columns=rows.shape[1] > width,
    )


def _refuse_a_column_of_years(rows: np.ndarray, years: range, width: int, first: Line) -> None:
    """It would move every value to the next age."""
    if rows.shape[1] > width and rows[:, 0].tolist() == list(years):
        raise first.error("starts with its year. Remove the column of years.")


def read_surveys(path: Path) -> list[Survey]:
    """Two titles, then for each survey: its name, years, period and ages, and a row a year."""
    lines, end = _filled_lines(path)
    following = [*lines[1:], end]
    # SAM lets a name start with #. Any other such line is a comment.
    lines = [
        line
        for line, after in zip(lines, following, strict=False)
        if line.words or (after.leading_numbers == 2 and _are_years(after))
    ]
    counts = [line.leading_numbers for line in lines[:30]]
    usual = sum(line.number <= 2 for line in lines)
    starts = (i for i in (usual, *range(len(counts))) if counts[i + 1 : i + 3] == [2, 4])
    lines = lines[next(starts, usual) :]
    surveys: list[Survey] = []
    while lines:
        if len(surveys) == MAX_SURVEYS:
            raise lines[0].error(f"starts a survey past the {MAX_SURVEYS} that are read.")
        surveys.append(_survey(lines))
        lines = lines[4 + len(surveys[-1].table.lines) :]
    if not surveys:
        raise InputError(Problem("has no survey after its two titles. Add one.", (), end.file))
    return surveys


def _are_years(line: Line) -> bool:
    return bool(re.fullmatch(r"(1[89]|20)\d\d (19|20)\d\d", " ".join(line.words[:2])))


def _survey(lines: list[Line]) -> Survey:
    name = " ".join(lines[0].text.strip(' \t,;"#').split())
    if len(lines) < 5:
        raise lines[0].error(
            "should start a survey: its name, its years, a line that ends with its period, its "
            "ages, and a row for each year. Complete it, or remove it."
        )
    years = lines[1].span(f"year of {name[:40]}", 1, _LAST_YEAR)
    begins, ends = lines[2].numbers("two codes, and the start and end of the survey", 4)[2:]
    if not 0 <= begins <= ends <= 1 or lines[2].leading_numbers > 4:
        raise lines[2].error(
            "should end with the start and the end of the survey, as shares of the year, such as "
            "1 1 0.5 0.75. Correct it."
        )
    ages = lines[3].span("age", -1, MAX_AGE)
    if ages[0] < 0 and len(ages) > 1:
        raise lines[3].error("has the age -1, of a biomass index, and others. Write -1 -1.")
    body = []
    for line, after in zip(lines[4:], [*lines[5:], None], strict=True):
        is_name = after is not None and _are_years(after) and line.leading_numbers <= len(ages)
        if is_name or not line.leading_numbers:
            break
        body.append(line)
    if len(body) != len(years):
        raise lines[1].error(
            f"the years {years[0]} to {years[-1]} need {len(years)} rows, and {name[:40]} has "
            f"{len(body)}. Correct this line, or the rows."
        )
    rows = _rows(body, 1 + len(ages), "the effort and a value for each age")
    _refuse_a_column_of_years(rows, years, 0, body[0])
    effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
    with np.errstate(over="ignore"):
        values = pd.DataFrame(rows[:, 1 : 1 + len(ages)] / effort, index=years, columns=ages)
    table = AgeTable(lines[0].file, values, body, unread_columns=rows.shape[1] > 1 + len(ages))
    return Survey(name, round((begins + ends) / 2, 12), table)

"""How a scenario names a table."""

import codecs
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from fasst.io.fields import InputPath, Name, Number, OneOrMore, Section


class TableSpec(Section):
    """A table in a CSV, TSV or xlsx file.

    The limits are 500 MB (for a workbook, once unpacked), 10 million rows, 20,000 columns and 100
    million cells. Its periods, regions, sexes, ages and lengths may make 100 million values.
    """

    table: InputPath
    """The file."""
    column: Name | None = None
    """The column of values. Not needed if there is only one, or one for each region or fleet."""
    across: Literal["age", "length"] | None = None
    """What the columns are, in a wide table whose headers are bare numbers: 1, 2, 3+."""
    where: dict[Name, OneOrMore] = Field(default_factory=dict)
    """Keeps the rows that have this value, or any of a list, in each of these columns."""
    columns: dict[Name, Name] = Field(default_factory=dict)
    """The file's own headers for fasst's columns, such as `{age: age_years}`."""
    ignore: OneOrMore | None = None
    """Columns to leave unused whatever their header says, such as a `region` of another map."""
    scale: Number = Field(default=1.0, gt=0)
    """Multiplies the values: 0.001 turns kg into tonnes."""
    sheet: Name | None = None
    """The sheet of a workbook, if more than one holds data."""
    header_row: int | None = Field(default=None, ge=1)
    """The row of the headers, counted from 1; found by itself in an ordinary file."""
    encoding: str | None = None
    """The code page of a text file that is not Unicode, such as `cp1251`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a file that does not show whether 1,234 is about one or a thousand."""
    dates: Literal["day_first", "month_first"] | None = None
    """The order of a date, for a file that does not show whether 01/04/2020 is in April."""

    @model_validator(mode="after")
    def _is_long_or_wide(self) -> Self:
        if self.column is not None and self.across is not None:
            raise ValueError("column takes one column, and across takes many. Keep one.")
        return self

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
            return codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError(
                f'unknown encoding "{name}". Give one such as utf-8, cp1252 or shift_jis.'
            ) from None

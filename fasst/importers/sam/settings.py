"""The entries of a configuration file, as text."""

from pathlib import Path
from typing import NamedTuple

from fasst.importers.sam.lines import Line, read_lines

# The ADMB version of SAM has these values in this order, without names, and counts keys from 1.
_FIRST = ("minAge", "maxAge", "maxAgePlusGroup", "keyLogFsta", "corFlag", "keyLogFpar", "keyQpow")
_THEN = ("keyVarF", "keyVarLogN", "keyVarObs", "stockRecruitmentModelCode", "noScaledYears")
_BY_FLEET = {"keyLogFsta", "keyLogFpar", "keyQpow", "keyVarF", "keyVarObs"}


class Entry(NamedTuple):
    """The line that names a setting, and those of its values."""

    title: Line
    rows: list[Line]

    @property
    def words(self) -> list[str]:
        """All its values."""
        return [word for row in self.rows for word in row.words]


def read_entries(path: Path, fleets: int) -> dict[str, Entry]:
    """By name, for a stock with so many fleets."""
    lines = [line for line in read_lines(path) if line.words]
    if not any(line.words[0].startswith("$") for line in lines):
        return _unnamed(lines, fleets) if lines else {}
    entries: dict[str, Entry] = {}
    rows: list[Line] | None = None
    for line in lines:
        first, *values = line.words
        if first.startswith("$"):
            if (name := first[1:]) in entries:
                where = entries[name].title.number
                raise line.error(f"gives {name[:40]} again, after line {where}. Keep one.")
            rows = [line._replace(text=" ".join(values))] if values else []
            entries[name] = Entry(line, rows)
        elif rows is None:
            raise line.error("stands before the first $name. Remove it, or start it with #.")
        else:
            rows.append(line)
    return entries


def _unnamed(lines: list[Line], fleets: int) -> dict[str, Entry]:
    """The file of the ADMB version, under the names and with the keys of the R package."""
    left = [(line, value) for line in lines for value in line.numbers("a setting")][::-1]
    entries: dict[str, Entry] = {}
    cure = "Without $names, the file must be a model.cfg of SAM's ADMB version, for these surveys."

    def take(name: str, rows: int, columns: int) -> int:
        if len(left) < rows * columns:
            raise lines[-1].error(f"the file ends within {name}. {cure}")
        first, value = left[-1]
        if not (value % 1 == 0 and -1 <= value <= 9000):
            raise first.error(f"{name} should be a whole number, and is {value:g}. {cure}")
        shift = name.startswith("key") and name != "keyScaledYears"
        entries[name] = Entry(first, [])
        for _ in range(rows):
            line = left[-1][0]
            text = " ".join(f"{left.pop()[1] - shift:g}" for _ in range(columns))
            entries[name].rows.append(line._replace(text=text))
        return int(value)

    youngest = take("minAge", 1, 1)
    ages, count = max(take("maxAge", 1, 1) - youngest + 1, 1), 0
    for name in (*_FIRST[2:], *_THEN):
        count = take(name, fleets if name in _BY_FLEET else 1, ages if name[:3] == "key" else 1)
    if count > 0:
        take("keyScaledYears", 1, count)
        take("keyParScaledYA", count, ages)
    take("fbarRange", 1, 2)
    if left:
        raise left[-1][0].error(f"goes on after the ages of Fbar. {cure}")
    return entries

"""The files of a stock's folder, found by their names."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from fasst.errors import InputError, Problems
from fasst.importers.sam.lines import MAX_YEARS
from fasst.importers.sam.lowestoft import AgeTable, Survey, read_age_table, read_surveys
from fasst.io.decoding import shown_path

FILES = {
    "cn": ("the catch at age", "canum"),
    "cw": ("the weights in the catch", "weca"),
    "dw": ("the weights of discards", "wedis"),
    "lw": ("the weights of landings", "weland"),
    "lf": ("the landed fractions",),
    "mo": ("the maturity", "matprop"),
    "nm": ("the natural mortality", "natmor"),
    "pf": ("the share of F before spawning", "fprop"),
    "pm": ("the share of M before spawning", "mprop"),
    "sw": ("the weights in the stock", "west"),
    "survey": ("the surveys", "surveys", "fleet", "tun"),
}
"""By SAM's name for a file: what it holds, and its other names."""
_REQUIRED = ("cn", "sw", "mo", "nm", "survey")
_SUFFIXES = (".dat", ".txt")


@dataclass(frozen=True)
class StockData:
    """A folder as it was read. Fleet 0 is the catch, and the surveys follow."""

    name: str
    tables: dict[str, AgeTable]
    surveys: list[Survey]
    configuration: Path | None
    files: list[Path]
    unread: list[Path]
    """Other data files in the folder."""

    @cached_property
    def observed(self) -> list[pd.DataFrame]:
        """Each fleet's values, with NaN for those that are zero or negative."""
        tables = [self.tables["cn"], *(survey.table for survey in self.surveys)]
        return [table.values.where((table.values > 0) & (table.values < 1e100)) for table in tables]

    @property
    def years(self) -> range:
        """From the first to the last of any fleet."""
        first = min(values.index[0] for values in self.observed)
        return range(first, max(values.index[-1] for values in self.observed) + 1)

    @property
    def ages(self) -> range:
        """From the youngest to the oldest of any fleet."""
        ages = [age for values in self.observed for age in values.columns if age >= 0]
        return range(min(ages), max(ages) + 1)

    def ages_of(self, fleet: int) -> list[int]:
        """Those of a fleet's file. A biomass index is configured under the youngest."""
        return [max(age, self.ages[0]) for age in self.observed[fleet].columns]


def _listed(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    try:
        files = sorted(folder.iterdir()) if folder.is_dir() else []
        return [f for f in files if f.suffix.lower() in suffixes and f.name[0] not in ".~"]
    except OSError as error:
        raise InputError(f"{shown_path(folder)} cannot be read: {error.strerror}.") from None


def _matches(files: list[Path], kind: str) -> list[Path]:
    """Those with SAM's name, such as cn.dat, or else with that or another name as a word."""
    words = {file: re.split(r"[\W_]+", file.stem.lower()) for file in files}
    return (
        [file for file in files if file.name.lower() == f"{kind}.dat"]
        or [file for file in files if words[file][-1] == kind]
        or [file for file in files if {kind, *FILES[kind][1:]}.intersection(words[file])]
    )


def _only(found: list[Path], what: str, cure: str) -> Path | None:
    if len(found) > 1:
        names = ", ".join(file.name for file in found[:12])
        raise InputError(
            f"{shown_path(found[0].parent)} has several files of {what}: {names}. {cure}"
        )
    return found[0] if found else None


def read_folder(folder: Path) -> StockData:
    """Read a flat folder, or one with `data` and `conf` as stockassessment.org has them."""
    if not folder.is_dir():
        raise InputError(f"{shown_path(folder)} is not a folder. Name the one that holds cn.dat.")
    files = _listed(folder, _SUFFIXES)
    if not _matches(files, "cn"):
        files = _listed(folder / "data", _SUFFIXES)
    if not _matches(files, "cn"):
        raise InputError(
            f"{shown_path(folder)} has no cn.dat, the catch at age. Name the folder that holds it."
        )
    configurations = _listed(folder, (".cfg",)) or _listed(folder / "conf", (".cfg",))
    configuration = _only(configurations, "configuration", "Move all but one out of the folder.")
    _only(_matches(files, "cn"), FILES["cn"][0], "One catch fleet is imported: name it cn.dat.")
    problems, tables, surveys, used = Problems(), {}, [], []
    for kind, (what, *_) in FILES.items():
        with problems.gather():
            path = _only(_matches(files, kind), what, f"Name the one to use {kind}.dat.")
            if path is None and kind in _REQUIRED:
                raise InputError(f"{shown_path(folder)} has no {kind}.dat, {what}. Add it.")
            if path is None:
                continue
            used.append(path)
            if kind == "survey":
                surveys = read_surveys(path)
            else:
                tables[kind] = read_age_table(path)
    problems.raise_if_any()
    data = StockData(
        name=folder.resolve().name,
        tables=tables,
        surveys=surveys,
        configuration=configuration,
        files=[*used, *configurations],
        unread=[file for file in files if file not in used],
    )
    _refuse_too_little_or_much(data)
    return data


def _refuse_too_little_or_much(data: StockData) -> None:
    catch = data.tables["cn"]
    if len(data.years) > MAX_YEARS:
        raise InputError(
            f"{catch.file} and the surveys span the years {data.years[0]} to {data.years[-1]}, "
            f"and at most {MAX_YEARS} are read. Correct the years."
        )
    if len(catch.values) < 2 or len(data.ages) < 2 or data.observed[0].isna().all(axis=None):
        raise InputError(f"{catch.file} needs positive catches, two years and two ages. Add them.")

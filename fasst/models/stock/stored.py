"""A stock's stored result, and the scenario that it came from."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr

from fasst.errors import InputError, Problem
from fasst.io.document import document_from_text
from fasst.io.netcdf import open_result
from fasst.models.loading import load_scenario, scenario_of
from fasst.results.summary import at_year_starts, calendar_year, yearly_totals
from fasst.scenario.registry import DEFAULT_MODEL
from fasst.scenario.scenario import Scenario

FITTED_FILE = "fitted.yaml"
_IN_EVERY_RELEASE = ("spawning_biomass", "biomass", "recruits", "catch", "discards")

ResultLike = xr.Dataset | str | os.PathLike[str]
"""A result, its folder or its file."""


@dataclass(frozen=True)
class StockResult:
    """The fit or the simulation of one stock."""

    result: xr.Dataset
    folder: Path | None
    """Where it is stored, if it is."""

    @property
    def name(self) -> str:
        """What to call it in messages."""
        return os.fspath(self.folder) if self.folder else f"The result {self.result.attrs['title']}"

    @property
    def has_ages(self) -> bool:
        """Whether it has Fbar and numbers at age, which release 0.1.0 did not store."""
        return "fbar" in self.result and "numbers_at_age" in self.result

    def beside(self, name: str) -> Path | None:
        """A file that its fit wrote, if that is at hand."""
        if self.folder is None or self.result.attrs["content"] != "fit":
            return None
        return self.folder / name if (self.folder / name).is_file() else None

    @cached_property
    def scenario(self) -> Scenario:
        """As it was run. A fit's own file comes first, since it moves along with its tables."""
        if (file := self.beside(FITTED_FILE)) is not None:
            return load_scenario(file)
        text = self.result.attrs["scenario"]
        return scenario_of(document_from_text(text, self.name, self.folder or Path.cwd()))


def read_stock_result(
    given: ResultLike, contents: tuple[str, ...] = ("fit", "simulation")
) -> StockResult:
    """Open a stock's result, which must be one of the `contents`."""
    if isinstance(given, xr.Dataset):
        source = StockResult(given, None)
        if "fasst_version" not in given.attrs:
            raise InputError("This Dataset is no result of fasst. Give one, or its folder.")
    elif isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        if path.name == FITTED_FILE:
            path = path.parent
        source = StockResult(open_result(path), path if path.is_dir() else path.parent)
    else:
        raise InputError(f"A result is a folder or a Dataset, not {type(given).__name__}.")
    attrs, wanted = source.result.attrs, " or ".join(contents)
    if attrs["content"] not in contents or attrs["model"] != DEFAULT_MODEL:
        held = f"the {attrs['content']} result of the model {attrs['model']}"
        raise InputError(Problem(f"is {held}. Give a stock's {wanted}.", file=source.name))
    if not _is_whole(source.result):
        message = "has lost some of its variables or years. Give the whole result, or its folder."
        raise InputError(Problem(message, file=source.name))
    return source if source.has_ages else replace(source, result=_with_years(source.result))


def _is_whole(result: xr.Dataset) -> bool:
    if not all(name in result for name in _IN_EVERY_RELEASE):
        return False
    years = np.unique(calendar_year(result["step"]))
    return "year" not in result.coords or np.array_equal(result["year"], years)


def _with_years(result: xr.Dataset) -> xr.Dataset:
    """A result of release 0.1.0, with the yearly series that follow from its own numbers."""
    recruits = yearly_totals(result["recruits"].sum("region"))
    added = {
        new + ending: at_year_starts(result[old + ending]).sel(year=recruits["year"])
        for new, old in (("ssb", "spawning_biomass"), ("total_ssb", "total_spawning_biomass"))
        for ending in ("", "_se")
        if old + ending in result
    }
    return result.assign(added | {"yearly_recruits": recruits})

"""A stock's stored result, and the scenario that it came from."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import xarray as xr

from fasst.errors import InputError, Problem
from fasst.io.document import document_from_text
from fasst.io.netcdf import open_result
from fasst.models.loading import load_scenario, scenario_of
from fasst.scenario.registry import DEFAULT_MODEL
from fasst.scenario.scenario import Scenario

FITTED_FILE = "fitted.yaml"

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
        source = StockResult(open_result(path), path if path.is_dir() else path.parent)
    else:
        raise InputError(f"A result is a folder or a Dataset, not {type(given).__name__}.")
    attrs, wanted = source.result.attrs, " or ".join(contents)
    if attrs["content"] not in contents or attrs["model"] != DEFAULT_MODEL:
        message = f"is a {attrs['content']} of the model {attrs['model']}. Give a stock's {wanted}."
        raise InputError(Problem(message, file=source.name))
    if "ssb" not in source.result:
        message = f"is from fasst {attrs['fasst_version']}, and has no SSB by year. Run it again."
        raise InputError(Problem(message, file=source.name))
    return source

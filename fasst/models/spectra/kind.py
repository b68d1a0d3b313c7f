"""What the models of one spectrum have in common, as the commands see them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from fasst.models.kind import ModelKind
from fasst.models.spectra.runs import Setup
from fasst.models.spectra.variables import spectrum_summary
from fasst.results.report import Section


def _report(dataset: xr.Dataset) -> Sequence[Section]:
    from fasst.models.spectra.report import run_sections  # matplotlib, only for a page

    return run_sections(dataset)


@dataclass(frozen=True, kw_only=True)
class SpectrumKind(ModelKind):
    """A model of one spectrum. They share their summary, their report and their studies."""

    setup: Callable[[Any], Setup]
    """Reads a scenario's `spec`, for a study to run on."""
    summarise: Callable[[xr.Dataset], pd.DataFrame] = spectrum_summary
    report: Callable[[xr.Dataset], Sequence[Section]] = _report

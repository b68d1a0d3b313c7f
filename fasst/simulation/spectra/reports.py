"""Hands results to their reports, which import matplotlib only when one is drawn."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

import xarray as xr

from fasst.results.report import Section


def of_run(dataset: xr.Dataset) -> Sequence[Section]:
    """The report of a simulation."""
    from fasst.results.spectra.run_report import run_sections

    return run_sections(dataset)


def of_analysis(
    model: str, dataset: xr.Dataset, facts: Mapping[str, Any]
) -> Callable[[], Sequence[Section]]:
    """Draws the report of a model's analysis, if it is called."""
    return lambda: import_module(f"fasst.results.spectra.{model}").analysis_sections(dataset, facts)

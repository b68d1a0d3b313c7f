"""The report of an age-size simulation."""

import xarray as xr

from fasst.results.report import Section


def stock_sections(dataset: xr.Dataset) -> list[Section]:
    """The sections of the report."""
    return []

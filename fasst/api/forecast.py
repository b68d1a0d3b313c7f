"""Forecast an assessed stock, for a table of catch options."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from fasst.api.run import REPORT_FILE, Output, start_run
from fasst.io.netcdf import RESULT_FILE
from fasst.management.forecast.findings import TABLE_FILES, describe_forecast, run_forecast
from fasst.management.forecast.loading import ForecastLike, load_forecast
from fasst.results.findings import Findings


def forecast(
    forecast: ForecastLike, output: Output = None, *, changes: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """Forecast the catch, Fbar and SSB under each option, and return the result.

    `forecast` is a file, the name of a bundled example, or a dict of its keys; `changes` sets some
    by dotted key. With `output`, also write `catch_options.csv`, `by_year.csv`, `allocation.csv`,
    `result.nc` and `report.html` to that folder.
    """
    return findings_of(forecast, output, changes).dataset


def findings_of(
    source: ForecastLike, output: Output, changes: Mapping[str, Any] | None
) -> Findings:
    """`forecast`, with the tables as well as the dataset."""
    with start_run("forecast", output) as run:
        loaded = load_forecast(source, changes, describe_forecast)
        run.reads(loaded.input_files(), writes=(RESULT_FILE, REPORT_FILE, *TABLE_FILES))
        findings = run_forecast(loaded)
        attributes = run.attributes(loaded.file, *filter(None, [loaded.scenario]))
        findings.dataset.attrs.update(attributes, forecast=loaded.file.to_yaml())
        if loaded.scenario is None:
            del findings.dataset.attrs["scenario"]
        run.write(findings.dataset.attrs, findings.dataset, findings.tables, findings.report)
    return findings

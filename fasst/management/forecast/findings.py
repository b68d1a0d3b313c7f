"""From a forecast to its description for `fasst check`, and to its dataset, tables and report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from fasst.errors import warn
from fasst.management.forecast import tables
from fasst.management.forecast.dataset import assumptions, forecast_dataset, in_words
from fasst.management.forecast.design import design_of
from fasst.management.forecast.loading import Forecast
from fasst.management.forecast.running import ForecastRun
from fasst.models.kind import Description
from fasst.results.findings import Findings

if TYPE_CHECKING:
    from fasst.results.report import Section

TABLE_FILES = ("catch_options.csv", "by_year.csv", "allocation.csv")
_RECENT_YEARS = 10
_UNLIKE = 2.0


def describe_forecast(forecast: Forecast) -> Description:
    """Read and check all that a forecast names. Only the assessment's own years are run."""
    with forecast.file.locating():
        run = ForecastRun(design_of(forecast))
    design, points = run.design, run.points
    options = [(name, in_words(written)) for name, written in design.options.items()]
    shown = {"Options": pd.DataFrame(options, columns=["option", "basis"])}
    if points.values:
        rows = [(name, value, points.basis(name)) for name, value in points.values.items()]
        shown["Reference points"] = pd.DataFrame(rows, columns=["name", "value", "basis"])
    size = {"options": len(options), "years": forecast.spec.years, "replicates": design.replicates}
    return Description({"Assumptions": assumptions(run)}, shown, size)


def run_forecast(forecast: Forecast) -> Findings:
    """Check a forecast, run it, and sum it up."""
    with forecast.file.locating():
        run = ForecastRun(design_of(forecast))
        dataset = forecast_dataset(run, run.options())
    findings = findings_of_result(dataset)
    alike = not any(np.ptp(dataset[name].values, axis=1).any() for name in ("recruits", "ssb"))
    if forecast.is_stochastic and alike and not forecast.spec.draws:
        warn(
            "Nothing in this forecast is random, so all its replicates are the same. Add "
            "`draws` or `recruitment`, or remove `replicates`."
        )
    if forecast.spec.recruitment is None:
        _warn_of_unlike_recruits(dataset)
    return findings


def findings_of_result(dataset: xr.Dataset) -> Findings:
    """A forecast's result with its tables and report, and a warning of each target it missed."""
    options = tables.catch_options_table(dataset)
    for name, note in zip(options["option"], options["note"], strict=True):
        if "Cannot" in note:
            warn(f"Option {name}: {note} Its row shows the nearest outcome.")
    made = options, tables.by_year_table(dataset), tables.allocation_table(dataset)

    def report() -> "Sequence[Section]":
        from fasst.management.forecast.report import forecast_sections

        return forecast_sections(dataset)

    return Findings(dataset, report, dict(zip(TABLE_FILES, made, strict=True)))


def _warn_of_unlike_recruits(dataset: xr.Dataset) -> None:
    """After a run of poor or strong year classes, the curve is a doubtful guide to the next."""
    recent = float(dataset["past_recruits"][-_RECENT_YEARS:].mean())
    recruits = dataset["recruits"].sel(year=dataset.attrs["advice_year"]).isel(option=0)
    coming = float(recruits.sum("region").mean())
    if recent and not 1 / _UNLIKE < coming / recent < _UNLIKE:
        warn(
            f"The forecast's recruits are {coming / recent:.2g} times the mean of the assessment's "
            "last years. If its stock-recruit curve is not to be trusted, give `recruitment`, as "
            "in `recruitment: {geometric_mean: [2000, 2020]}`."
        )

"""Weigh several fits of one stock into one status and one forecast."""

import numpy as np
import xarray as xr

from fasst.api.run import REPORT_FILE, Output, Run, start_run
from fasst.io.netcdf import RESULT_FILE, provenance, write_result
from fasst.management.ensemble.forecast import load_forecasts, pooled_forecast
from fasst.management.ensemble.members import Fits, Member, Weights, read_members
from fasst.management.ensemble.status import ensemble_dataset, fits_table, status_table
from fasst.management.ensemble.variables import ENSEMBLE_VARIABLES
from fasst.management.forecast.findings import TABLE_FILES, findings_of_result
from fasst.management.forecast.loading import ForecastLike
from fasst.results.findings import Findings
from fasst.results.report import Section
from fasst.results.variables import build_dataset
from fasst.scenario.registry import DEFAULT_MODEL

FORECAST_FILE = "forecast.nc"
_STATUS, _FITS = "status.csv", "fits.csv"


def ensemble(
    fits: Fits,
    output: Output = None,
    *,
    weights: Weights | None = None,
    forecast: ForecastLike | None = None,
) -> xr.Dataset:
    """Combine fits by their `weights`, and return each one's series and the ensemble's.

    `fits` are the folders of fits, or their Datasets; in a dict, by name. `weights` are in their
    order, or by those names. By default the fits that end in the latest year weigh the same. A fit
    with a weight of 0, such as last year's, is only shown.
    `forecast` is a forecast's file or keys, in which each fit takes the place of `scenario` and
    `draws`. With `output`, also write `status.csv`, `fits.csv`, `result.nc` and `report.html` to
    that folder and, with a forecast, its tables and `forecast.nc`.
    """
    return findings_of(fits, output, weights, forecast).dataset


def findings_of(
    fits: Fits, output: Output, weights: Weights | None, forecast: ForecastLike | None
) -> Findings:
    """`ensemble`, with the tables as well as the dataset."""
    with start_run("ensemble", output) as run:
        members = read_members(fits, weights)
        files = (_STATUS, _FITS, RESULT_FILE, REPORT_FILE)
        run.reads(
            [member.source.folder / RESULT_FILE for member in members if member.source.folder],
            writes=files if forecast is None else (*files, *TABLE_FILES, FORECAST_FILE),
        )
        dataset, advice = ensemble_dataset(members), None
        if forecast is not None:
            advice, added = _forecast(run, forecast, members)
            dataset = dataset.assign(added.data_vars)
        tables = {_STATUS: status_table(dataset), _FITS: fits_table(dataset, members)}
        attrs = provenance(
            content=run.content,
            title=f"An ensemble of {len(members)} fits",
            description=None,
            model=DEFAULT_MODEL,
            scenario="---\n".join(member.result.attrs["scenario"] for member in members),
            inputs=run.inputs,
            seed=int(advice.dataset.attrs["seed"]) if advice else 0,
            warnings=run.warnings,
        )
        dataset.attrs.update(attrs)

        def report() -> list[Section]:
            from fasst.management.ensemble.report import ensemble_sections

            own = ensemble_sections(dataset, tables[_FITS])
            return [*own, *(advice.report() if advice else ())]

        if advice is not None:
            tables |= advice.tables
            dataset.attrs["forecast"] = advice.dataset.attrs["forecast"]
            if run.staging is not None:
                pooled = advice.dataset.assign_attrs(attrs | {"content": "forecast"})
                write_result(pooled, run.staging / FORECAST_FILE)
        run.write(dataset.attrs, dataset, tables, report)
    return Findings(dataset, report, tables, {"forecast": advice.dataset if advice else None})


def _forecast(run: Run, source: ForecastLike, members: list[Member]) -> tuple[Findings, xr.Dataset]:
    """The pooled forecast, and what it adds to the ensemble's result."""
    counted = [member for member in members if member.weight]
    forecasts = load_forecasts(source, counted)
    for forecast in forecasts:
        run.reads(forecast.input_files())
    pooled, own = pooled_forecast(forecasts, counted)
    pooled.attrs.update(forecast=forecasts[0].file.to_yaml(), seed=forecasts[0].spec.seed)
    weights = np.array([member.weight for member in members])
    catches = np.full((len(members), own.shape[1]), np.nan)
    catches[weights > 0] = own
    arrays = {"fit_catch_advice": catches, "catch_advice": weights[weights > 0] @ own}
    coords = {"fit": [member.name for member in members], "option": pooled["option"].values}
    return findings_of_result(pooled), build_dataset(arrays, coords, ENSEMBLE_VARIABLES)

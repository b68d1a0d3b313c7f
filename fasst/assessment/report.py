"""The sections of a fit's report."""

import pandas as pd
import xarray as xr

from fasst.assessment.fitting import Fit
from fasst.results.report import Section, Table, Text
from fasst.results.stock_report import stock_sections


def fit_sections(fit: Fit, result: xr.Dataset) -> list[Section]:
    """How the fit ended and what it found, and then the fitted stock."""
    misfit = pd.DataFrame({"component": result["component"], "misfit": result["misfit"]})
    blocks = [
        Text(result.attrs["verdict"], warning=not fit.converged),
        Table(fit.estimates(), "The estimates."),
        Table(misfit, "The negative log-likelihood of each component."),
    ]
    return [Section("The fit", blocks), *stock_sections(result)]

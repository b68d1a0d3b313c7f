"""The rows of summary.csv for one spectrum."""

import pandas as pd
import xarray as xr

from fasst.results.summary import at_year_starts, yearly_totals


def amount_of(dataset: xr.Dataset) -> xr.DataArray:
    """How much there is through time: the biomass in size_range, or Arino's total."""
    return dataset["biomass" if "biomass" in dataset else "total"]


def spectrum_summary(dataset: xr.Dataset) -> pd.DataFrame:
    """The amount, slope and curvature at the start of each year, and each year's catch."""
    starts = [amount_of(dataset), dataset["slope"], dataset["curvature"]]
    parts = [
        pd.DataFrame(
            {
                "quantity": series.name,
                "year": series["year"].values,
                "value": series.values,
                "unit": series.attrs["units"],
            }
        )
        for series in (*map(at_year_starts, starts), yearly_totals(dataset["catch"]))
    ]
    return pd.concat(parts).sort_values("year", kind="stable", ignore_index=True)

"""The tables that an assessment is read from: the stock summary, and N and F at age."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from fasst.results.intervals import interval
from fasst.results.summary import yearly_totals

_TRACE = 1e-60  # fish, so that an age without any still has a mean F
_STANDARD_ERRORS = {
    "ssb": "total_ssb_se",
    "fbar": "fbar_se",
    "recruits": "yearly_recruits_se",
    "catch": "yearly_catch_se",
}


def stock_summary(result: xr.Dataset) -> pd.DataFrame:
    """SSB, Fbar, recruits and catch by year, with the ends of 95% intervals in a fit."""
    totals = {
        "ssb": result["ssb"].sum("region"),
        "fbar": result["fbar"],
        "recruits": yearly_totals(result["recruits"].sum("region")),
        "catch": yearly_totals(result["catch"].sum(["fleet", "region"])),
    }
    columns = {"year": result["year"].values}
    for name, total in totals.items():
        columns[name] = total.values
        if (error := result.get(_STANDARD_ERRORS[name])) is not None:
            columns[f"{name}_low"], columns[f"{name}_high"] = interval(columns[name], error.values)
    return pd.DataFrame(columns)


def f_at_age(result: xr.Dataset, over: tuple[str, ...] = ()) -> xr.DataArray:
    """The F of all fleets. It is averaged `over` some dimensions by the numbers on 1 January."""
    mortality = result["f_at_age"].sum("fleet")
    if not (present := [name for name in over if name in mortality.dims]):
        return mortality
    fish = result["numbers_at_age"] + _TRACE
    return (fish * mortality).sum(present) / fish.sum(present)


def with_ages_across(array: xr.DataArray) -> pd.DataFrame:
    """A variable whose last dimension is whole age, with a column for each age."""
    *others, age = array.dims
    rows = pd.MultiIndex.from_product([array[name].values for name in others], names=others)
    ages = [f"{value:g}" for value in array[age].values]
    ages[-1] += "+"
    values = np.asarray(array.values).reshape(len(rows), -1)
    return pd.DataFrame(values, index=rows, columns=ages).reset_index()


STOCK_TABLES: dict[str, Callable[[xr.Dataset], pd.DataFrame]] = {
    "stock_summary.csv": stock_summary,
    "numbers_at_age.csv": lambda result: with_ages_across(result["numbers_at_age"]),
    "f_at_age.csv": lambda result: with_ages_across(f_at_age(result)),
}

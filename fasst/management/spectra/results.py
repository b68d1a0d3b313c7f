"""The variables and the table of a study of one spectrum."""

from dataclasses import replace

import pandas as pd
import xarray as xr

from fasst.management.report.variables import STUDY_VARIABLES
from fasst.models.spectra.variables import ARINO, BENOIT_ROCHET
from fasst.results.summary import share
from fasst.results.variables import Variable


def study_variables(axis: str) -> dict[str, Variable]:
    """Those of a run, for each option and replicate, and again as if nothing had been caught."""
    own = BENOIT_ROCHET if axis == "weight" else ARINO | {"biomass": ARINO["total"]}
    meaning = "The mean density over the second half of the projection."
    each = {name: own[name] for name in ("biomass", "slope", "curvature", "catch")}
    each["mean_density"] = replace(own["density"], dimensions=axis, meaning=meaning)
    table = {name: STUDY_VARIABLES[name] for name in ("option", "measures", "value", "replicate")}
    for name, variable in each.items():
        table[name] = replace(variable, dimensions=f"option replicate {variable.dimensions}")
        table[f"{name}_no_fishing"] = replace(
            variable,
            dimensions=f"replicate {variable.dimensions}",
            meaning=f"As {name}, had there never been fishing.",
        )
    del table["catch_no_fishing"]
    return table | {axis: own[axis]}


def options_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Means over replicates and the second half of the projection, as waves may never settle."""
    half = dataset.sizes["step"] // 2
    late = dataset.isel(step=slice(half, None), time=slice(half + 1, None))
    years = float(late["time"][-1] - late["step"][0])
    mean = late.mean(("time", "replicate"))
    variation = share(late["biomass"].std("time"), late["biomass"].mean("time"))
    columns = {
        "option": dataset["option"],
        "value": dataset["value"],
        "mean_catch": mean["catch"].sum("step") / years,
        "biomass_over_no_fishing": share(mean["biomass"], mean["biomass_no_fishing"]),
        "slope": mean["slope"],
        "slope_change": (mean["slope"] - mean["slope_no_fishing"]).round(12),
        "curvature_change": (mean["curvature"] - mean["curvature_no_fishing"]).round(12),
        "biomass_cv": variation.mean("replicate").round(12),
    }
    return pd.DataFrame({name: column.values for name, column in columns.items()})

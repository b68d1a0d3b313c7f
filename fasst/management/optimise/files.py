"""The tables and the GeoJSON of an answer."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fasst.geography.region_map import RegionMap
from fasst.management.optimise.loading import OPTIMISED

FORMAT = 1


def gains_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each season and region."""
    return dataset[["ssb_gain", "catch_cost"]].to_dataframe(["season", "region"]).reset_index()


def with_limits(options: pd.DataFrame, dataset: xr.Dataset) -> pd.DataFrame:
    """A study's table of options, with the mean final SSB and whether the limits are met."""
    ssb = mean_over_runs(dataset, dataset["total_ssb"]).isel(year=-1)
    columns = {"closed_area": dataset["closed_area"].values, "mean_final_ssb": ssb.values}
    if "limit_met" in dataset:
        columns["limits_met"] = dataset["limit_met"].all("limit").values.astype(int)
    if "probability_below_min_ssb" in dataset:
        columns["probability_below_min_ssb"] = dataset["probability_below_min_ssb"].values
    added = pd.DataFrame(columns)
    return pd.concat([options.iloc[:, :1], added, options.iloc[:, 1:]], axis="columns")


def mean_over_runs(dataset: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """The mean over replicates and weighted scenarios."""
    mean = values.mean("replicate")
    return (mean * dataset["scenario_weight"]).sum("scenario") if "scenario" in mean.dims else mean


def geojson(dataset: xr.Dataset, regions: RegionMap) -> str:
    """A feature for each region that the answer closes, or for each part of its TAC."""
    best, features = dataset.sel(option=OPTIMISED), []
    if "tac" in dataset:
        parts = (best[name].values.tolist() for name in ("part_region", "part_fleet", "tac"))
        for region, fleet, tonnes in zip(*parts, strict=True):
            features.append({"region": region or None, "fleet": fleet or None, "tonnes": tonnes})
    for region, closed in zip(regions.names, best["closed"].values.T, strict=True):
        if closed.any():
            months = " ".join(map(str, np.flatnonzero(closed) + 1))
            features.append({"region": region, "months": months})
    geometries = _geometries(regions, {feature["region"] for feature in features})
    collection = {
        "type": "FeatureCollection",
        "format": FORMAT,
        "verdict": dataset.attrs["verdict"],
        "features": [
            {"type": "Feature", "properties": each, "geometry": geometries.get(each["region"])}
            for each in features
        ],
    }
    return json.dumps(collection, ensure_ascii=False) + "\n"


def _geometries(regions: RegionMap, wanted: set[str]) -> dict[str, Any]:
    """The polygons of these regions in full detail, if they have any."""
    if regions.shapes is None:
        return {}
    import shapely

    shapes = zip(regions.names, shapely.orient_polygons(regions.shapes), strict=True)
    return {name: shapely.geometry.mapping(shape) for name, shape in shapes if name in wanted}

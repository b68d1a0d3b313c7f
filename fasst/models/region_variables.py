"""The part of a result that describes its regions and the links between them."""

from typing import Any

import numpy as np
import xarray as xr

from fasst.geography.region_map import RegionMap
from fasst.parameters.movement import LinkRates
from fasst.results.variables import build_dataset


def with_regions(dataset: xr.Dataset, regions: RegionMap, moves: LinkRates | None) -> xr.Dataset:
    """The dataset with the movement rates and, from polygons, areas, centroids and outlines."""
    names = np.array(regions.names)
    arrays: dict[str, Any] = {}
    coords: dict[str, Any] = {"region": names}
    if moves is not None:
        arrays["movement_rate"] = moves.rates
        coords |= {"link_from": names[moves.links.source], "link_to": names[moves.links.target]}
    if (outlines := regions.outlines()) is not None:
        arrays["area"] = regions.areas
        coords.update(longitude=regions.longitudes, latitude=regions.latitudes)
        dataset = dataset.assign_attrs(outlines=outlines)
    return dataset.merge(build_dataset(arrays, coords), compat="override", join="exact")

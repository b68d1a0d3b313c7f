"""The tables and the map that `fasst regions` writes."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

_ENLARGE = 1.8
_MAP_DPI = 160


def region_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Each region's area and centroid, which are blank without polygons."""
    columns = {"area_km2": "area", "longitude": "longitude", "latitude": "latitude"}
    return _table(dataset, {"region": "region"} | columns)


def movement_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Each link's rate a year, and the measures that it comes from."""
    ends = {"from": "link_from", "to": "link_to", "rate": "movement_rate"}
    return _table(dataset, ends | {"border_km": "border", "distance_km": "distance"})


def _table(dataset: xr.Dataset, columns: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        {key: dataset[name].values if name in dataset else np.nan for key, name in columns.items()}
    )


def write_map(dataset: xr.Dataset, title: str, path: Path) -> None:
    """A PNG of the regions and their flows: a map or, without polygons, a diagram."""
    from fasst.results.flows import flow_plot
    from fasst.results.plots import new_figure, plot_style, write_png

    with plot_style():
        if (plot := flow_plot(dataset, title[:100], _ENLARGE)) is not None:
            figure = plot.figure
        else:
            figure = new_figure()
            figure.text(0.5, 0.5, "No polygons and no movement to draw.", ha="center")
    write_png(figure, path, _MAP_DPI)

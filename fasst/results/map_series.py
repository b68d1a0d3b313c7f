"""Maps over time, for results with too many regions to follow as lines."""

import numpy as np
import xarray as xr

from fasst.results.plots import new_figure, plot_style
from fasst.results.report import Block, Plot
from fasst.results.ssb_basis import SsbBasis
from fasst.results.summary import share, yearly_totals

_FEWEST_REGIONS = 10
_PANELS = 6
_COLUMNS = 3
_USUAL = 99  # percentile


def maps_over_time(dataset: xr.Dataset) -> list[Block]:
    """Spawning biomass, depletion and catch on maps, from the start of the run to its end."""
    if "outlines" not in dataset.attrs or dataset.sizes["region"] < _FEWEST_REGIONS:
        return []
    years, outlines = dataset.sizes["year"], dataset.attrs["outlines"]
    basis = SsbBasis.of(dataset)
    starts = dataset["spawning_biomass"][:: dataset.sizes["step"] // years]
    yearly, when = (dataset["ssb"], "at spawning") if basis.is_late else (starts, "on 1 January")
    spawning = yearly[_evenly(len(yearly))]
    thousands_of_km2 = dataset["area"] / 1000
    figures = [
        (
            spawning / thousands_of_km2,
            f"SSB ({basis.unit} per 1,000 km²)",
            f"Where the mature fish are, {when}.",
        )
    ]
    if (unfished := dataset.get("spawning_biomass_unfished")) is not None and unfished.any():
        label = "SSB (% of unfished)"
        caption = f"Each region against its own unfished level, {when}."
        figures.append((100 * share(spawning, unfished), label, caption))
    if dataset["catch"].any():
        catch = yearly_totals(dataset["catch"]).sum("fleet")[_evenly(years)]
        label = "Catch (tonnes per 1,000 km² a year)"
        figures.append((catch / thousands_of_km2, label, "Where the catch of all fleets is taken."))
    return [_panels(outlines, *figure) for figure in figures]


def _evenly(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, _PANELS).round().astype(int))


def _panels(outlines: str, amounts: xr.DataArray, label: str, caption: str) -> Plot:
    from fasst.results.maps import draw_map, map_shape

    years, values = amounts[amounts.dims[0]].values, amounts.values
    columns = min(len(years), _COLUMNS)
    rows = -(-len(years) // columns)
    usual, most = np.nanpercentile(values, (_USUAL, 100))
    limits = (0.0, min(most, 2 * usual) or most)  # a coastal sliver must not wash out the rest
    with plot_style():
        figure = new_figure(
            wide=True, height=rows * np.clip(0.6 + 3.2 * map_shape(outlines), 2, 3.4)
        )
        for index, (year, row) in enumerate(zip(years, values, strict=True)):
            axes = figure.add_subplot(rows, columns, index + 1, title=f"{year:.0f}")
            draw_map(axes, outlines, values=row, label=label, limits=limits)
            axes.tick_params(labelleft=index % columns == 0, labelsize=7)
            if (index + 1) % columns and index + 1 < len(years):  # one scale to a row
                axes.child_axes[-1].remove()
            else:
                axes.child_axes[-1].yaxis.label.set_fontsize(7)
    return Plot(figure, f"{caption} All maps share one scale.", wide=True)

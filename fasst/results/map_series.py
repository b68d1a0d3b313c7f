"""Maps over time, for results with too many regions to follow as lines."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from fasst.results.plots import new_figure, plot_style, short_name
from fasst.results.report import Block, Plot
from fasst.results.ssb_basis import SsbBasis
from fasst.results.summary import share, yearly_totals

_FEWEST_REGIONS = 10
_PANELS = 6
_COLUMNS = 3
_USUAL = 99  # percentile
_MARKED, _UNMARKED = "#c00000", "#9cc7e6"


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
    return [map_panels(outlines, by_year(amounts), *words) for amounts, *words in figures]


def _evenly(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, _PANELS).round().astype(int))


def by_year(amounts: xr.DataArray) -> dict[str, np.ndarray]:
    """The rows of an array (year, region), by the year as a title."""
    years = amounts[amounts.dims[0]].values
    return {f"{year:.0f}": row for year, row in zip(years, amounts.values, strict=True)}


def map_panels(
    outlines: str,
    maps: Mapping[str, np.ndarray],
    label: str | None,
    caption: str,
    *,
    signed: bool = False,
) -> Plot:
    """A map of the regions' values under each title, all on the one scale that `label` names.

    A `signed` scale is centred on 0. Without a label, regions whose value is not 0 are marked.
    """
    from fasst.results.maps import draw_map, map_shape

    columns = 2 if len(maps) in (2, 4) else _COLUMNS
    rows = -(-len(maps) // columns)
    sizes = np.abs(list(maps.values()))
    usual, most = np.percentile(sizes[np.isfinite(sizes)].tolist() or [0], (_USUAL, 100))
    top = min(most, 2 * usual) or most or 1.0  # a coastal sliver must not wash out the rest
    with plot_style():
        height = np.clip(0.6 + 9.6 / columns * map_shape(outlines), 2, 3.4)
        figure = new_figure(wide=True, height=rows * height)
        for index, (title, row) in enumerate(maps.items()):
            axes = figure.add_subplot(rows, columns, index + 1, title=short_name(title))
            if label is None:
                draw_map(axes, outlines, colours=[_MARKED if on else _UNMARKED for on in row])
            else:
                draw_map(axes, outlines, values=row, label=label, limits=(-top * signed, top))
            axes.tick_params(labelleft=index % columns == 0, labelsize=7)
            for scale in axes.child_axes:
                scale.yaxis.label.set_fontsize(7)
            if label and (index + 1) % columns and index + 1 < len(maps):  # one scale to a row
                axes.child_axes[-1].remove()
    return Plot(figure, f"{caption} All maps share one scale." if label else caption, wide=True)

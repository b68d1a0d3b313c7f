"""Maps over time, for results with too many regions to follow as lines."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from fasst.results.plots import new_figure, plot_style
from fasst.results.report import Block, Plot
from fasst.results.ssb_basis import SsbBasis
from fasst.results.summary import share, yearly_totals

_FEWEST_REGIONS = 10
_PANELS = 6
_COLUMNS = 3
_LONGEST_TITLE = 40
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
    thousands_of_km2 = dataset["area"] / 1000
    figures = [
        (
            yearly / thousands_of_km2,
            f"SSB ({basis.unit} per 1,000 km²)",
            f"Where the mature fish are, {when}.",
        )
    ]
    if (unfished := dataset.get("spawning_biomass_unfished")) is not None and unfished.any():
        label = "SSB (% of unfished)"
        caption = f"Each region against its own unfished level, {when}."
        figures.append((100 * share(yearly, unfished), label, caption))
    if dataset["catch"].any():
        catch = yearly_totals(dataset["catch"]).sum("fleet")
        label = "Catch (tonnes per 1,000 km² a year)"
        figures.append((catch / thousands_of_km2, label, "Where the catch of all fleets is taken."))
    return [map_panels(outlines, some_years(amounts), *words) for amounts, *words in figures]


def some_years(amounts: xr.DataArray) -> dict[str, np.ndarray]:
    """Evenly spaced rows of an array (year, region), by the year as a title."""
    amounts = amounts[np.unique(np.linspace(0, len(amounts) - 1, _PANELS).round().astype(int))]
    years = amounts[amounts.dims[0]].values
    return {f"{year:.0f}": row for year, row in zip(years, amounts.values, strict=True)}


def map_panels(
    outlines: str,
    maps: Mapping[str, np.ndarray],
    label: str | None,
    caption: str,
    *,
    signed: bool = False,
    limits: tuple[float, float] | None = None,
    palette: str | None = None,
) -> Plot:
    """A map of the regions' values under each title, all on the one scale that `label` names.

    Unless `limits` fixes it, the scale starts at 0 or, if `signed`, is centred there. Without a
    label, the regions whose value is not 0 are marked.
    """
    from fasst.results.maps import draw_map, map_shape

    columns = 2 if len(maps) in (2, 4) else _COLUMNS
    rows = -(-len(maps) // columns)
    sizes = np.abs(list(maps.values()))
    usual, most = np.percentile(sizes[np.isfinite(sizes)].tolist() or [0], (_USUAL, 100))
    top = min(most, 2 * usual) or most or 1.0  # a coastal sliver must not wash out the rest
    limits = limits or (-top * signed, top)
    with plot_style():
        height = np.clip(0.6 + 9.6 / columns * map_shape(outlines), 2, 3.4)
        figure = new_figure(wide=True, height=rows * height)
        for index, (title, row) in enumerate(maps.items()):
            axes = figure.add_subplot(rows, columns, index + 1, title=title[-_LONGEST_TITLE:])
            if label is None:
                colours = [_MARKED if on else _UNMARKED for on in row]
                draw_map(axes, outlines, colours=colours, small=True)
            else:
                ends_row = (index + 1) % columns == 0 or index + 1 == len(maps)
                draw_map(
                    axes,
                    outlines,
                    values=row,
                    label=label if ends_row else None,  # one scale to a row
                    limits=limits,
                    palette=palette,
                    small=True,
                )
            axes.tick_params(labelleft=index % columns == 0, labelsize=7)
            for scale in axes.child_axes:
                scale.yaxis.label.set_fontsize(7)
    return Plot(figure, f"{caption} All maps share one scale." if label else caption, wide=True)

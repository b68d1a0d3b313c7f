"""Regions and the movement between them: on a map, or as a diagram where they are only names."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from fasst.results.plots import (
    COLOURS,
    INK,
    add_title,
    new_figure,
    new_plot,
    plot_style,
    short_name,
)
from fasst.results.report import Plot
from fasst.results.rounding import format_value

Flows = tuple[np.ndarray, np.ndarray, np.ndarray]
"""For each link: the index of the region it leaves, of the one it enters, and its rate a year."""

_RATE_LABEL = "Movement rate (per year)"
_MAX_IN_A_RING = 8
_MAX_RATES_WRITTEN = 16
_MAX_TICKS = 20
_BEND = 0.16


def flows_of(dataset: xr.Dataset) -> Flows:
    """The links of a result along which fish move."""
    if "movement_rate" not in dataset:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    regions = dataset.indexes["region"]
    rate = dataset["movement_rate"].values
    source, target = (regions.get_indexer(dataset[end].values) for end in ("link_from", "link_to"))
    return source[rate > 0], target[rate > 0], rate[rate > 0]


def flow_plot(
    dataset: xr.Dataset, title: str = "Regions and movement", enlarge: float = 1
) -> Plot | None:
    """The best picture of a result's regions and movement, if there is anything to show.

    `title` and `enlarge` are those of a map.
    """
    flows = flows_of(dataset)
    names = dataset["region"].values
    if "outlines" in dataset.attrs:
        colours = list(COLOURS[: len(names)]) if len(names) <= len(COLOURS) else None
        figure = map_figure(dataset, title, flows=flows, colours=colours, enlarge=enlarge)
        moving = "Movement is the mean over the first year and the mature fish."
        return Plot(figure, moving if len(flows[0]) else "No mature fish move in the first year.")
    if not len(flows[0]):
        return None
    if len(names) <= _MAX_IN_A_RING:
        caption = "Mean rates over the first year and the mature fish. This is not a map."
        return Plot(_ring(names, flows), caption)
    return Plot(_matrix(names, flows), "Each square is the movement from one region to another.")


def depletion_map(
    dataset: xr.Dataset, title: str, percent: np.ndarray, label: str, caption: str
) -> Plot:
    """A map of percentages on a scale up to 100, so that the best of poor regions looks poor."""
    limits = (0, np.nanmax(percent, initial=100))
    return Plot(map_figure(dataset, title, values=percent, label=label, limits=limits), caption)


def map_figure(
    dataset: xr.Dataset,
    title: str,
    *,
    values: np.ndarray | None = None,
    label: str = "",
    limits: tuple[float, float] | None = None,
    flows: Flows | None = None,
    colours: list[str] | None = None,
    enlarge: float = 1,
) -> Figure:
    """A map of a result that has outlines, with a value for each region or with flows."""
    from fasst.results.maps import draw_map, map_shape

    outlines = dataset.attrs["outlines"]
    with plot_style():
        figure = new_figure(height=np.clip(1.0 + 4.2 * map_shape(outlines), 2.4, 4.6))
        figure.set_size_inches(*enlarge * figure.get_size_inches())
        # Over the axes, a title would start where a tall map does, and run off the figure.
        add_title(figure, title)
        draw_map(
            figure.add_subplot(anchor="N"),
            outlines,
            values=values,
            label=label,
            limits=limits,
            flows=flows if flows is not None and len(flows[0]) else None,
            flow_label=_RATE_LABEL,
            colours=colours,
        )
    return figure


def _ring(names: np.ndarray, flows: Flows) -> Figure:
    figure, axes = new_plot("", "", "Movement between regions (per year)")
    axes.set(xlim=(-2.3, 2.3), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_axis_off()
    angle = np.pi / 2 + np.pi / len(names) * 2 * (len(names) // 2 - np.arange(len(names)))
    if len(names) % 2 == 0:
        angle -= np.pi / len(names)
    places = np.column_stack([np.cos(angle), np.sin(angle)])
    places[:, 1] -= (places[:, 1].max() + places[:, 1].min()) / 2
    places *= (1.2, 1.0)
    for name, (x, y), colour in zip(names, places, COLOURS, strict=False):
        axes.add_patch(Circle((x, y), 0.13, color=colour))
        if abs(x) < 0.6:
            axes.text(x, y + np.copysign(0.26, y), short_name(name), ha="center", va="center")
        else:
            side = "left" if x > 0 else "right"
            axes.text(x + np.copysign(0.2, x), y, short_name(name), ha=side, va="center")
    for source, target, rate in zip(*flows, strict=True):
        written = format_value(rate, 2) if len(flows[0]) <= _MAX_RATES_WRITTEN else ""
        _arrow(axes, places[source], places[target], rate / flows[2].max(), written)
    return figure


def _arrow(axes: Axes, start: np.ndarray, end: np.ndarray, strength: float, label: str) -> None:
    arrow = FancyArrowPatch(
        tuple(start),
        tuple(end),
        connectionstyle=f"arc3,rad={_BEND}",
        arrowstyle="-|>",
        mutation_scale=11,
        shrinkA=15,
        shrinkB=15,
        linewidth=0.5 + 2.5 * strength,
        color=INK,
    )
    axes.add_patch(arrow)
    along = end - start
    x, y = (start + end) / 2 + _BEND / 2 * np.array([along[1], -along[0]])
    if label:
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(x, y, label, ha="center", va="center", fontsize=8, bbox=backing)


def _matrix(names: np.ndarray, flows: Flows) -> Figure:
    source, target, rate = flows
    figure, axes = new_plot("To region", "From region", "Movement between regions", height=4.4)
    shade = ScalarMappable(Normalize(0, rate.max()), colormaps["viridis"])
    side = max(2.0, 190 / len(names))
    colours = shade.to_rgba(rate)
    axes.scatter(target, source, side**2, colours, marker="s", linewidths=0, rasterized=True)
    ticks = np.arange(0, len(names), 1 + (len(names) - 1) // _MAX_TICKS)
    labels = [short_name(name) for name in names[ticks]]
    axes.set_xticks(ticks, labels, rotation=90, fontsize=7)
    axes.set_yticks(ticks, labels, fontsize=7)
    axes.set(xlim=(-0.5, len(names) - 0.5), ylim=(len(names) - 0.5, -0.5))
    figure.colorbar(shade, ax=axes, label=_RATE_LABEL)
    return figure

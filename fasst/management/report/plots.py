"""The plots of a study that are drawn beforehand. The page's script hides options by their ids."""

from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from fasst.management.report.performance import Floats, Performance
from fasst.management.report.tables import change_from_first
from fasst.results.flows import map_figure
from fasst.results.kobe import kobe_axes, within
from fasst.results.plots import (
    COLOURS,
    INK,
    add_legend,
    new_plot,
    short_name,
)
from fasst.results.report import Plot

_MARKERS = "osD^v"
_MAX_IN_LEGEND = 24
_MAX_DOTS = 150
MAX_MAPPED = 12


def colour_of(option: int) -> str:
    """An option's colour throughout the page."""
    return COLOURS[option % len(COLOURS)]


def _look(option: int) -> dict[str, Any]:
    marker = _MARKERS[option // len(COLOURS) % len(_MARKERS)]
    return {"color": colour_of(option), "marker": marker, "ms": 8, "mec": INK, "mew": 0.7}


class _Tags:
    """Gives each option's marks an id that begins option-N-, and is unique on the page."""

    def __init__(self, plot: str):
        self._plot, self._numbers = plot, count()

    def __call__(self, option: int, artists: Iterable[Artist]) -> None:
        for artist in artists:
            artist.set_gid(f"option-{option}-{self._plot}-{next(self._numbers)}")


def _legend(axes: Any, runs: Performance) -> None:
    if len(runs.options) <= _MAX_IN_LEGEND:
        handles = [Line2D([], [], ls="", **_look(index)) for index in range(len(runs.options))]
        add_legend(axes, handles, runs.options)


def kobe_plot(runs: Performance, view: int) -> Plot | None:
    """Each option's median path and its runs' last year; None without an MSY."""
    spawning, fishing = runs.spawning_over("msy")[..., 1:], runs.values("f_over_f_msy")
    if np.isnan(spawning + fishing).all():
        return None
    paths = runs.quantiles(spawning), runs.quantiles(fishing)
    # The medians set the height, or the collapses of one option would flatten all the others.
    figure, axes = kobe_axes(runs.quantiles(spawning, 0.95), 1.2 * paths[1], "Kobe plot")
    tag, some = _Tags(f"kobe{view}"), slice(None, None, -(-spawning.shape[1] // _MAX_DOTS))
    for option, (x, y) in enumerate(zip(*paths, strict=True)):
        colour, y = colour_of(option), within(axes, y)
        dots = spawning[option, some, -1], within(axes, fishing[option, some, -1])
        tag(option, axes.plot(*dots, ".", color=colour, ms=3.5, mew=0, alpha=0.45, zorder=1))
        tag(option, axes.plot(x, y, color=colour, lw=1.4))
        tag(option, axes.plot(x[-1], y[-1], zorder=4, clip_on=False, **_look(option)))
    _legend(axes, runs)
    caption = f"Each option's median path, ending in {runs.years[-1]} at the large mark."
    caption += " Dots are single replicates in that year; any above the scale lie on its top." * (
        spawning.shape[1] > 1
    )
    return Plot(figure, caption, data={"view": str(view)})


def trade_off_plot(runs: Performance, view: int) -> Plot:
    """What each option lands, against the stock that it leaves."""
    catch, label, unit = runs.catch.sum(axis=(-2, -1)).mean(axis=-1), runs.basis.label(), None
    spawning = runs.spawning[:, :, -1].sum(axis=-1)
    if np.isfinite(over_msy := runs.spawning_over("msy")[..., -1]).any():
        spawning, label, unit = over_msy, "SSB/SSB_MSY", 1.0
    figure, axes = new_plot(
        "Mean catch (tonnes a year)",
        f"Final {label}",
        "Trade-off",
        height=4.2,
    )
    xs, ys = (runs.quantiles(values, [0.05, 0.5, 0.95]).T for values in (catch, spawning))
    xs[:, 1] = runs.mean(catch)  # the median of a quota's catch would hide its collapses
    tag = _Tags(f"trade{view}")
    for option, (x, y) in enumerate(zip(xs, ys, strict=True)):
        bars = axes.plot(x, y[[1, 1, 1]], x[[1, 1, 1]], y, color=colour_of(option), lw=1, alpha=0.6)
        tag(option, [*bars, *axes.plot(x[1], y[1], zorder=4, clip_on=False, **_look(option))])
    if unit is not None:
        axes.axhline(unit, color=INK, lw=0.8, ls="--")
    axes.margins(x=0.06)
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", nbins=5)
    _legend(axes, runs)
    caption = "Up is a larger stock, and right is more catch."
    caption += " Marks are the mean catch and the median stock; lines span 90% of replicates." * (
        catch.shape[1] > 1
    )
    return Plot(figure, caption, data={"view": str(view)})


def maps(runs: Performance) -> list[Plot]:
    """Where each option gains and loses SSB and catch."""
    amounts = {
        "final SSB": runs.mean(runs.spawning[:, :, -1]),
        "mean catch": runs.mean_catch.sum(axis=1),
    }
    return change_maps(runs, amounts)


def change_maps(runs: Performance, amounts: Mapping[str, Floats]) -> list[Plot]:
    """Each option's amounts (option, region) against the first's, on scales that all share."""
    dataset = runs.dataset
    if "outlines" not in dataset.attrs or dataset.sizes["region"] == 1:
        return []
    shown = range(1, min(len(runs.options), MAX_MAPPED + 1))
    plots = []
    for option in shown:
        for what, values in amounts.items():
            gains = 100 * change_from_first(values)
            # No loss exceeds 100%, and a larger gain would make every loss look pale.
            reach = np.clip(np.nan_to_num(abs(gains[shown])).max(), 1, 100)
            title = f"{short_name(runs.options[option])}: {what}"
            figure = map_figure(
                dataset, title, values=gains[option], label="Change (%)", limits=(-reach, reach)
            )
            caption = f"Against {runs.options[0]}: blue is a gain, and red a loss."
            caption += " Gains above 100% have the darkest blue." * bool(
                (gains[option] > 100).any()
            )
            plots.append(Plot(figure, caption, data={"option": str(option)}))
    return plots

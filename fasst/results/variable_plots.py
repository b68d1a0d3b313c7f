"""Plots of result variables that the reports of several models share."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fasst.results.plots import (
    COLOURS,
    DASHED,
    INK,
    MAX_NAMED,
    draw_lines,
    draw_stack,
    new_plot,
    start_at_zero,
)
from fasst.results.report import Plot
from fasst.results.rounding import fish_unit
from fasst.results.summary import share
from fasst.results.variables import axis_label


def curve_plot(
    x: xr.DataArray, y: xr.DataArray, title: str, scales: str = "linear linear"
) -> tuple[Figure, Axes]:
    """One variable against another; `scales` names those of the two axes."""
    figure, axes = new_plot(axis_label(x), axis_label(y), title)
    x_scale, y_scale = scales.split()
    if y_scale == "log" and (y > 0).any():
        y = y.where(y > 0)
        axes.set_yscale("log")
    axes.plot(x, y, color=COLOURS[0], lw=1.6)
    axes.set_xscale(x_scale)
    return figure, axes


def yearly_stack(amounts: xr.DataArray, by: str, title: str) -> Plot:
    """Catch or recruits along `year`, stacked along `by`."""
    years, names = amounts["year"].values, amounts[by].values
    in_fish = amounts.name in ("recruits", "catch_numbers")
    what = "Recruits" if amounts.name == "recruits" else "Catch"
    unit, scale = fish_unit(float(amounts.sum(by).max())) if in_fish else ("tonnes", 1.0)
    figure, axes = new_plot("Year", f"{what} ({unit} a year)", title)
    series = amounts.transpose(by, "year") / scale
    draw_stack(axes, np.append(years, years[-1] + 1), series, names, edges=True)
    noun = "The fish that enter the stock" if what == "Recruits" else "What was landed"
    return Plot(figure, f"{noun} in each year{stacked_by(names, by)}")


def stacked_by(names: np.ndarray, by: str) -> str:
    """The end of a stack's caption."""
    return f", stacked by {by}." if 1 < len(names) <= MAX_NAMED else "."


def depletion_plot(
    spawning: xr.DataArray,
    against: xr.DataArray,
    label: str,
    title: str,
    caption: str,
    height: float | None = None,
) -> Plot:
    """Spawning biomass as a percentage of another, for each region and for the whole stock."""
    time, regions = spawning["time"], spawning["region"].values
    figure, axes = new_plot("Year", label, title, height=height)
    draw_lines(axes, time, 100 * share(spawning, against).transpose("region", "time"), regions)
    if len(regions) > 1:
        whole = share(spawning.sum("region"), against.sum("region"))
        axes.plot(time, 100 * whole, color=INK, lw=1.4, ls=DASHED)
        caption += " The dashed line is the whole stock."
    start_at_zero(axes, at_least=100)
    return Plot(figure, caption)

"""Samples of stock composition beside what the fitted model expects of them."""

import numpy as np
import pandas as pd

from fasst.results.intervals import Z_95
from fasst.results.panels import panel_pages
from fasst.results.plots import COLOURS, GREY, short_name
from fasst.results.report import Block


def stock_composition_plots(name: str, rows: pd.DataFrame) -> list[Block]:
    """The shares and their residuals through time, from a set's rows of residuals.csv."""
    names = list(rows["population"].unique())
    colours = {population: COLOURS[i % len(COLOURS)] for i, population in enumerate(names)}
    size = rows.groupby("unit")["observed"].transform("sum")
    rows = rows.assign(middle=rows["time"] + rows["duration"] / 2, size=size)
    series = dict(list(rows.groupby("series")))
    caption = "Points are samples and lines are the fit."
    fits, panels = panel_pages(series, ("Year", "Share of fish (%)", f"{name}: fit", caption))
    for axes, own in panels:
        for population, colour in colours.items():
            one = own[own["population"] == population]
            sums = one.groupby("middle")[["expected", "size"]].sum()
            axes.plot(one["middle"], 100 * one["observed"] / one["size"], "o", color=colour, ms=3)
            line = 100 * sums["expected"] / sums["size"]
            axes.plot(line.index, line, color=colour, marker="_" * (len(line) == 1), ms=16)
        axes.set_ylim(-2, 102)
    caption = "Pearson residuals of each sample. 95% of them should lie in the band."
    words = "Year", "Residual (sd)", f"{name}: residuals", caption
    residuals, residual_panels = panel_pages(series, words)
    for axes, own in residual_panels:
        # Of two populations, the second's residuals mirror the first's.
        shown = own if len(names) > 2 else own[own["population"] == names[0]]
        axes.axhspan(-Z_95, Z_95, color=GREY, alpha=0.2, lw=0)
        axes.scatter(shown["middle"], shown["residual"], 12, shown["population"].map(colours), lw=0)
        reach = 1.1 * max(3.0, np.nan_to_num(shown["residual"].abs().max()))
        axes.set_ylim(-reach, reach)
    key = panels[0][0].lines[::2]
    for plots, count in ((fits, len(names)), (residuals, len(names) if len(names) > 2 else 1)):
        for plot in plots:
            labels = [short_name(population) for population in names[:count]]
            plot.figure.legend(key[:count], labels, loc="outside upper right", ncols=min(count, 4))
    return [*fits, *residuals]

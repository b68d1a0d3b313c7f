"""A wide figure of small plots that share their labels."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fasst.results.plots import Names, add_title, new_figure, plot_style, short_name

MAX_PANELS = 24


def new_panels(x_label: str, y_label: str, title: str, names: Names) -> tuple[Figure, list[Axes]]:
    """One pair of axes for each name, up to `MAX_PANELS`. A single one is of half the width."""
    names = list(names)[:MAX_PANELS]
    columns = len(names) if len(names) <= 4 else 3 if len(names) in (5, 6, 9) else 4
    rows = math.ceil(len(names) / columns)
    with plot_style():
        figure = new_figure(wide=len(names) > 1, height=1.0 + 1.9 * rows)
        add_title(figure, title)
        figure.supxlabel(x_label, fontsize=9)
        figure.supylabel(y_label, fontsize=9)
        panels = [figure.add_subplot(rows, columns, i + 1) for i in range(len(names))]
        for axes, name in zip(panels, names, strict=True):
            axes.set_title(short_name(name), fontsize=9, fontweight="normal")
            years = x_label == "Year"
            axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=years))
            axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return figure, panels


def left_out(names: Names, where: str) -> str:
    """A sentence for the caption, if some names have no panel."""
    more = len(names) - MAX_PANELS
    return f" {more:,} more are not drawn; see {where}." if more > 0 else ""

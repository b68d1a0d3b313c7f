"""Wide figures of small plots that share their labels."""

import math
from collections.abc import Mapping
from typing import TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fasst.results.plots import Names, add_title, new_figure, plot_style, short_name
from fasst.results.report import Plot

MAX_PANELS = 96
"""Of one kind of plot; each takes a tenth of a second to draw."""
_MAX_HEIGHT = 7.6  # inches of panels in one figure; the page would shrink a taller one
Item = TypeVar("Item")


def _figure(names: Names, columns: int, row_height: float, wide: bool) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(len(names) / columns)
    figure = new_figure(wide=wide, height=1.0 + row_height * rows)
    panels = [figure.add_subplot(rows, columns, i + 1) for i in range(len(names))]
    for axes, name in zip(panels, names, strict=True):
        axes.set_title(short_name(name), fontsize=9, fontweight="normal")
    return figure, panels


def panel_pages(
    items: Mapping[str, Item],
    words: tuple[str, str, str, str],
    *,
    columns: int | None = None,
    row_height: float = 1.9,
) -> tuple[list[Plot], list[tuple[Axes, Item]]]:
    """Figures with an empty panel for each named item, and each item beside its panel.

    `words` are the x label, the y label, the title and the caption. Unless `columns` is given, a
    single panel is of half the page's width.
    """
    x_label, y_label, title, caption = words
    names = list(items)[:MAX_PANELS]
    if more := len(items) - len(names):
        caption += f" {more:,} more are not drawn; the files beside this page have them."
    wide = len(names) > 1 or columns is not None
    columns = columns or (len(names) if len(names) <= 4 else 3 if len(names) in (5, 6, 9) else 4)
    per_page = columns * max(int(_MAX_HEIGHT / row_height + 1e-9), 1)
    plots, panels = [], []
    for first in range(0, len(names), per_page):
        with plot_style():
            figure, own = _figure(names[first : first + per_page], columns, row_height, wide)
            add_title(figure, title + " (continued)" * (first > 0))
            figure.supxlabel(x_label, fontsize=9)
            figure.supylabel(y_label, fontsize=9)
        plots.append(Plot(figure, caption, wide=wide))
        panels += own
    for axes in panels:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=x_label == "Year"))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return plots, list(zip(panels, items.values(), strict=False))

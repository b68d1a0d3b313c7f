"""Residuals by year and age, as bubbles."""

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fasst.results.panels import panel_pages
from fasst.results.plots import COLOURS
from fasst.results.report import Plot

ABOVE, BELOW = COLOURS[5], COLOURS[0]
"""The colours of observations above and below what was expected."""
LARGEST_RESIDUAL = 4.0
_KEY = (-3, -2, -1, 1, 2, 3)
_CROWDED = 1500  # more bubbles than this in a panel are drawn as an image
_WIDTH = 730.0  # points, of a panel across the whole page


def bubble_plots(residuals: pd.DataFrame, title: str, caption: str) -> list[Plot]:
    """A panel for each `series`, with a bubble for each `residual` at its `time` and `age`."""
    times, ages = (np.unique(residuals[name]) for name in ("time", "age"))
    year_step, age_step = (np.diff(x).min() if len(x) > 1 else 1.0 for x in (times, ages))
    across, up = np.ptp(times) / year_step + 2, np.ptp(ages) / age_step + 1.6
    columns = 2 if across <= 32 and residuals["series"].nunique() > 1 else 1
    height = float(np.clip(0.5 + 0.24 * up, 1.5, 4.5))  # inches
    cell = np.clip(min(_WIDTH / columns / across, 72 * (height - 0.4) / up), 5, 16)
    area = 0.55 * cell**2  # of a residual of 1, so that one of 2 about fills its cell
    caption += (
        " Orange is more than expected and blue less. A bubble's area is its size in standard "
        f"deviations, up to {LARGEST_RESIDUAL:g}. A slanting streak is a cohort."
    )
    plots, panels = panel_pages(
        dict(list(residuals.groupby("series"))),
        ("Year", "Age (years)", title, caption),
        columns=columns,
        row_height=height,
    )
    for axes, rows in panels:
        axes.scatter(
            rows["time"],
            rows["age"],
            s=area * rows["residual"].abs().clip(upper=LARGEST_RESIDUAL),
            c=np.where(rows["residual"] > 0, ABOVE, BELOW).tolist(),
            alpha=0.6,
            lw=0,
            rasterized=len(rows) > _CROWDED,
        )
        axes.set_xlim(times[0] - year_step, times[-1] + year_step)
        axes.set_ylim(ages[0] - 0.8 * age_step, ages[-1] + 0.8 * age_step)
        axes.xaxis.set_major_locator(MaxNLocator(12 // columns, steps=[1, 2, 5, 10], integer=True))
        axes.set_yticks(ages[:: -(-len(ages) // 12)])
    look = {"marker": "o", "ls": "", "mew": 0, "alpha": 0.6}
    key = [
        Line2D([], [], color=ABOVE if r > 0 else BELOW, ms=np.sqrt(area * abs(r)), **look)  # type: ignore[arg-type]
        for r in _KEY
    ]
    for plot in plots:
        labels = [f"{size:+d}" for size in _KEY]
        plot.figure.legend(key, labels, loc="outside upper right", ncols=len(key), columnspacing=1)
    return plots

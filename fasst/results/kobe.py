"""The Kobe plot: F/F_MSY against SSB/SSB_MSY."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from fasst.results.intervals import QUADRANTS
from fasst.results.plots import BACKING, COLOURS, INK, new_plot

_GREEN, _YELLOW, _ORANGE, _RED = "#d3ebd5", "#fdf3c4", "#fde0bf", "#f6cfcc"
_MAX_SHOWN = 6.0  # a collapse sends F/F_MSY so high that all else would be a dot


def kobe_axes(spawning: ArrayLike, fishing: ArrayLike, title: str) -> tuple[Figure, Axes]:
    """Empty axes with the four quadrants, large enough for these ratios."""
    figure, axes = new_plot("SSB/SSB_MSY", "F/F_MSY", title, height=4.2)
    right, top = (max(2.0, 1.08 * np.nanmax(np.asarray(values))) for values in (spawning, fishing))
    top = min(top, _MAX_SHOWN)
    for x, y, colour in ((1, 0, _GREEN), (0, 0, _YELLOW), (1, 1, _ORANGE), (0, 1, _RED)):
        width, height = right - 1 if x else 1, top - 1 if y else 1
        axes.add_patch(Rectangle((x, y), width, height, color=colour, lw=0, zorder=0))
    axes.axhline(1, color=INK, lw=0.6)
    axes.axvline(1, color=INK, lw=0.6)
    axes.set(xlim=(0, right), ylim=(0, top))
    axes.grid(False)
    return figure, axes


def within(axes: Axes, fishing: ArrayLike) -> np.ndarray:
    """Ratios of F, with those off the scale drawn at its top."""
    return np.minimum(fishing, axes.get_ylim()[1])


def kobe_track(
    years: np.ndarray, spawning: np.ndarray, fishing: np.ndarray, title: str = "Kobe plot"
) -> tuple[Figure, Axes]:
    """One stock's path: each year's F, against the SSB of its status."""
    figure, axes = kobe_axes(spawning, fishing, title)
    fishing = within(axes, fishing)
    axes.plot(spawning, fishing, color=INK, lw=0.9, marker="o", ms=2.2, clip_on=False)
    # One year is written below its point and one above, since the two may lie together.
    below = -12 if fishing[0] > 0.08 * axes.get_ylim()[1] else 7  # not over the axis's numbers
    for index, colour, rise in ((0, "white", below), (-1, COLOURS[0], 7)):
        point = spawning[index], fishing[index]
        axes.plot(*point, marker="o", ms=8, mfc=colour, mec=INK, clip_on=False)
        shift, side = (-6, "right") if point[0] > 0.12 * axes.get_xlim()[1] else (6, "left")
        place = {"xytext": (shift, rise), "textcoords": "offset points", "ha": side}
        axes.annotate(str(years[index]), point, fontweight="bold", bbox=BACKING, **place)  # type: ignore[arg-type]
    return figure, axes


def quadrant(spawning: float, fishing: float) -> str:
    """A status in a sentence."""
    overfished, overfishing = spawning < 1, fishing > 1
    return (
        f"The stock is in the {QUADRANTS[2 * overfished + overfishing]} quadrant: SSB is "
        f"{'below' if overfished else 'above'} SSB_MSY, and F is "
        f"{'above' if overfishing else 'below'} F_MSY."
    )

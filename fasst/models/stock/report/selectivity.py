"""The fleets' selectivity, by length or by age as each is given."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from fasst.models.stock.equations.model import StockModel
from fasst.processes.arrays import Array
from fasst.results.plots import COLOURS, DASHED, MAX_NAMED, add_legend, new_plot, start_at_zero
from fasst.results.report import Block, Plot

_MAX_CURVES = 40  # of one fleet and sex, in the last year and again in the earlier ones
_MAX_FLEETS = 4 * MAX_NAMED


def _distinct(curves: Array) -> Array:
    """Some of the different rows of an array (..., size)."""
    rows = np.unique(curves.reshape(-1, curves.shape[-1]), axis=0)
    return rows[:: -(-len(rows) // _MAX_CURVES)]


def _draw_fleet(
    axes: Axes, x: Array, curves: Array, latest: Array, colour: str, sexes: int
) -> set[str]:
    """Draw curves (period, region, kind, size), and give the caption's sentences about them."""
    remarks = set()
    by_kind = curves.shape[2] > 1
    curves = curves.reshape(len(curves), -1, sexes if by_kind else 1, curves.shape[-1])
    sexes = 2 if np.ptp(curves, axis=2).any() else 1
    for sex in range(sexes):
        style = DASHED if sex else "solid"
        now, ever = _distinct(curves[latest, :, sex]), _distinct(curves[:, :, sex])
        if ever.shape != now.shape or (ever != now).any():
            points = np.stack(np.broadcast_arrays(x, ever), axis=-1)
            faint = LineCollection(list(points), colors=colour, lw=0.7, ls=style, alpha=0.3)
            axes.add_collection(faint)
            remarks.add("Faint lines are earlier years.")
        axes.plot(x, now.T, color=colour, lw=1.6, ls=style, marker="." * (len(x) <= 16))
        if len(now) > 1:
            remarks.add("A fleet has a line for each season, region or population that differs.")
    return remarks | ({"Males are dashed."} if sexes == 2 else set())


def _plot(
    axis: str, x: Array, by_fleet: dict[str, tuple[Array, str]], latest: Array, sexes: int
) -> Plot:
    label = "Length (cm)" if axis == "length" else "Age (years)"
    figure, axes = new_plot(label, "Selectivity (times the fleet's F)", f"Selectivity at {axis}")
    remarks, handles = set(), []
    for curves, colour in by_fleet.values():
        remarks |= _draw_fleet(axes, x, curves, latest, colour, sexes)
        handles += axes.plot([], [], color=colour, lw=1.6)
    axes.margins(x=0.02)
    start_at_zero(axes)
    add_legend(axes, handles, list(by_fleet))
    return Plot(figure, " ".join(["In the last year.", *sorted(remarks)]))


def selectivity_plots(model: StockModel, fleets: Sequence[str]) -> list[Block]:
    """A plot by length and one by age, each of the fleets whose curve varies that way.

    A curve that varies both ways is shown at its highest along the other axis.
    """
    grid, schedule = model.grid, (model.spread or model).fleets.selectivity
    latest = np.unique(schedule.period[-model.calendar.steps_per_year :])
    plots: list[Block] = []
    for first in range(0, min(len(fleets), _MAX_FLEETS), MAX_NAMED):
        for axis, x, own, other in (
            ("length", grid.lengths, -1, -2),
            ("age", grid.class_ages, -2, -1),
        ):
            by_fleet = {}
            for index, colour in zip(range(first, len(fleets)), COLOURS, strict=False):
                curves = schedule.values[:, :, index % schedule.values.shape[2]]
                if np.ptp(curves, axis=own).any():
                    by_fleet[fleets[index]] = curves.max(axis=other), colour
            plots += [_plot(axis, x, by_fleet, latest, grid.sexes)] if by_fleet else []
    return plots

"""Observations beside what the fitted model expects of them."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fasst.results.intervals import Z_95
from fasst.results.panels import left_out, new_panels
from fasst.results.plots import COLOURS, GREY, INK, new_plot, start_at_zero
from fasst.results.report import Block, Plot, Section

_ABOVE, _BELOW = COLOURS[5], COLOURS[0]
_CROWDED = 400  # more marks than this are drawn as an image
_LARGEST_RESIDUAL = 4.0
_BINS = {"length": "Length (cm)", "age": "Age (years)"}


@dataclass(frozen=True)
class FittedSet:
    """One set of observations, ready to be drawn."""

    kind: str
    name: str
    rows: pd.DataFrame
    """Its rows of residuals.csv, with the name of each one's `series`."""
    series: pd.DataFrame
    """Series, time, duration, observed, expected, sd and residual; in logs if `lognormal`."""
    lognormal: bool
    bin_column: str | None
    label: str
    """What the series measure."""


def _panels(
    found: FittedSet, frame: pd.DataFrame, x: str, y: str, what: str, caption: str
) -> tuple[Plot, list[tuple[Axes, pd.DataFrame]]]:
    groups = dict(list(frame.groupby("series")))
    figure, panels = new_panels(x, y, f"{found.name}: {what}", list(groups))
    plot = Plot(figure, caption + left_out(list(groups), "residuals.csv"), wide=len(panels) > 1)
    return plot, list(zip(panels, groups.values(), strict=False))


def _middle(rows: pd.DataFrame) -> pd.Series:
    return rows["time"] + rows["duration"] / 2


def _points_and_line(axes: Axes, x: pd.Series, observed: pd.Series, expected: pd.Series) -> None:
    axes.plot(x, observed, "o", color=INK, ms=3 if len(x) < 60 else 1.6)
    axes.plot(x, expected, color=COLOURS[0], lw=1.6, marker="_" if len(x) == 1 else "", ms=16)


def _through_time(found: FittedSet) -> list[Block]:
    caption = "Points are observed and the line is the fit. 95% of points should lie in the band."
    fit, panels = _panels(found, found.series, "Year", found.label, "fit", caption)
    plain = np.exp if found.lognormal else np.positive
    for axes, rows in panels:
        ends = (plain(rows["expected"] + side * Z_95 * rows["sd"]).clip(0) for side in (-1, 1))
        if len(rows) > 1:
            axes.fill_between(_middle(rows), *ends, color=COLOURS[0], alpha=0.18, lw=0)
        else:
            axes.vlines(_middle(rows), *ends, color=COLOURS[0], alpha=0.18, lw=16)
        _points_and_line(axes, _middle(rows), plain(rows["observed"]), plain(rows["expected"]))
        if found.lognormal or found.kind == "tags":
            start_at_zero(axes)
    caption = "Observed less expected. Long stretches on one side show what the model misses."
    residuals, panels = _panels(found, found.series, "Year", "Residual (sd)", "residuals", caption)
    for axes, rows in panels:
        colours = np.where(rows["residual"] > 0, _ABOVE, _BELOW).tolist()
        axes.axhspan(-Z_95, Z_95, color=GREY, alpha=0.2, lw=0)
        axes.vlines(_middle(rows), 0, rows["residual"], colors=colours, lw=2 - (len(rows) > 60))
        reach = 1.05 * max(3.0, rows["residual"].abs().max())
        axes.set_ylim(-reach, reach)
    for axes in (*fit.figure.axes, *residuals.figure.axes):
        series = found.series
        axes.set_xlim(series["time"].min() // 1, np.ceil(_middle(series).max()))
    return [fit, residuals]


def _compositions(found: FittedSet, column: str) -> list[Block]:
    caption = "All samples together. Bars are observed and the line is the fit."
    whole, panels = _panels(found, found.rows, _BINS[column], "Share (%)", "composition", caption)
    edges = np.unique(found.rows[column])
    edges = np.append(edges, 2 * edges[-1] - edges[-2])
    for axes, rows in panels:
        shares = 100 * rows.groupby(column)[["observed", "expected"]].sum() / rows["observed"].sum()
        axes.stairs(shares["observed"], edges, fill=True, color=GREY)
        axes.plot((edges[1:] + edges[:-1]) / 2, shares["expected"], color=COLOURS[0], lw=1.6)
    caption = (
        "Pearson residuals by year: red where more fish were seen than expected, blue where fewer, "
        f"and darkest at {_LARGEST_RESIDUAL:g} standard deviations. A slanting streak is a cohort."
    )
    cells, panels = _panels(found, found.rows, "Year", _BINS[column], "residuals by bin", caption)
    years = np.arange(found.rows["time"].min() // 1, found.rows["time"].max() // 1 + 2)
    for axes, rows in panels:
        # Counts are summed before they are scaled, or one fish in a rare bin would fill its year.
        scale = rows["effective_sample_size"] / rows.groupby("unit")["observed"].transform("sum")
        sums = rows[["observed", "expected"]].mul(scale, axis=0)
        sums = sums.groupby([rows[column], rows["time"] // 1]).sum()
        residual = (sums["observed"] - sums["expected"]) / np.sqrt(sums["expected"])
        grid = residual.unstack().reindex(columns=years[:-1])
        limits = {"vmin": -_LARGEST_RESIDUAL, "vmax": _LARGEST_RESIDUAL}
        axes.pcolormesh(years, edges, grid, cmap="RdBu_r", rasterized=True, **limits)  # type: ignore[arg-type]
        axes.grid(False)
    return [whole, cells]


def _age_by_length(found: FittedSet) -> list[Block]:
    caption = "All years together. Points are observed and the line is the fit."
    labels = "Length bin (lower edge, cm)", "Mean age class (years)"
    plot, panels = _panels(found, found.rows, *labels, "age by length", caption)
    for axes, rows in panels:
        counts = rows[["observed", "expected"]]
        means = counts.mul(rows["age"], axis=0).groupby(rows["length"]).sum()
        means /= counts.groupby(rows["length"]).sum()
        _points_and_line(axes, means.index.to_series(), means["observed"], means["expected"])
    return [plot]


def _tag_totals(found: FittedSet) -> list[Block]:
    rows, counts = found.rows, ["observed", "expected"]
    liberty = ((rows["time"] - rows["released"]) / rows["duration"] + 1 - 1e-6) // 1
    sums = rows.groupby((liberty * rows["duration"]).round(6))[counts].sum()
    figure, axes = new_plot(
        "Years at liberty", "Tags recaptured", f"{found.name}: by time at liberty"
    )
    _points_and_line(axes, sums.index.to_series(), sums["observed"], sums["expected"])
    axes.margins(x=0.03)
    start_at_zero(axes)
    caption = "Points are observed and the line is the fit. Its fall measures mortality and loss."
    sums = rows.groupby(["group", "region"])[counts].sum()
    groups, axes = new_plot("Expected tags", "Observed tags", f"{found.name}: by group and region")
    _scatter(axes, sums["expected"], sums["observed"])
    axes.axline((0, 0), slope=1, color=COLOURS[0], lw=1.2)
    words = "The recaptures of each group in each region, which show how well movement is fitted."
    return [Plot(figure, caption), Plot(groups, words)]


def _scatter(axes: Axes, x: pd.Series, y: pd.Series) -> None:
    axes.scatter(x, y, s=12, color=INK, alpha=0.6, lw=0, rasterized=len(x) > _CROWDED)
    axes.margins(x=0.03)


def _increments(found: FittedSet) -> list[Block]:
    rows = found.rows
    figure, axes = new_plot("Expected (cm)", "Observed (cm)", f"{found.name}: fit")
    _scatter(axes, rows["expected"], rows["observed"])
    axes.axline((0, 0), slope=1, color=COLOURS[0], lw=1.2)
    blocks: list[Block] = [Plot(figure, "Each fish's growth between release and recapture.")]
    for column, label in (
        ("release_length", "Length at release (cm)"),
        ("years_at_liberty", "Years at liberty"),
    ):
        figure, axes = new_plot(label, "Residual (sd)", f"{found.name}: residuals")
        _scatter(axes, rows[column], rows["residual"])
        axes.axhline(0, color=COLOURS[0], lw=1.2)
        blocks.append(Plot(figure, "A trend would mean that the growth curve has the wrong shape."))
    return blocks


def _plots(found: FittedSet) -> list[Block]:
    if found.kind == "growth_increments":
        return _increments(found)
    blocks = _through_time(found)
    if found.kind == "tags":
        return _tag_totals(found) + blocks
    if found.kind == "age_at_length":
        blocks = _age_by_length(found) + blocks
    return blocks + (_compositions(found, found.bin_column) if found.bin_column else [])


def data_sections(sets: list[FittedSet]) -> list[Section]:
    """A section for each kind of data. Sets of one kind stand together."""
    return [
        Section(kind.replace("_", " ").capitalize(), [p for found in alike for p in _plots(found)])
        for kind, alike in groupby(sets, lambda found: found.kind)
    ]

"""Observations beside what the fitted model expects of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fasst.assessment.diagnostics.residuals import series_names
from fasst.assessment.report.bubbles import ABOVE, BELOW, LARGEST_RESIDUAL, bubble_plots
from fasst.assessment.report.samples import sample_panels
from fasst.assessment.report.stock_composition import stock_composition_plots
from fasst.results.intervals import Z_95
from fasst.results.panels import panel_pages
from fasst.results.plots import COLOURS, GREY, INK, new_plot, start_at_zero
from fasst.results.report import Block, Plot, Section

_CROWDED = 400  # more marks than this are drawn as an image
_BINS = {"length": "Length (cm)", "age": "Age (years)", "body_weight": "Weight (kg)"}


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
    pooled: bool = False
    """Whether each series is of all regions together."""
    maps: Sequence[Block] = ()
    """Of the residuals by region, if it is."""

    @property
    def whose(self) -> pd.Series:
        """The name of each row's series, without its age."""
        return series_names(self.rows.drop(columns=["age", *["region"] * self.pooled]))


def _panels(
    found: FittedSet, frame: pd.DataFrame, x: str, y: str, what: str, caption: str
) -> tuple[list[Plot], list[tuple[Axes, pd.DataFrame]]]:
    caption += " All regions are pooled." * found.pooled
    groups = dict(list(frame.groupby("series")))
    in_order = {name: groups[name] for name in sorted(groups, key=_with_numbers_in_order)}
    return panel_pages(in_order, (x, y, f"{found.name}: {what}", caption))


def _with_numbers_in_order(name: str) -> str:
    """A key by which age 10 follows age 9."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)


def _middle(rows: pd.DataFrame) -> pd.Series:
    return rows["time"] + rows["duration"] / 2


def _points_and_line(axes: Axes, x: pd.Series, observed: pd.Series, expected: pd.Series) -> None:
    axes.plot(x, observed, "o", color=INK, ms=3 if len(x) < 60 else 1.6)
    axes.plot(x, expected, color=COLOURS[0], lw=1.6, marker="_" if len(x) == 1 else "", ms=16)


def _span_years(found: FittedSet, axes: Axes) -> None:
    axes.set_xlim(found.series["time"].min() // 1, np.ceil(_middle(found.series).max()))


def _fit_through_time(found: FittedSet) -> list[Plot]:
    caption = "Points are observed and the line is the fit. 95% of points should lie in the band."
    plots, panels = _panels(found, found.series, "Year", found.label, "fit", caption)
    plain = np.exp if found.lognormal else np.positive
    for axes, rows in panels:
        floor = 0 if plain(rows[["observed", "expected"]]).min(axis=None) >= 0 else None
        ends = (plain(rows["expected"] + side * Z_95 * rows["sd"]).clip(floor) for side in (-1, 1))
        if len(rows) > 1:
            axes.fill_between(_middle(rows), *ends, color=COLOURS[0], alpha=0.18, lw=0)
        else:
            axes.vlines(_middle(rows), *ends, color=COLOURS[0], alpha=0.18, lw=16)
        _points_and_line(axes, _middle(rows), plain(rows["observed"]), plain(rows["expected"]))
        if found.lognormal or found.kind == "tags":
            start_at_zero(axes)
        _span_years(found, axes)
    return plots


def _residuals_through_time(found: FittedSet) -> list[Plot]:
    if found.kind.endswith("_at_age"):
        caption = "Observed less expected" + (", in logs." if found.lognormal else ".")
        return bubble_plots(
            found.rows.assign(series=found.whose), f"{found.name}: residuals", caption
        )
    caption = "Observed less expected. Long stretches on one side show what the model misses."
    plots, panels = _panels(found, found.series, "Year", "Residual (sd)", "residuals", caption)
    for axes, rows in panels:
        colours = np.where(rows["residual"] > 0, ABOVE, BELOW).tolist()
        axes.axhspan(-Z_95, Z_95, color=GREY, alpha=0.2, lw=0)
        axes.vlines(_middle(rows), 0, rows["residual"], colors=colours, lw=2 - (len(rows) > 60))
        reach = 1.05 * max(3.0, rows["residual"].abs().max())
        axes.set_ylim(-reach, reach)
        _span_years(found, axes)
    return plots


def yearly_residuals(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The Pearson `residual` of each `series`, year (`time`) and bin of a composition.

    Counts are summed before they are scaled, or one fish in a rare bin would fill its year.
    """
    scale = rows["effective_sample_size"] / rows.groupby("unit")["observed"].transform("sum")
    counts = rows[["observed", "expected"]].mul(scale, axis=0)
    counts["variance"] = counts["expected"] * (
        1 - rows["expected"] / rows.groupby("unit")["expected"].transform("sum")
    )
    sums = counts.groupby([rows["series"], rows["time"] // 1, rows[column]]).sum()
    residual = (sums["observed"] - sums["expected"]) / np.sqrt(sums["variance"])
    return residual.rename("residual").reset_index()


def _residuals_by_size(found: FittedSet, column: str, edges: np.ndarray) -> list[Plot]:
    """Sizes have too many bins for bubbles, so their residuals are shaded cells."""
    caption = (
        "Pearson residuals by year: red where more fish were seen than expected, blue where fewer, "
        f"and darkest at {LARGEST_RESIDUAL:g} standard deviations. A slanting streak is a cohort."
    )
    residuals = yearly_residuals(found.rows, column)
    plots, panels = _panels(found, residuals, "Year", _BINS[column], "residuals by bin", caption)
    years = np.arange(residuals["time"].min(), residuals["time"].max() + 2)
    for axes, rows in panels:
        grid = rows.pivot(index=column, columns="time", values="residual")
        limits = {"vmin": -LARGEST_RESIDUAL, "vmax": LARGEST_RESIDUAL}
        grid = grid.reindex(columns=years[:-1])
        axes.pcolormesh(years, edges, grid, cmap="RdBu_r", rasterized=True, **limits)  # type: ignore[arg-type]
        axes.grid(False)
    return plots


def _compositions(found: FittedSet, column: str) -> list[Block]:
    caption = "All samples together. Bars are observed and the line is the fit."
    plots, panels = _panels(found, found.rows, _BINS[column], "Share (%)", "composition", caption)
    edges = np.unique(found.rows[column])
    edges = np.append(edges, 2 * edges[-1] - edges[-2])
    for axes, rows in panels:
        shares = 100 * rows.groupby(column)[["observed", "expected"]].sum() / rows["observed"].sum()
        axes.stairs(shares["observed"], edges, fill=True, color=GREY)
        axes.plot((edges[1:] + edges[:-1]) / 2, shares["expected"], color=COLOURS[0], lw=1.6)
    if column == "age":
        title, caption = f"{found.name}: residuals by age", "Pearson residuals of each year."
        plots += bubble_plots(yearly_residuals(found.rows, column), title, caption)
    else:
        plots += _residuals_by_size(found, column, edges)
    samples = found.rows
    if found.pooled:
        keys = dict.fromkeys(["series", "time", *samples.filter(["length"]), column])
        samples = samples.groupby(list(keys))[["observed", "expected"]].sum().reset_index()
    return [*plots, sample_panels(found.name, samples, column, edges)]


def _age_by_length(found: FittedSet) -> list[Block]:
    caption = "All years together. Points are observed and the line is the fit."
    labels = "Length bin (lower edge, cm)", "Mean age class (years)"
    plots, panels = _panels(found, found.rows, *labels, "age by length", caption)
    for axes, rows in panels:
        counts = rows[["observed", "expected"]]
        means = counts.mul(rows["age"], axis=0).groupby(rows["length"]).sum()
        means /= counts.groupby(rows["length"]).sum()
        _points_and_line(axes, means.index.to_series(), means["observed"], means["expected"])
    return [*plots]


def _size_by_age(found: FittedSet) -> list[Plot]:
    caption = "All years together. Points are observed and the line is the fit."
    frame = found.rows.assign(series=found.whose)
    plots, panels = _panels(found, frame, _BINS["age"], found.label, "fit", caption)
    for axes, rows in panels:
        expected = rows.groupby("age")["expected"].mean()
        _scatter(axes, rows["age"], rows["observed"])
        axes.plot(expected.index, expected, color=COLOURS[0], lw=1.6)
    return plots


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
    if found.kind == "stock_composition":
        return stock_composition_plots(found.name, found.rows)
    if found.kind == "mean_sizes_at_age":
        return [*_size_by_age(found), *_residuals_through_time(found)]
    blocks: list[Block] = [*_fit_through_time(found), *_residuals_through_time(found)]
    if found.kind == "tags":
        return _tag_totals(found) + blocks
    if found.kind == "age_at_length":
        blocks = _age_by_length(found) + blocks
    return blocks + (_compositions(found, found.bin_column) if found.bin_column else [])


def data_sections(sets: list[FittedSet]) -> list[Section]:
    """A section for each kind of data. Sets of one kind stand together."""
    return [
        Section(
            kind.replace("_", " ").capitalize(), [p for s in alike for p in (*s.maps, *_plots(s))]
        )
        for kind, alike in groupby(sets, lambda found: found.kind)
    ]

"""The report of a study of one spectrum: yield against its effect."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.models.spectra.report import size_range_in_words
from fasst.results.plots import (
    COLOURS,
    INK,
    MAX_NAMED,
    add_legend,
    draw_lines,
    new_plot,
    start_at_zero,
)
from fasst.results.report import Block, Plot, Section, Table, Text
from fasst.results.summary import share, yearly_totals
from fasst.results.variables import axis_label, unit_in_words

_EFFECTS = {
    "biomass_over_no_fishing": ("Biomass over unfished", "What is left in the water."),
    "slope_change": ("Change in slope", "Below 0, large fish have become rarer than small ones."),
    "curvature_change": ("Change in curvature", "Below 0, the spectrum bends down at large sizes."),
    "biomass_cv": ("Variation of biomass", "Its standard deviation through time, over its mean."),
}
_DEEPEST = 1e-3


def _trade_off(table: pd.DataFrame, effect: str, yield_label: str) -> Plot:
    """A line for each sweep, whose options differ only in their last number; else a point."""
    label, caption = _EFFECTS[effect]
    figure, axes = new_plot(label, yield_label, f"Yield against {label.lower()}")
    swept = table["value"].notna()
    family = table["option"].where(~swept, table["option"].str.rsplit("_", n=1).str[0])
    lines = {}
    for index, (name, rows) in enumerate(table.groupby(family, sort=False)):
        colour = COLOURS[index % len(COLOURS)]
        (lines[name],) = axes.plot(rows[effect], rows["mean_catch"], "o-", ms=5, color=colour)
        for _, row in rows[rows["value"].notna()][:: 1 + len(rows) // 9].iterrows():
            place = row[effect], row["mean_catch"]
            axes.annotate(f"{row['value']:g}", place, (4, 5), textcoords="offset points", size=8)
    axes.margins(0.08)
    if len(lines) <= MAX_NAMED:
        add_legend(axes, list(lines.values()), list(lines))
    return Plot(figure, caption)


def _lines(series: xr.DataArray, label: str, title: str, caption: str) -> Plot:
    along = series[series.dims[1]]
    figure, axes = new_plot("Year" if along.name == "year" else axis_label(along), label, title)
    draw_lines(axes, along, series, series["option"].values)
    if along.name == "weight":
        axes.set_xscale("log")
    if along.name in ("weight", "size"):
        axes.axhline(1, color=INK, ls=":")
        if 100 * series.min() < series.max():
            axes.set_yscale("log")
    elif series.name == "catch":
        start_at_zero(axes)
    return Plot(figure, caption)


def study_sections(dataset: xr.Dataset, table: pd.DataFrame) -> list[Section]:
    """The sections of report.html."""
    mean = dataset.mean("replicate", keep_attrs=True)
    unit = unit_in_words(dataset["catch"].attrs["units"])
    yield_label = f"Yield ({unit} a year)" if unit else "Yield (per year)"
    headers = {"option": "Option", "mean_catch": yield_label, "slope": "Slope"}
    headers |= {name: label for name, (label, _) in _EFFECTS.items()}
    shown = table.drop(columns="value").rename(columns=headers)
    brief: list[Block] = [
        Text(
            "Figures are means over the second half of the projection, against the same spectrum "
            f"had it never been fished. Its shape is measured {size_range_in_words(dataset)}."
        ),
        Table(shown.assign(Measures=dataset["measures"].values)),
    ]
    size = mean["mean_density"].dims[1]
    fish = mean.sel({size: slice(*dataset.attrs["shown_range"])})
    relative = share(fish["mean_density"], fish["mean_density_no_fishing"])
    left = share(mean["biomass"], mean["biomass_no_fishing"])
    catch = yearly_totals(mean["catch"])
    detail = [
        _lines(
            np.maximum(relative, _DEEPEST),  # type: ignore[arg-type]
            "Density over unfished",
            "Effect by size",
            f"Above 1, a size gains from fishing. Lines stop falling at {_DEEPEST:g}.",
        ),
        _lines(catch, yield_label, "Yield", "What is landed in each year."),
        _lines(left, "Biomass over unfished", "Biomass", "From the end of the scenario."),
        _lines(mean["slope"], "Slope", "Slope", "Of ln(density) against ln(size)."),
    ]
    return [
        Section("Options", brief),
        Section("Yield and its price", [_trade_off(table, name, yield_label) for name in _EFFECTS]),
        Section("By size and through time", detail),
    ]

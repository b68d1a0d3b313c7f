"""How the fleets fare: their effort and earnings, the quota they leave, and what stops them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.patches import Patch

from fasst.management.report.performance import Floats, Performance, by_species
from fasst.management.report.plots import MAX_MAPPED, change_maps, colour_of
from fasst.management.report.tables import gain_cells
from fasst.results.flows import map_figure
from fasst.results.plots import COLOURS, add_legend, new_plot, short_name, use_whole_years
from fasst.results.report import Block, Plot, Table, Text
from fasst.results.rounding import percent
from fasst.results.summary import ratio

_MAX_FLEETS_PLOTTED = 8
_TINT = 0.45  # as a map pales its colours
_NO_QUOTA, _OTHERS = "no quota", "other stocks"
_GREYS = {_NO_QUOTA: "#dde3e7", _OTHERS: "#8a979f"}
_EXPLANATION = (
    "Effort is against each fleet's own in the reference years. A fleet is stopped by the stock "
    "whose quota sets its effort: under a first quota, that is its choke species. Figures are "
    "yearly means over all years and replicates."
)


def _each_stock(dataset: xr.Dataset, name: str) -> Floats:
    """The mean over the runs of a variable, (option, year, fleet, species)."""
    return np.stack([runs.mean(runs.values(name)) for runs in by_species(dataset)], axis=-1)


def _stock_names(dataset: xr.Dataset) -> list[str]:
    return [runs.species or "the stock" for runs in by_species(dataset)]


def fleet_blocks(dataset: xr.Dataset) -> list[Block]:
    """The report's section on the fleets; empty if the result does not follow them."""
    if "effort" not in dataset:
        return []
    runs = Performance(dataset)
    effort = runs.mean(runs.values("effort"))
    stopped, unused = (_each_stock(dataset, name) for name in ("stopped_by", "unused_quota"))
    stocks, mean_effort = _stock_names(dataset), effort.mean(axis=1).sum(axis=-1)
    tables = [_table(runs, [percent(row) for row in mean_effort], "Effort by fleet.")]
    if stopped.any():
        cells = [[_stoppers(own, stocks) for own in row] for row in stopped.mean(axis=1)]
        tables.append(_table(runs, cells, "What stops each fleet, and how often."))
    if unused.any():
        by_year = unused.mean(axis=1)
        tables.append(_table(runs, by_year.sum(axis=-1), "Unused quota by fleet, in tonnes."))
        tables.append(_table(runs, by_year.sum(axis=1), "The same by stock.", stocks))
    for name in ("revenue", "profit"):
        if name in dataset:
            money = runs.mean(runs.values(name)).mean(axis=1).sum(axis=-1)
            caption = f"{name.capitalize()} by fleet, and the change from {runs.options[0]}."
            tables.append(_table(runs, gain_cells(money), caption))
    plots = _effort_plots(runs, effort.sum(axis=-1))
    return [Text(_EXPLANATION), *tables, *plots, *_maps(runs, effort, stopped, unused)]


def _table(runs: Performance, cells: Any, caption: str, columns: Sequence[str] = ()) -> Table:
    frame = pd.DataFrame(cells, columns=columns or runs.dataset["fleet"].values)
    frame.insert(0, "Option", runs.options, allow_duplicates=True)
    return Table(frame, caption, {"rows": "options", "numbers": ""})


def _stoppers(shares: Floats, stocks: Sequence[str]) -> str:
    """The two commonest, as in "cod 80%, hake 15%"."""
    commonest = [index for index in np.argsort(-shares, kind="stable")[:2] if shares[index] > 0]
    words = zip(commonest, percent(shares[commonest]), strict=True)
    return ", ".join(f"{stocks[index]} {share}" for index, share in words) or _NO_QUOTA


def _effort_plots(runs: Performance, effort: Floats) -> list[Plot]:
    """One for each of the fleets that landed most."""
    landed = runs.mean(runs.values("last_catch"))[0].sum(axis=-1)
    largest = np.sort(np.argsort(-landed, kind="stable")[:_MAX_FLEETS_PLOTTED])
    plots = []
    for fleet in largest[effort[..., largest].any(axis=(0, 1))]:
        name = runs.dataset["fleet"].values[fleet]
        figure, axes = new_plot("Year", "Effort (% of the usual)", short_name(name))
        lines = []
        for option, series in enumerate(100 * effort[..., fleet]):
            lines += axes.plot(runs.years, series, "o-", color=colour_of(option), ms=3, lw=1.6)
            lines[-1].set_gid(f"option-{option}-effort{fleet}-0")
        axes.set_ylim(bottom=0)
        use_whole_years(axes)
        if len(lines) <= len(COLOURS):
            add_legend(axes, lines, runs.options)
        plots.append(Plot(figure, f"The mean effort of {name}."))
    return plots


def _maps(runs: Performance, effort: Floats, stopped: Floats, unused: Floats) -> list[Plot]:
    """Fleets have no common unit of effort, so each counts as much as it last landed."""
    dataset = runs.dataset
    if "outlines" not in dataset.attrs or dataset.sizes["region"] == 1:
        return []
    weighted = effort * runs.mean(runs.values("last_catch"))[0].sum(axis=-1)[:, None]
    amounts = {"effort": weighted.sum(axis=(1, 2))}
    if "revenue" in dataset:
        amounts["revenue"] = runs.mean(runs.values("revenue")).sum(axis=(1, 2))
    plots = change_maps(runs, amounts)

    where = np.nan_to_num(ratio(effort, effort.sum(axis=-1, keepdims=True)))
    left = np.einsum("oyfr,oyfs->or", where, unused) / len(runs.years)
    outcomes = np.concatenate([stopped, 1 - stopped.sum(axis=-1, keepdims=True)], axis=-1)
    by_region = np.einsum("oyfr,oyfs->ors", weighted, outcomes)
    palette = _palette(_stock_names(dataset), stopped.sum(axis=(0, 1, 2)))
    for option, name in enumerate(runs.options[:MAX_MAPPED]):
        shown = {"option": str(option)}
        if stopped[option].any():
            figure = _stopper_map(dataset, name, by_region[option], palette)
            caption = "The stock that most often stops the fleets that fish in each region."
            plots.append(Plot(figure, caption, data=shown))
        if left[option].any():
            title, label = f"{short_name(name)}: unused quota", "Tonnes a year"
            figure = map_figure(
                dataset, title, values=left[option], label=label, limits=(0, left.max())
            )
            plots.append(Plot(figure, "Each fleet's, spread as its effort is.", data=shown))
    return plots


def _palette(stocks: Sequence[str], how_often: Floats) -> list[tuple[str, str]]:
    """The label and the colour of each stock, and last of none. Rare ones share a grey."""
    commonest = sorted(np.argsort(-how_often, kind="stable")[: len(COLOURS)])
    own = {
        index: (stocks[index], colour) for index, colour in zip(commonest, COLOURS, strict=False)
    }
    others = _OTHERS, _GREYS[_OTHERS]
    return [*(own.get(i, others) for i in range(len(stocks))), (_NO_QUOTA, _GREYS[_NO_QUOTA])]


def _stopper_map(
    dataset: xr.Dataset, option: str, by_region: Floats, palette: Sequence[tuple[str, str]]
) -> Any:
    looks = [palette[own.argmax()] if own.any() else ("not fished", "white") for own in by_region]
    title = f"{short_name(option)}: stopped by"
    figure = map_figure(dataset, title, colours=[colour for _, colour in looks])
    key = dict(looks)
    swatches = [
        Patch(facecolor=(colour, _TINT), edgecolor=_GREYS[_OTHERS]) for colour in key.values()
    ]
    add_legend(figure.axes[0], swatches, list(key))
    return figure

"""The report of a community's analysis: long-run states, bifurcation diagrams and regime maps."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from fasst.models.community.report import spectrum_plot
from fasst.results.plots import (
    COLOURS,
    GREY,
    LOG_DEPTH,
    MAX_NAMED,
    add_legend,
    draw_lines,
    new_plot,
    use_log_scale,
)
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text

_REGIMES = {
    "extinct": GREY,
    "steady": COLOURS[0],
    "cycles": COLOURS[1],
    "two states": COLOURS[3],
    "unsettled": "#eef1f3",
}


def analysis_sections(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Section]:
    """The sections of the report: the long run, the sweep and the theory."""
    sweep = _regime_maps if "second_sweep" in dataset.dims else _bifurcations
    return [
        Section("The long run", _long_run(dataset, facts)),
        Section("Sweep", sweep(dataset) if "first_sweep" in dataset.dims else []),
        Section("Theory", _theory(dataset, facts)),
    ]


def _long_run(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Block]:
    names = list(dataset["species"].values)
    blocks: list[Block] = [
        KeyFigure("Outcome", facts["regime"].replace("_", " ")),
        KeyFigure("Connectance", facts["connectance"]),
        Text(facts["finding"]),
    ]
    for start in dataset["start"].values[: 2 if facts["regime"] == "two_states" else 1]:
        run = dataset.sel(start=start)
        figure, axes = new_plot("Years", "Biomass (tonnes)", f"From a {start} start")
        draw_lines(axes, run["elapsed"], run["last_century"].values.T, names, ordered=True)
        use_log_scale(axes, run["last_century"].values)
        blocks.append(Plot(figure, "The last hundred years of the run."))
        blocks.append(spectrum_plot(run["spectrum"], "Spectra at its end"))
    return blocks


def _scale(axes: Axes, values: np.ndarray, axis: str) -> bool:
    """Make the axis logarithmic if the values span decades, and say whether it is."""
    wide = bool(values.min() > 0 and values.max() > 20 * values.min())
    axes.set(**{f"{axis}scale": "log" if wide else "linear"})
    return wide


def _bifurcations(dataset: xr.Dataset) -> list[Block]:
    x, key = dataset["first_sweep"].values, dataset["first_sweep"].attrs["long_name"]
    names = list(dataset["species"].values)
    blocks: list[Block] = []
    for start in dataset["start"].values[: 2 if dataset["two_states"].any() else 1]:
        run = dataset.sel(start=start)
        figure, axes = new_plot(key, "Biomass (tonnes)", f"From a {start} start")
        draw_lines(axes, x, run["mean_biomass"].values.T, names, ordered=True)
        if len(names) <= MAX_NAMED:
            alive = run.where(run["mean_biomass"] > 0)
            ranges = alive["lowest_biomass"].values.T, alive["highest_biomass"].values.T
            for low, high, colour in zip(*ranges, COLOURS, strict=False):
                axes.fill_between(x, low, high, color=colour, alpha=0.25, lw=0)
        use_log_scale(axes, run["highest_biomass"].values)
        _scale(axes, x, "x")
        blocks.append(Plot(figure, "Mean biomass, and the range over which it cycles."))
        figure, axes = new_plot(key, "Variation of biomass (%)", "Strength of the cycles")
        draw_lines(axes, x, 100 * run["variation"].values.T, names, ordered=True)
        _scale(axes, x, "x")
        blocks.append(Plot(figure, "The standard deviation over the mean."))
    columns = {key: x}
    for start in dataset["start"].values:
        run = dataset.sel(start=start)
        columns[f"From a {start} start"] = run["regime"].values
        columns[f"Species left ({start})"] = (run["mean_biomass"] > 0).sum("species").values
    return [*blocks, Table(pd.DataFrame(columns), "The long run at each value.")]


def _regime_maps(dataset: xr.Dataset) -> list[Block]:
    low = dataset.sel(start="low")
    surer = np.where(
        low["regime"] == "unsettled", dataset["regime"].sel(start="high"), low["regime"]
    )
    regime = np.where(dataset["two_states"], "two states", surer)
    codes = np.vectorize(list(_REGIMES).index)(regime)
    shades = ListedColormap(list(_REGIMES.values()))
    plot, axes, _ = _map(dataset, codes, "Regimes", cmap=shades, vmin=0, vmax=len(_REGIMES) - 1)
    shown = [name for name in _REGIMES if name in regime]
    add_legend(axes, [Patch(color=_REGIMES[name]) for name in shown], shown)
    blocks: list[Block] = [plot]
    alive = (low["mean_biomass"] > 0).sum("species")
    layers = {
        "Variation of biomass (%)": 100 * low["variation"].max("species").where(alive > 0),
        "Total biomass (log₁₀ tonnes)": np.log10(
            low["mean_biomass"].sum("species").where(alive > 0)
        ),
    }
    if dataset.sizes["species"] > 1:
        layers["Species that persist"] = alive
    for title, values in layers.items():
        plot, axes, mesh = _map(dataset, np.asarray(values), f"{title}, low start")
        plot.figure.colorbar(mesh, ax=axes)
        blocks.append(plot)
    return blocks


def _map(
    dataset: xr.Dataset, values: np.ndarray, title: str, **style: Any
) -> tuple[Plot, Axes, Any]:
    first, second = dataset["first_sweep"], dataset["second_sweep"]
    figure, axes = new_plot(first.attrs["long_name"], second.attrs["long_name"], title)
    edges = []
    for axis, points in (("x", first.values), ("y", second.values)):
        logarithmic = _scale(axes, points, axis)
        at = np.log(points) if logarithmic else points
        between = np.concatenate([[2 * at[0] - at[1]], at, [2 * at[-1] - at[-2]]])
        between = (between[1:] + between[:-1]) / 2
        edges.append(np.exp(between) if logarithmic else between)
    axes.grid(visible=False)
    return Plot(figure), axes, axes.pcolormesh(*edges, values.T, **style)


def _theory(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Block]:
    if "theory" not in facts:
        return []
    headers = {
        "species": "Species",
        "critical_kappa": "Least kappa to mature",
        "largest_viable_w_inf": "Largest w_inf on the resource alone (g)",
        "predation_strength": "Predation strength",
        "analytic_slope": "Slope of the analytic spectrum",
    }
    frame = pd.DataFrame(facts["theory"]).rename(columns=headers)
    blocks: list[Block] = [
        Table(
            frame,
            "By equations 5.10, 5.14–5.15 and 5.3 of Pedersen (2006). The last two columns take "
            "the predators to be as abundant as the resource, so they grow with kappa. A strength "
            "far above 1 means that hardly any fish would survive among them.",
        )
    ]
    if "analytic_spectrum" in dataset:
        spectra = dataset["analytic_spectrum"]
        biomass = (spectra * (spectra["weight"] / spectra["weight"][0]) ** 2).values
        if (biomass > LOG_DEPTH).sum(axis=1).max() < 2:  # no line: no fish outlives its first bin
            return blocks
        figure, axes = new_plot("Weight (g)", "Biomass per decade, relative", "Analytic spectra")
        draw_lines(axes, spectra["weight"], biomass, list(spectra["species"].values), ordered=True)
        axes.set_xscale("log")
        use_log_scale(axes, biomass)
        blocks.append(Plot(figure, "Equation 5.4: a sated species in a power-law community."))
    return blocks

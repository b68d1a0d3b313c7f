"""The report of `fasst analyse` for the jump-growth model."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from fasst.models.spectra.report import covariance_plot
from fasst.results.plots import INK, draw_lines, new_plot
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.variables import axis_label

_SWEEPS = {
    "efficiency": ("Efficiency", "K"),
    "log_ratio": ("Log of the preferred mass ratio", "β"),
    "width": ("Diet breadth", "σ"),
}


def _spectra(rates: xr.DataArray, names: Sequence[str], title: str, caption: str) -> Plot:
    """Real parts against wavenumber, as in the paper's figures 1, 2 and 4 to 6."""
    figure, axes = new_plot("Wavenumber", axis_label(rates), title)
    draw_lines(axes, rates["wavenumber"], rates, names)
    if "equation" in rates.dims:  # they lie on each other for long waves
        for drawn in (axes.lines, figure.legends[0].get_lines() if figure.legends else []):
            for line, style in zip(drawn, ("-", "--", ":"), strict=False):
                line.set(linestyle=style, linewidth=2.2)
    axes.axhline(0, color=INK, lw=0.8)
    axes.axvspan(float(rates["wavenumber"][0]), 0.2, color=INK, alpha=0.06, lw=0)
    # Short waves fade ever faster, and would flatten the part that matters.
    depth = 1.2 * float(abs(rates.sel(wavenumber=slice(None, 3))).max())
    highest = max(float(rates.max()), 0.2 * depth)
    axes.set(xscale="log", ylim=(-max(depth, highest), 1.15 * highest))
    return Plot(figure, caption)


def analysis_sections(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Section]:
    """Stability, its sweeps, and noise."""
    stable = facts["stable"]
    brief: list[Block] = [
        KeyFigure("Exponent", f"{facts['exponent']:.4f}"),
        KeyFigure("Unfished steady state", "stable" if stable else "unstable"),
        KeyFigure(
            "Least damped wavenumber" if stable else "Most unstable wavenumber",
            facts["most_unstable_wavenumber"],
        ),
        KeyFigure("Its growth rate", facts["largest_growth_rate"], "per year"),
        _spectra(
            dataset["eigenvalue_real"],
            list(dataset["equation"].values),
            "Eigenvalue spectrum",
            "Waves grow where a line is above 0. Those in the shaded part are longer than any "
            f"real spectrum, and do not count. This scenario uses {facts['equation']}.",
        ),
    ]
    if "noise_covariance" in dataset:
        brief.append(covariance_plot(dataset))
    sweeps: list[Block] = []
    for name, (title, symbol) in _SWEEPS.items():
        rates = dataset["sweep_eigenvalue_real"][dataset["sweep_parameter"] == name]
        if len(rates):
            names = [f"{symbol} = {value:g}" for value in rates["sweep_value"].values]
            sweeps.append(_spectra(rates, names, title, "The other parameters stay as given."))
    if sweeps:
        table = pd.DataFrame(facts["sweep"])
        sweeps.append(Table(table.rename(columns=lambda name: name.replace("_", " ").capitalize())))
    if "noise_covariance" not in dataset and not stable:
        brief.append(Text("Demographic noise has a steady covariance only about a stable state."))
    return [Section("Stability", brief), Section("Sweeps", sweeps)]

"""The report of `fasst analyse` for the Benoît-Rochet model."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from fasst.results.plots import add_legend
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.variable_plots import curve_plot

_HEADERS = (
    "Weight (g)",
    "Age (days)",
    "Growth (g a year)",
    "Ration (g a year)",
    "Mortality (per year)",
    "Life expectancy (days)",
)


def analysis_sections(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Section]:
    """The power law, and the paper's figures 1 and 2 and table 5."""
    weight = dataset["weight"]

    def by_weight(name: str, title: str, caption: str) -> Plot:
        return Plot(curve_plot(weight, dataset[name], title, "log log")[0], caption)

    preference = curve_plot(dataset["log_ratio"], dataset["preference"], "Prey preference")[0]
    young = dataset.isel(weight=weight <= max(1e4, float(weight[40])))
    growth = curve_plot(young["age_at_weight"], young["weight"], "Growth curve")[0]
    food, axes = curve_plot(weight, dataset["ration"], "Ration and growth", "log log")
    axes.plot(weight, dataset["steady_growth"], color="C1", lw=1.6)
    axes.set_ylabel("Weight (g a year)")
    add_legend(axes, axes.lines, ["ration", "growth"])
    steady: list[Block] = [
        KeyFigure("Stationary slope", f"{facts['slope']:.4f}"),
        Text("Without fishing, predation alone keeps this power law as it is."),
        by_weight("steady_density", "Size spectrum", "Fish per m³ per unit of ln(weight)."),
        Plot(preference, "The chance that a predator eats a fish that it meets."),
    ]
    life: list[Block] = [
        Table(pd.DataFrame(facts["life_history"]).set_axis(_HEADERS, axis=1)),
        Plot(growth, "A fish that escapes its predators."),
        Plot(food, "Growth is the ration times the efficiency."),
        by_weight("steady_mortality", "Mortality", "All of it is predation."),
        by_weight("life_expectancy", "Life expectancy", "The mean time left at each weight."),
    ]
    return [Section("Steady state", steady), Section("The life of a fish", life)]

"""The report of `fasst analyse` for the Arino model."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from fasst.results.plots import COLOURS, INK
from fasst.results.report import Block, KeyFigure, Plot, Section, Text
from fasst.results.rounding import format_value
from fasst.results.variable_plots import curve_plot


def _theorem(facts: Mapping[str, Any]) -> str:
    if not facts["bound_applies"]:
        return f"The paper's long-run bound does not apply: {facts['bound_fails_because']}."
    attractor = "holds" if facts["attractor_condition"] else "does not hold, so it proves nothing"
    return (
        f"In the long run the total cannot exceed {format_value(facts['long_run_bound'], 4)}. "
        f"The paper's sufficient condition for a compact attractor {attractor}."
    )


def _branch(dataset: xr.Dataset, facts: Mapping[str, Any]) -> Plot:
    multiplier = dataset["fecundity_multiplier"]
    figure, axes = curve_plot(multiplier, dataset["branch_total"], "Steady states")
    axes.axvline(1, color=INK, ls=":")
    if threshold := facts["threshold_fecundity_multiplier"]:
        axes.plot([0, threshold], [0, 0], color=COLOURS[0], lw=1.6)
    if facts["steady_total"] is not None:
        axes.plot(1, facts["steady_total"], "o", color=COLOURS[1])
    axes.set_xlim(0, min(float(multiplier.max()), 10 * max(1.0, float(multiplier.min()))))
    return Plot(figure, "The branch leaves 0 at the threshold. The dotted line is this scenario.")


def analysis_sections(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Section]:
    """Persistence, the size distributions and the branch of steady states."""

    def figure(label: str, name: str, unit: str = "") -> KeyFigure:
        return (
            KeyFigure(label, "none") if facts[name] is None else KeyFigure(label, facts[name], unit)
        )

    fate = "grows" if facts["persists"] else "dies out"
    state = {True: " The steady state is stable.", False: " The steady state is unstable."}
    brief: list[Block] = [
        figure("Growth rate when sparse", "growth_rate", "per year"),
        figure("Lifetime offspring", "lifetime_offspring"),
        figure("Steady total", "steady_total"),
        figure("Collapse at a fishing mortality of", "collapse_fishing_mortality", "per year"),
        Text(f"A sparse population {fate}.{state.get(facts['stable'], '')} {_theorem(facts)}"),
    ]
    plots: list[Block] = []
    for name, title, caption in (
        ("stable_distribution", "Stable size distribution", "The shape of a sparse population."),
        ("steady_density", "Steady state", "With cannibalism, at the given fecundity."),
    ):
        if name in dataset:
            values = dataset[name].where(dataset[name] > 1e-12 * dataset[name].max())
            plots.append(Plot(curve_plot(dataset["size"], values, title, "linear log")[0], caption))
    if dataset["branch_total"].size > 1:
        plots.append(_branch(dataset, facts))
    return [Section("Persistence", brief), Section("Sizes and steady states", plots)]

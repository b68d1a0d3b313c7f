"""The status of a stock through its history: the Kobe plot and dynamic depletion."""

import numpy as np
import xarray as xr

from fasst.results.kobe import kobe_track, quadrant
from fasst.results.report import Block, KeyFigure, Plot, Section, Text
from fasst.results.summary import share
from fasst.results.variable_plots import depletion_plot

NEVER_FISHED = "SSB (% of SSB without fishing)"
_LEFT_OUT = "This model is too large for {} to be worked out here. `fasst refpoints` gives {}."


def status_sections(status: xr.Dataset | None) -> list[Section]:
    """The section on status. `status` is None for a model that is too large to have one."""
    if status is None:
        return [Section("Status", [Text(_LEFT_OUT.format("its status", "it"))])]
    year, spawning = int(status["year"][-1]), status["spawning_biomass"].sum("region")
    dynamic = share(spawning, status["spawning_biomass_no_fishing"].sum("region"))
    figures: list[Block] = []
    plots: list[Block] = []
    if "msy" in status:
        over_msy = spawning.values[1:] / float(status["spawning_biomass_msy"].sum())
        fishing = status["f_over_f_msy"].values
        figures += [
            KeyFigure("MSY", float(status["msy"]), "tonnes a year"),
            KeyFigure(f"SSB/SSB_MSY, end of {year}", f"{over_msy[-1]:.2f}"),
            KeyFigure(f"F/F_MSY in {year}", f"{fishing[-1]:.2f}"),
        ]
        text = quadrant(over_msy[-1], fishing[-1])
        plots.append(_kobe_plot(status["year"].values, over_msy, fishing))
    else:
        text = status.attrs.get("note") or _LEFT_OUT.format("MSY", "it")
    if np.isfinite(dynamic[-1]):
        label = f"Dynamic depletion, end of {year}"
        figures.append(KeyFigure(label, f"{float(dynamic[-1]):.0%}", "of SSB without fishing"))
        plots.append(_dynamic_depletion_plot(status))
    return [Section("Status", [*figures, Text(text), *plots])]


def _kobe_plot(years: np.ndarray, spawning: np.ndarray, fishing: np.ndarray) -> Plot:
    figure, _ = kobe_track(years, spawning, fishing)
    caption = (
        "Each year's F, and the SSB at its end. MSY is for the mix of fleets, "
        "regions and seasons of the reference years: by default, the last year."
    )
    return Plot(figure, caption)


def _dynamic_depletion_plot(status: xr.Dataset) -> Plot:
    return depletion_plot(
        status["spawning_biomass"],
        status["spawning_biomass_no_fishing"],
        NEVER_FISHED,
        "Dynamic depletion",
        "Against the SSB with the same recruitment deviations and no fishing (dynamic B0).",
        height=4.2,
    )

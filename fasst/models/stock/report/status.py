"""The status of a stock through its history: the Kobe plot and dynamic depletion."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.report.populations import population_status_section
from fasst.models.stock.report.recruitment import stock_recruit_plots
from fasst.models.stock.report.selectivity import selectivity_plots
from fasst.results.kobe import kobe_track, quadrant
from fasst.results.report import Block, KeyFigure, Plot, Section, Text
from fasst.results.ssb_basis import SsbBasis
from fasst.results.summary import share
from fasst.results.variable_plots import depletion_plot

NEVER_FISHED = "SSB (% of SSB without fishing)"
_LEFT_OUT = "This model is too large for {} to be worked out here. `fasst refpoints` gives {}."


def status_sections(status: xr.Dataset | None) -> list[Section]:
    """The sections on status. `status` is None for a model that is too large to have one."""
    if status is None:
        return [Section("Status", [Text(_LEFT_OUT.format("its status", "it"))])]
    basis, years = SsbBasis.of(status), status["year"].values
    by_region, never = basis.series(status), basis.in_time(status["spawning_biomass_no_fishing"])
    spawning, when = by_region.sum("region"), basis.when(years[-1])
    dynamic = share(spawning, never.sum("region"))
    doubt = status.attrs.get("msy_warning")
    figures: list[Block] = [Text(doubt, warning=True)] if doubt else []
    plots: list[Block] = []
    if "msy" in status:
        over_msy = spawning.values[-len(years) :] / float(status["spawning_biomass_msy"].sum())
        fishing = status["f_over_f_msy"].values
        figures += [
            KeyFigure("MSY", float(status["msy"]), "tonnes a year"),
            KeyFigure(f"SSB/SSB_MSY at {when}", f"{over_msy[-1]:.2f}"),
            KeyFigure(f"F/F_MSY in {years[-1]}", f"{fishing[-1]:.2f}"),
        ]
        verdict = "" if doubt else quadrant(over_msy[-1], fishing[-1])
        text = f"{verdict} {status.attrs.get('note', '')}".strip()
        plots.append(Plot(kobe_track(years, over_msy, fishing)[0], kobe_caption(basis)))
    else:
        text = status.attrs.get("note") or _LEFT_OUT.format("MSY", "it")
    if np.isfinite(dynamic[-1]):
        label = f"Dynamic depletion at {when}"
        figures.append(KeyFigure(label, f"{float(dynamic[-1]):.0%}", "of SSB without fishing"))
        plots.append(_dynamic_depletion_plot(by_region, never))
    return [Section("Status", [*figures, Text(text), *plots]), population_status_section(status)]


def curves_section(model: StockModel, fleets: Sequence[str], result: xr.Dataset) -> Section:
    """The curves that the status rests on."""
    plots = [*selectivity_plots(model, fleets), *stock_recruit_plots(model, result)]
    return Section("Selectivity and recruitment", plots)


def kobe_caption(basis: SsbBasis) -> str:
    """What a Kobe plot of a stock's history shows."""
    return (
        f"Each year's F, and the SSB at its {'spawning time' if basis.is_late else 'end'}. MSY is "
        "for the fleets, regions and seasons of the reference years: by default, the last year."
    )


def _dynamic_depletion_plot(spawning: xr.DataArray, never_fished: xr.DataArray) -> Plot:
    return depletion_plot(
        spawning,
        never_fished,
        NEVER_FISHED,
        "Dynamic depletion",
        "Against the SSB with the same recruitment deviations and no fishing (dynamic B0).",
        height=4.2,
    )

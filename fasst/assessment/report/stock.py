"""What a fit found about the stock, with 95% intervals."""

from itertools import cycle

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from fasst.results.intervals import interval
from fasst.results.kobe import kobe_track, quadrant, within
from fasst.results.panels import panel_pages
from fasst.results.plots import COLOURS, DASHED, INK, draw_band, new_plot, start_at_zero
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.rounding import format_value

_TRAJECTORIES = {  # the title, the axis, and the factor on the values
    "spawning_biomass": ("Spawning stock biomass", "SSB (tonnes)", 1.0),
    "depletion": ("Depletion", "SSB (% of unfished)", 100.0),
    "harvest_rate": ("Harvest rate", "Catch (% of mean biomass)", 100.0),
    "recruits": ("Recruitment", "Recruits (million fish a step)", 1e-6),
}


def _with_ends(result: xr.Dataset, name: str) -> np.ndarray:
    """The estimate, and both ends of its interval or NaN, along a new first axis."""
    values = result[name].values
    error = result[f"{name}_se"].values if f"{name}_se" in result else np.nan
    return np.stack([values, *interval(values, error)])


def total_plot(result: xr.Dataset, name: str, title: str = "") -> tuple[Plot, Axes]:
    """One of the trajectories for all regions together."""
    default, label, factor = _TRAJECTORIES[name]
    figure, axes = new_plot("Year", label, title or default)
    array = result[f"total_{name}"]
    draw_band(axes, array[array.dims[0]].values, factor * _with_ends(result, f"total_{name}"))
    return Plot(figure, f"All regions together{_band_words(result)}"), axes


def _band_words(result: xr.Dataset) -> str:
    known = np.isfinite(_with_ends(result, "total_spawning_biomass")[1]).any()
    return ", with 95% intervals." if known else "."


def _by_region(result: xr.Dataset, name: str) -> list[Plot]:
    title, label, factor = _TRAJECTORIES[name]
    ends = np.moveaxis(factor * _with_ends(result, name), -1, 0)
    caption = f"Each region on its own scale{_band_words(result)}"
    by_region = dict(zip(result["region"].values, ends, strict=True))
    plots, panels = panel_pages(by_region, ("Year", label, f"{title} by region", caption))
    for (axes, own), colour in zip(panels, cycle(COLOURS)):
        draw_band(axes, result[result[name].dims[0]].values, own, colour)
    return plots


def status_table(result: xr.Dataset) -> pd.DataFrame:
    """The quantities that advice rests on, at the end of the run."""
    year = int(result["year"][-1])
    labels = {
        "total_spawning_biomass": f"SSB, end of {year} (tonnes)",
        "total_spawning_biomass_unfished": "Unfished SSB (tonnes)",
        "total_depletion": f"Depletion (SSB / unfished SSB), end of {year}",
        "spawning_biomass_over_msy": f"SSB/SSB_MSY, end of {year}",
        "total_harvest_rate": f"Harvest rate (catch / mean biomass) in {year}",
        "f_over_f_msy": f"F/F_MSY in {year}",
        "msy": "MSY (tonnes a year)",
        "total_spawning_biomass_msy": "SSB_MSY (tonnes)",
        "f_msy": "F_MSY (per year)",
    }
    rows = [
        (label, *_with_ends(result, name).reshape(3, -1)[:, -1])
        for name, label in labels.items()
        if name in result
    ]
    return pd.DataFrame(rows, columns=["Quantity", "Estimate", "2.5%", "97.5%"])


def key_figures(result: xr.Dataset) -> list[Block]:
    """Where the stock stands."""
    shown = {
        "total_spawning_biomass": ("Final SSB (tonnes)", 1),
        "total_depletion": ("Final depletion (% of unfished)", 100),
        "f_over_f_msy": ("Final F/F_MSY", 1),
        "msy": ("MSY (tonnes a year)", 1),
    }
    figures: list[Block] = []
    for name, (label, factor) in shown.items():
        ends = factor * _with_ends(result, name).reshape(3, -1)[:, -1] if name in result else []
        texts = [format_value(float(f"{end:.3g}")) for end in ends if np.isfinite(end)]
        if texts:
            span = f"{texts[1]}–{texts[2]}" if len(texts) == 3 else ""
            figures.append(KeyFigure(label, texts[0], span))
    return figures


def _kobe(result: xr.Dataset) -> list[Block]:
    per_year = result.sizes["step"] // result.sizes["year"]
    spawning = _with_ends(result, "spawning_biomass_over_msy")[:, per_year::per_year]
    fishing = _with_ends(result, "f_over_f_msy")
    figure, axes = kobe_track(result["year"].values, spawning[0], fishing[0])
    text, fishing = Text(quadrant(spawning[0, -1], fishing[0, -1])), within(axes, fishing)
    axes.plot(spawning[1:, -1], fishing[[0, 0], -1], color=COLOURS[0], lw=2, zorder=1.5)
    axes.plot(spawning[[0, 0], -1], fishing[1:, -1], color=COLOURS[0], lw=2, zorder=1.5)
    caption = "Each year's F, and the SSB at its end. MSY is for the last "
    caption += "year's fishing pattern, and any cross is that year's 95% intervals."
    rate, rate_axes = new_plot("Year", "F (per year)", "Fishing mortality", height=4.2)
    draw_band(rate_axes, result["year"].values, _with_ends(result, "stock_fishing_mortality"))
    rate_axes.axhline(float(result["f_msy"]), color=INK, lw=1, ls=DASHED)
    start_at_zero(rate_axes)
    words = f"The whole stock's{_band_words(result)} The dashed line is F_MSY."
    return [text, Plot(figure, caption), Plot(rate, words)]


def fitted_stock_sections(result: xr.Dataset) -> list[Section]:
    """Status, and trajectories in total and by region."""
    names = [name for name in _TRAJECTORIES if np.nan_to_num(result[f"total_{name}"]).any()]
    status = _kobe(result) if "msy" in result else []
    status.append(Table(status_table(result), "Intervals are normal on the log scale."))
    blocks: list[Block] = [total_plot(result, name)[0] for name in names]
    if result.sizes["region"] > 1:
        blocks += [plot for name in names for plot in _by_region(result, name)]
    return [Section("Status", status), Section("Trajectories", blocks)]

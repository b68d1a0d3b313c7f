"""What a fit found about the stock, with 95% intervals."""

from itertools import cycle

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from fasst.assessment.report.maps import is_on_the_map
from fasst.models.stock.report.status import kobe_caption
from fasst.models.stock.report.summary import fbar_name
from fasst.results.intervals import interval
from fasst.results.kobe import kobe_track, quadrant, within
from fasst.results.panels import panel_pages
from fasst.results.plots import COLOURS, DASHED, INK, draw_band, new_plot, start_at_zero
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.rounding import format_value, percent
from fasst.results.ssb_basis import SsbBasis, against_unfished

_TRAJECTORIES = {  # the title, the axis, and the factor on the values
    "spawning_biomass": ("Spawning stock", "SSB ({unit})", 1.0),
    "ssb": ("SSB at the spawning time", "SSB ({unit})", 1.0),
    "fbar": ("Fishing mortality", "Fbar (per year)", 1.0),
    "depletion": ("Depletion", "SSB (% of unfished)", 100.0),
    "harvest_rate": ("Harvest rate", "Catch (% of mean biomass)", 100.0),
    "recruits": ("Recruitment", "Recruits (million fish a step)", 1e-6),
}
_KEY_FIGURES = (
    "total_ssb",
    "total_spawning_biomass",
    "total_depletion",
    "fbar",
    "f_over_f_msy",
    "msy",
)


def _with_ends(result: xr.Dataset, name: str) -> np.ndarray:
    """The estimate, and both ends of its interval or NaN, along a new first axis."""
    values = result[name].values
    error = result[f"{name}_se"].values if f"{name}_se" in result else np.nan
    return np.stack([values, *interval(values, error)])


def total_plot(result: xr.Dataset, name: str, title: str = "") -> tuple[Plot, Axes]:
    """One of the trajectories for all regions together."""
    default, label, factor = _TRAJECTORIES[name]
    figure, axes = new_plot("Year", label.format(unit=SsbBasis.of(result).unit), title or default)
    total = name if name == "fbar" else f"total_{name}"
    draw_band(axes, result[result[total].dims[0]].values, factor * _with_ends(result, total))
    whose = "The whole stock"
    if name == "depletion":
        whose += f", as a share {against_unfished(int(result['year'][0]))}"
    return Plot(figure, whose + _band_words(result)), axes


def _band_words(result: xr.Dataset) -> str:
    known = np.isfinite(_with_ends(result, "total_spawning_biomass")[1]).any()
    return ", with 95% intervals." if known else "."


def _by_region(result: xr.Dataset, name: str) -> list[Plot]:
    title, label, factor = _TRAJECTORIES[name]
    ends = np.moveaxis(factor * _with_ends(result, name), -1, 0)
    label = label.format(unit=SsbBasis.of(result).unit)
    caption = f"Each region on its own scale{_band_words(result)}"
    by_region = dict(zip(result["region"].values, ends, strict=True))
    plots, panels = panel_pages(by_region, ("Year", label, f"{title} by region", caption))
    for (axes, own), colour in zip(panels, cycle(COLOURS)):
        draw_band(axes, result[result[name].dims[0]].values, own, colour)
    return plots


def _last(result: xr.Dataset, name: str) -> np.ndarray:
    return _with_ends(result, name).reshape(3, -1)[:, -1]


def _status_labels(result: xr.Dataset) -> dict[str, str]:
    """By variable, the quantities that advice rests on, as they stand at the end of the run."""
    basis, (first, last) = SsbBasis.of(result), result["year"].values[[0, -1]]
    when = basis.when(last)
    labels = {
        "total_ssb" if basis.is_late else "total_spawning_biomass": basis.label(f"SSB at {when}"),
        "total_spawning_biomass_unfished": basis.label(f"SSB0, under the biology of {first}"),
        "total_depletion": f"Depletion (SSB/SSB0) at {when}",
        "spawning_biomass_over_msy": f"SSB/SSB_MSY at {when}",
        "fbar": f"{fbar_name(result)}, in {last}",
        "total_harvest_rate": f"Harvest rate (catch / mean biomass) in {last}",
        "f_over_f_msy": f"F/F_MSY in {last}",
        "msy": "MSY (tonnes a year)",
        "total_spawning_biomass_msy": basis.label("SSB_MSY"),
        "fbar_msy": "Fbar at MSY (per year)",
        "f_msy": "Stock-wide F_MSY (per year)",
    }
    return {name: label for name, label in labels.items() if name in result}


def status_table(result: xr.Dataset) -> pd.DataFrame:
    """The quantities that advice rests on, with their intervals."""
    rows = [(label, *_last(result, name)) for name, label in _status_labels(result).items()]
    return pd.DataFrame(rows, columns=["Quantity", "Estimate", "2.5%", "97.5%"])


def _chances(result: xr.Dataset) -> list[str]:
    """Such as "58% green", for each quadrant of the Kobe plot, from the likeliest down."""
    if "kobe_probability" not in result:
        return []
    chances = result["kobe_probability"].sortby(-result["kobe_probability"])
    # An approximation is never sure, however far the estimate lies from an edge.
    texts = percent(chances.values.clip(1e-6, 1 - 1e-6))
    return [f"{text} {name}" for text, name in zip(texts, chances["quadrant"].values, strict=True)]


def key_figures(result: xr.Dataset) -> list[Block]:
    """Where the stock stands."""
    labels, first = _status_labels(result), int(result["year"][0])
    labels["total_depletion"] = f"Final depletion (% {against_unfished(first)})"
    figures: list[Block] = []
    for name in filter(_KEY_FIGURES.__contains__, labels):
        ends = (100 if name == "total_depletion" else 1) * _last(result, name)
        texts = [format_value(float(f"{end:.3g}")) for end in ends if np.isfinite(end)]
        if texts:
            span = f"{texts[1]}–{texts[2]}" if len(texts) == 3 else ""
            figures.append(KeyFigure(labels[name], texts[0], span))
    if chances := _chances(result):
        figures.append(KeyFigure(f"Status in {int(result['year'][-1])}", chances[0], chances[1]))
    return figures


def _kobe(result: xr.Dataset) -> list[Block]:
    basis, spawning = SsbBasis.of(result), _with_ends(result, "spawning_biomass_over_msy")
    if not basis.is_late:
        per_year = result.sizes["step"] // result.sizes["year"]
        spawning = spawning[:, per_year::per_year]
    fishing = _with_ends(result, "f_over_f_msy")
    figure, axes = kobe_track(result["year"].values, spawning[0], fishing[0])
    text, fishing = quadrant(spawning[0, -1], fishing[0, -1]), within(axes, fishing)
    if chances := _chances(result):
        text += f" That is the estimate; with its uncertainty, the stock is {', '.join(chances)}."
    axes.plot(spawning[1:, -1], fishing[[0, 0], -1], color=COLOURS[0], lw=2, zorder=1.5)
    axes.plot(spawning[[0, 0], -1], fishing[1:, -1], color=COLOURS[0], lw=2, zorder=1.5)
    caption = kobe_caption(basis) + " The cross is that year's 95% intervals." * bool(chances)
    rate, rate_axes = new_plot("Year", "F (per year)", "Stock-wide F", height=4.2)
    draw_band(rate_axes, result["year"].values, _with_ends(result, "stock_fishing_mortality"))
    rate_axes.axhline(float(result["f_msy"]), color=INK, lw=1, ls=DASHED)
    start_at_zero(rate_axes)
    words = f"The mean over all fish, by their biomass at MSY{_band_words(result)}"
    return [Text(text), Plot(figure, caption), Plot(rate, f"{words} The dashed line is F_MSY.")]


def status_section(result: xr.Dataset, caveat: str) -> Section:
    """The Kobe plot and the table of status. The `caveat` is said of an MSY, if there is one."""
    blocks = [*_kobe(result), *[Text(caveat)] * bool(caveat)] if "msy" in result else []
    table = Table(status_table(result), "Intervals are normal on the log scale.")
    return Section("Status", [*blocks, table])


def trajectory_section(result: xr.Dataset) -> Section:
    """What the stock summary leaves out: depletion, harvest rate, and the regions."""
    of_stock = "ssb" if SsbBasis.of(result).is_late else "spawning_biomass"
    names = [
        name
        for name in (of_stock, "depletion", "harvest_rate", "recruits")
        if np.nan_to_num(result[f"total_{name}"]).any()
    ]
    plots = [total_plot(result, name)[0] for name in ("depletion", "harvest_rate") if name in names]
    if result.sizes["region"] > 1 and not is_on_the_map(result):
        plots += [plot for name in names for plot in _by_region(result, name)]
    return Section("Trajectories", plots)

"""The report of `fasst refpoints` for a stock."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from fasst.models.stock.report.status import NEVER_FISHED, status_sections
from fasst.results.flows import depletion_map
from fasst.results.plots import GREY, INK, draw_stack, new_plot, start_at_zero
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.rounding import years_in_words
from fasst.results.ssb_basis import SsbBasis, against_unfished
from fasst.results.variable_plots import curve_plot
from fasst.results.variables import axis_label

_POINTS = {"msy": "F_MSY", "0.1": "F0.1", "max": "Fmax", "spr": "SPR"}
_HEADERS = {
    "region": "Region",
    "fleet": "Fleet",
    "msy": "Catch at MSY (tonnes)",
    "catch_current": "Last catch (tonnes)",
    "dynamic_depletion": "Dynamic depletion (%)",
}
_SSB_HEADERS = {
    "spawning_biomass_msy": "SSB_MSY",
    "spawning_biomass_unfished": "SSB0",
    "spawning_biomass_current": "SSB now",
}


def refpoints_sections(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Section]:
    """Status, the reference points, the yield curves, and the parts of regions and fleets."""
    return [
        *status_sections(dataset),
        Section("Reference points", [*_levels(dataset, facts), *_points(facts), *_stated(facts)]),
        Section("Stochastic F_MSY", _stochastic(facts) if "stochastic_curve" in facts else []),
        Section("Yield", _curves(dataset, facts) if "f_multiplier" in dataset else []),
        Section("Regions and fleets", _parts(dataset, facts)),
    ]


def _points(facts: Mapping[str, Any]) -> list[Block]:
    recruitment = "follows its curve"
    if facts["recruitment_years"]:
        recruitment += f", times the mean deviation of {years_in_words(facts['recruitment_years'])}"
    names = _POINTS | {"spr": f"F at a spawning potential ratio (SPR) of {facts['spr']:.0%}"}
    names["current"] = "The reference years"
    rows = [
        (name, facts.get(f"f_multiplier_{key}", 1.0), facts[f"fbar_{key}"], facts[f"f_{key}"])
        for key, name in names.items()
    ]
    fbar = "Fbar, ages {}-{} (per year)".format(*facts["fbar_ages"])
    columns = ["Reference point", "F multiplier", fbar, "Stock-wide F (per year)"]
    return [
        Text(
            f"All fleets' fishing of {years_in_words(facts['fishing_years'])} is scaled by one "
            f"multiplier, at equilibrium with movement and seasons. Recruitment {recruitment}."
        ),
        Table(
            pd.DataFrame(rows, columns=columns),
            "Fbar is at each point's equilibrium. Stock-wide F is the mean over all fish, weighted "
            "by their biomass at MSY.",
        ),
    ]


def _stated(facts: Mapping[str, Any]) -> list[Block]:
    table = pd.DataFrame(facts.get("reference_points", [])).rename(columns=str.title)
    return [Table(table, "Those that the scenario states.")] if len(table) else []


def _stochastic(facts: Mapping[str, Any]) -> list[Block]:
    curve = pd.DataFrame(facts["stochastic_curve"])
    names = {"lower": "F_MSY lower", "msy": "F_MSY", "upper": "F_MSY upper", "p05": "Fp.05"}
    found = {name: facts[f"stochastic_f_{key}"] for key, name in names.items()}
    blocks: list[Block] = [KeyFigure(name, f or "none") for name, f in found.items()]
    blocks.append(Text(facts["notes"][-1]))
    for column, scale, label, title in (
        ("median_landings", 1, "Landings (tonnes a year)", "Median landings at a constant F"),
        ("risk", 100, "Years with the SSB below b_lim (%)", "Risk to b_lim"),
    ):
        figure, axes = new_plot("Fbar (per year)", label, title)
        axes.plot(curve["fbar"], scale * curve[column], lw=1.8)
        start_at_zero(axes)
        if found["F_MSY lower"] and found["F_MSY upper"]:
            axes.axvspan(found["F_MSY lower"], found["F_MSY upper"], color=GREY, alpha=0.3, lw=0)
        for name, style in (("F_MSY", "--"), ("Fp.05", ":")):
            if found[name]:
                axes.axvline(found[name], color=INK, lw=0.9, ls=style)
        blocks.append(Plot(figure, "F_MSY is dashed, its range is shaded, and Fp.05 is dotted."))
    return blocks


def _levels(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Block]:
    basis, last_year = SsbBasis.of(dataset), int(dataset["year"][-1])
    figures: list[Block] = [
        KeyFigure(name, facts[key], basis.unit)
        for key, name in _SSB_HEADERS.items()
        if facts[key] is not None
    ]
    if facts["depletion"] is not None:
        depletion = f"{facts['depletion']:.0%}"
        figures.append(KeyFigure("Depletion", depletion, against_unfished(last_year)))
    if basis.is_late:
        time = f"{basis.spawning_time:g} of the way through the year"
        figures.append(Text(f"Every SSB here is at the spawning time, {time}."))
    return figures


def mark_points(axes: Axes, facts: Mapping[str, Any], *keys: str) -> None:
    """Draw lines at the present fishing, and at the reference points with these keys."""
    marks = {"Now": 1.0} | {_POINTS[key]: facts[f"f_multiplier_{key}"] for key in keys}
    axes.set_ylim(0, axes.get_ylim()[1] * 1.15)
    for row, (name, multiplier) in enumerate(marks.items()):
        if multiplier is not None and multiplier <= axes.get_xlim()[1]:
            axes.axvline(multiplier, color=INK, lw=0.8, ls=":" if name == "Now" else "--")
            place = multiplier, 0.99 - 0.055 * row
            along = axes.get_xaxis_transform()
            axes.annotate(name, place, (3, 0), along, "offset points", va="top")


def _curves(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Block]:
    x, label = dataset["f_multiplier"].values, axis_label(dataset["f_multiplier"])
    catch, spawning = dataset["equilibrium_catch"], dataset["equilibrium_spawning_biomass"]
    plots: list[Block] = []
    for amounts, by, y_label, title, caption in (
        (catch.sum("region"), "fleet", "Catch (tonnes a year)", "Yield curve", "by fleet"),
        (spawning, "region", axis_label(spawning), "SSB", "by region"),
    ):
        figure, axes = new_plot(label, y_label, title)
        draw_stack(axes, x, amounts.values.T, dataset[by].values)
        mark_points(axes, facts, "msy")
        plots.append(Plot(figure, f"At equilibrium, stacked {caption}."))
    for name, keys in (
        ("yield_per_recruit", ("0.1", "max")),
        ("spawning_potential_ratio", ("spr",)),
    ):
        curve = dataset[name]
        figure, axes = curve_plot(dataset["f_multiplier"], curve, curve.attrs["long_name"])
        mark_points(axes, facts, *keys)
        plots.append(Plot(figure, curve.attrs["comment"]))
    return plots


def _parts(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Block]:
    regions, fleets = (pd.DataFrame(facts[name]) for name in ("regions", "fleets"))
    basis = SsbBasis.of(dataset)
    headers = _HEADERS | {key: basis.label(name) for key, name in _SSB_HEADERS.items()}
    blocks: list[Block] = []
    depletion = 100 * regions["dynamic_depletion"].to_numpy(dtype=float)
    if "outlines" in dataset.attrs and len(regions) > 1 and pd.notna(depletion).any():
        caption = f"Each region at {basis.when(int(dataset['year'][-1]))}."
        blocks.append(depletion_map(dataset, "Dynamic depletion", depletion, NEVER_FISHED, caption))
    regions["dynamic_depletion"] = depletion
    blocks.append(Table(regions.rename(columns=headers), "Each region's part."))
    if len(fleets):
        blocks.append(Table(fleets.rename(columns=_HEADERS), "Each fleet's part."))
    return blocks

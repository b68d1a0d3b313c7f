"""The report of `fasst refpoints` for a community."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fasst.models.stock.report.reference_points import mark_points
from fasst.results.plots import COLOURS, draw_lines, draw_stack, new_plot, short_name
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.rounding import years_in_words
from fasst.results.summary import ratio
from fasst.results.variables import axis_label

_CATCH = "Catch (tonnes a year)"
_MAX_SPECIES_DRAWN = 24
_HEADERS = {
    "species": "Species",
    "msy": "MSY (tonnes)",
    "f_multiplier_msy": "F_MSY / F now",
    "fishing_mortality_msy": "Largest F at MSY",
    "spawning_biomass_msy": "SSB_MSY (tonnes)",
    "spawning_biomass_unfished": "SSB0 (tonnes)",
    "spawning_biomass_current": "SSB now (tonnes)",
    "catch_current": "Last catch (tonnes)",
    "catch": "Catch (tonnes)",
    "spawning_biomass": "SSB (tonnes)",
    "depletion": "SSB/SSB0",
}


def community_refpoints_sections(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Section]:
    """The yield of the community as a whole, and of each species on its own."""
    return [
        Section("The community", _whole(dataset, facts)),
        Section("Each species", _each(dataset, facts)),
    ]


def _table(rows: Any, caption: str) -> Table:
    frame = pd.DataFrame(rows)
    frame["depletion"] = frame["depletion"].astype(float).round(3)
    return Table(frame.rename(columns=_HEADERS), caption)


def _whole(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Block]:
    blocks: list[Block] = [KeyFigure("Last catch", facts["catch_current"], "tonnes")]
    if facts["msy"] is not None:
        blocks.append(KeyFigure("MSY of the community", facts["msy"], "tonnes a year"))
        times = f"{facts['f_multiplier_msy']:.2f}"
        blocks.append(KeyFigure("F at that MSY", times, "times the reference years'"))
    blocks.append(
        Text(
            f"All fishing of {years_in_words(facts['fishing_years'])} is multiplied by one number, "
            "and the community is run on until it settles. The largest total yield often comes "
            "with the loss of the largest species."
        )
    )
    x, label = dataset["f_multiplier"].values, axis_label(dataset["f_multiplier"])
    names = dataset["species"].values
    figure, axes = new_plot(label, _CATCH, "Yield curve")
    draw_stack(axes, x, dataset["equilibrium_catch"].sum(["fleet", "region"]).values.T, names)
    mark_points(axes, facts, "msy")
    blocks.append(Plot(figure, "In the long run, stacked by species."))
    spawning = dataset["equilibrium_spawning_biomass"].sum("region").values
    figure, axes = new_plot(label, "SSB/SSB0 (%)", "Spawning biomass")
    draw_lines(axes, x, 100 * ratio(spawning, spawning[:1]).T, names)
    mark_points(axes, facts, "msy")
    blocks.append(Plot(figure, "Against a community in which nothing is fished."))
    if rows := facts["species_at_community_msy"]:
        blocks.append(_table(rows, "Each species at the community's MSY."))
    return blocks


def _each(dataset: xr.Dataset, facts: Mapping[str, Any]) -> list[Block]:
    blocks: list[Block] = [
        Text(
            "Here the fishing of one species is scaled while that of the others stays as it is. "
            "The species eat each other, so these MSYs cannot all be had at once."
        ),
        _table(facts["species"], "SSB0 is the SSB when this species alone is not fished."),
    ]
    fished = [(i, row) for i, row in enumerate(facts["species"]) if dataset["own_catch"][i].max()]
    for index, row in fished[:_MAX_SPECIES_DRAWN]:
        x, catch = (dataset[name].values[index] for name in ("own_f_multiplier", "own_catch"))
        known = np.isfinite(x)
        figure, axes = new_plot(
            axis_label(dataset["f_multiplier"]), _CATCH, short_name(row["species"])
        )
        axes.plot(x[known], catch[known], "o-", color=COLOURS[index % len(COLOURS)], lw=1.8, ms=3)
        mark_points(axes, row, "msy")
        blocks.append(Plot(figure, f"The long-run yield of {row['species']}."))
    return blocks

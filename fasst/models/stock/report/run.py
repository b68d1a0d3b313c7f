"""The report of an age-size simulation."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fasst.models.stock.report import sizes as stock_sizes
from fasst.models.stock.report.ecosystem import ecosystem_blocks
from fasst.models.stock.report.populations import population_blocks
from fasst.models.stock.report.summary import fbar_name, summary_plot, table_blocks
from fasst.results.flows import depletion_map, flow_plot, flows_of
from fasst.results.map_series import maps_over_time
from fasst.results.plots import draw_lines, draw_stack, new_plot, start_at_zero
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.rounding import format_value, years_in_words
from fasst.results.ssb_basis import SsbBasis, against_unfished
from fasst.results.summary import harvest_rate, share, yearly_totals
from fasst.results.variable_plots import depletion_plot, stacked_by, yearly_stack
from fasst.results.variables import axis_label

_DEPLETION = "SSB (% of unfished)"
_NOTICEABLE_SHORTFALL = 1e-6


def stock_sections(dataset: xr.Dataset, only: Collection[str] = ()) -> list[Section]:
    """The sections of the report, or `only` those with some titles."""
    catch = yearly_totals(dataset["catch"])
    sections: dict[str, Callable[[], Sequence[Block]]] = {
        "Overview": lambda: _overview(dataset, catch),
        "Populations": lambda: population_blocks(dataset),
        "Regions": lambda: _regions(dataset, catch),
        "Maps over time": lambda: maps_over_time(dataset),
        "Stock": lambda: _stock(dataset),
        "Ecosystem": lambda: ecosystem_blocks(dataset),
        "By year and age": lambda: table_blocks(dataset),
        "Catch": lambda: _catch(dataset, catch),
        "Sizes": lambda: _sizes(dataset) if "length" in dataset.dims else [],
    }
    return [Section(title, sections[title]()) for title in only or sections]


def _overview(dataset: xr.Dataset, catch: xr.DataArray) -> list[Block]:
    first, last = catch["year"].values[[0, -1]]
    years = years_in_words((first, last))
    basis = SsbBasis.of(dataset)
    end, spawning = basis.when(last), basis.series(dataset).sum("region")
    blocks: list[Block] = [KeyFigure(f"SSB at {end}", float(spawning[-1]), basis.unit)]
    depletion = _depletion(dataset)
    if depletion is not None:
        share_left = f"{float(depletion[1][-1]):.0f}%"
        blocks.append(KeyFigure("Final depletion", share_left, against_unfished(first)))
    if catch.sizes["fleet"]:
        fbar = float(dataset["fbar"][-1])
        blocks.append(KeyFigure(f"{fbar_name(dataset)}, in {last}", fbar, "per year"))
        blocks.append(KeyFigure(f"Catch in {last}", float(catch.sel(year=last).sum()), "tonnes"))
        if last > first:
            blocks.append(KeyFigure(f"Catch in {years}", float(catch.sum()), "tonnes"))
    regions, fleets = (_counted(dataset.sizes[name], name) for name in ("region", "fleet"))
    start, final = (format_value(float(spawning[index])) for index in (0, -1))
    change = f"SSB goes from {start} to {final} at {end}."
    blocks.append(Text(f"This run covers {years}, with {regions} and {fleets}. {change}"))
    shortfall = float(dataset["catch_shortfall"].sum())
    if shortfall > _NOTICEABLE_SHORTFALL * float(catch.sum()):
        text = f"The stock could not supply {format_value(shortfall)} tonnes of the given catch."
        blocks.append(Text(text, warning=True))
    return [*blocks, summary_plot(dataset)]


def _regions(dataset: xr.Dataset, catch: xr.DataArray) -> list[Block]:
    basis = SsbBasis.of(dataset)
    end, spawning = basis.when(int(dataset["year"][-1])), basis.series(dataset).isel(time=-1)
    depletion = _depletion(dataset)
    blocks: list[Block] = [plot] if (plot := flow_plot(dataset)) else []
    if dataset.sizes["region"] == 1:
        return blocks
    if "outlines" in dataset.attrs and depletion is not None:
        caption = f"Each region at {end}, against its own unfished level."
        final = depletion[0].values[-1]
        blocks.append(depletion_map(dataset, "Depletion", final, _DEPLETION, caption))
    elif catch.any():
        blocks.append(yearly_stack(catch.sum("fleet"), "region", "Catch by region"))
    columns = {"Region": dataset["region"].values}
    if "area" in dataset:
        columns[axis_label(dataset["area"])] = dataset["area"].values
    columns[basis.label()] = spawning.values
    if depletion is not None:
        columns["Depletion (% of unfished)"] = depletion[0].values[-1]
    if catch.sizes["fleet"]:
        columns[f"Catch in {int(catch['year'][-1])} (tonnes)"] = catch[-1].sum("fleet").values
    source, _, rate = flows_of(dataset)
    if len(rate):
        columns["Rate of leaving (per year)"] = np.bincount(source, rate, dataset.sizes["region"])
    return [*blocks, Table(pd.DataFrame(columns), f"The regions at {end}.")]


def _stock(dataset: xr.Dataset) -> list[Block]:
    basis, regions = SsbBasis.of(dataset), dataset["region"].values
    spawning = basis.series(dataset).transpose("region", "time")
    blocks: list[Block] = []
    if len(regions) > 1 or spawning.sizes["time"] > dataset.sizes["year"] + 1:
        figure, axes = new_plot("Year", basis.label(), "Spawning stock")
        draw_stack(axes, spawning["time"], spawning, regions)
        when = "At each spawning" if basis.is_late else "At every step"
        blocks.append(Plot(figure, when + stacked_by(regions, "region")))
    if _depletion(dataset) is not None:
        unfished = dataset["spawning_biomass_unfished"]
        caption = f"As a share {against_unfished(int(dataset['year'][0]))}."
        blocks.append(depletion_plot(spawning, unfished, _DEPLETION, "Depletion", caption))
    if len(regions) > 1:
        blocks.append(yearly_stack(yearly_totals(dataset["recruits"]), "region", "Recruitment"))
    if dataset["catch"].any():
        catch = dataset["catch"].sum("fleet").transpose("step", "region").values
        biomass, years = dataset["biomass"].transpose("time", "region").values, dataset["year"]
        figure, axes = new_plot("Year", "Catch (% of mean biomass)", "Harvest rate")
        draw_lines(axes, years, 100 * harvest_rate(catch, biomass, len(years)).T, regions)
        start_at_zero(axes)
        blocks.append(Plot(figure, "Each year's catch over the region's mean biomass in it."))
    return blocks


def _catch(dataset: xr.Dataset, catch: xr.DataArray) -> list[Block]:
    if not catch.any():
        return [Text("Nothing was caught in this run.")]
    by_fleet = catch.sum("region")
    blocks: list[Block] = [yearly_stack(by_fleet, "fleet", "Catch by fleet")]
    fish = yearly_totals(dataset["catch_numbers"]).sum("region")
    blocks.append(yearly_stack(fish, "fleet", "Catch by fleet, in fish"))
    total = by_fleet.sum("year")
    columns = {
        "Fleet": dataset["fleet"],
        f"Catch in {int(catch['year'][-1])} (tonnes)": by_fleet.isel(year=-1),
        "All years (tonnes)": total,
        "Share (%)": 100 * total / total.sum(),
    }
    if "catch_at_length" in dataset:
        at_length = dataset["catch_at_length"].sum(["year", "region"])
        columns["Mean length (cm)"] = stock_sizes.mean_length(at_length)
    columns["Mean weight (kg)"] = 1000 * share(total, fish.sum("year"))
    for name in ("discards", "catch_shortfall"):
        if name in dataset and dataset[name].sum() > _NOTICEABLE_SHORTFALL * total.sum():
            columns[axis_label(dataset[name])] = dataset[name].sum(["step", "region"])
    frame = pd.DataFrame({name: column.values for name, column in columns.items()})
    return [*blocks, Table(frame, "The fleets, over all regions.")]


def _sizes(dataset: xr.Dataset) -> list[Block]:
    plots = [stock_sizes.length_at_age_plot(dataset), stock_sizes.population_plot(dataset)]
    fish = dataset["catch_at_length"].sum("region")
    if fish.any():
        # An idle fleet stays, though it draws nothing, so that each fleet keeps its colour.
        plots.append(stock_sizes.catch_composition_plot(fish))
        if fish.sizes["year"] > 1:
            plots.append(stock_sizes.mean_catch_length_plot(fish))
    return [plot for plot in plots if plot is not None]


def _depletion(dataset: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray] | None:
    """Percent of unfished spawning biomass by time and region, and for the whole stock."""
    unfished = dataset.get("spawning_biomass_unfished")
    if unfished is None or not unfished.sum() > 0:
        return None
    spawning = SsbBasis.of(dataset).series(dataset).transpose("time", "region")
    return 100 * share(spawning, unfished), 100 * spawning.sum("region") / unfished.sum()


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count != 1)}"

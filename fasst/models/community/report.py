"""The report of a community simulation."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.errors import listing
from fasst.results.flows import flow_plot, map_figure
from fasst.results.plots import (
    COLOURS,
    GREY,
    LOG_DEPTH,
    add_legend,
    draw_lines,
    largest_and_rest,
    new_plot,
    short_name,
    use_log_scale,
)
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.summary import instant_in_words, share, yearly_totals
from fasst.results.variable_plots import yearly_stack
from fasst.results.variables import axis_label

_MAX_POINTS = 2000


def community_sections(dataset: xr.Dataset) -> list[Section]:
    """The sections of the report: overview, biomass, spectra, catch, feeding and regions."""
    catch = yearly_totals(dataset["catch"])
    last = dataset.isel(snapshot=-1)
    return [
        Section("Overview", _overview(dataset, last, catch)),
        Section("Biomass and spectra", _biomass(dataset, last)),
        Section("Catch", _catch(catch)),
        Section("Feeding and diet", _feeding(last)),
        Section("Indicators", _indicators(dataset)),
        Section("Regions", _regions(dataset, catch)),
    ]


def spectrum_plot(numbers: xr.DataArray, title: str, resource: xr.DataArray | None = None) -> Plot:
    """The biomass of each species by weight, from `numbers` (species, weight)."""
    weight = numbers["weight"].values
    per_decade = 1e-6 / np.log10(weight[1] / weight[0])
    biomass = numbers.values * weight * per_decade
    figure, axes = new_plot("Weight (g)", "Tonnes per decade of weight", title)
    draw_lines(axes, weight, biomass, list(numbers["species"].values), ordered=True)
    caption = "Biomass by weight."
    if resource is not None:
        resource = resource.sel(resource_weight=slice(weight[0] / 100, None))
        mass = (resource * resource["resource_weight"]).values * per_decade
        axes.plot(resource["resource_weight"], mass, color=GREY, lw=2.5, zorder=1)
        biomass = np.append(biomass, mass)
        caption += " The grey line is the resource."
    axes.set_xscale("log")
    use_log_scale(axes, biomass)
    return Plot(figure, caption)


def _over_regions(last: xr.Dataset, name: str) -> xr.DataArray:
    """A rate by species and weight, as the mean fish has it; missing where there is none."""
    numbers = last["numbers"].sum("region")
    biomass = numbers * last["weight"]
    present = biomass > LOG_DEPTH * biomass.max("weight")
    return ((last[name] * last["numbers"]).sum("region") / numbers.where(present)).where(present)


def _overview(dataset: xr.Dataset, last: xr.Dataset, catch: xr.DataArray) -> list[Block]:
    end, year = instant_in_words(float(dataset["time"][-1])), int(catch["year"][-1])
    biomass = dataset["biomass"].sum("region")
    names, extinct = dataset["species"].values, dataset["extinct"].values > 0
    blocks: list[Block] = [
        KeyFigure("Final biomass", float(biomass[-1].sum()), "tonnes"),
        KeyFigure("Species that persist", f"{(~extinct).sum()} of {len(names)}"),
    ]
    if np.isfinite(large := float(dataset["large_fish_indicator"][-1])):
        blocks.append(KeyFigure("Large fish", f"{large:.0%}", "of the biomass"))
    mass = last["numbers"] * last["weight"]
    over = ("region", "weight")
    columns = {
        "Species": names,
        "Biomass when the run began (tonnes)": biomass[0].values,
        "Biomass (tonnes)": biomass[-1].values,
        "Spawning biomass (tonnes)": dataset["spawning_biomass"][-1].sum("region").values,
        "Trophic level": share((last["trophic_level"] * mass).sum(over), mass.sum(over)).values,
    }
    if catch.any():
        blocks.insert(1, KeyFigure(f"Catch in {year}", float(catch[-1].sum()), "tonnes"))
        columns[f"Catch in {year} (tonnes)"] = catch[-1].sum(("fleet", "region")).values
    if extinct.any():
        blocks.append(Text(f"Extinct by {end}: {listing(names[extinct])}.", warning=True))
    return [*blocks, Table(pd.DataFrame(columns), f"The species at {end}.")]


def _biomass(dataset: xr.Dataset, last: xr.Dataset) -> list[Block]:
    biomass = dataset["biomass"].sum("region")[:: -(-dataset.sizes["time"] // _MAX_POINTS)]
    names = list(dataset["species"].values)
    figure, axes = new_plot("Year", axis_label(dataset["biomass"]), "Biomass")
    draw_lines(axes, biomass["time"], biomass.values.T, names, ordered=True)
    use_log_scale(axes, biomass.values)
    title = f"Spectra at {instant_in_words(float(last['snapshot']))}"
    blocks: list[Block] = [
        Plot(figure, "Each species, over all regions."),
        spectrum_plot(last["numbers"].sum("region"), title, last["resource"].sum("region")),
    ]
    if "asymptotic_weight" in dataset:
        sizes = dataset["asymptotic_weight"]
        figure, axes = new_plot("Year", axis_label(sizes), "Who holds each place", wide=True)
        axes.plot(sizes["year"], sizes, ".", color=COLOURS[0], ms=2, rasterized=True)
        axes.set_yscale("log")
        blocks.append(Plot(figure, "Long lines are species that established.", wide=True))
    return blocks


def _catch(catch: xr.DataArray) -> list[Block]:
    if not catch.any():
        return []
    return [
        yearly_stack(catch.sum(("region", summed)), kept, f"Catch by {kept}")
        for kept, summed in (("species", "fleet"), ("fleet", "species"))
    ]


def _feeding(last: xr.Dataset) -> list[Block]:
    names = list(last["species"].values)
    blocks: list[Block] = []
    for name in ("feeding_level", "predation_mortality", "trophic_level"):
        figure, axes = new_plot("Weight (g)", axis_label(last[name]), last[name].attrs["long_name"])
        draw_lines(axes, last["weight"], _over_regions(last, name).values, names, ordered=True)
        axes.set_xscale("log")
        axes.set_xlim(*last["weight"].values[[0, -1]])
        if name != "trophic_level":
            axes.set_ylim(0, 1 if name == "feeding_level" else None)
        blocks.append(Plot(figure, last[name].attrs["comment"]))
    diet = last["diet"].sum("region")
    shares = 100 * np.nan_to_num(share(diet, diet.sum("prey")).transpose("prey", "species").values)
    amounts, prey = largest_and_rest(shares[:-1], names)
    figure, axes = new_plot("Share of the intake (%)", "", "Diet")
    left, bars = np.zeros(len(names)), []
    for amount, colour in zip([*amounts, shares[-1]], [*COLOURS[: len(prey)], GREY], strict=True):
        bars.append(axes.barh(range(len(names)), amount, left=left, color=colour))
        left += amount
    labelled = range(0, len(names), -(-len(names) // 15))
    axes.set_yticks(labelled, [short_name(names[index]) for index in labelled])
    axes.invert_yaxis()
    axes.grid(visible=False)
    add_legend(axes, bars, [*prey, "resource"])
    return [*blocks, Plot(figure, "What each species eats, over all its sizes.")]


def _indicators(dataset: xr.Dataset) -> list[Block]:
    blocks: list[Block] = []
    for name in ("large_fish_indicator", "mean_weight", "spectrum_slope"):
        values = dataset[f"regional_{name}"]
        figure, axes = new_plot("Year", axis_label(values), values.attrs["long_name"])
        draw_lines(axes, values["year"], values.values.T, list(values["region"].values))
        blocks.append(Plot(figure, dataset[name].attrs["comment"]))
    smallest, large = dataset.attrs["indicator_min_weight"], dataset.attrs["indicator_large_fish"]
    return [Text(f"Of fish from {smallest:g} g up. Large fish weigh {large:g} g or more."), *blocks]


def _regions(dataset: xr.Dataset, catch: xr.DataArray) -> list[Block]:
    if dataset.sizes["region"] == 1:
        return []
    biomass = dataset["biomass"][-1].sum("species")
    large = dataset["regional_large_fish_indicator"][-1]
    blocks: list[Block] = [plot] if (plot := flow_plot(dataset)) else []
    if "outlines" in dataset.attrs:
        figure = map_figure(dataset, "Large fish", values=large.values, label=axis_label(large))
        blocks.append(Plot(figure, "The share of the biomass in large fish, in the last year."))
    columns = {
        "Region": dataset["region"].values,
        "Biomass (tonnes)": biomass.values,
        "Catch (tonnes)": catch[-1].sum(("fleet", "species")).values,
        "Large fish indicator": large.values,
        "Mean weight (g)": dataset["regional_mean_weight"][-1].values,
    }
    return [*blocks, Table(pd.DataFrame(columns), "The regions in the last year.")]

"""Each population's history and status, and how the populations mix."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.results.intervals import interval
from fasst.results.kobe import kobe_track, quadrant
from fasst.results.panels import panel_pages
from fasst.results.plots import (
    COLOURS,
    MAX_NAMED,
    draw_lines,
    new_plot,
    short_name,
    start_at_zero,
)
from fasst.results.report import Block, Plot, Section, Table
from fasst.results.rounding import fish_unit, with_range
from fasst.results.ssb_basis import SsbBasis
from fasst.results.summary import share, yearly_totals
from fasst.results.variable_plots import yearly_stack

_MAX_REGIONS = 12


def _series_plot(result: xr.Dataset, name: str, title: str, label: str, scale: float = 1) -> Plot:
    """A line for each population, within its 95% interval if the result has one."""
    years, values = result["year"].values, scale * result[name].values.T
    figure, axes = new_plot("Year", label, f"{title} by population")
    draw_lines(axes, years, values, result["population"].values)
    caption = ""
    if f"{name}_se" in result and len(values) <= MAX_NAMED:
        ends = interval(values, scale * result[f"{name}_se"].values.T)
        for low, high, colour in zip(*np.minimum(ends, 2 * values.max()), COLOURS, strict=False):
            axes.fill_between(years, low, high, color=colour, alpha=0.2, lw=0)
        caption = "With 95% intervals."
    axes.margins(x=0)
    start_at_zero(axes)
    return Plot(figure, caption)


def _mixture_plots(result: xr.Dataset) -> list[Plot]:
    biomass = result["population_biomass"]
    if result.sizes["region"] > _MAX_REGIONS or result.sizes["population"] > MAX_NAMED:
        return []
    shares = 100 * share(biomass, biomass.sum("population")).fillna(0)
    by_region = {str(name): shares.sel(region=name) for name in result["region"].values}
    caption = "Each population's share of the biomass in each region."
    plots, panels = panel_pages(by_region, ("Year", "Share (%)", "Stock composition", caption))
    for axes, own in panels:
        layers = axes.stackplot(own["time"], own.values.T, colors=COLOURS, lw=0)
        axes.set(ylim=(0, 100))
        axes.margins(x=0)
    names = [short_name(name) for name in result["population"].values]
    for plot in plots:
        plot.figure.legend(layers, names, loc="outside upper right", ncols=len(names))
    return plots


def population_blocks(result: xr.Dataset) -> list[Block]:
    """The run, population by population; nothing for a stock without populations."""
    if "population" not in result.dims:
        return []
    recruits = yearly_totals(result["population_recruits"])
    unit, fish = fish_unit(float(recruits.max()))
    yearly = result[["year"]].assign(recruits=recruits)
    blocks: list[Block] = [
        _series_plot(result, "population_ssb", "SSB", SsbBasis.of(result).label())
    ]
    if "population_depletion" in result:
        label = "SSB (% of unfished)"
        blocks.append(_series_plot(result, "population_depletion", "Depletion", label, 100))
    blocks.append(_series_plot(yearly, "recruits", "Recruitment", f"Recruits ({unit})", 1 / fish))
    if result["catch"].any():
        catch = result["population_catch"].sum(["fleet", "region"])
        blocks.append(_series_plot(result, "population_fbar", "Fbar", "Fbar (per year)"))
        blocks.append(yearly_stack(catch, "population", "Catch by population"))
    return [*blocks, *_mixture_plots(result)]


def _with_range(last: xr.Dataset, name: str, scale: float = 1.0) -> list[str]:
    """Each population's value, with its 95% interval if it has one."""
    values = scale * last[name].values
    errors = scale * last[f"{name}_se"].values if f"{name}_se" in last else np.nan * values
    return list(map(with_range, values, *interval(values, errors)))


def population_status_section(result: xr.Dataset) -> Section:
    """Each population against its own reference points; empty if the result has none."""
    title = "Status by population"
    if "population_msy" not in result:
        return Section(title, [])
    last, years, basis = result.isel(year=-1), result["year"].values, SsbBasis.of(result)
    columns = {
        basis.label(): ("population_ssb", 1.0),
        "Depletion (%)": ("population_depletion", 100.0),
        "SSB/SSB_MSY": ("population_ssb_over_msy", 1.0),
        "F/F_MSY": ("population_f_over_f_msy", 1.0),
        "MSY (tonnes)": ("population_msy", 1.0),
        "Fbar at MSY": ("population_fbar_msy", 1.0),
    }
    rows = [(label, *_with_range(last, *own)) for label, own in columns.items() if own[0] in last]
    caption = (
        f"In {years[-1]}{', with 95% intervals' * ('population_msy_se' in result)}. A population's "
        "MSY is the most that it yields as all fishing is scaled alike, so these MSYs need "
        "different levels of fishing and do not add up to the whole stock's."
    )
    frame = pd.DataFrame(rows, columns=["Quantity", *result["population"].values])
    blocks: list[Block] = [Table(frame, caption, {"numbers": ""})]
    for name in result["population"].values[:MAX_NAMED]:
        own = result[["population_ssb_over_msy", "population_f_over_f_msy"]].sel(population=name)
        ssb, fishing = (ratio.values for ratio in own.data_vars.values())
        if np.isfinite([ssb, fishing]).all():
            figure, _ = kobe_track(years, ssb, fishing, f"Kobe plot: {short_name(name)}")
            verdict = quadrant(ssb[-1], fishing[-1]).replace("The stock", "The population")
            blocks.append(Plot(figure, verdict))
    return Section(title, blocks)

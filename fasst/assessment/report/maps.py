"""A fit on the map: the stock, its uncertainty and the residuals in time, and the preferences."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.assessment.report.bubbles import LARGEST_RESIDUAL
from fasst.results.intervals import Z_95
from fasst.results.map_series import map_panels, maps_over_time, some_years
from fasst.results.plots import COLOURS, MAX_NAMED, add_legend, new_plot, short_name
from fasst.results.report import Block, Plot, Section
from fasst.results.rounding import fish_unit, years_in_words
from fasst.results.summary import share, yearly_totals

_PERIODS = 3


def is_on_the_map(result: xr.Dataset) -> bool:
    """Whether there are too many regions for a panel each, and maps can stand in for those."""
    return "outlines" in result.attrs and result.sizes["region"] > MAX_NAMED


def map_section(result: xr.Dataset) -> Section:
    """The maps of any run, with biomass, recruitment and uncertainty."""
    blocks = maps_over_time(result)
    if not blocks:
        return Section("Maps over time", [])
    outlines, thousands_of_km2 = result.attrs["outlines"], result["area"] / 1000
    new_years = slice(None, None, result.sizes["step"] // result.sizes["year"])
    biomass = result["biomass"][new_years]
    recruits = yearly_totals(result["recruits"]) / thousands_of_km2
    unit, fish = fish_unit(float(recruits.max()))
    figures = [
        (biomass / thousands_of_km2, "Biomass (tonnes per 1,000 km²)", "All fish, on 1 January."),
        (recruits / fish, f"Recruits ({unit} per 1,000 km²)", "Where each year's recruits enter."),
    ]
    if "biomass_se" in result and np.isfinite(result["biomass_se"]).any():
        caption = "Uncertainty: the standard error of each region's biomass, over that biomass."
        error = 100 * share(result["biomass_se"][new_years], biomass)
        figures.append((error, "CV of biomass (%)", caption))
    first, *others = (map_panels(outlines, some_years(maps), *words) for maps, *words in figures)
    return Section("Maps over time", [first, *blocks, *others])


def residual_maps(result: xr.Dataset, name: str, series: pd.DataFrame, counts: bool) -> list[Block]:
    """From a set's `time_series` by region. `counts`, unlike other data, are first added up."""
    series = series[series["series"].isin(result["region"].values)]
    if series.empty:
        return []
    years, maps = (series["time"] // 1).astype(int), {}
    every_year = np.arange(years.min(), years.max() + 1)
    weight = series["sd"] if counts else pd.Series(1.0, series.index)
    terms = pd.DataFrame({"sum": weight * series["residual"], "variance": weight**2}).dropna()
    for span in np.array_split(every_year, min(_PERIODS, len(every_year))):
        sums = terms[years[terms.index].isin(span)].groupby(series["series"]).sum()
        pooled = (sums["sum"] / np.sqrt(sums["variance"])).reindex(result["region"].values)
        maps[f"{name}: {years_in_words((span[0], span[-1]))}"] = pooled.to_numpy()
    caption = (
        "The residuals of each region, pooled so that their sd is 1 if the model is right: red "
        "where the observations are above the fit, and blue where below. Regions without data are "
        "grey. A patch of one colour is a pattern that the model misses."
    )
    outlines, limits = result.attrs["outlines"], (-LARGEST_RESIDUAL, LARGEST_RESIDUAL)
    return [map_panels(outlines, maps, "Residual (sd)", caption, limits=limits, palette="RdBu_r")]


def preference_section(result: xr.Dataset) -> Section:
    """A plot for each habitat preference, with a line for each age or season that differs."""
    curves: dict[str, list[str]] = {}
    for label in result["preference"].values if "log_preference" in result else ():
        curves.setdefault(label.rpartition(": ")[0] or label, []).append(label)
    plots = [_preference_plot(result, name, labels) for name, labels in curves.items()]
    return Section("Habitat preferences", plots)


def _preference_plot(result: xr.Dataset, name: str, labels: list[str]) -> Plot:
    title = f"Preference: {short_name(name)}"
    figure, axes = new_plot(short_name(name), "Log of the preferred density", title)
    lines, caption = [], ""
    for label, colour in zip(labels, COLOURS, strict=False):
        own = result.sel(preference=label)
        x, y = own["preference_covariate"].values, own["log_preference"].values
        lines += axes.plot(x, y, color=colour, lw=1.6)
        if "log_preference_se" in own:
            reach, caption = Z_95 * own["log_preference_se"].values, ", with 95% intervals"
            axes.fill_between(x, y - reach, y + reach, color=colour, alpha=0.2, lw=0)
    if len(labels) > 1:
        add_legend(axes, lines, [label.rpartition(": ")[2] for label in labels])
    return Plot(
        figure,
        f"Each curve is drawn around its own mean{caption}. Left to settle, fish would be 2.7 "
        "times as dense where it is higher by 1.",
    )

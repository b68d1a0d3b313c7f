"""Plots of the sizes of a stock's fish: length at age, and the lengths in the catch."""

import numpy as np
import xarray as xr

from fasst.results.plots import (
    COLOURS,
    GREY,
    INK,
    add_legend,
    draw_lines,
    largest_and_rest,
    new_plot,
    start_at_zero,
)
from fasst.results.report import Plot
from fasst.results.summary import instant_in_words, share
from fasst.results.variables import axis_label

_MAX_GROWTH_CURVES = 6
_VISIBLE_DIFFERENCE = 0.01


def bin_edges(centres: np.ndarray) -> np.ndarray:
    """The n + 1 edges of n even bins."""
    width = centres[1] - centres[0] if len(centres) > 1 else 2 * centres[0]
    return np.append(centres - width / 2, centres[-1] + width / 2)


def mean_length(fish: xr.DataArray) -> xr.DataArray:
    """The mean over `length` of numbers of fish, in cm; NaN where there are none."""
    return share(fish.dot(fish["length"]), fish.sum("length"))


def length_quantile(fish: np.ndarray, centres: np.ndarray, quantile: float) -> np.ndarray:
    """The length below which this share of each row's fish lie, taking them as even in a bin."""
    edges = bin_edges(centres)
    below = np.pad(np.cumsum(fish, axis=-1), ((0, 0), (1, 0)))
    return np.array([np.interp(quantile * row[-1], row, edges) for row in below])


def length_at_age_plot(dataset: xr.Dataset) -> Plot | None:
    """Mean length at age in the last state, by sex or region, over the spread of all fish."""
    state = dataset["numbers"].isel(snapshot=-1)
    # The plus group mixes ages, so it lies off the curve.
    state = state.isel(age=slice(-1)) if state.sizes["age"] > 1 else state
    together = state.sum(
        [name for name in state.dims if name not in ("age", "length")], skipna=False
    )
    present = (together.sum("length") > 0).values
    if not present.any():
        return None
    state, together = state.isel(age=present), together.isel(age=present)
    ages, lengths = together["age"].values, together["length"].values
    figure, axes = new_plot(axis_label(state["age"]), axis_label(state["length"]), "Length at age")
    handles: list[object] = []
    for tail, opacity in ((0.05, 0.35), (0.25, 0.6)):
        low, high = (length_quantile(together.values, lengths, q) for q in (tail, 1 - tail))
        handles.append(axes.fill_between(ages, low, high, color=GREY, alpha=opacity, lw=0))
    names = ["90% of fish", "50% of fish"]
    group, *others = (name for name in ("population", "sex", "region") if name in state.dims)
    means = mean_length(state.sum(others, skipna=False)).transpose(group, ...)
    overall = mean_length(together)
    differ = (abs(means - overall) > _VISIBLE_DIFFERENCE * overall.max()).any()
    if differ and state.sizes[group] <= _MAX_GROWTH_CURVES:
        for name, mean, colour in zip(state[group].values, means.values, COLOURS, strict=False):
            handles += axes.plot(ages, mean, color=colour, lw=1.4)
            names.append(f"mean, {name}")
    else:
        handles += axes.plot(ages, overall, color=INK, lw=1.6)
        names.append("mean")
    start_at_zero(axes)
    add_legend(axes, handles, names)
    when = instant_in_words(float(state["snapshot"]))
    return Plot(figure, f"The fish alive at {when}, without the plus group.")


def population_plot(dataset: xr.Dataset) -> Plot | None:
    """Numbers at length in the first and the last state."""
    states = dataset["numbers"].isel(snapshot=sorted({0, dataset.sizes["snapshot"] - 1}))
    lengths = states["length"]
    fish = states.sum(
        [name for name in states.dims if name not in ("snapshot", "length")], skipna=False
    )
    density = fish.values / np.diff(bin_edges(lengths.values))
    if not density.any():
        return None
    figure, axes = new_plot(axis_label(lengths), "Numbers (fish per cm)", "Lengths in the sea")
    names = [instant_in_words(when).removeprefix("the ") for when in states["snapshot"].values]
    draw_lines(axes, lengths, np.where(density > 0, density, np.nan), names)
    axes.set(yscale="log", ylim=(density.max() * 1e-5, density.max() * 2))
    return Plot(figure, "All regions together. The scale of numbers is logarithmic.")


def catch_composition_plot(catch_at_length: xr.DataArray) -> Plot:
    """The length composition of each fleet's catch, from fish by year, fleet and length."""
    lengths = catch_at_length["length"]
    fish, names = largest_and_rest(catch_at_length.sum("year"), catch_at_length["fleet"].values)
    total = fish.sum(axis=1, keepdims=True)
    percent = 100 * fish / np.where(total > 0, total, np.nan) / np.diff(bin_edges(lengths.values))
    figure, axes = new_plot(
        axis_label(lengths), "Share of the fleet's fish (% per cm)", "Lengths in the catch"
    )
    draw_lines(axes, lengths, percent, names)
    start_at_zero(axes)
    return Plot(figure, "Each fleet's landed fish, over all years and regions.")


def mean_catch_length_plot(catch_at_length: xr.DataArray) -> Plot:
    """The mean length of each fleet's catch in each year."""
    figure, axes = new_plot("Year", "Mean length (cm)", "Mean length in the catch")
    means = mean_length(catch_at_length).transpose("fleet", "year")
    draw_lines(axes, means["year"], means, means["fleet"].values)
    start_at_zero(axes)
    return Plot(figure, "Each fleet's landed fish, in the years with a catch.")

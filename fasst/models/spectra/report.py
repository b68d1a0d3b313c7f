"""The report of a run: the spectrum through time, its shape and its yield."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from fasst.models.spectra.variables import amount_of
from fasst.results.plots import COLOURS, INK, add_legend, new_plot, start_at_zero
from fasst.results.report import Block, KeyFigure, Plot, Section
from fasst.results.rounding import format_value
from fasst.results.summary import yearly_totals
from fasst.results.variable_plots import curve_plot
from fasst.results.variables import axis_label, unit_in_words

_MAX_LINES = 25
_MAX_COLUMNS = 600
_DEEPEST = 1e-6
"""Plots stop this far below the power law, where a size is as good as empty."""
_SHADES = ListedColormap(colormaps["Blues"](np.linspace(0.25, 1, 128)))


def covariance_plot(dataset: xr.Dataset) -> Plot:
    """Demographic noise by equation 22, with a run's own if it has any (the paper's figure 7)."""
    weight, expected = dataset["weight"], dataset["noise_covariance"]
    figure, axes = curve_plot(weight, expected, "Covariance of demographic noise", "log linear")
    if "sampled_covariance" in dataset:
        dots = axes.plot(weight, dataset["sampled_covariance"], "o", ms=3, color=COLOURS[1])
        add_legend(axes, [axes.lines[0], *dots], ["equation 22", "this run"])
    middle = float(weight[weight.size // 2])
    caption = (
        f"How chance departures at each weight go with those at {middle:.3g} g. Divide by volume "
        "times abundance for the covariance of relative densities."
    )
    return Plot(figure, caption)


def _through_time(values: xr.DataArray, label: str, title: str) -> tuple[Figure, Axes]:
    """Spectra shaded from early to late, over the first one, as in Benoît and Rochet's figure 3."""
    size = values[values.dims[1]]
    figure, axes = new_plot(axis_label(size), label, title)
    times = values["time"].values
    shade = ScalarMappable(Normalize(times[0], times[-1]), _SHADES)
    values = values.where(values > 0)
    for index in np.unique(np.linspace(0, times.size - 1, _MAX_LINES).round().astype(int)):
        axes.plot(size, values[index], color=shade.to_rgba(times[index]), lw=0.9)
    axes.plot(size, values[0], ":", color=INK, lw=1.6)
    axes.set(xscale="log" if size.name == "weight" else "linear")
    figure.colorbar(shade, ax=axes, label="Year", pad=0.02)
    return figure, axes


def _wave_map(relative: xr.DataArray) -> Plot:
    relative = relative[:: max(1, relative.shape[0] // _MAX_COLUMNS)]
    figure, axes = new_plot("Year", axis_label(relative["weight"]), "Waves", wide=True)
    logs = np.log10(relative.values.clip(min=_DEEPEST)).T
    reach = max(min(np.abs(logs).max(), 2.0), 1e-6)
    mesh = axes.pcolormesh(
        relative["time"], relative["weight"], logs, cmap="RdBu_r", vmin=-reach, vmax=reach
    )
    mesh.set_rasterized(True)
    axes.set(yscale="log", ylim=relative["weight"].values[[0, -1]])
    figure.colorbar(mesh, ax=axes, label="log₁₀ of density over the power law", pad=0.01)
    return Plot(figure, "Red is more than the power law. Bands rise as their fish grow.", wide=True)


def _spectrum(dataset: xr.Dataset) -> list[Block]:
    density = dataset["density"]
    dotted = "The dotted line is the start, and darker lines are later."
    if "steady_density" not in dataset:
        figure, axes = _through_time(density, axis_label(density), "Size spectrum")
        highest = float(density.max())
        axes.set(yscale="log", ylim=(max(float(density.min()), 1e-12 * highest), 2 * highest))
        total = curve_plot(dataset["time"], dataset["total"], "Total")[0]
        return [Plot(figure, dotted), Plot(total, "The amount of all sizes.")]
    shown = slice(*dataset.attrs.get("shown_range", (None, None)))
    steady = dataset["steady_density"].sel(weight=shown)
    relative = density.sel(weight=shown) / steady
    visible = relative.where(relative > _DEEPEST)
    whole, axes = _through_time(visible * steady, axis_label(density), "Size spectrum")
    axes.set_yscale("log")
    ratio, axes = _through_time(visible, "Density over the power law", "Relative to the power law")
    if visible.max() > 100 * visible.min():
        axes.set_yscale("log")
    elif not visible.max() - visible.min() > 1e-9:
        axes.set_ylim(0.9, 1.1)
    return [
        Plot(whole, f"Fish per m³ per unit of ln(weight). {dotted}"),
        Plot(ratio, "The same, divided by the unfished steady state."),
        _wave_map(relative),
    ]


def size_range_in_words(dataset: xr.Dataset) -> str:
    """The sizes over which a spectrum's shape and biomass are measured."""
    lowest, highest = (format_value(float(end), 4) for end in dataset.attrs["size_range"])
    return f"from {lowest} to {highest}{' g' * ('weight' in dataset.dims)}"


def _shape(dataset: xr.Dataset) -> list[Block]:
    span = size_range_in_words(dataset)
    captions = {
        "slope": f"Of ln(density) against ln(size), {span}.",
        "curvature": "Below 0, the spectrum bends down at large sizes.",
        "biomass": f"Of the fish {span}.",
    }
    blocks: list[Block] = []
    for name in filter(dataset.__contains__, captions):
        series = dataset[name].copy(data=dataset[name].values.round(12))
        figure, axes = curve_plot(dataset["time"], series, name.capitalize())
        if name == "slope" and "steady_slope" in dataset.attrs:
            line = axes.axhline(dataset.attrs["steady_slope"], color=INK, ls=":")
            add_legend(axes, [line], ["unfished"])
        elif name == "biomass":
            start_at_zero(axes)
        blocks.append(Plot(figure, captions[name]))
    return blocks


def _catch(dataset: xr.Dataset) -> list[Block]:
    if not dataset["catch"].any():
        return []
    by_size = dataset["catch_at_size"][-1]
    size = by_size[by_size.dims[0]]
    caught = np.flatnonzero(by_size.values > 1e-4 * by_size.values.max())
    near = slice(max(caught[0] - 3, 0), caught[-1] + 4) if caught.size else slice(None)
    scales = "log linear" if size.name == "weight" else "linear linear"
    rate, axes = curve_plot(dataset["time"], dataset["yield_rate"], "Yield")
    start_at_zero(axes)
    sizes = curve_plot(size[near], by_size[near], "Catch by size", scales)[0]
    return [Plot(rate, "The rate of catching."), Plot(sizes, "In each bin, over the last year.")]


def run_sections(dataset: xr.Dataset) -> list[Section]:
    """The sections of report.html."""
    amount, catch = amount_of(dataset), yearly_totals(dataset["catch"])
    figures: list[Block] = [
        KeyFigure("Final slope", float(dataset["slope"][-1])),
        KeyFigure("Final curvature", round(float(dataset["curvature"][-1]), 12)),
        KeyFigure(f"Final {amount.name}", float(amount[-1]), unit_in_words(amount.attrs["units"])),
    ]
    if catch.any():
        unit = unit_in_words(catch.attrs["units"])
        figures.append(KeyFigure("Catch in the last year", float(catch[-1]), unit))
    if "steady_slope" in dataset.attrs:
        figures.insert(0, KeyFigure("Unfished slope", float(dataset.attrs["steady_slope"])))
    return [
        Section("Overview", figures),
        Section("Spectrum", _spectrum(dataset)),
        Section("Shape", _shape(dataset)),
        Section("Catch", _catch(dataset)),
        Section("Noise", [covariance_plot(dataset)] if "noise_covariance" in dataset else []),
    ]

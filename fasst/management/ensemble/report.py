"""An ensemble's page: its status, and the fits laid over each other."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.management.ensemble.variables import SERIES
from fasst.results import plots
from fasst.results.intervals import QUADRANTS
from fasst.results.kobe import kobe_axes, within
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.rounding import fish_unit, format_value, percent
from fasst.results.ssb_basis import SsbBasis


def ensemble_sections(result: xr.Dataset, fits: pd.DataFrame) -> list[Section]:
    """The status first, then what it is made of."""
    return [
        Section("Status", _status(result)),
        Section("The fits together", [_overlay(result, name) for name in _known(result)]),
        Section("From fit to fit", _bridge(result, fits)),
    ]


def status_in_words(result: xr.Dataset) -> str:
    """A sentence on the last year."""
    year, (_, orange, yellow, red) = result.attrs["status_year"], result["kobe_probability"].values
    counted = int((result["weight"] > 0).sum())
    start = f"{counted} of the {result.sizes['fit']} fits count{'s' * (counted == 1)}."
    if np.isnan(red):
        return f"{start} They have no one status against MSY."
    overfished, overfishing = percent([yellow + red, orange + red])
    return (
        f"{start} The probability is {overfished} that SSB is below SSB_MSY at "
        f"{SsbBasis.of(result).when(year)}, and {overfishing} that F is above F_MSY in {year}."
    )


def _known(result: xr.Dataset) -> list[str]:
    return [name for name in SERIES if result[f"fit_{name}"].notnull().any()]


def _status(result: xr.Dataset) -> list[Block]:
    last = result.sel(year=result.attrs["status_year"])
    blocks: list[Block] = [Text(status_in_words(result))]
    for name in ("ssb_over_msy", "f_over_f_msy", "depletion"):
        low, median, high = last[name].values
        if np.isfinite(median):
            ends = f"95%: {format_value(low)} to {format_value(high)}"
            blocks.append(KeyFigure(SERIES[name].label, median, ends))
    if result["kobe_probability"].isnull().any():
        return blocks
    shares = np.vstack([result["kobe_probability"], result["fit_kobe_probability"]])
    table = pd.DataFrame({"Fit": ["The ensemble", *result["fit"].values]})
    for name, column in zip(map(str.capitalize, QUADRANTS), shares.T, strict=True):
        table[name] = np.where(np.isnan(column), "", percent(np.nan_to_num(column)))
    caption = "The probability of each quadrant, in each fit's own last year."
    return [*blocks, _kobe(result), Table(table, caption)]


def _colours(result: xr.Dataset) -> list[str]:
    count = result.sizes["fit"]
    return list(plots.COLOURS[:count]) if count <= plots.MAX_NAMED else [plots.GREY] * count


def _kobe(result: xr.Dataset) -> Plot:
    track = result[["ssb_over_msy", "f_over_f_msy"]].sel(quantile=0.5).dropna("year")
    ends = [
        own.dropna("year").isel(year=slice(-1, None))
        for _, own in result[["fit_ssb_over_msy", "fit_f_over_f_msy"]].groupby("fit")
    ]
    by_name = {end["fit"].item(): end.squeeze("fit") for end in ends if end.sizes["year"]}
    x, y = track["ssb_over_msy"].values, track["f_over_f_msy"].values
    extent = [
        np.concatenate([own, *(end[f"fit_{name}"].values.ravel() for end in by_name.values())])
        for name, own in (("ssb_over_msy", x), ("f_over_f_msy", y))
    ]
    figure, axes = kobe_axes(extent[0], extent[1], "Kobe plot")
    handles = axes.plot(x, within(axes, y), color=plots.INK, lw=0.9, marker="o", ms=2.2)
    axes.plot(x[-1], within(axes, y[-1]), "o", ms=8, color=plots.INK, zorder=4)
    names = ["ensemble"]
    for name, colour in zip(result["fit"].values, _colours(result), strict=True):
        if (end := by_name.get(name)) is not None:
            across = end["fit_ssb_over_msy"].values[:, 0]
            up = within(axes, end["fit_f_over_f_msy"].values[:, 0])
            axes.plot(across[::2], [up[1]] * 2, [across[1]] * 2, up[::2], color=colour, lw=1.2)
            dot = axes.plot(across[1], up[1], "o", ms=6, color=colour, mec="white", zorder=5)
            if colour != plots.GREY:
                handles += dot
                names.append(name)
    plots.add_legend(axes, handles, names)
    return Plot(
        figure, "The ensemble's median through time, and each fit's last year with 95% intervals."
    )


def _overlay(result: xr.Dataset, name: str) -> Plot:
    label, scale = SERIES[name].label, 1.0
    if name == "recruits":
        unit, scale = fish_unit(float(result["fit_recruits"].sel(quantile=0.5).max()))
        label = f"{label} ({unit})"
    elif name == "ssb":
        label = SsbBasis.of(result).label()
    figure, axes = plots.new_plot("Year", label, SERIES[name].label)
    years, (low, median, high) = result["year"].values, result[name].values / scale
    each = result[f"fit_{name}"].sel(quantile=0.5).values / scale
    handles, names = [], []
    if np.isfinite(median).any():
        top = plots.TALLEST_BAND * np.nanmax(each)
        band = axes.fill_between(
            years, low, np.minimum(high, top), color=plots.GREY, alpha=0.35, lw=0
        )
        handles.append((band, *axes.plot(years, median, color=plots.INK, lw=2.2)))
        names.append("ensemble, 95%")
    fits = zip(result["fit"].values, each, result["weight"].values, _colours(result), strict=True)
    for fit, values, weight, colour in fits:
        line = axes.plot(years, values, color=colour, lw=1.3, ls="-" if weight else plots.DASHED)
        if colour != plots.GREY:
            handles.append(tuple(line))
            names.append(fit)
    if name.endswith("msy"):
        axes.axhline(1, color=plots.INK, lw=0.6)
    axes.margins(x=0.01)
    plots.start_at_zero(axes)
    plots.add_legend(axes, handles, names)
    return Plot(figure)


def for_reading(fits: pd.DataFrame) -> pd.DataFrame:
    """The table of fits under a reader's headers."""
    year = fits["year"].iloc[0]
    shown = {"Fit": fits["fit"], "Weight": fits["weight"], "Last year": fits["last_year"]}
    shown |= {f"SSB {year}": fits["ssb"], "Change, %": (100 * fits["ssb_change"]).round(1)}
    for name in ("fbar", "depletion", "ssb_over_msy", "f_over_f_msy"):
        shown[SERIES[name].label] = fits[name]
    return pd.DataFrame(shown | {"MSY": fits["msy"], "Converged": fits["converged"]})


def _bridge(result: xr.Dataset, fits: pd.DataFrame) -> list[Block]:
    caption = (
        f"In {fits['year'].iloc[0]}, the last year of them all. The change is from the row before, "
        "so fits in the order in which they were made show what each step did."
    )
    blocks: list[Block] = [Table(for_reading(fits), caption)]
    if "fit_catch_advice" in result:
        own = result["fit_catch_advice"].dropna("fit").to_pandas()
        table = pd.concat([own, result["catch_advice"].to_pandas().to_frame("The ensemble").T])
        table.insert(0, "Fit", table.index, allow_duplicates=True)
        blocks.append(Table(table, "The catch in tonnes that each fit would advise alone."))
    return blocks

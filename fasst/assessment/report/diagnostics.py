"""The runs tests, retrospective, profiles and jittered starts of a fit, as tables and plots."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.ticker import MaxNLocator

from fasst.assessment.diagnostics.variables import SAME_NLL
from fasst.assessment.report.stock import total_plot
from fasst.results.intervals import Z_95
from fasst.results.plots import (
    COLOURS,
    DASHED,
    GREY,
    INK,
    MAX_NAMED,
    add_legend,
    new_plot,
    start_at_zero,
)
from fasst.results.report import Block, Plot, Section, Table, Text

_MAX_SERIES, _SERIES_SHOWN = 60, 12
_SIGNIFICANT = 0.05
_PEELED = {  # the factor on each, for its plot
    "spawning_biomass": 1.0,
    "fbar": 1.0,
    "harvest_rate": 100.0,
    "recruits": 1e-6,
}


def rho_table(result: xr.Dataset) -> pd.DataFrame:
    """Mohn's rho of each quantity."""
    arrays = [result[f"mohns_rho_{name}"] for name in _PEELED]
    rows = [(array.attrs["long_name"], round(float(array), 3)) for array in arrays]
    return pd.DataFrame(rows, columns=["Quantity", "Mohn's rho"])


def hindcast_table(result: xr.Dataset) -> pd.DataFrame:
    """The skill of each series' forecasts."""
    columns = {"Series": "hindcast", "MASE": "mase", "Forecasts": "forecasts"}
    return pd.DataFrame({label: result[name].values for label, name in columns.items()}).round(2)


def profile_table(result: xr.Dataset) -> pd.DataFrame:
    """The interval of each profiled parameter."""
    names = result["profile"].values
    return pd.DataFrame(
        {
            "Parameter": names,
            "Estimate": result["estimate"].sel(parameter=names).values,
            "2.5%": result["profile_lower"].values,
            "97.5%": result["profile_upper"].values,
        }
    )


def jitter_summary(result: xr.Dataset) -> str:
    """How the jittered starts ended, in a sentence."""
    nll, converged = result["jitter_misfit"].values, result["jitter_converged"].values == 1
    same = converged & (abs(nll) < SAME_NLL)
    return (
        f"Of {len(nll)} jittered starts, {same.sum()} reached the fit's optimum, "
        f"{(converged & ~same).sum()} another one, and {(~converged).sum()} did not converge."
    )


def runs_section(result: xr.Dataset) -> Section:
    """The test of each series, with those that fail first."""
    p_value = result["runs_p"].values
    failed, tested = p_value < _SIGNIFICANT, np.isfinite(p_value)
    table = pd.DataFrame(
        {
            "Series": result["series"].values,
            "Periods": result["periods"].values,
            "RMS of residuals": result["residual_size"].values.round(2),
            "Runs": result["runs"].values,
            "p-value": p_value.round(3),
            "Verdict": np.where(failed, "not random", np.where(tested, "passes", "too short")),
        }
    ).iloc[np.argsort(~failed, kind="stable")]
    text = (
        f"{failed.sum()} of the {tested.sum()} series long enough to test stay on one side "
        "of the fit for longer than chance would have them. Up to one in 20 does so by luck."
    )
    caption = "With an RMS well above 1, a series has more weight than its residuals support."
    if len(table) > _MAX_SERIES:
        caption += f" Of {len(table):,} series, the least random are shown; result.nc has all."
        table = table.sort_values("p-value", kind="stable")[:_SERIES_SHOWN]
    return Section("Runs tests", [Text(text), Table(table, caption)])


def _peels(result: xr.Dataset, name: str) -> Plot:
    drawn = "ssb" if name == "spawning_biomass" and "peel_ssb" in result else name
    array, ends = result[f"peel_{drawn}"], result["peel_last_year"].values
    x, lines = array[array.dims[1]].values, []
    if name == "recruits":  # the peels' are by year, and the fit's by step
        figure, axes = new_plot("Year", "Recruits (million fish a year)", "Recruitment")
        yearly = result["total_recruits"].values.reshape(len(x), -1).sum(axis=1)
        axes.plot(x, yearly / 1e6, color=COLOURS[0], lw=1.6)
        axes.margins(x=0)
        tips, words = result["peel_last_recruits_year"].values, "the last year class that it saw"
    else:
        plot, axes = total_plot(result, drawn)
        figure, tips, words = plot.figure, ends + (array.dims[1] == "time"), "its point"
    for index, (last, values) in enumerate(zip(tips, _PEELED[name] * array.values, strict=True)):
        kept = x <= last + 1e-6
        colour = COLOURS[1 + index % (MAX_NAMED - 1)]
        tip = [kept.sum() - 1]
        lines += axes.plot(x[kept], values[kept], "o-", color=colour, lw=1.1, ms=4, markevery=tip)
    start_at_zero(axes)
    if len(ends) < MAX_NAMED:
        add_legend(axes, [axes.lines[0], *lines], ["all data", *(f"to {end}" for end in ends)])
    rho = float(result[f"mohns_rho_{name}"])
    return Plot(figure, f"Each peel ends at {words}. Mohn's rho is {rho:.3f}.")


def _retrospective(result: xr.Dataset) -> list[Block]:
    blocks: list[Block] = [_peels(result, name) for name in _PEELED if result[f"peel_{name}"].any()]
    caption = "The mean relative error of a peel's last year. Above 0, later data revised it down."
    blocks.append(Table(rho_table(result), caption))
    if "mase" not in result:
        return [
            *blocks,
            Text("No index or sample in those years has an earlier one to forecast from."),
        ]
    caption = (
        "Forecasts of the log of an index, or of a mean length or age, one year ahead. With a MASE "
        "under 1, the model does better than expecting no change."
    )
    return [*blocks, Table(hindcast_table(result), caption)]


def _profile(result: xr.Dataset, name: str) -> list[Block]:
    profile = result.sel(profile=name)
    values, rises = profile["profile_value"].values, profile["profile_misfit"].values
    figure, axes = new_plot(name, "Change in negative log likelihood", "Likelihood profile")
    spans = np.nan_to_num(abs(rises)).max(axis=0)
    shown = [i for i in np.argsort(-spans)[: MAX_NAMED - 1] if spans[i] > SAME_NLL]
    lines = axes.plot(values, rises.sum(axis=1), color=INK, lw=2.2, marker="o", ms=3.5, zorder=3)
    for index, colour in zip(shown, COLOURS, strict=False):
        lines += axes.plot(values, rises[:, index], color=colour, lw=1.2)
    failed = profile["profile_converged"].values == 0
    axes.plot(values[failed], rises.sum(axis=1)[failed], "x", color=COLOURS[5], ms=9, zorder=4)
    axes.axhline(Z_95**2 / 2, color=INK, lw=0.8, ls=DASHED)
    add_legend(axes, lines, ["total", *result["component"].values[shown]])
    caption = (
        "Below the dashed line lies the 95% interval. Components that slope opposite ways disagree."
        + " A cross did not converge." * bool((failed & np.isfinite(values)).any())
    )
    stock, stock_axes = new_plot(name, "Final SSB (tonnes)", "SSB along the profile")
    stock_axes.plot(values, profile["profile_spawning_biomass"], marker="o", ms=3.5)
    start_at_zero(stock_axes)
    for each in (axes, stock_axes):
        each.margins(x=0.03)
        each.xaxis.set_major_locator(MaxNLocator(6))
    return [Plot(figure, caption), Plot(stock, "With all other parameters fitted again.")]


def _jitters(result: xr.Dataset) -> list[Block]:
    figure, axes = new_plot("Start", "Change in negative log likelihood", "Where each start ended")
    starts, nll = result["jitter"].values, result["jitter_misfit"].values
    converged = result["jitter_converged"].values == 1
    axes.plot(starts[converged], nll[converged], "o", color=COLOURS[0])
    axes.plot(starts[~converged], nll[~converged], "x", color=COLOURS[5])
    top = max(1.0, np.nan_to_num(nll).max())
    axes.set(xlim=(0.5, len(starts) + 0.5), ylim=(-0.05 * top, 1.05 * top))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    plot, stock = total_plot(result, "spawning_biomass")
    stock.plot(result["time"], result["jitter_spawning_biomass"].T, color=GREY, lw=0.8, zorder=1.5)
    start_at_zero(stock)
    return [
        Text(jitter_summary(result)),
        Plot(figure, "At 0, a start reached the fit's optimum. Any cross did not converge."),
        Plot(plot.figure, "Starts that ended elsewhere show as grey lines."),
    ]


def diagnostic_sections(result: xr.Dataset) -> list[Section]:
    """A section for each diagnostic that was asked for."""
    sections = []
    if "peel" in result.dims:
        sections.append(Section("Retrospective", _retrospective(result)))
    if "profile" in result.dims:
        plots = [plot for name in result["profile"].values for plot in _profile(result, str(name))]
        caption = "Intervals from the profiles. An end is missing if it lies beyond the values."
        sections.append(Section("Profiles", [*plots, Table(profile_table(result), caption)]))
    if "jitter" in result.dims:
        sections.append(Section("Jittered starts", _jitters(result)))
    return sections

"""Draw the three comparisons of docs/reference/assessments.md, and print their figures.

Run the fits of that page first. Name some of the three to draw only those.
"""

import argparse
from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fasst
from fasst.results.plots import COLOURS, plot_style

ROOT = Path(__file__).resolve().parents[2]
DATA, FITS = ROOT.parent / "shared" / "data", ROOT / "out"
STATUS = {"spawning_biomass_over_msy": "SSB / SSB at MSY", "f_over_f_msy": "F / F at MSY"}
OURS, THEIRS = COLOURS[0], "0.65"


def panels(*labels: str) -> tuple[Figure, list[Axes]]:
    """Plots side by side."""
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    axes = list(figure.subplots(1, len(labels)))
    for ax, label in zip(axes, labels, strict=True):
        ax.set(xlabel="Year", ylabel=label)
    return figure, axes


def draw(ax: Axes, fit: xr.Dataset, name: str, scale: float = 1.0) -> None:
    """A fitted series with its 95% interval."""
    values, error = fit[name] * scale, 1.96 * fit[f"{name}_se"] * scale
    years = values[values.dims[0]]
    ax.fill_between(years, values - error, values + error, color=OURS, alpha=0.2, linewidth=0)
    ax.plot(years, values, color=OURS, linewidth=2, label="fasst, with 95% interval", zorder=3)


def report(name: str, year: int) -> xr.Dataset:
    """Open a fit, and print its status in a year."""
    fit = fasst.open_result(FITS / name)
    ratio = fit["spawning_biomass_over_msy"]
    print(
        f"{name}: {fit.attrs['verdict']}\n  {fit.sizes['parameter']} parameters, unfished "
        f"{float(fit['total_spawning_biomass_unfished']):,.0f} t, MSY {float(fit['msy']):,.0f} t; "
        f"{year}: SSB/SSBmsy {float(ratio.sel(time=year)):.2f} at its start and "
        f"{float(ratio.sel(time=year + 1)):.2f} at its end, "
        f"F/Fmsy {float(fit['f_over_f_msy'].sel(year=year)):.2f}"
    )
    return fit


def yellowfin_experiment() -> Figure:
    """Spawning biomass and depletion beside the other teams'."""
    fit = report("experiment", 2015)
    peers = pd.read_csv(DATA / "yellowfin-experiment" / "peers.csv")
    figure, (biomass, depletion) = panels("Spawning biomass (Mt)", "Depletion")
    peers = peers[peers["region"] == "all"]
    for colour, (team, rows) in zip(COLOURS[1:], peers.groupby("team"), strict=False):
        years, style = rows["year"] + (rows["quarter"] - 1) / 4, {"color": colour, "linewidth": 1}
        biomass.plot(years, rows["ssb_t"] / 1e6, **style)
        depletion.plot(years, rows["depletion"], label=team, **style)
    draw(biomass, fit, "total_spawning_biomass", 1e-6)
    draw(depletion, fit, "total_depletion")
    return figure


def indian_ocean() -> Figure:
    """Status through time, beside that of three published assessments."""
    fit = report("indian-ocean", 2020)
    published = pd.read_csv(DATA / "indian-ocean-yellowfin" / "published_results.csv")
    figure, axes = panels(*STATUS.values())
    quantities = ("ssb_over_ssbmsy", "f_over_fmsy")
    for ax, name, quantity in zip(axes, STATUS, quantities, strict=True):
        draw(ax, fit, name)
        ax.axhline(1, color=THEIRS, linewidth=0.8)
        rows = published[published["quantity"] == quantity].sort_values("assessment")
        for colour, row in zip(COLOURS[1:], rows.itertuples(), strict=False):
            label = f"IOTC {row.assessment}"
            ax.plot(row.status_year, row.value, "o", color=colour, label=label, zorder=4)
    return figure


def bigeye() -> Figure:
    """Status through time, beside ICCAT's 27 models."""
    fit = report("bigeye", 2019)
    for name in ("bigeye-high", "bigeye-low"):
        report(name, 2019)
    models = pd.read_csv(DATA / "atlantic-bigeye" / "assessment_2021_series.csv")
    figure, axes = panels(*STATUS.values())
    for ax, name, column in zip(axes, STATUS, ("ssb_over_ssbmsy", "f_over_fmsy"), strict=True):
        series = models.pivot(index="year", columns="model", values=column)
        ax.plot(series, color=THEIRS, linewidth=0.5)[0].set_label("ICCAT's 27 models")
        ax.plot(series["M20_h0.8_sigmaR0.4"], color=COLOURS[1], label="ICCAT's central model")
        ax.axhline(1, color=THEIRS, linewidth=0.8)
        draw(ax, fit, name)
    return figure


PLOTS = {
    "yellowfin-experiment": yellowfin_experiment,
    "indian-ocean": indian_ocean,
    "bigeye": bigeye,
}


def main() -> None:
    """Write each plot beside the page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(PLOTS))
    for name in parser.parse_args().names:
        with plot_style():
            figure = PLOTS[name]()
            for ax in figure.axes:
                ax.set_ylim(bottom=0)
            handles, labels = figure.axes[-1].get_legend_handles_labels()
            figure.legend(handles, labels, loc="outside lower center", ncols=7, frameon=False)
            figure.savefig(ROOT / "docs" / f"assessment-{name}.png", dpi=90)


if __name__ == "__main__":
    main()

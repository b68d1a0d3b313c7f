"""The posterior of a fit, beside its estimates."""

import pandas as pd
import xarray as xr

from fasst.assessment.mcmc.posterior import Posterior
from fasst.assessment.variables import DEVIATION
from fasst.results.intervals import interval
from fasst.results.plots import DASHED, INK, draw_band, draw_lines, new_plot
from fasst.results.report import Block, Plot, Section, Table, Text
from fasst.results.ssb_basis import SsbBasis

_COLUMNS = {
    "estimate": "Estimate",
    "posterior_median": "Median",
    "posterior_lower": "2.5%",
    "posterior_upper": "97.5%",
    "r_hat": "R-hat",
    "ess_bulk": "Bulk ESS",
    "ess_tail": "Tail ESS",
}
_MAX_TRACED_CHAINS, _MAX_TRACED_DRAWS = 4, 250


def posterior_table(result: xr.Dataset) -> pd.DataFrame:
    """Each parameter's posterior and diagnostics, without the recruitment deviations."""
    table = result[list(_COLUMNS)].to_dataframe().round({"ess_bulk": 0, "ess_tail": 0})
    table["r_hat"] = table["r_hat"].map("{:.3f}".format).replace("nan", "")
    table = table[[DEVIATION not in name for name in table.index]]
    return table.rename(columns=_COLUMNS).rename_axis("Parameter").reset_index()


def _against_the_fit(posterior: Posterior, result: xr.Dataset, name: str, label: str) -> Plot:
    figure, axes = new_plot("Year", label, f"Posterior of {label.split()[0]}")
    years, estimate = result["year"].values, result[name].values
    draw_band(axes, years, posterior.series(name))
    for line in (estimate, *interval(estimate, result[f"{name}_se"].values)):
        axes.plot(years, line, color=INK, ls=DASHED, lw=0.8)
    return Plot(figure, "The median and its 95% interval. Dashed: the estimate and its interval.")


def _trace(posterior: Posterior) -> Plot:
    position = int(posterior.summary["r_hat"].fillna(0).to_numpy().argmax())
    name = posterior.summary.index[position]
    values = posterior.drawn["values"][:_MAX_TRACED_CHAINS, :, position]
    draws = range(0, values.shape[1], -(-values.shape[1] // _MAX_TRACED_DRAWS))
    figure, axes = new_plot("Draw", "Value", "The worst trace", wide=True)
    draw_lines(axes, draws, values[:, draws], [f"Chain {i + 1}" for i in range(len(values))])
    for line in axes.lines:
        line.set_linewidth(0.7)
    caption = f"{name} has the largest R-hat. Chains that have mixed look alike."
    return Plot(figure, caption, wide=True)


def mcmc_section(posterior: Posterior, result: xr.Dataset) -> Section:
    """The verdict on the chains, SSB and Fbar, the worst trace, and the parameters."""
    blocks: list[Block] = [
        Text(posterior.verdict, warning=not posterior.trusted),
        _against_the_fit(posterior, result, "total_ssb", SsbBasis.of(result).label()),
        _against_the_fit(posterior, result, "fbar", "Fbar (per year)"),
        _trace(posterior),
        Table(posterior_table(result), "ESS is the effective sample size of all chains together."),
    ]
    return Section("MCMC", blocks)

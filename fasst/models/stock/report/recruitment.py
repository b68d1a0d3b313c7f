"""Recruits against the SSB of their parents, with the stock-recruit curve."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from fasst.models.stock.equations.by_population import alone
from fasst.models.stock.equations.model import StockModel
from fasst.processes.arrays import Array
from fasst.results.plots import BACKING, GREY, INK, new_plot, short_name, start_at_zero
from fasst.results.report import Block, Plot
from fasst.results.rounding import fish_unit
from fasst.results.ssb_basis import SsbBasis
from fasst.results.summary import ratio


class StockAndRecruits(NamedTuple):
    """The years whose recruits were all spawned within the run."""

    years: Array
    ssb: Array
    """Of the parents, (year, region)."""
    recruits: Array


def _parents(model: StockModel, result: xr.Dataset) -> tuple[Array, Array]:
    """An SSB series (time, region), and each step's place in it; negative if before the run."""
    recruitment, steps = model.recruitment, np.arange(model.calendar.steps)
    if (time := recruitment.spawning_time) is None:
        return result["spawning_biomass"].values, steps + 1 - recruitment.lag
    laid_in = steps - 1  # the step at whose end these recruits enter
    latest = (laid_in - time.season) // time.steps_per_year
    return result["ssb"].values, latest - time.waits[laid_in % time.steps_per_year]


def stock_and_recruits(model: StockModel, result: xr.Dataset) -> StockAndRecruits:
    """Each year's recruits and their parents' SSB: its mean, if they enter in several steps."""
    by_year = model.calendar.years, model.calendar.steps_per_year
    series, place = _parents(model, result)
    recruits = result["recruits"].values.sum(axis=1).reshape(by_year)
    weights = ratio(recruits, recruits.sum(axis=1, keepdims=True))
    place = place.reshape(by_year)
    ssb = np.einsum("ys,ysr->yr", weights, series[place.clip(0, len(series) - 1)])
    known = ((place >= 0) | (recruits == 0)).all(axis=1) & recruits.any(axis=1)
    return StockAndRecruits(result["year"].values[known], ssb[known], recruits.sum(axis=1)[known])


def expected_recruits(model: StockModel, ssb: Array) -> Array:
    """A year's recruits (...) on the last year's curve, from an SSB (..., region)."""
    recruitment, calendar = model.recruitment, model.calendar
    last_year = range(calendar.steps - calendar.steps_per_year, calendar.steps)
    by_step = [recruitment.at(step).expected(recruitment.pool(ssb)) for step in last_year]
    return np.sum(by_step, axis=(0, -1))


def stock_recruit_plots(model: StockModel, result: xr.Dataset) -> list[Block]:
    """The plot, or one for each population; none if no recruits were spawned within the run."""
    if model.grid.populations == 1:
        return _plots(model, result, "Stock and recruits")
    plots: list[Block] = []
    for index, name in enumerate(result["population"].values):
        own = result["population"] == name
        series = {
            n: result[f"population_{n}"] * own for n in ("ssb", "spawning_biomass", "recruits")
        }
        only = result.assign({n: s.assign_attrs(result[n].attrs) for n, s in series.items()})
        plots += _plots(alone(model, index), only, f"Stock and recruits: {short_name(name)}")
    return plots


def _plots(model: StockModel, result: xr.Dataset, title: str) -> list[Block]:
    years, by_region, recruits = stock_and_recruits(model, result)
    if not by_region.any():
        return []
    ssb, (unit, fish) = by_region.sum(axis=1), fish_unit(recruits.max())
    label = SsbBasis.of(result).label("SSB of the parents")
    figure, axes = new_plot(label, f"Recruits ({unit} a year)", title)
    along = np.linspace(0, 1.1 * ssb.max(), 200)
    curve = expected_recruits(model, along[:, None] * by_region.sum(axis=0) / ssb.sum())
    axes.plot(along, curve / fish, color=INK, lw=1.6)
    axes.plot(ssb, recruits / fish, color=GREY, lw=0.6)
    axes.scatter(ssb, recruits / fish, s=18, c=years, cmap="viridis_r", ec=INK, lw=0.3, zorder=3)
    for index, rise in {0: -12, len(years) - 1: 6}.items():
        point = ssb[index], recruits[index] / fish
        axes.annotate(str(years[index]), point, (4, rise), textcoords="offset points", bbox=BACKING)
    axes.locator_params(axis="x", nbins=4)
    start_at_zero(axes, at_least=1.05 * recruits.max() / fish)
    caption = (
        "Points darken with the year in which the recruits entered. The line is the last year's "
        f"curve ({model.recruitment.law.name}), without deviations."
    )
    if model.grid.regions > 1 and not model.recruitment.pooled:
        caption += " It adds up the regions' curves, with the SSB shared as it was on average."
    return [Plot(figure, caption)]

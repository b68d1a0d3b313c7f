"""What a review panel reads first: SSB, Fbar, recruits and catch, and N and F at age."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from fasst.models.stock.tables import f_at_age, stock_summary, with_ages_across
from fasst.results.plots import (
    BACKING,
    COLOURS,
    DASHED,
    INK,
    draw_band,
    draw_lines,
    new_figure,
    new_plot,
    plot_style,
    start_at_zero,
    use_whole_years,
)
from fasst.results.report import Block, Plot, Table
from fasst.results.rounding import fish_unit
from fasst.results.ssb_basis import SsbBasis

_AT_MSY = {"ssb": ("total_spawning_biomass_msy", "SSB_MSY"), "fbar": ("fbar_msy", "Fbar at MSY")}
_MAX_TABLE_YEARS = 200


def fbar_name(result: xr.Dataset) -> str:
    """Fbar with its ages."""
    return "Fbar, ages {}-{}".format(*result["fbar"].attrs["ages"])


def _quantities(result: xr.Dataset, summary: pd.DataFrame) -> dict[str, tuple[str, str, float]]:
    """The title, the axis label and the divisor of each quantity of the summary."""
    basis, (unit, fish) = SsbBasis.of(result), fish_unit(summary["recruits"].max())
    when = "at the spawning time" if basis.is_late else "on 1 January"
    return {
        "ssb": (f"SSB {when}", basis.label(), 1.0),
        "fbar": (fbar_name(result), "Fbar (per year)", 1.0),
        "recruits": ("Recruitment", f"Recruits ({unit})", fish),
        "catch": ("Catch", "Catch (tonnes)", 1.0),
    }


def _ends(summary: pd.DataFrame, name: str) -> np.ndarray:
    return summary.reindex(columns=[name, f"{name}_low", f"{name}_high"]).to_numpy().T


def _draw_level(axes: Axes, level: float, name: str) -> None:
    axes.axhline(level, color=INK, lw=0.9, ls=DASHED)
    along = axes.get_yaxis_transform()
    axes.annotate(name, (0, level), (5, 4), along, "offset points", bbox=BACKING)
    start_at_zero(axes, at_least=1.1 * level)


def summary_plot(result: xr.Dataset) -> Plot:
    """The four series of the stock summary, in one figure."""
    summary = stock_summary(result)
    with plot_style():
        figure = new_figure(wide=True, height=5.4)
        for place, (name, (title, label, unit)) in enumerate(_quantities(result, summary).items()):
            axes = figure.add_subplot(2, 2, place + 1, xlabel="Year", ylabel=label, title=title)
            use_whole_years(axes)
            draw_band(axes, summary["year"].to_numpy(), _ends(summary, name) / unit, COLOURS[place])
            if name in _AT_MSY and _AT_MSY[name][0] in result:
                _draw_level(axes, float(result[_AT_MSY[name][0]]), _AT_MSY[name][1])
    has_bands = np.isfinite(_ends(summary, "ssb")[1]).any()
    caption = f"The whole stock, year by year{', with 95% intervals' * bool(has_bands)}."
    return Plot(figure, f"{caption} Catch is what was landed.", wide=True)


def _table(frame: pd.DataFrame, caption: str, file: str) -> Table:
    years = frame["year"].unique()
    if len(years) > _MAX_TABLE_YEARS:
        frame = frame[frame["year"] >= years[-_MAX_TABLE_YEARS]]
        caption += f", in the last {_MAX_TABLE_YEARS} years"
    frame = frame.astype({"year": str}).rename(
        columns={name: name.title() for name in ("year", "population", "sex")}
    )
    return Table(frame, f"{caption}. See also {file}.", {"compact": "", "numbers": ""})


def _summary_table(result: xr.Dataset) -> Table:
    summary = stock_summary(result)
    parts = [summary["year"]]
    for name, (_, label, unit) in _quantities(result, summary).items():
        headers = {name: label, f"{name}_low": "2.5%", f"{name}_high": "97.5%"}
        parts.append(summary.filter(list(headers)).rename(columns=headers) / unit)
    return _table(pd.concat(parts, axis=1), "The stock summary", "stock_summary.csv")


def _f_at_age_plot(result: xr.Dataset) -> Plot:
    mortality = with_ages_across(f_at_age(result, over=("region", "population", "sex"))).set_index(
        "year"
    )
    figure, axes = new_plot("Year", "F (per year)", "F at age", wide=True, height=3.2)
    names = [f"age {age}" for age in mortality.columns]
    draw_lines(axes, mortality.index, mortality.to_numpy().T, names, ordered=True)
    start_at_zero(axes)
    return Plot(figure, "All fleets together, dead discards included.", wide=True)


def table_blocks(result: xr.Dataset) -> list[Block]:
    """The stock summary, and numbers and F at age, of all regions together."""
    numbers = result["numbers_at_age"].sum("region")
    unit, fish = fish_unit(float(numbers.max()) / 100)
    several = result.sizes["region"] > 1
    caption = f"Numbers at age on 1 January ({unit}){', in all regions together' * several}"
    blocks: list[Block] = [
        _summary_table(result),
        _table(with_ages_across(numbers / fish), caption, "numbers_at_age.csv"),
    ]
    if result["fbar"].any() or result["catch"].any():
        mortality = f_at_age(result, over=("region",))
        rates = with_ages_across(mortality.copy(data=np.char.mod("%.3f", mortality.values)))
        caption = f"F at age (per year){', with regions weighted by their numbers' * several}"
        blocks += [_table(rates, caption, "f_at_age.csv"), _f_at_age_plot(result)]
    return blocks

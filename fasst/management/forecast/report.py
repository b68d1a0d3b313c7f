"""A forecast's page, in the order of an advice sheet."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from fasst.management.forecast import tables
from fasst.results import plots
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.rounding import Whole, format_value
from fasst.results.ssb_basis import SsbBasis
from fasst.scenario.reference_points import is_f

_RECENT_YEARS = 8


def forecast_sections(result: xr.Dataset) -> list[Section]:
    """The advice first, then what it rests on."""
    options, years = tables.catch_options_table(result), tables.by_year_table(result)
    return [
        Section("Advice", _advice(result, options.iloc[0], years)),
        Section("Catch options", _options(result, options)),
        Section("Stock development", _development(result)),
        Section("Allocation", _allocation(result)),
        Section("Later years", _later_years(result, years)),
        Section("Assumptions", _assumptions(result, years)),
        Section("Reference points", _reference_points(result, options.iloc[0])),
    ]


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else format_value(value)


def _advice(result: xr.Dataset, headline: pd.Series, years: pd.DataFrame) -> list[Block]:
    year, unit = result.attrs["advice_year"], SsbBasis.of(result).unit
    sentence = (
        f"Under the first option, {headline['option']} ({result['basis'].values[0]}), the catch "
        f"in {year} is {_amount(headline['catch'])} tonnes"
    )
    if headline["discards"] > 0:
        sentence += f", of which {_amount(headline['landings'])} are landed"
    if np.isfinite(change := headline["catch_change"]):
        quota = f"the previous quota of {_amount(result.attrs['previous_quota'])} tonnes"
        side = "above" if change > 0 else "below"
        against = f"{abs(change):.1%} {side}" if abs(change) >= 5e-4 else "the same as"
        sentence += f". That is {against} {quota}"
    blocks: list[Block] = [Text(f"{sentence}.")]
    if headline["note"]:
        blocks.append(Text(headline["note"], warning=True))
    return [
        *blocks,
        KeyFigure(f"Catch in {year}", _amount(headline["catch"]), "tonnes"),
        KeyFigure(f"Fbar (ages {result.attrs['fbar_ages']}) in {year}", headline["fbar"]),
        KeyFigure(f"SSB in {year}", _amount(headline["ssb_advice_year"]), unit),
        KeyFigure(f"SSB in {year + 1}", _amount(headline["ssb_next_year"]), unit),
    ]


def _options(result: xr.Dataset, options: pd.DataFrame) -> list[Block]:
    year, basis = result.attrs["advice_year"], SsbBasis.of(result)
    caption = (
        f"Catch is landings plus dead discards, in tonnes. SSB is in {basis.unit}, and its change "
        f"is from {year} to {year + 1}."
    )
    if basis.is_late:
        caption += f" It is counted at spawning, with the F of {year} going on until then."
    if result.sizes["replicate"] > 1:
        caption += " Each option is one catch, taken in every replicate; the rest are medians."
    return [Table(tables.for_reading(options, result), caption)]


def _development(result: xr.Dataset) -> list[Block]:
    """The assessment and the first option in full, and then the last years of every option."""
    each, points = tables.totals(result), tables.reference_values(result)
    labels = {
        "catch": "Catch (tonnes)",
        "recruits": "Recruits (millions)",
        "fbar": f"Fbar (ages {result.attrs['fbar_ages']})",
        "ssb": SsbBasis.of(result).label(),
    }
    lines = {
        "fbar": {name: value for name, value in points.items() if is_f(name)},
        "ssb": {name: value for name, value in points.items() if not is_f(name)},
    }
    blocks: list[Block] = [
        _history_plot(result, each, name, label, lines.get(name, {}))
        for name, label in labels.items()
    ]
    if result.sizes["option"] > 1:
        blocks += [
            _options_plot(result, each, name, labels[name], lines.get(name, {}))
            for name in ("catch", "ssb")
        ]
    return blocks


def _joined(result: xr.Dataset, each: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Years, and values (option, replicate, year), from the assessment's last."""
    values, years = each[name].values, result["year"].values
    parts = [np.full_like(values[..., :1], result[f"past_{name}"].values[-1]), values]
    if name == "ssb":
        parts.append(each["ssb_next_year"].values[..., -1:])
    joined = np.concatenate(parts, axis=-1)
    return years[0] - 1 + np.arange(joined.shape[-1]), joined


def _history_plot(
    result: xr.Dataset, each: xr.Dataset, name: str, label: str, levels: dict[str, float]
) -> Plot:
    figure, axes = plots.new_plot("Year", label, label.partition(" (")[0], height=3.0)
    scale = 1e-6 if name == "recruits" else 1.0
    years, values = _joined(result, each, name)
    low, median, high = np.quantile(values[0] * scale, [0.05, 0.5, 0.95], axis=0)
    handles: list[object] = [
        *axes.plot(result["past_year"], result[f"past_{name}"] * scale, color=plots.INK, lw=1.6),
        *axes.plot(
            years,
            median,
            color=plots.COLOURS[0],
            lw=1.8,
            marker="o",
            ms=3,
            markevery=slice(1, None),
        ),
    ]
    names = ["assessment", result["option"].values[0]]
    if result.sizes["replicate"] > 1:
        handles.append(axes.fill_between(years, low, high, color=plots.COLOURS[0], alpha=0.2, lw=0))
        names.append("90% range")
    _finish(axes, levels)
    plots.add_legend(axes, handles, names)
    return Plot(figure)


def _options_plot(
    result: xr.Dataset, each: xr.Dataset, name: str, label: str, levels: dict[str, float]
) -> Plot:
    figure, axes = plots.new_plot("Year", label, f"{label.partition(' (')[0]} by option")
    years, values = _joined(result, each, name)
    medians, before = np.median(values, axis=1), years < result.attrs["advice_year"]
    own = slice(before.sum() - 1, None)
    plots.draw_lines(axes, years[own], medians[:, own], result["option"].values)
    axes.plot(years[before], medians[0, before], color=plots.INK, lw=1.6, ls=":")
    recent = result[f"past_{name}"][-_RECENT_YEARS:]
    axes.plot(recent["past_year"], recent, color=plots.INK, lw=1.6)
    _finish(axes, levels)
    return Plot(figure)


def _finish(axes: plots.Axes, levels: dict[str, float]) -> None:
    """Draw the reference points, with their names side by side so that near ones can be read."""
    for place, (name, value) in enumerate(levels.items()):
        axes.axhline(value, color="#55656f", lw=0.9, ls=plots.DASHED)
        axes.text(
            0.02 + 0.16 * (place % 5),
            value,
            plots.short_name(name),
            transform=axes.get_yaxis_transform(),
            va="center",
            fontsize=8,
            bbox=plots.BACKING,
        )
    axes.margins(x=0.01)
    plots.start_at_zero(axes, max(levels.values(), default=0.0))


def _allocation(result: xr.Dataset) -> list[Block]:
    year, blocks = result.attrs["advice_year"], []
    landings = result["landings"].sel(year=year)
    for kept, other in (("fleet", "region"), ("region", "fleet")):
        if result.sizes[kept] > 1:
            by_option = landings.sum(other).median("replicate").to_pandas().T
            table = by_option[by_option.any(axis=1)].apply(tables.whole)
            table.insert(0, kept.title(), table.index, allow_duplicates=True)
            blocks.append(Table(table, f"Landings in {year} by {kept} and option, in tonnes."))
    return list(blocks)


def _rows(years: pd.DataFrame) -> pd.DataFrame:
    shown = {
        "Year": years["year"],
        "Catch": tables.whole(years["catch"]),
        "Landings": tables.whole(years["landings"]),
        "Fbar": years["fbar"],
        "Recruits, millions": years["recruits"] / 1e6,
        "SSB": tables.whole(years["ssb"]),
        "SSB next year": tables.whole(years["ssb_next_year"]),
    }
    if "probability_below_b_lim" in years:
        shown["P(SSB next year < b_lim), %"] = 100 * years["probability_below_b_lim"]
    return pd.DataFrame(shown | ({"Note": years["note"]} if years["note"].any() else {}))


def _later_years(result: xr.Dataset, years: pd.DataFrame) -> list[Block]:
    later = years[years["year"] >= result.attrs["advice_year"]]
    if later["year"].nunique() == 1:
        return []
    table = _rows(later)
    table.insert(0, "Option", later["option"])
    return [Table(table, "Each option, year by year.")]


def _assumptions(result: xr.Dataset, years: pd.DataFrame) -> list[Block]:
    said = json.loads(result.attrs["assumptions"])
    blocks: list[Block] = [Table(pd.DataFrame(said.items(), columns=["What", "Assumption"]))]
    before = years[years["year"] < result.attrs["advice_year"]].drop_duplicates("year")
    if len(before):
        blocks.append(Table(_rows(before), "Before the advice year, in every option."))
    return blocks


def _reference_points(result: xr.Dataset, headline: pd.Series) -> list[Block]:
    year, last_year = result.attrs["advice_year"], int(result["past_year"][-1])
    rows = []
    for name, value in tables.reference_values(result).items():
        what, now = f"SSB in {year}", headline["ssb_advice_year"]
        if is_f(name):
            what, now = f"Fbar in {last_year}", float(result["past_fbar"][-1])
        side = "above" if now > value else "at or below" if is_f(name) else "below"
        rows.append(
            {
                "Name": name,
                "Value": value if is_f(name) or value < 1000 else Whole(round(value)),
                "Basis": result["reference_basis"].sel(reference_point=name).item(),
                "Status": f"{what} is {side} it" + (f" ({now / value:.2f} times)" if value else ""),
            }
        )
    return [Table(pd.DataFrame(rows, dtype=object))] if rows else []

"""How the assessments of a closed-loop study fared: their convergence and estimation error."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.management.report.performance import Floats, Performance, by_species
from fasst.management.report.plots import colour_of
from fasst.management.report.tables import assessment_columns, quantiles_of_fits
from fasst.results.plots import INK, add_legend, new_plot
from fasst.results.report import Block, Plot, Table, Text
from fasst.results.summary import ratio

_EXPLANATION = (
    "Before each TAC, data were sampled from the operating model and the assessment was refitted. "
    "Its error is the estimate of the latest SSB over the truth, less 1, in the fits that "
    "converged. After a failed fit the TAC followed the assessment's fallback."
)


def assessment_blocks(dataset: xr.Dataset) -> list[Block]:
    """The report's section on the assessments; empty if there are none."""
    if "fit_converged" not in dataset:
        return []
    stocks = [_of_stock(runs, index) for index, runs in enumerate(by_species(dataset))]
    return [Text(_EXPLANATION), *(block for blocks in stocks for block in blocks)]


def _of_stock(runs: Performance, index: int) -> list[Block]:
    columns, whose = assessment_columns(runs), f" of {runs.species}" if runs.species else ""
    if whose and not columns["fits"].any():
        return []

    def signed(values: Floats) -> list[str]:
        return [f"{round(100 * value):+d}%" if value == value else "–" for value in values]

    fits = columns["fits"]
    failed = (runs.values("fit_converged") == 0).sum(axis=(1, 2))
    cells = {
        "Option": runs.options,
        "Fits": [f"{count:,}" if count else "–" for count in fits],
        "Failed": [f"{bad:,}" if count else "–" for bad, count in zip(failed, fits, strict=True)],
        "Converged": [
            f"{np.floor(1000 * share + 1e-9) / 10:g}%" if share == share else "–"
            for share in columns["share_converged"]
        ],
        "Median error in SSB": signed(columns["ssb_error"]),
        "5th percentile": signed(columns["ssb_error_p05"]),
        "95th percentile": signed(columns["ssb_error_p95"]),
    }
    shown = {"rows": "options", "numbers": ""}
    blocks: list[Block] = [
        Table(
            pd.DataFrame(cells),
            f"The fits{whose}{',' * bool(whose)} of all years and replicates.",
            shown,
        ),
    ]
    if np.isfinite(columns["ssb_error"]).any():
        blocks.append(_error_plot(runs, index, whose))
    if runs.dataset.sizes["region"] > 1:
        blocks += _most_depleted(runs, shown, whose)
    return blocks


def _error_plot(runs: Performance, index: int, whose: str) -> Plot:
    figure, axes = new_plot("Year", "Error in SSB (%)", f"Estimation error{whose}", wide=True)
    lines, names = [], []
    for option, errors in enumerate(runs.values("ssb_error")):
        fitted = np.flatnonzero(np.isfinite(errors).any(axis=0))
        if not len(fitted):
            continue
        by_year = [quantiles_of_fits(runs, errors[:, [year]], [0.05, 0.5, 0.95]) for year in fitted]
        low, middle, high = 100 * np.transpose(by_year)
        years, colour = runs.years[fitted], colour_of(option)
        band = axes.fill_between(years, low, high, color=colour, alpha=0.15, lw=0)
        (line,) = axes.plot(years, middle, "o-", color=colour, ms=4, clip_on=False)
        band.set_gid(f"option-{option}-error-{2 * index}")
        line.set_gid(f"option-{option}-error-{2 * index + 1}")
        lines.append(line)
        names.append(runs.options[option])
    axes.axhline(0, color=INK, lw=0.8, ls="--")
    add_legend(axes, lines, names)
    caption = "By the year of the TAC. Lines are medians, and bands hold 90% of the replicates."
    return Plot(figure, caption, wide=True)


def _most_depleted(runs: Performance, shown: dict[str, str], whose: str) -> list[Block]:
    """A whole stock can look healthy, and be well estimated, while one region is fished down."""
    depletion = ratio(runs.spawning[:, :, -1], runs.values("spawning_biomass_unfished"))
    by_region = np.nan_to_num(runs.quantiles(depletion), nan=np.inf)
    if np.isinf(by_region).all():
        return []
    whole = runs.quantiles(runs.spawning_over("unfished")[..., -1])
    cells = {
        "Option": runs.options,
        "Whole stock": [f"{share:.0%}" for share in whole],
        "Most depleted region": runs.dataset["region"].values[by_region.argmin(axis=1)],
        "In that region": [f"{share:.0%}" for share in by_region.min(axis=1)],
    }
    caption = f"The true SSB/SSB0{whose}: medians in {runs.years[-1]}."
    return [Table(pd.DataFrame(cells), caption, shown)]

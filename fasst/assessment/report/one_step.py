"""The plots of one-step-ahead residuals."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fasst.assessment.diagnostics.residuals import has_many_regions, series_names
from fasst.assessment.fitting import OSA
from fasst.assessment.report.bubbles import ABOVE, BELOW, LARGEST_RESIDUAL, bubble_plots
from fasst.results.intervals import Z_95
from fasst.results.panels import panel_pages
from fasst.results.plots import COLOURS, GREY, INK
from fasst.results.report import Block, Plot, Section, Table, Text

_CROWDED = 400


def _through_time(name: str, rows: pd.DataFrame) -> list[Plot]:
    title = f"{name}: one step ahead"
    bins = [column for column in ("age", "length") if column in rows and rows[column].notna().all()]
    pooled = bins + ["region"] * has_many_regions(rows)
    rows = rows.assign(residual=rows[OSA], series=series_names(rows.drop(columns=pooled)))
    if bins[:1] == ["age"]:
        return bubble_plots(rows, title, "Observed less forecast.")
    caption = "Observed less forecast. Orange is more than expected and blue less."
    labels = "Year", "Length (cm)" if bins else "Residual (sd)", title, caption
    plots, panels = panel_pages(dict(list(rows.groupby("series"))), labels)
    for axes, own in panels:
        colours = np.where(own[OSA] > 0, ABOVE, BELOW).tolist()
        if bins:
            areas = 8 * own[OSA].abs().clip(upper=LARGEST_RESIDUAL)
            axes.scatter(
                own["time"], own["length"], areas, colours, alpha=0.6, lw=0, rasterized=True
            )
        else:
            axes.axhspan(-Z_95, Z_95, color=GREY, alpha=0.2, lw=0)
            axes.vlines(own["time"], 0, own[OSA], colors=colours, lw=2 - (len(own) > 60))
    return plots


def _quantiles(sets: dict[str, pd.DataFrame]) -> list[Plot]:
    caption = "The points follow the line if the errors are as the model says."
    labels = "Normal quantile", "Residual (sd)", "One step ahead: Q-Q plots", caption
    plots, panels = panel_pages(sets, labels)
    for axes, rows in panels:
        normal = ndtri((np.arange(len(rows)) + 0.5) / len(rows))
        axes.axline((0, 0), slope=1, color=COLOURS[0], lw=1.2)
        axes.plot(normal, np.sort(rows[OSA]), "o", color=INK, ms=2, rasterized=len(rows) > _CROWDED)
    return plots


def one_step_section(residuals: dict[str, pd.DataFrame]) -> Section:
    """From the rows of residuals.csv by set. It is empty unless they have these residuals."""
    sets = {name: rows.dropna(subset=OSA) for name, rows in residuals.items() if OSA in rows}
    sets = {name: rows for name, rows in sets.items() if len(rows)}
    blocks: list[Block] = []
    if sets:
        table = pd.DataFrame(
            {"Set": name, "Residuals": len(rows), "Mean": rows[OSA].mean(), "sd": rows[OSA].std()}
            for name, rows in sets.items()
        )
        text = (
            "Each observation is forecast from those before it. If the model is right, the "
            "residuals are independent, with a mean of 0 and a standard deviation of 1."
        )
        blocks = [Text(text), Table(table.round(2)), *_quantiles(sets)]
        blocks += [plot for name, rows in sets.items() for plot in _through_time(name, rows)]
    return Section("One-step-ahead residuals", blocks)

"""A fit's estimates and their correlations."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.assessment.variables import DEVIATION
from fasst.results.intervals import Z_95
from fasst.results.plots import new_figure
from fasst.results.report import Block, Plot, Section, Table

_MAX_IN_MATRIX = 45
_MAX_IN_HALF_WIDTH = 10
_LONGEST_IN_HALF_WIDTH = 24
_PAIRS_SHOWN = 12
_LONGEST_PATH = 48


def estimate_section(estimates: pd.DataFrame) -> Section:
    """From the rows of estimates.csv. The many deviations have a table of their own."""
    table = pd.DataFrame(
        {
            "Parameter": estimates["parameter"],
            "Estimate": estimates["value"],
            "Standard error": estimates["standard_error"],
            "Start": estimates["start"],
            "Note": np.where(estimates["at_bound"], "at a bound", ""),
        }
    )
    table = table if estimates["at_bound"].any() else table.drop(columns="Note")
    deviation = table["Parameter"].str.contains(DEVIATION, regex=False)
    parts = {
        f"A 95% interval is about {Z_95:.2f} standard errors to each side.": table[~deviation],
        "Recruitment deviations, as natural logs.": table[deviation],
    }
    return Section("Estimates", [Table(rows, words) for words, rows in parts.items() if len(rows)])


def _matrix(names: np.ndarray, correlations: np.ndarray) -> Plot:
    """Leave out deviations first, and then the parameters that are least tied to any other."""
    strength = abs(correlations - np.eye(len(names))).max(axis=1)
    plain = np.array([DEVIATION not in name for name in names])
    count = min(plain.sum() if plain.sum() > 1 else len(names), _MAX_IN_MATRIX)
    shown = np.sort(np.argsort(-strength - 2 * plain)[:count])
    paths = [n if len(n) <= _LONGEST_PATH else f"…{n[1 - _LONGEST_PATH :]}" for n in names[shown]]
    wide = count > _MAX_IN_HALF_WIDTH or max(map(len, paths)) > _LONGEST_IN_HALF_WIDTH
    figure = new_figure(wide=wide, height=1.6 + 0.19 * count)
    axes = figure.add_subplot(title="Correlations")
    image = axes.pcolormesh(correlations[np.ix_(shown, shown)], cmap="RdBu_r", vmin=-1, vmax=1)
    places, numbers = np.arange(count) + 0.5, [str(i + 1) for i in range(count)]
    axes.set_xticks(places, numbers, fontsize=7.5)
    axes.set_yticks(places, map("{} ({})".format, paths, numbers), fontsize=8)
    axes.set(ylim=(count, 0))  # square cells would defeat the layout, which then cuts the labels
    axes.grid(False)
    figure.colorbar(image, ax=axes, label="Correlation", fraction=0.03)
    more = f" Of {len(names):,} parameters, {count} are shown." if count < len(names) else ""
    return Plot(figure, f"Near 1 or -1, the data can hardly tell two apart.{more}", wide=wide)


def correlation_section(result: xr.Dataset) -> Section:
    """The matrix, and the strongest pairs. It is empty without standard errors."""
    blocks: list[Block] = []
    known = np.isfinite(result["standard_error"].values)
    if "correlation" in result and known.sum() > 1:
        names = result["parameter"].values[known]
        correlations = result["correlation"].values[np.ix_(known, known)]
        first, second = np.triu_indices(len(names), 1)
        pairs = np.argsort(-abs(correlations[first, second]))[:_PAIRS_SHOWN]
        first, second = first[pairs], second[pairs]
        table = {
            "Parameter": names[first],
            "With": names[second],
            "Correlation": correlations[first, second].round(3),
        }
        blocks += [_matrix(names, correlations), Table(pd.DataFrame(table), "The strongest pairs.")]
    return Section("Correlations", blocks)

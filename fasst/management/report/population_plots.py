"""The section of a study's report on a stock's populations."""

import pandas as pd

from fasst.management.report.performance import Performance
from fasst.management.report.plots import colour_of
from fasst.management.report.populations import LOW, depletion, final_depletion, risk
from fasst.results.plots import (
    DASHED,
    INK,
    MAX_NAMED,
    add_legend,
    new_plot,
    short_name,
    start_at_zero,
)
from fasst.results.report import Block, Plot, Table
from fasst.results.rounding import percent


def population_blocks(runs: Performance) -> list[Block]:
    """Each population's depletion under each option; nothing for a stock without populations."""
    columns, plots = {"Option": runs.options}, []
    for name, shares in depletion(runs).items():
        columns[f"{name}: depletion"] = percent(final_depletion(runs, shares))
        columns[f"{name}: risk"] = percent(risk(runs, shares))
        figure, axes = new_plot("Year", "SSB (% of unfished)", f"Depletion: {short_name(name)}")
        medians = enumerate(100 * runs.quantiles(shares))
        lines = [axes.plot(runs.years, own, color=colour_of(i), lw=1.6)[0] for i, own in medians]
        axes.axhline(100 * LOW, color=INK, lw=0.9, ls=DASHED)
        start_at_zero(axes)
        if len(lines) <= MAX_NAMED:
            add_legend(axes, lines, runs.options)
        plots.append(Plot(figure, "The median under each option."))
    caption = (
        f"The median depletion in {runs.years[-1]}, and the highest yearly risk of an SSB under "
        f"{LOW:.0%} of the unfished. The whole stock can look safe while a population is not."
    )
    return (
        [Table(pd.DataFrame(columns), caption, {"rows": "options", "numbers": ""}), *plots]
        if plots
        else []
    )

"""What a simulation's report shows of a stock's ecosystem."""

import numpy as np
import xarray as xr

from fasst.results.plots import draw_lines, new_plot, start_at_zero
from fasst.results.report import Block, Plot, Text
from fasst.results.rounding import format_value
from fasst.results.ssb_basis import SsbBasis
from fasst.results.summary import at_year_starts, ratio
from fasst.results.variables import axis_label

_WEIGHTS_SHOWN = 4


def ecosystem_blocks(dataset: xr.Dataset) -> list[Block]:
    """The ecosystem's effect on the stock, and its causes; nothing for a stock without one."""
    if "relative_predation" not in dataset:
        return []
    both = [dataset[f"spawning_biomass{end}"].sum("region") for end in ("", "_at_baseline")]
    both = [at_year_starts(each) for each in both]
    figure, axes = new_plot("Year", axis_label(dataset["spawning_biomass"]), "Effect on the stock")
    names = ["In its ecosystem", "At baseline"]
    draw_lines(axes, both[0]["year"], both, names)
    start_at_zero(axes)
    final, usual = (format_value(float(each[-1])) for each in both)
    blocks: list[Block] = [
        Text(
            f"The {SsbBasis.of(dataset).label()} ends at {final}. Had predation and food stayed at "
            f"the ecosystem's baseline, it would have ended at {usual}. The unfished level is "
            "that at baseline, while MSY and dynamic depletion take the ecosystem as it was."
        ),
        Plot(figure, "Both runs have the same fishing and recruitment deviations."),
    ]
    if "ecosystem_biomass" in dataset:
        biomass = dataset["ecosystem_biomass"].values
        figure, axes = new_plot("Year", "Biomass (% of the first year's)", "The community")
        shares = 100 * ratio(biomass, biomass[:1]).T
        draw_lines(axes, dataset["year"], shares, dataset["ecosystem_species"].values)
        start_at_zero(axes)
        blocks.append(Plot(figure, "Each species at the start of the year, over all regions."))
    bins = np.linspace(0, dataset.sizes["ecosystem_weight"] - 1, 2 * _WEIGHTS_SHOWN + 1)[1::2]
    for name, title in (("relative_predation", "Predation"), ("relative_food", "Food")):
        values = dataset[name].isel(ecosystem_weight=np.unique(bins.astype(int))).mean("region")
        figure, axes = new_plot("Year", f"{title} (times the baseline's)", title)
        labels = [f"{float(f'{grams:.2g}'):,g} g" for grams in values["ecosystem_weight"].values]
        draw_lines(axes, dataset["step"], values.values.T, labels)
        start_at_zero(axes)
        blocks.append(Plot(figure, "For fish of several weights, as a mean over the regions."))
    return blocks

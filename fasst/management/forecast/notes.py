"""What a row of the catch options says if its target was missed or limited."""

from collections.abc import Sequence

import numpy as np

from fasst.errors import listing
from fasst.management.forecast.forecaster import ForecastYear, Target
from fasst.management.forecast.loading import Stock
from fasst.processes.arrays import Array

_SHORT = 1e-3  # of the landings


def note_on(year: ForecastYear, target: Target, stock: Stock) -> str:
    """How a year's target was missed or limited; empty if it was met."""

    def where(replicates: Array) -> str:
        return "" if replicates.all() else f" in {100 * replicates.mean():.2g}% of replicates"

    notes = []
    if year.too_much.any():
        notes.append(f"Cannot be met{where(year.too_much)}, even with no fishing.")
    if year.too_little.any():
        notes.append(f"Cannot be met{where(year.too_little)}, even at the largest F.")
    elif (allocation := target.allocation) is not None:
        landings = year.totals.landings
        parts = allocation.part == np.arange(allocation.shares.shape[1])[:, None, None]
        landed = np.einsum("nrf,prf->np", landings, parts)
        total = landed.sum(axis=1, keepdims=True)
        if (short := landed < (allocation.shares - _SHORT) * total).any():
            cells = parts[short.any(axis=0)].any(axis=0)
            whose = _names(cells, stock.regions, stock.fleets)
            notes.append(
                f"Cannot be met{where(short.any(axis=1))}: the share of {whose} is more than the "
                "largest F lands."
            )
    if year.limited.any():
        notes.append(f"The limit on the change of quota sets the catch{where(year.limited)}.")
    return " ".join(notes)


def _names(cells: Array, regions: Sequence[str], fleets: Sequence[str]) -> str:
    """Some (region, fleet) cells in words."""
    if len(regions) > 1 and (cells.all(axis=1) == cells.any(axis=1)).all():
        return listing(np.array(regions)[cells.any(axis=1)])
    if (cells.all(axis=0) == cells.any(axis=0)).all():
        return listing(np.array(fleets)[cells.any(axis=0)])
    return listing(f"{fleets[fleet]} in {regions[region]}" for region, fleet in np.argwhere(cells))

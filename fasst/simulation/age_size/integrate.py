"""The time loop: a year at a time, keeping totals and never every state."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.errors import RunError
from fasst.progress import report_progress
from fasst.stock.model import StockModel
from fasst.stock.run import biomasses, closing_rates, run
from fasst.stock.step import State


@dataclass(frozen=True)
class Trajectory:
    """What is kept of a run."""

    records: dict[str, NDArray[np.float64]]
    """By instant or step, then region, then fleet; `catch_at_length` is by year."""
    snapshots: dict[int, NDArray[np.float64]]
    """The numbers on the user's bins, at the start of some years."""
    top_bin_share: NDArray[np.float64]
    """The share of the biomass that is in the top length bin, at the start of each year."""
    last: State


def integrate(model: StockModel, state: State, snapshot_years: list[int]) -> Trajectory:
    """Run the model from its first state to its end."""
    calendar, grid, rates_at = model.calendar, model.grid, model.reusing_rates()
    years: list[dict[str, NDArray[np.float64]]] = []
    snapshots, top_bin = {}, []

    def look(year: int, step: int) -> None:
        if year in snapshot_years:
            snapshots[year] = grid.coarsen(state.numbers)
        top = np.s_[..., -grid.refinement :]
        top_bin.append((state.numbers[top] * model.weight.at(step)[top]).sum())

    for first in range(0, calendar.steps, calendar.steps_per_year):
        year = calendar.start + len(years)
        look(year, first)
        steps = range(first, first + calendar.steps_per_year)
        state, records = run(model, state, steps, rates_at=rates_at)
        at_length = grid.coarsen(records["catch_at_length"].sum(axis=0, keepdims=True))
        records["catch_numbers"] = records["catch_at_length"].sum(axis=-1)
        years.append({**records, "catch_at_length": at_length})
        if not np.isfinite(records["biomass"]).all():
            raise RunError(f"The biomass overflows in {year}. Check the size of the recruitment.")
        report_progress("Simulating", len(years), calendar.years)
    look(calendar.start + calendar.years, calendar.steps - calendar.steps_per_year)

    ending = biomasses(state.numbers, closing_rates(model))
    years.append({name: values[None] for name, values in ending.items()})
    records = {name: np.concatenate([y[name] for y in years if name in y]) for name in years[0]}
    biomass = records["biomass"][:: calendar.steps_per_year].sum(axis=-1)
    return Trajectory(records, snapshots, top_bin / np.where(biomass > 0, biomass, 1), state)

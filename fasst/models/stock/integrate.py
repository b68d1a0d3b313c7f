"""The time loop: a year at a time, keeping totals and never every state."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from fasst.errors import RunError
from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.run import biomasses, closing_rates, record_totals
from fasst.models.stock.equations.step import State, begin, end, move, pool, processes
from fasst.parallel.checkpoint import Arrays
from fasst.parallel.crew import Surroundings
from fasst.parallel.execution import Execution
from fasst.parallel.records import SNAPSHOT
from fasst.parallel.years import Regional, run_years, schedules_in
from fasst.processes.arrays import Array, scan
from fasst.processes.cells import flatten
from fasst.processes.links import Indices

_SERIAL = Execution(workers=1)
_NUMBERS = SNAPSHOT + "numbers"
_MANY_REGIONS = 300  # with fewer, finding the empty cells costs more than moving them
_EMPTY = 1e-15  # of an age class in its region


@dataclass(frozen=True)
class Trajectory:
    """What is kept of a run. If that is large, its arrays are on disk."""

    records: dict[str, NDArray[np.float64]]
    """By instant or step, then region, then fleet; `catch_at_length` is by year."""
    snapshots: dict[int, NDArray[np.float64]]
    """The numbers on the user's bins, at the start of some years."""
    top_bin_share: NDArray[np.float64]
    """The share of the biomass that is in the top length bin, at the start of each year."""
    last: State


def integrate(
    model: StockModel, state: State, snapshot_years: list[int], execution: Execution = _SERIAL
) -> Trajectory:
    """Run the model from its first state to its end."""
    calendar = model.calendar
    kept = [year for year in range(calendar.years + 1) if calendar.start + year in snapshot_years]
    alike = model.movement is not None and model.movement.rates.values.shape[-3:] == (1, 1, 1)
    skips_empty = alike and model.grid.regions >= _MANY_REGIONS
    whole = _StockYear(replace(model, movement=None), frozenset(kept), skips_empty)
    regional = Regional(
        _by_region(state), model.movement, calendar.years, len(kept), whole.in_regions
    )
    recorded, last = run_years(regional, execution)

    state = _as_state(last)
    ending = biomasses(state.numbers, closing_rates(whole.model))
    recorded.append({name: values[None] for name, values in ending.items()})
    recorded.append(whole.look(state, calendar.years, calendar.steps - calendar.steps_per_year))
    records = recorded.arrays()
    numbers = records.pop(_NUMBERS, None)
    snapshots = {calendar.start + year: numbers[index] for index, year in enumerate(kept)}
    biomass = records["biomass"][:: calendar.steps_per_year].sum(axis=-1)
    top_bin = records.pop("top_bin").sum(axis=-1) / np.where(biomass > 0, biomass, 1)
    return Trajectory(records, snapshots, top_bin, state)


def _by_region(state: State) -> Arrays:
    return {"numbers": state.numbers, "spawners": state.spawners.T}


def _as_state(arrays: Arrays) -> State:
    return State(arrays["numbers"], arrays["spawners"].T)


def _move_occupied(around: Surroundings, step: int, numbers: Array) -> Array:
    """Move only the cells that hold more than rounding error in some region.

    An age class spans a part of the lengths, so that is often little more than half of them.
    """
    occupied = (numbers > _EMPTY * numbers.sum(axis=-1, keepdims=True)).any(axis=0)
    cells = np.flatnonzero(around.total(occupied[..., None]))
    if not len(cells):
        return numbers
    moved = flatten(numbers).copy()
    moved[:, cells] = flatten(around.move(step, moved.take(cells, axis=1)[:, None, None]))
    return moved.reshape(numbers.shape)


@dataclass(frozen=True)
class _StockYear:
    """A year of some regions of a stock. Their surroundings supply the movement."""

    model: StockModel
    snapshots: Collection[int]
    """In years since the start."""
    skips_empty: bool
    """Whether to leave empty cells unmoved, which needs the same movement for all fish."""

    def __call__(self, arrays: Arrays, year: int, around: Surroundings) -> tuple[Arrays, Arrays]:
        model = self.model
        move_in = partial(_move_occupied, around) if self.skips_empty else around.move

        def one_step(state: State, index: int) -> tuple[State, Arrays]:
            rates, spawning, stage = self._rates(index), model.recruitment.at(index), begin(state)
            for process in processes(model):
                if process is move:
                    stage = stage._replace(numbers=move_in(index, stage.numbers))
                elif process is pool:
                    stage = stage._replace(parents=around.total(stage.parents))
                else:
                    stage = process(stage, rates, spawning)
            after, outcome = end(stage, rates)
            return after, record_totals(outcome) | {
                "catch_at_length": outcome.catch.landed_at_length
            }

        state, first = _as_state(arrays), year * model.calendar.steps_per_year
        seen = self.look(state, year, first)
        steps = range(first, first + model.calendar.steps_per_year)
        state, records = scan(np, one_step, state, steps)
        if not np.isfinite(records["biomass"]).all():
            raise RunError(
                f"The biomass overflows in {model.calendar.start + year}. "
                "Check the size of the recruitment."
            )
        at_length = records["catch_at_length"]
        records["catch_numbers"] = at_length.sum(axis=-1)
        records["catch_at_length"] = model.grid.coarsen(at_length.sum(axis=0, keepdims=True))
        return _by_region(state), records | seen

    def look(self, state: State, year: int, step: int) -> Arrays:
        """What is recorded of the state at the start of a year, weighed as in `step`."""
        grid = self.model.grid
        top = np.s_[..., -grid.refinement :]
        top_bin = (state.numbers[top] * self.model.weight.at(step)[top]).sum(axis=(1, 2, 3))
        kept = {_NUMBERS: grid.coarsen(state.numbers)[None]} if year in self.snapshots else {}
        return {"top_bin": top_bin[None], **kept}

    def in_regions(self, regions: Indices | None) -> "_StockYear":
        """The same in some of the regions."""
        if regions is None:
            return self
        model = schedules_in(self.model, regions)
        sizes = model.recruitment.sizes
        recruitment = replace(
            model.recruitment,
            sizes=sizes if len(sizes) == 1 else sizes[regions],
            unfished_recruits=None,
        )
        grid = replace(model.grid, regions=len(regions))
        return replace(self, model=replace(model, grid=grid, recruitment=recruitment))

    @cached_property
    def _rates(self) -> Callable[[Array], Rates]:
        return self.model.reusing_rates()

"""A simulation of the stock: its step, cut into local work, movement and pooling."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.errors import RunError
from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.run import biomasses, closing_rates, record_totals
from fasst.models.stock.equations.step import (
    Outcome,
    Process,
    Stage,
    State,
    begin,
    end,
    move,
    pool,
    processes,
)
from fasst.parallel.blocks import Exchange, Local, Move, Pool, Regional, schedules_in
from fasst.parallel.checkpoint import Arrays
from fasst.parallel.execution import Execution
from fasst.parallel.records import SNAPSHOT
from fasst.parallel.years import run_years
from fasst.processes.arrays import Array
from fasst.processes.links import Indices

_SERIAL = Execution(workers=1)
_NUMBERS = SNAPSHOT + "numbers"
_MANY_REGIONS = 300  # with fewer, finding the empty cells costs more than moving them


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
    whole = _Stock(replace(model, movement=None), frozenset(kept))
    regional = Regional(
        state=_by_region(state),
        movement=model.movement,
        years=calendar.years,
        snapshots=len(kept),
        in_regions=whole.in_regions,
        operations=partial(_operations, model),
        skips_empty=alike and model.grid.regions >= _MANY_REGIONS,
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


class _Year(NamedTuple):
    """Some regions part of the way through a year."""

    stage: Stage
    first: Arrays
    """What was recorded at the start of the year."""
    steps: tuple[Arrays, ...]
    """And of each step since."""


def _operations(model: StockModel, year: int) -> Iterator[Local | Exchange]:
    """The processes of a year's steps, in the step's own order."""
    first = year * model.calendar.steps_per_year
    yield partial(_Stock.begin_year, year=year)
    for step in range(first, first + model.calendar.steps_per_year):
        for process in processes(model):
            if process is pool:
                yield Pool(partial(_read, "parents"), partial(_write, "parents"))
            elif process is not move:
                yield partial(_Stock.apply, process=process, step=step)
            elif model.movement is not None:
                yield Move(step, partial(_read, "numbers"), partial(_write, "numbers"))
        yield partial(_Stock.end_step, step=step)
    yield partial(_Stock.end_year, year=year)


def _record(outcome: Outcome) -> Arrays:
    """What a simulation keeps of a step; each array has the regions as its first axis."""
    return record_totals(outcome) | {"catch_at_length": outcome.catch.landed_at_length}


def _read(name: str, so_far: _Year) -> Array:
    return getattr(so_far.stage, name)


def _write(name: str, so_far: _Year, values: Array) -> _Year:
    return so_far._replace(stage=so_far.stage._replace(**{name: values}))


@dataclass(frozen=True)
class _Stock:
    """The stock in some regions, without its movement."""

    model: StockModel
    snapshots: Collection[int]
    """In years since the start."""

    def begin_year(self, arrays: Arrays, year: int) -> _Year:
        """Record the state on 1 January."""
        state = _as_state(arrays)
        first = self.look(state, year, year * self.model.calendar.steps_per_year)
        return _Year(begin(state), first, ())

    def apply(self, so_far: _Year, process: Process, step: int) -> _Year:
        """One local process."""
        stage = process(so_far.stage, self._rates(step), self.model.recruitment.at(step))
        return _Year(stage, so_far.first, so_far.steps)

    def end_step(self, so_far: _Year, step: int) -> _Year:
        """Record a step, and begin the next."""
        state, outcome = end(so_far.stage, self._rates(step))
        return _Year(begin(state), so_far.first, (*so_far.steps, _record(outcome)))

    def end_year(self, so_far: _Year, year: int) -> tuple[Arrays, Arrays]:
        """The next state, and the year's records."""
        records = {
            name: np.stack([step[name] for step in so_far.steps]) for name in so_far.steps[0]
        }
        if not np.isfinite(records["biomass"]).all():
            raise RunError(
                f"The biomass overflows in {self.model.calendar.start + year}. "
                "Check the size of the recruitment."
            )
        at_length = records["catch_at_length"]
        records["catch_numbers"] = at_length.sum(axis=-1)
        records["catch_at_length"] = self.model.grid.coarsen(at_length.sum(axis=0, keepdims=True))
        state = State(so_far.stage.numbers, so_far.stage.spawners)
        return _by_region(state), records | so_far.first

    def look(self, state: State, year: int, step: int) -> Arrays:
        """What is recorded of the state at the start of a year, weighed as in `step`."""
        grid = self.model.grid
        top = np.s_[..., -grid.refinement :]
        top_bin = (state.numbers[top] * self.model.weight.at(step)[top]).sum(axis=(1, 2, 3))
        kept = {_NUMBERS: grid.coarsen(state.numbers)[None]} if year in self.snapshots else {}
        return {"top_bin": top_bin[None], **kept}

    def in_regions(self, regions: Indices) -> "_Stock":
        """The same in some of the regions."""
        if len(regions) == self.model.grid.regions:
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

    def __reduce__(self) -> tuple[Any, ...]:
        return _Stock, (self.model, self.snapshots)  # without the cache of rates

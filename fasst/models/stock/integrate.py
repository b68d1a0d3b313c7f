"""A simulation of the stock: its step, cut into local work, movement and pooling."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.models.stock.equations import by_population
from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.populations import groups_in, split
from fasst.models.stock.equations.recruitment import Recruitment
from fasst.models.stock.equations.run import biomasses, closing_rates
from fasst.models.stock.equations.step import (
    Process,
    Stage,
    State,
    begin,
    die,
    end,
    move,
    pool,
    processes,
)
from fasst.models.stock.records import NUMBERS, compacted, new_year_record, step_record, year_record
from fasst.parallel.blocks import Exchange, Local, Move, Pool, Regional, schedules_in
from fasst.parallel.checkpoint import Arrays
from fasst.parallel.execution import Execution
from fasst.parallel.years import run_years
from fasst.processes.arrays import Array
from fasst.processes.links import Indices

_SERIAL = Execution(workers=1)
_MANY_REGIONS = 300  # with fewer, finding the empty cells costs more than moving them


@dataclass(frozen=True)
class Trajectory:
    """What is kept of a run. If that is large, its arrays are on disk."""

    records: dict[str, NDArray[np.float64]]
    """By instant or step, then region, then fleet; by year for SSB, ages and lengths."""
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

    state = _as_state(last, model)
    ending = biomasses(state.numbers, closing_rates(whole.model))
    ending |= by_population.biomasses(state.numbers, closing_rates(whole.model))
    recorded.append({name: values[None] for name, values in ending.items()})
    closing = calendar.steps - calendar.steps_per_year
    recorded.append(new_year_record(whole.model, state.numbers, closing, calendar.years in kept))
    records = recorded.arrays()
    numbers = records.pop(NUMBERS, np.zeros(0))
    records["numbers_at_age"] = records["numbers_at_age"][:-1]
    snapshots = {calendar.start + year: numbers[index] for index, year in enumerate(kept)}
    biomass = records["biomass"][:: calendar.steps_per_year].sum(axis=-1)
    top_bin = records.pop("top_bin", np.zeros((1, 1))).sum(axis=-1) / np.where(
        biomass > 0, biomass, 1
    )
    return Trajectory(records, snapshots, top_bin, state)


def _by_region(state: State) -> Arrays:
    regions = len(state.numbers)
    spawners = state.spawners.T.reshape(regions, state.spawners.size // regions)
    return {"numbers": state.numbers, "spawners": spawners}


def _as_state(arrays: Arrays, model: StockModel) -> State:
    spawners = arrays["spawners"].reshape(model.grid.groups, model.recruitment.waiting)
    return State(arrays["numbers"], spawners.T)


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
    yield _Stock.begin_year
    for step in range(first, first + model.calendar.steps_per_year):
        for process in processes(model):
            if process is pool:
                yield Pool(partial(_read_parents, model.grid.populations), _write_parents)
            elif process is not move:
                yield partial(_Stock.apply, process=process, step=step)
            elif model.movement is not None:
                yield Move(step, partial(_read, "numbers"), partial(_write, "numbers"))
        yield partial(_Stock.end_step, step=step)
    yield partial(_Stock.end_year, year=year)


def _read(name: str, so_far: _Year) -> Array:
    return getattr(so_far.stage, name)


def _read_parents(populations: int, so_far: _Year) -> Array:
    return split(so_far.stage.parents, populations).T


def _write_parents(so_far: _Year, by_population: Array) -> _Year:
    return _write("parents", so_far, by_population.ravel())


def _recruitment_in(recruitment: Recruitment, regions: Indices) -> Recruitment:
    """Recruitment in some of the regions. Pooled curves stay whole."""
    groups, sizes = groups_in(regions, recruitment.populations), recruitment.sizes
    cuts = {"allocation": groups, "usual_allocation": groups, "deviation": groups}
    cuts |= {"survival": regions} | (
        {} if recruitment.pooled else {"max_recruits": regions, "scale": regions}
    )
    return replace(
        recruitment,
        sizes=sizes if len(sizes) == 1 else sizes[regions],
        unfished_recruits=None,
        **{name: schedules_in(getattr(recruitment, name), own) for name, own in cuts.items()},
    )


def _write(name: str, so_far: _Year, values: Any) -> _Year:
    return so_far._replace(stage=so_far.stage._replace(**{name: values}))


@dataclass(frozen=True)
class _Stock:
    """The stock in some regions, without its movement."""

    model: StockModel
    snapshots: Collection[int]
    """In years since the start."""

    def begin_year(self, arrays: Arrays) -> _Year:
        """A year before its first step."""
        return _Year(begin(_as_state(arrays, self.model)), {}, ())

    def apply(self, so_far: _Year, process: Process, step: int) -> _Year:
        """One local process."""
        rates = self._rates(step)
        stage = process(so_far.stage, rates, self.model.recruitment.at(step))
        if process is die:  # now, while the exposure is in the cache and before it has to travel
            stage = stage._replace(harvests=compacted(self.model, rates, stage.harvests))
        return _Year(stage, so_far.first, so_far.steps)

    def end_step(self, so_far: _Year, step: int) -> _Year:
        """Record a step, and begin the next."""
        state, outcome = end(so_far.stage, self._rates(step))
        year, season = divmod(step, self.model.calendar.steps_per_year)
        first = so_far.first
        if season == 0:
            first = new_year_record(self.model, outcome.numbers, step, year in self.snapshots)
        return _Year(begin(state), first, (*so_far.steps, step_record(self.model, outcome, step)))

    def end_year(self, so_far: _Year, year: int) -> tuple[Arrays, Arrays]:
        """The next state, and the year's records."""
        state = State(so_far.stage.numbers, so_far.stage.spawners)
        return _by_region(state), year_record(self.model, year, so_far.steps) | so_far.first

    def in_regions(self, regions: Indices) -> "_Stock":
        """The same in some of the regions."""
        if len(regions) == self.model.grid.regions:
            return self
        recruitment = _recruitment_in(self.model.recruitment, regions)
        model = schedules_in(replace(self.model, recruitment=None), regions)  # type: ignore[arg-type]
        grid = replace(model.grid, regions=len(regions))
        return replace(self, model=replace(model, grid=grid, recruitment=recruitment))

    @cached_property
    def _rates(self) -> Callable[[Any], Rates]:
        return self.model.reusing_rates()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Stock, (self.model, self.snapshots)  # without the cache of rates

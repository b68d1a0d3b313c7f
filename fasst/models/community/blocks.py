"""A community on blocks of regions. Feeding is local, so only movement ties them together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from fasst.geography.region_map import RegionMap
from fasst.models.community.calibration import calibrated
from fasst.models.community.equations.model import State
from fasst.models.community.equations.step import check_bounded, local_step
from fasst.models.community.result import build_result, step_record, year_record
from fasst.models.community.run import Invasion, recorded_run
from fasst.models.community.setup import Setup
from fasst.parallel.blocks import Local, Move, Regional, schedules_in
from fasst.parallel.checkpoint import Arrays
from fasst.parallel.execution import Execution
from fasst.parallel.years import run_years
from fasst.processes.arrays import Array
from fasst.processes.links import Indices


def simulate_in_blocks(setup: Setup, execution: Execution) -> xr.Dataset:
    """The result of a run, computed where `execution` says."""
    if setup.spec.invasion.random:
        execution.warn_unless_plain("Random invasions change the species as the run goes")
        return build_result(*recorded_run(setup))
    setup = calibrated(setup)
    whole = _Community(replace(setup, movement=None), Invasion(setup))
    regional = Regional(
        state=setup.start._asdict(),
        movement=setup.movement,
        years=setup.spec.initial.spin_up + setup.calendar.years,
        snapshots=len(setup.snapshot_years | {setup.calendar.years}),
        in_regions=whole.in_regions,
        operations=partial(_operations, setup),
    )
    return build_result(setup, run_years(regional, execution)[0].arrays())


class _Year(NamedTuple):
    """Some regions part of the way through a year."""

    first: State
    state: State
    steps: tuple[Arrays, ...]
    """The records of the steps so far."""


def _operations(setup: Setup, year: int) -> Iterator[Local | Move]:
    """Those of a year. The spin-up comes first: it repeats the first year, and is not recorded."""
    year -= setup.spec.initial.spin_up
    yield partial(_Community.begin_year, year=year)
    for step in setup.steps_of_year(max(year, 0)):
        yield partial(_Community.step, step=step, recorded=year >= 0)
        if setup.movement is not None:
            yield Move(step, _fish, _with_fish)
    yield partial(_Community.end_year, year=year)


def _fish(so_far: _Year) -> Array:
    return so_far.state.fish[:, :, None]


def _with_fish(so_far: _Year, numbers: Array) -> _Year:
    fish = np.ascontiguousarray(numbers[:, :, 0])
    return so_far._replace(state=so_far.state._replace(fish=fish))


@dataclass(frozen=True)
class _Community:
    """The community in some regions, without its movement."""

    setup: Setup
    invasion: Invasion

    def begin_year(self, arrays: Arrays, year: int) -> _Year:
        """Let the year's invaders arrive."""
        state = State(**arrays)
        if year >= 0:
            _, state = self.invasion.at_year_start(self.setup, state, year)
        return _Year(state, state, ())

    @np.errstate(all="ignore")
    def step(self, so_far: _Year, step: int, recorded: bool) -> _Year:
        """A step, up to its movement."""
        outcome = local_step(self.setup.forcing(step), so_far.state)
        rows = (step_record(self.setup, outcome),) if recorded else ()
        return _Year(so_far.first, outcome.state, so_far.steps + rows)

    def end_year(self, so_far: _Year, year: int) -> tuple[Arrays, Arrays]:
        """The next state, and the year's records."""
        first, last, steps = so_far
        if year < 0:
            check_bounded(last, " in the spin-up")
            return last._asdict(), {}
        return last._asdict(), year_record(self.setup, year, first, steps, last)

    def in_regions(self, regions: Indices) -> "_Community":
        """The same in some of the regions."""
        if len(regions) == len(self.setup.start.fish):
            return self
        setup, volumes = self.setup, self.setup.design.volumes
        part = replace(
            setup,
            regions=RegionMap(tuple(setup.regions.names[index] for index in regions)),
            design=replace(setup.design, volumes=volumes[regions], whole_volume=volumes.sum()),
            resource=setup.resource.map(lambda v: v[..., regions] if v.shape[-1] > 1 else v),
            fleets=replace(setup.fleets, arrays=schedules_in(setup.fleets.arrays, regions)),
            start=State(*(array[regions] for array in setup.start)),
        )
        return replace(self, setup=part)

"""A community on blocks of regions. Feeding is local, so only movement ties them together."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from fasst.geography.region_map import RegionMap
from fasst.models.community.calibration import calibrated
from fasst.models.community.equations.model import State
from fasst.models.community.equations.step import integrate
from fasst.models.community.result import build_result, step_record, year_record
from fasst.models.community.run import Invasion, recorded_run
from fasst.models.community.setup import Setup
from fasst.parallel.checkpoint import Arrays
from fasst.parallel.crew import Surroundings
from fasst.parallel.execution import Execution
from fasst.parallel.years import Regional, run_years, schedules_in
from fasst.processes.links import Indices
from fasst.processes.weight_grid import Array


def simulate_in_blocks(setup: Setup, execution: Execution) -> xr.Dataset:
    """The result of a run, computed where `execution` says."""
    if setup.spec.invasion.random:
        execution.warn_unless_plain("Random invasions change the species as the run goes")
        return build_result(*recorded_run(setup))
    setup = calibrated(setup)
    whole = _CommunityYear(replace(setup, movement=None), Invasion(setup))
    years = setup.spec.initial.spin_up + setup.calendar.years
    kept = sorted(setup.snapshot_years | {setup.calendar.years})
    regional = Regional(setup.start._asdict(), setup.movement, years, len(kept), whole.in_regions)
    return build_result(setup, run_years(regional, execution)[0].arrays())


@dataclass(frozen=True)
class _CommunityYear:
    """A year of some regions of a community; the years of the spin-up come first."""

    setup: Setup
    invasion: Invasion

    def __call__(self, arrays: Arrays, year: int, around: Surroundings) -> tuple[Arrays, Arrays]:
        def move(step: int, fish: Array) -> Array:
            return np.ascontiguousarray(around.move(step, fish[:, :, None])[:, :, 0])

        setup, state = self.setup, State(**arrays)
        year -= setup.spec.initial.spin_up
        steps = setup.steps_of_year(max(year, 0))
        forcings = (setup.forcing(step)._replace(move=partial(move, step)) for step in steps)
        if year < 0:
            return integrate(forcings, state, when=" in the spin-up")._asdict(), {}
        _, first = self.invasion.at_year_start(setup, state, year)
        rows: list[Arrays] = []
        when = f" in {setup.calendar.start + year}"
        last = integrate(forcings, first, lambda step: rows.append(step_record(setup, step)), when)
        return last._asdict(), year_record(setup, year, first, rows, last)

    def in_regions(self, regions: Indices | None) -> "_CommunityYear":
        """The same in some of the regions."""
        if regions is None:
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

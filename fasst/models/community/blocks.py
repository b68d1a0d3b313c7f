"""A community on blocks of regions. Feeding is local, so only movement ties them together."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from fasst.geography.region_map import RegionMap
from fasst.models.community.calibration import calibrated
from fasst.models.community.equations.model import State
from fasst.models.community.invasion import Invasion
from fasst.models.community.record import Record
from fasst.models.community.result import build_result
from fasst.models.community.run import run_year, simulate, spin_up_year
from fasst.models.community.setup import Setup
from fasst.parallel.checkpoint import Arrays
from fasst.parallel.crew import Surroundings
from fasst.parallel.execution import Execution
from fasst.parallel.records import SNAPSHOT
from fasst.parallel.years import Regional, run_years, schedules_in
from fasst.processes.links import Indices

_AT_INSTANTS = ("biomass", "spawning_biomass", "yield_rate")


def simulate_in_blocks(setup: Setup, execution: Execution) -> xr.Dataset:
    """The result of a run, computed where `execution` says."""
    if setup.spec.invasion.random:
        execution.warn_unless_plain("Random invasions change the species as the run goes")
        return simulate(setup)
    with np.errstate(all="ignore"):
        setup = calibrated(setup)
    whole = _CommunityYear(replace(setup, movement=None), Invasion(setup))
    years = setup.spec.initial.spin_up + setup.calendar.years
    kept = sorted(setup.snapshot_years | {setup.calendar.years})
    regional = Regional(setup.start._asdict(), setup.movement, years, len(kept), whole.in_regions)
    arrays = run_years(regional, execution)[0].arrays()

    record = Record(setup, range(0))
    for name in list(arrays):
        if not name.startswith(SNAPSHOT):
            setattr(record, name, np.asarray(arrays.pop(name)))
    for index, year in enumerate(kept):
        record.snapshots[year] = {
            name.removeprefix(SNAPSHOT): arrays[name][index] for name in arrays
        }
    return build_result(setup, record)


@dataclass(frozen=True)
class _CommunityYear:
    """A year of some regions of a community; the years of the spin-up come first."""

    setup: Setup
    invasion: Invasion

    def __call__(self, arrays: Arrays, year: int, around: Surroundings) -> tuple[Arrays, Arrays]:
        def move(setup: Setup, state: State, step: int) -> State:
            fish = around.move(step, state.fish[:, :, None])[:, :, 0]
            return State(np.ascontiguousarray(fish), state.resource)

        setup, state = self.setup, State(**arrays)
        year -= setup.spec.initial.spin_up
        with np.errstate(all="ignore"):
            if year < 0:
                return spin_up_year(setup, state, move)._asdict(), {}
            _, state = self.invasion.at_year_start(setup, state, year)
            record = Record(setup, range(year, year + 1))
            state = run_year(setup, state, year, record, move)
        return state._asdict(), _rows(record, last=year == setup.calendar.years - 1)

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


def _rows(record: Record, last: bool) -> Arrays:
    """A year's record by name. The instant at its end is the next year's, unless it is the last."""
    rows = {
        name: values if last or name not in _AT_INSTANTS else values[:-1]
        for name, values in vars(record).items()
        if isinstance(values, np.ndarray) and values.ndim > 2 and not name.startswith("_")
    }
    states = list(record.snapshots.values())
    for name in states[0] if states else ():
        rows[SNAPSHOT + name] = np.stack([state[name] for state in states])
    return rows

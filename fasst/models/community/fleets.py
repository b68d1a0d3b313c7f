"""A community's fleets: from the scenario to the fishing of each step."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fasst.errors import unknown_name
from fasst.io.tables.spec import TableSpec
from fasst.models.community.equations.design import CommunityParameters
from fasst.models.community.equations.fishing import Fishing, Quota
from fasst.models.community.gears import read_efforts, read_gears
from fasst.models.community.schema import CommunitySpec
from fasst.parameters.fleets import FleetInputs, read_fleets
from fasst.parameters.quantities import Combined, Constant, Quantity
from fasst.parameters.values import ValueReader
from fasst.processes.arrays import Array
from fasst.processes.fishing import Gear
from fasst.processes.fleets import Fleets
from fasst.processes.schedule import Steps, shared_periods
from fasst.processes.units import GRAMS_PER_TONNE

BY_SIZE = frozenset({"time", "region", "species", "length", "weight"})
"""What selectivity and movement may vary with."""

_PERIODS_KEPT = 64


@dataclass(frozen=True, eq=False)
class CommunityFleets:
    """The fleets through a run."""

    names: tuple[str, ...]
    arrays: Fleets
    species: int
    weight: Array
    _kept: dict[int, tuple[Fishing, Quota | None]] = field(default_factory=dict, init=False)

    @property
    def has_catches(self) -> bool:
        """Whether some fleet is given its catch."""
        return self.arrays.catch is not None

    @cached_property
    def counts_fish(self) -> bool:
        """Whether some fleet's catch is given in fish."""
        return bool(self.arrays.in_numbers.any())

    @property
    def discards(self) -> bool:
        """Whether some fleet throws fish back."""
        return self.arrays.retention is not None

    @cached_property
    def _period(self) -> Steps:
        arrays = self.arrays
        curves = arrays.selectivity, arrays.retention, arrays.discard_mortality
        schedules = (*curves, arrays.fishing_mortality, arrays.catch)
        periods = [schedule.period for schedule in schedules if schedule is not None]
        return shared_periods(periods, len(periods[0]))[1]

    def at(self, step: int) -> tuple[Fishing, Quota | None]:
        """The fishing of a step, and the catches that are to be taken in it."""
        period = self._period[step]
        if period not in self._kept:
            if len(self._kept) == _PERIODS_KEPT:
                self._kept.clear()
            self._kept[period] = self._fishing(step), self._quota(step)
        return self._kept[period]

    def _fishing(self, step: int) -> Fishing:
        gear = self.arrays.gear(step, self.weight)
        return self.fishing_with(gear, self.arrays.fishing_mortality.at(step))

    def fishing_with(self, gear: Gear, mortality: Array) -> Fishing:
        """The fishing of these fleets with any gear and fishing mortality."""

        def in_full(curve: Array) -> Array:
            shape = (*curve.shape[:-4], len(self.names), self.species, len(self.weight))
            return np.broadcast_to(curve[..., 0, :], shape).copy()

        landed = in_full(gear.landed)
        killed = landed if gear.discarded is None else in_full(gear.killed)
        return Fishing(mortality, landed, killed)

    def _quota(self, step: int) -> Quota | None:
        catches = self.arrays.catches(step)
        if catches is None:
            return None
        per_fish = np.where(catches.in_numbers[:, None, None], 1.0, self.weight)
        rate = catches.rate * np.where(catches.in_numbers, 1.0, GRAMS_PER_TONNE)
        return Quota(catches._replace(rate=rate), per_fish)


def read_community_fleets(
    spec: CommunitySpec, design: CommunityParameters, reader: ValueReader
) -> Sequence[FleetInputs]:
    """The fleets, whether they are written out or come as a table of gears."""
    species, problems = reader.species, reader.problems
    if isinstance(spec.fleets, TableSpec):
        with problems.gather(("fleets",)):
            named = spec.effort if isinstance(spec.effort, dict) else ()
            has_gear_na = "NA" in named or isinstance(spec.effort, TableSpec)
            gears = read_gears(spec.fleets, species, design, has_gear_na)
            efforts = read_efforts(spec, replace(reader, fleets=tuple(gears)))
            return [
                FleetInputs(name, _fixed(gear), None, Constant(1.0), effort, None, False)
                for (name, gear), effort in zip(gears.items(), efforts, strict=True)
            ]
        return []
    if spec.effort is not None:
        message = "goes with a table of gears. Here, give each fleet its own effort."
        problems.add(message, ("effort",))
    stand_ins = {
        name: fleet.model_copy(update={"selectivity": 1.0}) if fleet.selectivity is None else fleet
        for name, fleet in spec.fleets.items()
    }
    fleets = read_fleets(stand_ins, replace(reader, fleets=tuple(spec.fleets)), BY_SIZE)
    unset = {f.selectivity for f in fleets if spec.fleets[f.name].selectivity is None}
    mature = _fixed(design.grid.weight >= design.trait("w_mat"))
    found = []
    for fleet in fleets:
        targets = spec.fleets[fleet.name].species or species
        for name in sorted(set(targets) - set(species)):
            problems.add(unknown_name("species", name, species), ("fleets", fleet.name, "species"))
        curve = mature if fleet.selectivity in unset else fleet.selectivity
        caught = _fixed(np.isin(species, targets)[:, None])
        found.append(replace(fleet, selectivity=Combined(np.multiply, (curve, caught))))
    return found


def _fixed(values: ArrayLike) -> Quantity:
    """An array (species, weight) as a quantity."""
    return Combined(lambda: np.asarray(values, dtype=float)[None, None, :, None, :], ())

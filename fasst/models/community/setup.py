"""A community scenario once it is read: everything that its run needs, as arrays."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fasst.geography.region_map import RegionMap
from fasst.models.community.equations.attractor import Case
from fasst.models.community.equations.design import CommunityParameters
from fasst.models.community.equations.fishing import Fishing
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import vital_rates
from fasst.models.community.equations.step import Forcing, Move, RatesOf
from fasst.models.community.fleets import CommunityFleets
from fasst.models.community.schema import CommunitySpec
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.processes.movement import Movement, Transition, plan_movement
from fasst.processes.schedule import Schedule, constant


@dataclass(frozen=True, eq=False)
class Setup:
    """Amounts are in grams. A `year` counts from the start of the run."""

    spec: CommunitySpec
    calendar: Calendar
    regions: RegionMap
    species: tuple[str, ...]
    design: CommunityParameters
    resource: Schedule
    """kappa and r_pp, (period, 2, region)."""
    influx: Array
    """Grams a year of each species."""
    fleets: CommunityFleets
    movement: Movement | None
    start: State
    """Before any calibration or spin-up."""
    observed: Array | None
    """The biomass and the catch to calibrate to, (2, species); NaN where there is none."""
    snapshot_years: frozenset[int]
    memory: int
    _latest: dict[int, Community] = field(default_factory=dict, init=False)

    @cached_property
    def asymptotic_weight(self) -> Array:
        """Of each species."""
        return self.design.trait("w_inf")[:, 0]

    @cached_property
    def _fish(self) -> Community:
        return replace(self.design.community, influx=self.design.spread(self.influx))

    def community_at(self, step: int) -> Community:
        """The community with the resource of a step."""
        period = self.resource.period[step]
        if period not in self._latest:
            self._latest.clear()
            self._latest[period] = self.design.with_resource(self._fish, *self.resource.at(step))
        return self._latest[period]

    def move_at(self, step: int) -> Move | None:
        """The movement of a step."""
        return None if self.movement is None else _as_move(self.movement.at(step))

    def forcing(self, step: int, rates_of: RatesOf = vital_rates) -> Forcing:
        """What drives one of the scenario's steps."""
        community, dt = self.community_at(step), self.calendar.step_length
        fishing, quota = self.fleets.at(step)
        return Forcing(community, fishing, dt, self.move_at(step), quota, rates_of)

    def steps_of_year(self, year: int) -> range:
        """The indices of a year's steps."""
        steps = self.calendar.steps_per_year
        return range(year * steps, (year + 1) * steps)

    def fishing_of_year(self, year: int) -> list[Fishing]:
        """The fishing of each step of a year. A fleet that is given a catch has no mortality."""
        return [self.fleets.at(step)[0] for step in self.steps_of_year(year)]

    def mean_movement_rates(self, year: int) -> Array:
        """(link, species, 1, weight), with length 1 where the rates do not vary."""
        assert self.movement is not None
        return _mean(self.movement.rates, self.steps_of_year(year))

    def case(self, year: int) -> Case:
        """The first state under a year's mean resource, fishing mortality and movement."""
        resource = _mean(self.resource, self.steps_of_year(year))
        fishing = np.mean([each.on_fish for each in self.fishing_of_year(year)], axis=0)
        move = None
        if (movement := self.movement) is not None:
            rates = constant(self.mean_movement_rates(year), 1)
            move = _as_move(plan_movement(movement.links, rates, movement.duration).at(0))
        community = self.design.with_resource(self._fish, *resource)
        return Case(community, self.start, self.calendar.steps_per_year, fishing, move)


def _mean(schedule: Schedule, steps: range) -> Array:
    return np.mean([schedule.at(step) for step in steps], axis=0)


def _as_move(transition: Transition) -> Move:
    """Movement acts on (region, kind, age, size), and a community has no ages."""
    return lambda fish: np.ascontiguousarray(transition(fish[..., None, :])[..., 0, :])

"""The parameter arrays of the age-size model, and the rates of one step."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from types import ModuleType
from typing import Any, Literal

import numpy as np

from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.growth import Growth
from fasst.models.stock.equations.length_spread import LengthSpread
from fasst.models.stock.equations.populations import group_totals
from fasst.models.stock.equations.recruitment import Recruitment, one_class_older
from fasst.processes.arrays import Array, Index, namespace, stack
from fasst.processes.calendar import Calendar
from fasst.processes.cells import at_age
from fasst.processes.fleets import Fleets
from fasst.processes.mortality import Mortality
from fasst.processes.movement import Movement, Transition
from fasst.processes.schedule import Schedule, Steps, shared_periods

Splitting = Literal["lie", "strang"]


def substep_length(splitting: Splitting, step_length: float) -> float:
    """The years over which mortality and movement act at a time."""
    return step_length if splitting == "lie" else step_length / 2


@dataclass(frozen=True)
class Rates:
    """All that acts on the fish within one step, recruitment aside."""

    mortality: Mortality
    growth: Growth | None
    movement: Transition | None
    weight: Array
    """Tonnes for one fish, at the age that its class has when the step starts."""
    maturity: Array
    fecundity: Array | None = None
    """What a mature fish adds to the SSB, where that is not its weight."""
    spawning_fraction: float = 0.0
    """The share of a step that has passed at the spawning time."""
    next_spawning_weight: Array | None = None
    """That of the next step, for recruits that enter as they are spawned."""
    later_mortality: Mortality | None = None
    """That of the second sub-step, where it differs from the first."""
    before_spawning: tuple[Array, ...] = ()
    """In place of `spawning_fraction`: the share pf, and exp((pf - pm) M) over a sub-step."""
    populations: int = 1

    def spawners(self, numbers: Array, *, aged: bool = False) -> Array:
        """The SSB (..., group) of some fish; if `aged`, with the ages that end the step."""
        per_fish = self.aged_spawning_weight if aged else self.spawning_weight
        return group_totals(numbers, per_fish, self.populations)

    def mortality_in(self, substep: int) -> Mortality:
        """The mortality of a sub-step, counted from 0."""
        return self.later_mortality if substep and self.later_mortality else self.mortality

    def until_spawning(self, survival: Array) -> Array:
        """exp(-pf F - pm M) over a sub-step whose `survival` is exp(-F - M)."""
        share_of_f, correction = self.before_spawning
        return survival**share_of_f * correction

    def at_age(self, age: Index) -> "Rates":
        """The rates of one age class, or of a list of them."""
        return Rates(
            self.mortality.at_age(age),
            self.growth and self.growth.at_age(age),
            self.movement and self.movement.at_age(age),
            at_age(self.weight, age),
            at_age(self.maturity, age),
            None if self.fecundity is None else at_age(self.fecundity, age),
            self.spawning_fraction,
            before_spawning=tuple(at_age(share, age) for share in self.before_spawning),
            populations=self.populations,
        )

    @cached_property
    def spawning_weight(self) -> Array:
        """Tonnes of spawning biomass for one fish."""
        return (self.weight if self.fecundity is None else self.fecundity) * self.maturity

    @cached_property
    def aged_spawning_weight(self) -> Array:
        """The same, at the age that each class has when the step ends."""
        coming = self.next_spawning_weight
        return one_class_older(self.spawning_weight if coming is None else coming)

    @cached_property
    def biomass_weights(self) -> Array:
        """The weight and the spawning weight, (..., region, 2, sex, age, length)."""
        return stack([self.weight, self.spawning_weight], axis=-4)


@dataclass(frozen=True)
class StockModel:
    """Every parameter of a run. Schedules are (period, region, sex, age, length).

    An axis has length 1 where nothing varies along it. Leading axes, such as replicates, go
    between the period and the region.
    """

    grid: Grid
    calendar: Calendar
    splitting: Splitting
    growth: Schedule | None
    """Matrices, (period, region, sex, age, from, to); None unless the state has lengths."""
    movement: Movement | None
    natural_mortality: Schedule
    weight: Schedule
    """Tonnes for one fish, at the start of a step."""
    catch_weight: Schedule
    """Tonnes for one fish, over a step."""
    maturity: Schedule
    fleets: Fleets
    recruitment: Recruitment
    fecundity: Schedule | None = None
    spread: LengthSpread | None = None
    """The lengths of a stock with a fixed spread, over which its other schedules are means."""
    f_before_spawning: Schedule | None = None
    """The share pf of a year's F that acts before spawning, if it is given."""
    m_before_spawning: Schedule | None = None
    """The share pm of its M."""
    starts_by_age: bool = False
    """Whether the first state is given by age, so that the ages cannot be summed out."""
    pope: bool = False
    """Whether catches are taken in the middle of a sub-step, rather than throughout it."""
    smooth_catch: bool = False
    """Whether such a catch falls short gradually as the fish run out."""

    @property
    def xp(self) -> ModuleType:
        """The array library that the model runs on."""
        return namespace(self.recruitment.sizes, *(s.values for s in self.schedules()))

    def rates(self, step: Index) -> Rates:
        """The rates of a step. An array of steps gives each rate that varies a leading axis."""
        mortality = Mortality(
            self.natural_mortality.at(step),
            self.fleets.gear(step, self.catch_weight.at(step)),
            self.fleets.fishing_mortality.at(step),
            self.fleets.catches(step),
            substep_length(self.splitting, self.calendar.step_length),
            self.pope,
            self.smooth_catch,
        )
        movement = None if self.movement is None else self.movement.at(step)
        time, coming = self.recruitment.spawning_time, self._next_spawning_weight
        return Rates(
            mortality,
            self._steady_growth or (Growth(self.growth.at(step)) if self.growth else None),
            movement,
            self.weight.at(step),
            self.maturity.at(step),
            self.fecundity.at(step) if self.fecundity else None,
            time.fraction if time else 0.0,
            coming[0].at(step) * coming[1].at(step) if coming else None,
            before_spawning=self._before_spawning(step, mortality),
            populations=self.grid.populations,
        )

    def _before_spawning(self, step: Index, mortality: Mortality) -> tuple[Array, ...]:
        if self.f_before_spawning is None or self.m_before_spawning is None:
            return ()
        of_f, of_m = self.f_before_spawning.at(step), self.m_before_spawning.at(step)
        exponent = (of_f - of_m) * mortality.natural * mortality.duration
        return of_f, namespace(exponent).exp(exponent)

    @property
    def _next_spawning_weight(self) -> tuple[Schedule, ...]:
        """The two factors of the next step's spawning weight, if recruitment needs it."""
        time = self.recruitment.spawning_time
        if time is None or not time.at_entry:
            return ()
        factors = self.fecundity or self.weight, self.maturity
        return tuple(factor.ahead(time.steps_per_year) for factor in factors)

    @cached_property
    def _steady_growth(self) -> Growth | None:
        """The one growth of all steps, which is then laid out only once. JAX's cannot be kept."""
        growth = self.growth
        steady = growth is not None and len(growth.values) == 1 and namespace(growth.values) is np
        return Growth(growth.at(0)) if growth and steady else None

    def reusing_rates(self) -> Callable[[Any], Rates]:
        """`rates` for a run of consecutive steps, which works out each distinct set only once."""
        if self.xp is not np:
            return self.rates
        first, group = self.alike_steps
        recent = lru_cache(maxsize=4)(self.rates)
        return lambda step: recent(int(first[group[step]]))

    def schedules(self) -> list[Schedule]:
        """The schedules that `rates` reads."""
        fleets = self.fleets
        timed = (
            *(self.growth, self.movement.rates if self.movement else None, self.natural_mortality),
            *(self.weight, self.catch_weight, self.maturity, self.fecundity),
            *self._next_spawning_weight,
            *(self.f_before_spawning, self.m_before_spawning),
            *fleets.curves(),
            *(fleets.fishing_mortality, fleets.catch),
        )
        return [schedule for schedule in timed if schedule is not None]

    @cached_property
    def solved(self) -> dict[str, Any]:
        """Equilibria that are already known. A changed copy of the model starts with none."""
        return {}

    @cached_property
    def alike_steps(self) -> tuple[Steps, Steps]:
        """The first step of each group of steps with the same rates, and each step's group."""
        return shared_periods((s.period for s in self.schedules()), self.calendar.steps)

    @property
    def depends_on_age(self) -> bool:
        """Whether any rate varies with age, or the youngest fish must be told from the rest."""
        if self.grid.size != "joint" or self.recruitment.spawning_time or self.starts_by_age:
            return True
        if self.recruitment.survival is not None:
            return True
        by_fleet = self.fleets.fishing_mortality, self.fleets.catch
        return any(
            schedule.values.shape[-3 if schedule is self.growth else -2] > 1
            for schedule in self.schedules()
            if not any(schedule is other for other in by_fleet)
        )

    def lumped(self) -> "StockModel":
        """The model with age summed out where no rate depends on it, which changes no total."""
        if self.grid.ages == 1 or self.depends_on_age:
            return self
        return replace(self, grid=replace(self.grid, ages=1))

    def driven_by(self, fishing_mortality: Schedule) -> "StockModel":
        """The model with fleets that fish at the given rates, (period, region, fleet)."""
        return replace(self, fleets=self.fleets.driven_by(fishing_mortality))

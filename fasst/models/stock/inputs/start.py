"""The first state of a run: an equilibrium, or given numbers."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem
from fasst.models.stock.equations.equilibrium import (
    Cohorts,
    PerRecruit,
    equilibrium,
    sustained_recruits,
    unfished,
    with_unfished_recruits,
    without_fishing,
)
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.run import run
from fasst.models.stock.equations.step import State
from fasst.models.stock.inputs.points import at_step_start
from fasst.parameters.fleets import by_region_and_fleet
from fasst.parameters.quantities import Constant, Points, Quantity
from fasst.processes.arrays import Array, namespace
from fasst.processes.schedule import Schedule, constant

_KEY = ("initial",)


@dataclass(frozen=True)
class EquilibriumStart:
    """An equilibrium with a fishing mortality for each fleet that fished; None for no fishing."""

    fishing_mortality: tuple[Quantity | None, ...] | None = None
    deviations: Quantity | None = None
    """Log factors on it."""
    unfished_recruits: bool = False
    """Whether its recruits are those without fishing, rather than the curve's."""
    regime: Quantity | None = None
    """The log of a factor on the year classes that were spawned before the start."""
    move_before_ageing: bool = False

    has_recruits = False
    per_recruit = None

    @property
    def by_age(self) -> bool:
        """Whether it is more than an equilibrium, in a way that needs the ages."""
        return bool(self.deviations or self.regime or self.unfished_recruits)

    def quantities(self) -> list[Quantity]:
        """Everything that the start is made of."""
        return list(filter(None, (*(self.fishing_mortality or ()), self.deviations, self.regime)))

    def needs_equilibrium(self, grid: Grid) -> bool:
        """Whether the first state rests on an equilibrium."""
        return True

    def _fished(self, model: StockModel, points: Points) -> StockModel:
        assert self.fishing_mortality is not None
        steps, regions = model.calendar.steps, model.grid.regions
        return model.driven_by(by_region_and_fleet(self.fishing_mortality, points, steps, regions))

    def catch(self, model: StockModel, points: Points, in_numbers: bool) -> Array:
        """The equilibrium's landings (step of a year, region, fleet), in tonnes or in fish."""
        model, own = self._fished(model, points), model.recruitment
        recruits = own.unfished_recruits if self.unfished_recruits else None
        if recruits is None:
            recruits = sustained_recruits(
                without_fishing(model) if self.unfished_recruits else model
            )
        recruits = recruits.reshape(-1, recruits.shape[-1])
        steps, unit = model.calendar.steps, np.full(len(model.fleets.given_catch), in_numbers)
        steady = replace(
            own.held_at(Schedule(recruits, np.arange(steps) % len(recruits))),
            allocation=own.usual_allocation or own.allocation,
            usual_allocation=None,
            deviation=constant(np.ones(1), steps),
            survival=None,
        )
        catch = run(
            replace(model, recruitment=steady),
            Cohorts(model).state(recruits),
            lambda outcome: outcome.catch.counted(unit),
            steps=range(model.calendar.steps_per_year),
        ).records
        regime = points.value(self.regime or Constant(0.0)).reshape(())
        return catch * namespace(regime).exp(regime)

    def state(self, model: StockModel, points: Points) -> State:
        """The first state."""
        if self.fishing_mortality is None:
            state = unfished(model)
        else:
            solve = with_unfished_recruits if self.unfished_recruits else equilibrium
            state = solve(self._fished(model, points))
        if not (self.by_age or model.recruitment.added_ssb) or model.grid.ages == 1:
            return state
        logs = _at_instant(points, model.grid).value(self.deviations or Constant(0.0))[0]
        if self.regime is not None:
            logs = logs + points.value(self.regime)[0] * (model.grid.class_ages[:, None] > 0)
        factors = namespace(logs).exp(logs)
        # Recruits that are spawned as the run starts come from its own SSB, not the equilibrium's.
        numbers = state.numbers
        ssb = model.rates(0).spawners(numbers * factors)
        recruits = model.recruitment.first_recruits(ssb, model.calendar.steps_per_year)
        if recruits is not None:
            youngest = np.arange(model.grid.ages)[:, None] == 0
            entering = model.recruitment.at(0).entering(recruits)
            numbers = namespace(numbers, entering).where(youngest, entering, numbers)
        return state._replace(numbers=numbers * factors)


@dataclass(frozen=True, eq=False)
class GivenStart:
    """Numbers on the model's grid, with length 1 along an axis for which only totals are known."""

    numbers: NDArray[np.float64] | Quantity
    """A quantity gives them by whole years of age."""
    spawners: NDArray[np.float64] | None = None
    """The spawning biomass (wait, region) up to the start; by default, that at the start."""
    has_recruits: bool = True
    """Whether the youngest class has had its recruitment deviation."""
    per_recruit: PerRecruit | None = None
    """The unfished stock to which steepness refers, if that is an earlier run's."""

    @property
    def by_age(self) -> bool:
        """Whether it can be worked out only on a model that has its ages."""
        return isinstance(self.numbers, Quantity)

    def quantities(self) -> list[Quantity]:
        """Everything that the start is made of."""
        return [self.numbers] if isinstance(self.numbers, Quantity) else []

    def needs_equilibrium(self, grid: Grid) -> bool:
        """Whether the first state rests on an equilibrium."""
        if isinstance(self.numbers, Quantity):
            return not _given_in_full(self.numbers, grid)
        return self.numbers.shape != grid.shape

    def state(self, model: StockModel, points: Points) -> State:
        """The first state."""
        grid = model.grid
        given = self.numbers
        numbers = _from_whole_ages(given, model, points) if isinstance(given, Quantity) else given
        if grid.ages == 1:
            numbers = numbers.sum(axis=-2, keepdims=True)
        unknown = tuple(i for i, size in enumerate(grid.shape) if numbers.shape[i] < size)
        if unknown:
            numbers = numbers * _composition(unfished(model).numbers, unknown, numbers)
        earlier = self.spawners
        if earlier is None:
            earlier = model.rates(0).spawners(numbers)
        shape = (model.recruitment.waiting, grid.groups)
        return State(numbers, namespace(earlier).broadcast_to(earlier, shape))


def _at_instant(points: Points, grid: Grid) -> Points:
    return at_step_start(grid, points.changes)


def _given_in_full(numbers: Quantity, grid: Grid) -> bool:
    by_sex = grid.sexes == 1 or "sex" in numbers.along
    return by_sex and grid.shape[-1] == 1 and grid.age_step == 1


def _from_whole_ages(numbers: Quantity, model: StockModel, points: Points) -> Array:
    """Numbers (region, sex, class, length or 1), spread within each age as the unfished stock."""
    grid = model.grid
    values = _at_instant(points, grid).value(numbers)[0]
    values = values * np.ones((grid.regions, 1, grid.ages, 1))
    if _given_in_full(numbers, grid):
        return values
    stock = unfished(model).numbers
    stock = stock + 1e-12 * stock.sum(axis=0)  # a region without fish takes the others' make-up
    by_class = stock.sum(axis=-1, keepdims=True)
    if values.shape[1] < grid.kinds:
        by_class = by_class.sum(axis=1, keepdims=True)
    whole = grid.into_whole_ages.T @ (grid.into_whole_ages @ by_class)
    return values * stock / (whole + (whole == 0))


def _composition(stock: Array, axes: tuple[int, ...], given: Array) -> Array:
    """How the unfished stock is spread along `axes`; all regions' where a region has none."""
    xp = namespace(stock)
    stock = xp.where(stock.sum(axes, keepdims=True) > 0, stock, stock.sum(0, keepdims=True))
    sums = stock.sum(axes, keepdims=True)
    if xp is np and ((sums == 0) & (given > 0)).any():
        message = (
            "has fish of a length or age at which the unfished stock has none, so the rest of "
            "their description cannot be filled in. Give the table both an age and a length column."
        )
        raise InputError(Problem(message, _KEY))
    return stock / xp.where(sums > 0, sums, 1.0)


Start = EquilibriumStart | GivenStart

"""Recruits at a mean of past years, in place of the curve's and of those not yet seen."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fasst.management.forecast.assessed import Assessed
from fasst.management.replicates import Replicates, lognormal
from fasst.models.reference_years import Years
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.populations import by_population, in_groups, on_cells, shared_out
from fasst.models.stock.equations.step import State
from fasst.models.stock.reference_points.reference_year import seasonal
from fasst.processes.arrays import Array
from fasst.processes.schedule import constant

_TRACE = 1e-300


@dataclass(frozen=True)
class MeanRecruits:
    """Which recruits are replaced, and by what."""

    years: Years
    """Those that are averaged."""
    first_year: int
    """The first whose recruits are replaced."""
    geometric: bool = True
    sd: float | None = 0.0
    """Of the log of a year's recruits between replicates; None for that of the `years`."""


class HeldRecruits:
    """The mean's recruits, in the seasons and regions that those years had them.

    Each population has a mean of its own. A stock without populations counts as one.
    """

    def __init__(self, mean: MeanRecruits, assessed: Assessed, replicates: Replicates, until: int):
        self.first_year, self._assessed = mean.first_year, assessed
        grid, past = assessed.model.grid, assessed.during(mean.years).group_recruits
        self._in_groups = partial(in_groups, populations=grid.populations, regions=grid.regions)
        totals = by_population(past.sum(axis=1), grid.populations)
        logs = np.log(totals + _TRACE)
        self.recruits = np.exp(logs.mean(axis=0)) if mean.geometric else totals.mean(axis=0)
        """Fish a year, (..., population)."""
        self._shares = past.sum(axis=0) / self._in_groups(totals.sum(axis=0) + _TRACE)
        sd = logs.std(axis=0, ddof=1) if mean.sd is None else np.full(grid.populations, mean.sd)
        self.sd = sd.reshape(-1, 1, grid.populations)
        count = max(until + 1 - mean.first_year, 0)
        self._factors = np.ones((1, count, 1))
        if self.sd.any():
            others = [(str(index),) for index in range(1, grid.populations)]
            each = [replicates.normals(count, "recruitment", *own) for own in ((), *others)]
            normals = np.stack(each, axis=-1)
            median = np.exp(self.sd * normals)
            self._factors = median if mean.geometric else lognormal(normals, self.sd)

    def factor(self, year: int) -> Array:
        """A year's recruits over the mean, (replicate or 1, group or 1)."""
        return self._in_groups(self._factors[:, year - self.first_year])

    def held(self, year: StockModel) -> StockModel:
        """A model of one year with these recruits."""
        each_year = constant(self.recruits, year.calendar.steps)
        recruitment = replace(
            year.recruitment.held_at(each_year), allocation=seasonal(self._shares)
        )
        return replace(year, recruitment=recruitment)

    def at_new_year(self, state: State) -> State:
        """The state with the mean's recruits of 1 January, where recruits enter as steps begin."""
        recruitment = self._assessed.model.recruitment
        if recruitment.spawning_time is None:
            return state
        recruits = shared_out(self.recruits, self._shares[0], recruitment.populations)
        entering = on_cells(recruits, recruitment.populations, state.numbers.shape[-3])
        youngest = np.arange(state.numbers.shape[-2])[:, None] == 0
        numbers = np.where(youngest, entering * recruitment.sizes, state.numbers)
        return state._replace(numbers=numbers)

    def with_past_classes_replaced(self, state: State) -> State:
        """The forecast's first state, as if the mean had recruited and the F had been the same."""
        assessed, model = self._assessed, self._assessed.model
        seasons, entered = model.calendar.steps_per_year, model.recruitment.spawning_time is None
        ratios = np.ones((len(state.numbers), model.grid.populations, model.grid.ages))
        for year in range(self.first_year, assessed.first_year):
            fitted = assessed.during((year, year)).group_recruits.sum(axis=(0, 1))
            fitted = by_population(fitted, model.grid.populations)
            wanted = self.recruits * self._factors[:, year - self.first_year]
            ratio = wanted / np.where(fitted > 0, fitted, np.inf)
            oldest = (assessed.first_year - year) * seasons - entered
            ratios[..., oldest + 1 - seasons : oldest + 1] = ratio[..., None]
        by_kind = np.repeat(ratios, model.grid.sexes, axis=1)
        return state._replace(numbers=state.numbers * by_kind[:, None, :, :, None])

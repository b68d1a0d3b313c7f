"""Recruits at a mean of past years, in place of the curve's and of those not yet seen."""

from dataclasses import dataclass, replace

import numpy as np

from fasst.management.forecast.assessed import Assessed
from fasst.management.replicates import Replicates, lognormal
from fasst.models.reference_years import Years
from fasst.models.stock.equations.model import StockModel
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
    """The mean's recruits, in the seasons and regions that those years had them."""

    def __init__(self, mean: MeanRecruits, assessed: Assessed, replicates: Replicates, until: int):
        self.first_year, self._assessed = mean.first_year, assessed
        past = assessed.during(mean.years).recruits
        totals = past.sum(axis=(1, -1))
        logs = np.log(totals + _TRACE)
        self.recruits = np.exp(logs.mean(axis=0)) if mean.geometric else totals.mean(axis=0)
        """Fish a year, (...)."""
        self._shares = past.sum(axis=0) / (totals.sum(axis=0) + _TRACE)[..., None]
        self.sd = np.reshape(logs.std(axis=0, ddof=1) if mean.sd is None else mean.sd, (-1, 1))
        count = max(until + 1 - mean.first_year, 0)
        self._factors = np.ones((1, count))
        if self.sd.any():
            normals = replicates.normals(count, "recruitment")
            median = np.exp(self.sd * normals)
            self._factors = median if mean.geometric else lognormal(normals, self.sd)

    def factor(self, year: int) -> Array:
        """A year's recruits over the mean, (replicate or 1,)."""
        return self._factors[:, year - self.first_year]

    def held(self, year: StockModel) -> StockModel:
        """A model of one year with these recruits."""
        each_year = constant(np.asarray(self.recruits)[..., None], year.calendar.steps)
        recruitment = replace(
            year.recruitment.held_at(each_year), allocation=seasonal(self._shares)
        )
        return replace(year, recruitment=recruitment)

    def at_new_year(self, state: State) -> State:
        """The state with the mean's recruits of 1 January, where recruits enter as steps begin."""
        recruitment = self._assessed.model.recruitment
        if recruitment.spawning_time is None:
            return state
        entering = (self._shares[0] * np.asarray(self.recruits)[..., None])[..., None, None, None]
        youngest = np.arange(state.numbers.shape[-2])[:, None] == 0
        numbers = np.where(youngest, entering * recruitment.sizes, state.numbers)
        return state._replace(numbers=numbers)

    def with_past_classes_replaced(self, state: State) -> State:
        """The forecast's first state, as if the mean had recruited and the F had been the same."""
        assessed, model = self._assessed, self._assessed.model
        seasons, entered = model.calendar.steps_per_year, model.recruitment.spawning_time is None
        ratios = np.ones((len(state.numbers), model.grid.ages))
        for year in range(self.first_year, assessed.first_year):
            fitted = assessed.during((year, year)).recruits.sum(axis=(0, 1, -1))
            ratio = self.recruits * self.factor(year) / np.where(fitted > 0, fitted, np.inf)
            oldest = (assessed.first_year - year) * seasons - entered
            ratios[:, oldest + 1 - seasons : oldest + 1] = ratio[:, None]
        return state._replace(numbers=state.numbers * ratios[:, None, None, :, None])

"""Takes an assessed stock through some years, each to its own target. It knows only arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fasst.management.fishing import Fishing
from fasst.management.forecast.assessed import Assessed, average_year
from fasst.management.forecast.recruits import HeldRecruits, MeanRecruits
from fasst.management.operating import Baseline
from fasst.management.plan import MONTHS, ProcedureData, Scope, YearPlan
from fasst.management.replicates import Replicates
from fasst.management.rules import Rule
from fasst.management.stock.operating import StockOperatingState
from fasst.management.stock.random_recruitment import RandomRecruitment
from fasst.management.targets import Allocation, ComingYear, Comparison, FishedYear, Solution
from fasst.models.reference_years import Years
from fasst.models.stock.equations import at_age
from fasst.models.stock.equations.by_year import ByYear
from fasst.models.stock.equations.populations import by_population
from fasst.models.stock.equations.step import State
from fasst.processes.arrays import Array, Numeric

_ONE = Replicates(seed=0, indices=range(1))
_JUST_UNDER = 1 - 1e-6  # keeps the replicate that sets a quantile on the safe side of its limit


@dataclass(frozen=True)
class Target:
    """What one year's fishing is to achieve."""

    quantity: Literal["fbar", "catch", "landings", "ssb"]
    """`catch` includes dead discards, and `ssb` is that of the year after."""
    value: Numeric | Rule
    """For each replicate or for all. A rule gives the Fbar from that year's own SSB."""
    probability: float | None = None
    """Makes it one catch for all replicates: the largest that keeps this share on target."""
    buffer: float = 1.0
    """Multiplies the catch."""
    change: tuple[float, float] | None = None
    """The least and the most change of the catch from the quota before, such as (-0.2, 0.25)."""
    allocation: Allocation | None = None


class ForecastYear(NamedTuple):
    """A year that has been forecast. Arrays lead with the replicate."""

    year: int
    totals: ByYear
    """Without the axis of years."""
    end: State
    too_much: Array
    """Where even no fishing is too much for the target."""
    too_little: Array
    """Where the largest F is too little for it."""
    limited: Array
    """Where the limit on the change of quota set the catch."""


class Forecaster:
    """The years from `assessed.first_year` to `last_year`, under one set of assumptions.

    Biology and selectivity are by default those of the year before the first. Recruits are the
    model's own, then its curve's with any `noise`, unless `recruits` replaces them. Several
    replicates also meet the noise's process error in survival.
    """

    def __init__(
        self,
        assessed: Assessed,
        last_year: int,
        *,
        biology: Years | None = None,
        selectivity: Years | None = None,
        recruits: MeanRecruits | None = None,
        replicates: Replicates = _ONE,
        noise: RandomRecruitment | None = None,
    ):
        self.assessed, self._replicates = assessed, replicates
        base = (assessed.first_year - 1,) * 2
        self.year = average_year(assessed, biology or base, selectivity or base)
        """The average year, with the stock-recruit curve."""
        self.recruits = (
            HeldRecruits(recruits, assessed, replicates, last_year + 1) if recruits else None
        )
        self.held_year = self.recruits.held(self.year) if self.recruits else None
        """The same with the mean's recruits, if there is one."""
        beyond = last_year + 1 - assessed.model.calendar.last_year
        self._noise = self._survival = None
        if noise is not None and beyond > 0:
            self._noise = noise.factors(self.year, replicates, beyond)
            if len(replicates) > 1:
                self._survival = noise.effects.on_survival(self.year, replicates, beyond)
        numbers, spawners = assessed.state
        self._start = State(
            np.broadcast_to(numbers, (len(replicates), *numbers.shape[-4:])),
            np.broadcast_to(spawners, (len(replicates), *spawners.shape[-2:])),
        )
        if self.recruits is not None:
            self._start = self.recruits.with_past_classes_replaced(self._start)
        self._plan, self._data, self._scope = self._usual_plan()

    def run(
        self,
        targets: Sequence[Target],
        *,
        after: ForecastYear | None = None,
        previous_quota: Numeric | None = None,
    ) -> list[ForecastYear]:
        """One year for each target, from the first year or else from the end of `after`.

        `previous_quota` is that of the year before the first of these.
        """
        year, state = (
            (after.year + 1, after.end) if after else (self.assessed.first_year, self._start)
        )
        years: list[ForecastYear] = []
        for offset, target in enumerate(targets):
            years.append(self._take(year + offset, state, target, previous_quota))
            state, previous_quota = years[-1].end, years[-1].totals.catch
        return years

    def next_ssb(self, year: int, fished: ForecastYear | FishedYear) -> Array:
        """The SSB (replicate,) of the year after, if the same F goes on until the fish spawn."""
        return self.next_population_ssb(year, fished).sum(axis=-1)

    def next_population_ssb(self, year: int, fished: ForecastYear | FishedYear) -> Array:
        """The same, (replicate, population)."""
        state = self.operating(year + 1, fished.end)
        for season in range(at_age.spawning_season(self.year) + 1):
            state.advance(season, Fishing(fished.totals.fishing_mortality[season]))
        return by_population(at_age.group_ssb(state.outcome), self.year.grid.populations)

    def _take(
        self, year: int, state: State, target: Target, previous: Numeric | None
    ) -> ForecastYear:
        operating = self.operating(year, state)
        coming = ComingYear(operating, self._plan, self._data, self._scope, self.assessed.fbar_ages)
        found = coming.meet(self._comparison(year, target), target.allocation)
        catch = reached = found.year.totals.catch
        too_much, too_little = found.too_much, found.too_little
        if target.probability is not None and len(catch) > 1:
            catch, too_much, too_little = _for_all(found, target.probability)
        catch = unlimited = catch * target.buffer
        if target.change is not None and previous is not None:
            least, most = (previous * (1 + change) for change in target.change)
            catch = np.where(previous > 0, np.clip(catch, least, most), catch)  # or it stays shut
        if (catch != reached).any():
            found = coming.meet(lambda fished: (fished.totals.catch, catch), target.allocation)
            too_little = too_little | found.too_little
        totals, _, end = found.year
        return ForecastYear(year, totals, end, too_much, too_little, limited=catch != unlimited)

    def _comparison(self, year: int, target: Target) -> Comparison:
        value = target.value
        if isinstance(value, Rule):
            return lambda fished: (fished.totals.fbar, value(fished.totals.ssb.sum(axis=-1)))
        comparisons: dict[str, Comparison] = {
            "fbar": lambda fished: (fished.totals.fbar, value),
            "catch": lambda fished: (fished.totals.catch, value),
            "landings": lambda fished: (fished.landings_in_scope, value),
            "ssb": lambda fished: (value, self.next_ssb(year, fished)),
        }
        return comparisons[target.quantity]

    def operating(self, year: int, state: State) -> StockOperatingState:
        """The operating state that a study would step, on 1 January of a year."""
        model, seasons = self.assessed.model, self.year.calendar.steps_per_year
        first = (year - model.calendar.start) * seasons
        beyond = first - model.calendar.steps
        survival = None if self._survival is None or beyond < 0 else self._survival[beyond:]
        if self.recruits is not None and self.held_year and year >= self.recruits.first_year:
            factor = self.recruits.factor(year)
            factors = np.broadcast_to(factor, (seasons, *factor.shape))
            state = self.recruits.at_new_year(state)
            return StockOperatingState(self.held_year, state, factors, survival=survival)
        if beyond < 0:
            own = [model.recruitment.at(first + season).deviation for season in range(seasons)]
            if year == self.assessed.first_year and model.recruitment.spawning_time:
                own[0] = np.ones(1)  # the first state has had it
            factors = np.stack(np.broadcast_arrays(*own))
        elif self._noise is not None:
            factors = self._noise[beyond:]
        else:
            factors = np.ones((seasons, 1, 1))
        return StockOperatingState(self.year, state, factors, survival=survival)

    def _usual_plan(self) -> tuple[YearPlan, ProcedureData, Scope]:
        """A study's plan of a year without measures, and the scope of all its fishing."""
        rates = self.year.fleets.fishing_mortality
        usual = rates.values[rates.period]
        usual = usual.reshape(len(usual), -1, *usual.shape[-2:]).swapaxes(0, 1)
        unknown, months = np.full(1, np.nan), np.ones(MONTHS, dtype=bool)
        baseline = Baseline(usual, (), unknown, unknown, unknown, unknown)
        return (
            YearPlan(0, usual, areas=np.ones(usual.shape[2])),
            ProcedureData(baseline, self._replicates, years=1, statuses=[], last_catch=unknown),
            Scope(np.ones(usual.shape[2:], dtype=bool), months[:1], months, months[None]),
        )


def _for_all(found: Solution, probability: float) -> tuple[Array, Array, Array]:
    """The one catch within the target in this share of the replicates, and whether it is missed.

    Each replicate is within the target for as long as it takes no more than its own solution.
    """
    catches = found.year.totals.catch
    order = np.argsort(np.where(found.too_much, -1.0, catches))
    deciding = order[int(len(catches) * (1 - probability) + 1e-9)]
    catch = np.median(catches) if probability == 0.5 else catches[deciding] * _JUST_UNDER
    alike = np.full(len(catches), deciding)
    return np.full(len(catches), catch), found.too_much[alike], found.too_little[alike]

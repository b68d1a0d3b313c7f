"""The fishing that meets a target in the coming year, found by trying that year on a copy.

There is one unknown for each replicate, the *level*. It is a factor on the planned F or, where the
landings are allocated, their total in tonnes, whose parts the catch solver then takes.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from fasst.management.fishing import Fishing, at_rates
from fasst.management.operating import StepCatch
from fasst.management.plan import ProcedureData, Quota, Scope, YearPlan
from fasst.management.quotas import fishing_of_year
from fasst.models.stock.equations.by_year import ByYear, by_year, record_step
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.step import Outcome, State
from fasst.processes.arrays import Array, Numeric

_TOLERANCE = 1e-9
_MET = 1e-3  # the seasons' shares of an allocated quota move in small jumps
_MAX_TRIALS = 100
_SECANT_TRIALS = 12  # after these, every other trial halves the bracket
_MAX_LANDINGS = 100.0  # times the biomass at New Year; the largest F binds long before


class StockState(Protocol):
    """The operating state of a single stock."""

    outcome: Outcome

    @property
    def year(self) -> StockModel:
        """The year that it repeats."""

    @property
    def state(self) -> State:
        """All that the next step starts from."""

    def advance(self, index: int, fishing: Fishing) -> StepCatch:
        """Take one step."""

    def trial(self) -> "StockState":
        """A copy that can be stepped without changing this one."""


@dataclass(frozen=True)
class Allocation:
    """How landings are shared."""

    part: Array
    """The part that each (region, fleet) fishes for; -1 for none."""
    shares: Array
    """(replicate or 1, part)."""


class FishedYear(NamedTuple):
    """The coming year at one level."""

    totals: ByYear
    """Without the axis of years."""
    landings_in_scope: Array
    """Tonnes, (replicate,)."""
    end: State


class Solution(NamedTuple):
    """The year that meets a target, or comes nearest to it."""

    year: FishedYear
    too_much: Array
    """The replicates in which even no fishing is too much for the target."""
    too_little: Array
    """Those in which the largest F is too little."""


Comparison = Callable[[FishedYear], tuple[Numeric, Numeric]]
"""Two amounts that are to be equal. More fishing raises the first against the second."""


class ComingYear:
    """A year that is planned but not yet fished. The level acts on `scope`, in all its months."""

    def __init__(
        self,
        state: StockState,
        plan: YearPlan,
        data: ProcedureData,
        scope: Scope,
        fbar_ages: tuple[int, int],
    ):
        self._state, self._plan, self._data, self._fbar_ages = state, plan, data, fbar_ages
        self._scope = replace(scope, when=np.broadcast_to(scope.months, scope.when.shape))
        self._max_f = state.year.fleets.max_fishing_mortality
        slices = plan.slices
        self._usual = slices.by_season(plan.fishing_mortality)
        self._steps = plan.steps()
        self._scaled = slices.by_season(plan.cells(self._scope)[None]) > 0
        self._first_step = plan.year * slices.seasons

    def meet(self, compare: Comparison, allocation: Allocation | None = None) -> Solution:
        """The year in which the two amounts are equal, in each replicate."""
        ones = np.ones(len(self._data.replicates))
        largest_f = (self._usual * self._scaled).max(axis=(1, 2, 3))
        most = ones * self._max_f / np.where(largest_f > 0, largest_f, np.inf)
        found = _solve(self._at_factor, compare, start=np.minimum(ones, most), most=most)
        if allocation is None:
            return found
        fish = self._state.state.numbers * self._state.year.weight.at(0)
        most = _MAX_LANDINGS * fish.sum(axis=(1, 2, 3, 4))
        return _solve(
            lambda tonnes: self._at_landings(tonnes, allocation),
            compare,
            start=np.minimum(found.year.landings_in_scope, most),
            most=most,
        )

    def _at_factor(self, factor: Array) -> FishedYear:
        rates = self._usual * np.where(self._scaled, factor[:, None, None, None], 1.0)
        return self._fished(at_rates(self._steps, rates))

    def _at_landings(self, tonnes: Array, allocation: Allocation) -> FishedYear:
        def decide(_data: ProcedureData, _year: int) -> tuple[Array, Array]:
            return tonnes, tonnes[:, None] * allocation.shares

        def trial(year: Sequence[Fishing]) -> list[StepCatch]:
            state = self._state.trial()
            return [state.advance(step, each) for step, each in enumerate(year, self._first_step)]

        plan = copy(self._plan)
        plan.quotas = [Quota(self._scope, allocation.part, decide, np.inf, follows_effort=True)]
        afresh = replace(self._data, memory={})
        return self._fished(fishing_of_year(plan, afresh, self._max_f, trial)[0])

    def _fished(self, year: Sequence[Fishing]) -> FishedYear:
        state, steps = self._state.trial(), []
        for step, fishing in enumerate(year, self._first_step):
            state.advance(step, fishing)
            steps.append(record_step(state.outcome, state.year.grid))
        by_step = {name: np.stack([step[name] for step in steps]) for name in steps[0]}
        totals = ByYear(*(each[0] for each in by_year(by_step, state.year, self._fbar_ages)))
        in_scope = (by_step["landings"].swapaxes(0, 1) * self._scaled).sum(axis=(1, 2, 3))
        return FishedYear(totals, in_scope, state.state)


def _solve(
    at: Callable[[Array], FishedYear], compare: Comparison, *, start: Array, most: Array
) -> Solution:
    """The secant method within a bracket, whose ends are tried only when it points past them.

    A trial costs a year of the model, and the first step is exact for a target in proportion to
    the level. SciPy's solvers would begin with both ends, and take four times as many.
    """
    level, low, high = start, np.zeros_like(most), most
    tried_low, tried_high = np.zeros((2, len(most)), dtype=bool)
    earlier: tuple[Array, Array] | None = None
    for trial in range(_MAX_TRIALS):
        year = at(level)
        first, second = compare(year)
        gap = first - second + np.zeros_like(level)
        size, over = np.maximum(first, second), gap > 0
        low, high = np.where(over, low, level), np.where(over, level, high)
        tried_low, tried_high = tried_low | ~over, tried_high | over
        done = (abs(gap) <= _TOLERANCE * size) | ~(high - low > _TOLERANCE * high)
        if done.all():
            break
        with np.errstate(all="ignore"):
            if earlier is None:
                proposed = level * second / first
            else:
                proposed = level - gap * (level - earlier[0]) / (gap - earlier[1])
        trusted = (low < proposed) & (proposed < high) & (trial < _SECANT_TRIALS or trial % 2 == 0)
        fallback = np.where(tried_low, np.where(tried_high, (low + high) / 2, high), low)
        earlier = level, gap
        level = np.where(done, level, np.where(trusted, proposed, fallback))
    missed = abs(gap) > _MET * size
    return Solution(year, too_much=missed & ~tried_low, too_little=missed & ~tried_high)

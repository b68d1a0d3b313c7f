"""The stock at times within a step.

Growth, movement and mortality are linear in their rates, so a share s of a step is the model's own
step with every rate times s. It starts from the fish at the step's start, and takes the fishing
mortality that the run found. No time within a step is reached through another, as each move on the
length grid adds spread of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fasst.models.stock.equations.growth import Growth, growth_matrices, length_moments
from fasst.models.stock.equations.model import Rates
from fasst.models.stock.equations.step import advance
from fasst.models.stock.history import History
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.observations.places import Indices, distinct
from fasst.parameters.quantities import Quantity
from fasst.processes.arrays import Array, Numeric
from fasst.processes.bins import share_above
from fasst.processes.fishing import Gear, Harvest
from fasst.processes.movement import Movement, plan_movement
from fasst.processes.schedule import Schedule

Shares = NDArray[np.float64]
"""Times or durations within a step, from 0 to 1."""


@dataclass(frozen=True)
class Tagging:
    """What sets tagged fish apart from the stock."""

    age: Array
    """The age class of each position on their age axis."""
    loss_rate: Numeric
    """Shedding per year, which acts on them as natural mortality does."""
    moving_age: Array | None = None
    """The age classes at whose rates they move, if not their own."""


class PartMortality:
    """Mortality from `start` to `end` of each `step`. Methods take one index or an array."""

    def __init__(self, history: History, step: Indices, start: Shares, end: Shares):
        xp = history.xp
        self.history = history
        self.whole = bool((end - start == 1).all())
        self.step = xp.asarray(step)
        self._share = xp.asarray(end - start)
        self._mix = xp.asarray(_overlap(start, end, history.fishing_mortality.shape[1]))

    def fishing_mortality(self, index: Array) -> Array:
        """Per year, (sub-step, ..., region, fleet)."""
        fishing = self.history.fishing_mortality[self.step[index]]
        if not self.whole:
            fishing = (self._mix[index][..., None, None] * fishing[..., None, :, :, :]).sum(axis=-3)
        return self.history.xp.moveaxis(fishing, -3, 0)

    def rates(self, index: Array, tagging: Tagging | None) -> Rates:
        """The rates with which a whole step does what these parts do."""
        rates = self._own_rates(index)
        natural = rates.mortality.natural
        if tagging is not None:
            movement, rates = rates.movement, rates.at_age(tagging.age)
            if movement and tagging.moving_age is not None:
                rates = replace(rates, movement=movement.at_age(tagging.moving_age))
            natural = rates.mortality.natural + tagging.loss_rate
        fishing = self.fishing_mortality(index)
        if not self.whole:
            natural = natural * self._share[index][..., None, None, None, None]
            fishing = fishing * self._share[index][..., None, None]
        first, last = (
            replace(rates.mortality, natural=natural, fishing_mortality=fishing[i], catches=None)
            for i in (0, -1)
        )
        return replace(rates, mortality=first, later_mortality=last)

    def in_years(self, index: Array, harvests: Sequence[Harvest]) -> tuple[Harvest, ...]:
        """The harvests of a whole step at those `rates`, in the fish-years and F of the parts."""
        if self.whole:
            return tuple(harvests)
        share = self._share[index][..., None, None, None, None]
        pairs = zip(harvests, self.fishing_mortality(index), strict=True)
        return tuple(Harvest(harvest.exposure * share, rate) for harvest, rate in pairs)

    def _own_rates(self, index: Array) -> Rates:
        return self.history.model.rates(self.step[index])


class PartSteps(PartMortality):
    """Mortality, growth and movement from `start` to `end` of each `step`.

    Movement by shares happens as a step ends, and so only in parts that go on `to_next_step`.
    """

    def __init__(
        self,
        history: History,
        step: Indices,
        start: Shares,
        end: Shares,
        to_next_step: bool = False,
    ):
        super().__init__(history, step, start, end)
        model = history.model
        by_shares = model.movement is not None and model.movement.by_shares
        grows = not self.whole and model.growth is not None
        self._growth = _growth(history, step, end - start) if grows else None
        self._own_movement = to_next_step if by_shares else self.whole
        self._movement = None if by_shares or self.whole else _movement(history, step, end - start)

    def advance(
        self, index: Array, numbers: Array, tagging: Tagging | None = None
    ) -> tuple[Array, tuple[Harvest, ...], Gear]:
        """The fish at the end from those at the start, the harvests, and the gear."""
        rates = self.rates(index, tagging)
        after = advance(self.history.model, numbers, rates)
        return after.numbers, self.in_years(index, after.harvests), rates.mortality.gear

    def _own_rates(self, index: Array) -> Rates:
        rates = super()._own_rates(index)
        if self._growth is not None:
            rates = replace(rates, growth=Growth(self._growth.at(index)))
        if self._own_movement:
            return rates
        return replace(rates, movement=self._movement.at(index) if self._movement else None)


class Windows:
    """Periods from `start` to `end` of each `step`, for fish that are known at its `origin`."""

    def __init__(self, history: History, step: Indices, origin: Shares, start: Shares, end: Shares):
        self._count = len(step)
        self._within = PartMortality(history, step, start, end)
        edges = np.concatenate([start, end])
        self._up_to = PartSteps(history, np.tile(step, 2), np.tile(origin, 2), edges)

    def observe(
        self, index: Array, numbers: Array, tagging: Tagging | None = None
    ) -> tuple[Array, tuple[Harvest, ...], Gear]:
        """The fish at a period's start, and the harvests and gear of a step of just that period."""
        rates = self._within.rates(index, tagging)
        at_start = self._up_to.advance(index, numbers, tagging)[0]
        harvests = [rates.mortality(at_start)[1]]
        if self._within.history.model.splitting == "strang":
            # The last sub-step is worked back from its survivors, so that fish grow only once.
            at_end = self._up_to.advance(index + self._count, numbers, tagging)[0]
            survival, of_one_fish = rates.mortality_in(1)(np.ones(()))
            exposure = at_end * of_one_fish.exposure / (survival + 1e-100)
            harvests.append(of_one_fish._replace(exposure=exposure))
        return at_start, self._within.in_years(index, harvests), rates.mortality.gear


def stock_at(history: History, step: Indices, time: Shares, region: Indices) -> Array:
    """The fish (..., sex, age, length) of some regions at some times within the kept steps."""
    if not time.any():
        return history.numbers(step, region)
    first, instant = distinct([step, time])
    up_to = PartSteps(history, step[first], np.zeros(len(first)), time[first])
    numbers = history.numbers(step[first], slice(None))
    return up_to.advance(np.arange(len(first)), numbers)[0][instant, region]


def growth_moments(history: History, step: Indices, share: Shares) -> tuple[Schedule, Schedule]:
    """The mean and variance of length (region, sex, age, length) after a share of each step."""
    inputs, grid = history.inputs, history.grid
    growth = inputs.growth if inputs.ecosystem is None else inputs.ecosystem.followed()[1]
    assert growth is not None and history.model.growth is not None
    first, period = distinct([history.model.growth.period[step], share.round(9)])
    points = replace(over_a_step(grid, history.changes), steps=step[first])

    def shortened(rate: Quantity, lengths: Array) -> Array:
        return points.at_lengths(lengths).value(rate) * share[first].reshape(-1, 1, 1, 1, 1)

    mean, variance = length_moments(
        points.positions["length"],
        grid.width,
        partial(shortened, growth.rate),
        partial(shortened, growth.dispersion),
        grid.age_step,
    )
    return Schedule(mean, period), Schedule(variance, period)


def _growth(history: History, step: Indices, share: Shares) -> Schedule:
    mean, variance = growth_moments(history, step, share)
    matrices = growth_matrices(mean.values, variance.values, history.grid.width)
    takes_time = np.bincount(mean.period, share > 1e-9).reshape(-1, 1, 1, 1, 1, 1) > 0
    unchanged = np.eye(matrices.shape[-1])
    return Schedule(history.xp.where(takes_time, matrices, unchanged), mean.period)


def _movement(history: History, step: Indices, share: Shares) -> Movement | None:
    movement = history.model.movement
    if movement is None:
        return None
    of_rates = movement.rates.period[step] * (len(movement.rates.values) > 1)
    first, period = distinct([of_rates, share.round(9)])
    rates = movement.rates.values[of_rates[first]] * share[first].reshape(-1, 1, 1, 1, 1)
    return plan_movement(movement.links, Schedule(rates, period), movement.duration, movement.hints)


def _overlap(start: Shares, end: Shares, sub_steps: int) -> Array:
    """The share (part, i, j) of a part's i-th sub-step that lies in the whole step's j-th."""
    if sub_steps == 1:
        return np.ones((len(start), 1, 1))
    half = np.maximum(end - start, 1e-9)[:, None] / 2
    middles = start[:, None] + half * np.array([0.5, 1.5])
    late = share_above((middles - 0.5) / half, 1.0, 0.0)
    return np.stack([1 - late, late], axis=-1)

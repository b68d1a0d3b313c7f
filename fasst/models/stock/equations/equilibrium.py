"""The state that the discrete step repeats from year to year, under the first year's rates.

For given recruits the step is linear: a cohort is followed through the ages, and the plus group
is the solution of a linear system. Newton's method then closes the loop through the
stock-recruit curve.
Fleets fish at their given fishing mortality; catches and recruitment deviations play no part.
"""

import math
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.populations import group_totals
from fasst.models.stock.equations.step import State, advance
from fasst.processes.arrays import Array, Index, namespace, recomputed, scan
from fasst.processes.cells import at_age
from fasst.processes.linear import EXACT, ROUGH, LinearMap, MatrixFreeMap, linear_map
from fasst.processes.mortality import Survival
from fasst.processes.roots import newton_solve
from fasst.processes.schedule import Schedule, constant

_MAX_DENSE_CELLS = 400  # in the plus group; GMRES is five times as fast at 700
_MAX_DENSE_SOURCES = 48  # pools times seasons; each costs one pass through all ages


def _surviving(rates: Rates) -> Rates:
    """The rates with survival worked out once, as a cohort is followed many times."""
    mortality: Any = Survival(rates.mortality.fixed_decay[0])
    return replace(rates, mortality=mortality)


class Cohorts:
    """The fish that follow from constant yearly recruits, (..., season, pool).

    There is one season if the first year's rates never change, and otherwise one for each step.
    Whatever has a season axis stands at the end of that season.
    """

    def __init__(self, model: StockModel):
        self.model = model
        recruitment, steps = model.recruitment, model.calendar.steps_per_year
        if recruitment.usual_allocation is not None:
            recruitment = replace(recruitment, allocation=recruitment.usual_allocation)
        curve = recruitment.max_recruits, recruitment.scale, recruitment.allocation
        self.xp = namespace(model.xp.zeros(()), *(schedule.values for schedule in curve))
        schedules = [s for s in (*model.schedules(), *curve) if s is not model.fleets.catch]
        seasonal = any((s.period[:steps] != s.period[0]).any() for s in schedules)
        self.time = recruitment.spawning_time
        self.seasons = steps if seasonal or self.time else 1
        self.shape = (self.seasons, recruitment.pools(model.grid.regions))
        self.spawning = recruitment.at(np.arange(self.seasons), steps)
        self._all_seasons = _surviving(model.rates(np.arange(steps) if seasonal else 0))
        # Fill the cache now: first worked out inside a JAX loop, it would not outlive the loop.
        _ = self._all_seasons.spawning_weight
        self._of_oldest: Any = cache(self._oldest_rates)  # for NumPy
        regions, kinds, _, lengths = model.grid.shape
        shape = (regions, kinds, 1, lengths)
        self._is_large = math.prod(shape) > _MAX_DENSE_CELLS
        self._plus_group = linear_map(
            lambda x: self._oldest_through_year(x, None)[0], shape, self.xp, not self._is_large
        )

    def _oldest_rates(self, season: Index) -> Rates:
        return _surviving(self.model.rates(season).at_age(self.model.grid.ages - 1))

    def _oldest_through_year(self, oldest: Array, arrivals: Array | None) -> tuple[Array, Any]:
        """The plus group a year later, and by season its numbers and any `Stage.ssb`."""
        xp = namespace(oldest, arrivals, self.xp.zeros(()))
        rates_of = self._of_oldest if xp is np else self._oldest_rates

        def one_season(numbers: Array, season: Index) -> tuple[Array, Any]:
            stage = advance(self.model, numbers, rates_of(season))
            if arrivals is None:
                return stage.numbers, None
            numbers = stage.numbers + xp.asarray(arrivals)[..., season, :, :, :, :]
            return numbers, (numbers, stage.ssb)

        return scan(xp, one_season, oldest, range(self.seasons))

    def follow(
        self, recruits: Array, keep: bool = True, tolerance: float = EXACT
    ) -> tuple[Array, Array]:
        """The numbers at the start of a year if `keep`, and the spawners (..., season, region).

        With a spawning time, every season has the spawners of that time.
        """
        model, rates, xp = self.model, self._all_seasons, namespace(recruits, self.xp.zeros(()))
        entering = self.spawning.entering(self.spawning.allocated(recruits))
        cells = (self.seasons, *model.grid.shape[:2], 1, model.grid.shape[-1])
        entering = xp.broadcast_to(entering, (*recruits.shape[:-2], *cells))

        def spawners_of(cohort: Array, age: Index) -> Array:
            return group_totals(cohort, at_age(rates.spawning_weight, age), rates.populations)

        def one_age(carry: tuple[Array, Array], age: Index) -> tuple[tuple[Array, Array], Any]:
            cohort, spawners = carry
            older = advance(model, xp.roll(cohort, 1, axis=-5), rates.at_age(age))
            spawners = spawners + (older.ssb if self.time else spawners_of(cohort, age))
            return (older.numbers, spawners), cohort[..., -1, :, :, 0, :] if keep else None

        # Without a lag, a step's recruits come from the fish that were there before them.
        unborn = model.recruitment.lag == 0 and not self.time
        start = spawners_of(entering, 0) * (-1.0 if unborn else 0.0)
        last = model.grid.ages - 1
        body = recomputed(xp, one_age) if self._is_large else one_age
        (arrivals, spawners), younger = scan(xp, body, (entering, start), range(last))
        nobody = xp.zeros_like(arrivals[..., 0, :, :, :, :])
        oldest = self._plus_group.fixed_point(
            self._oldest_through_year(nobody, arrivals)[0], tolerance
        )
        if keep:  # rounding error; Newton's method, which keeps nothing, needs a linear map
            oldest = xp.where(oldest < 0, 0.0, oldest)
        oldest, (ends, oldest_ssb) = self._oldest_through_year(oldest, arrivals)
        if self.time:
            ssb = spawners[..., self.time.season, :] + oldest_ssb[self.time.season]
            spawners = xp.broadcast_to(ssb[..., None, :], spawners.shape)
        else:
            spawners = spawners + spawners_of(xp.moveaxis(ends, 0, -5), last)
        if not keep:
            return np.zeros(0), spawners
        classes = [xp.moveaxis(younger, 0, -2)] if last else []
        return xp.concatenate([*classes, oldest], axis=-2), spawners

    def parents(self, spawners: Array) -> Array:
        """The spawning biomass (..., season, pool) from which each season's recruits come."""
        recruitment = self.model.recruitment
        return namespace(spawners).roll(recruitment.pool(spawners), recruitment.lag, axis=-2)

    def state(self, recruits: Array) -> State:
        """The state at the start of a year."""
        return self.state_of(*self.follow(recruits))

    def state_of(self, numbers: Array, spawners: Array) -> State:
        """The same, from what `follow` gave."""
        seasons = np.arange(-self.model.recruitment.waiting, 0) % self.seasons
        return State(numbers, spawners[..., seasons, :])

    def ssb(self, recruits: Array) -> Array:
        """The SSB (..., pool) that yearly recruits (..., pool) give."""
        return self.ssb_of(*self.follow(recruits[..., None, :], keep=not self.time))

    def ssb_of(self, numbers: Array, spawners: Array) -> Array:
        """The same, from what `follow` gave."""
        if not self.time:
            return self.model.recruitment.pool(self.model.rates(0).spawners(numbers))
        return self.model.recruitment.pool(spawners[..., 0, :])


def sustained_recruits(model: StockModel) -> Array:
    """The yearly recruits (season, pool) that replace themselves; 0 where the stock dies out."""
    return _sustained(Cohorts(model.lumped()))


def _sustained(cohorts: Cohorts) -> Array:
    xp, shape = cohorts.xp, cohorts.shape
    iterative = math.prod(shape) > _MAX_DENSE_SOURCES

    def parents_of_recruits(tolerance: float) -> LinearMap:
        def function(recruits: Array) -> Array:
            return cohorts.parents(cohorts.follow(recruits, keep=False, tolerance=tolerance)[1])

        found = linear_map(function, shape, xp, dense=not iterative)
        return found.for_newton() if isinstance(found, MatrixFreeMap) else found

    parents = parents_of_recruits(EXACT)
    roughly = parents_of_recruits(ROUGH) if iterative else parents
    law, curve = cohorts.spawning.law, (cohorts.spawning.max_recruits, cohorts.spawning.scale)
    most, scale = (xp.broadcast_to(values, shape).ravel() for values in curve)

    def image(spawners: Array, system: Any) -> Array:
        parents, _, most, scale = system
        return parents(law.recruits(spawners, most, scale))

    def update(spawners: Array, system: Any) -> tuple[Array, Array]:
        _, roughly, most, scale = system
        slope = law.slope(spawners, most, scale)
        change, inverse = roughly.newton_step(image(spawners, system) - spawners, slope, spawners)
        # Beyond the peak of a dome the step can overshoot to where it would lead to extinction.
        return xp.maximum(spawners + change, xp.where(slope < 0, spawners / 2, 0.0)), inverse

    # From above, Newton's method falls to the largest solution.
    ceiling = roughly(most)
    floor = 1e-12 * ceiling.max()
    system = parents, roughly, most, scale
    spawners = newton_solve(update, image, ceiling, system, xp=xp, floor=floor, iterative=iterative)
    return law.recruits(xp.where(spawners < floor, 0.0, spawners), most, scale).reshape(shape)


def equilibrium(model: StockModel) -> State:
    """The state to which the first year's rates return at the start of every year."""
    cohorts, summed = Cohorts(model), model.lumped()
    return cohorts.state(_sustained(cohorts if summed.grid == model.grid else Cohorts(summed)))


def without_fishing(model: StockModel) -> StockModel:
    """The model with every fleet in port."""
    idle = np.zeros((model.grid.regions, len(model.fleets.given_catch)))
    return model.driven_by(constant(idle, model.calendar.steps))


def _unfished_cohorts(model: StockModel) -> Cohorts:
    """Where no fleet fishes, survival need not be worked out region by region."""
    idle = np.zeros((1, len(model.fleets.given_catch)))
    steps, fleets = model.calendar.steps, model.fleets
    # Without the gear's own selectivity, an estimated one does not make the equilibrium JAX's.
    unselective = constant(np.zeros((1, len(fleets.given_catch), 1, 1, 1)), steps)
    model = replace(model, fleets=replace(fleets, selectivity=unselective))
    return Cohorts(model.driven_by(constant(idle, steps)))


def unfished(model: StockModel) -> State:
    """The equilibrium without fishing."""
    if "unfished" in model.solved:
        return model.solved["unfished"]
    if (known := model.recruitment.unfished_recruits) is None:
        return equilibrium(without_fishing(model))
    return _unfished_cohorts(model).state(known[None])


def with_unfished_recruits(model: StockModel) -> State:
    """The equilibrium with the model's fishing, were recruitment to stay as it is without any."""
    known = model.recruitment.unfished_recruits
    recruits = sustained_recruits(without_fishing(model)) if known is None else known[None]
    return Cohorts(model).state(recruits)


def _recruits_for(cohorts: Cohorts, ssb: Array) -> Array:
    """The yearly recruits (pool) whose unfished SSB (pool) is as given."""
    pools = cohorts.shape[1]
    if pools == cohorts.model.grid.populations:  # no pool has spawners from another's recruits
        return ssb / cohorts.ssb(np.ones(pools))
    scale = 1 / cohorts.ssb(np.ones(pools)).mean()
    xp = namespace(ssb, scale)
    shortfall = linear_map(lambda r: r - scale * cohorts.ssb(r), (pools,), xp, dense=pools <= 200)
    return shortfall.fixed_point(xp.broadcast_to(scale * ssb, (pools,)), tolerance=1e-10)


class PerRecruit(NamedTuple):
    """Tonnes without fishing, for each of a pool's yearly recruits: all that steepness rests on."""

    ssb: Array
    """(pool,)."""
    parents: Array
    """(season, pool): the spawning biomass from which each season's recruits come."""


def with_steepness(
    model: StockModel,
    steepness: Array,
    size: Array,
    *,
    in_recruits: bool,
    per_recruit: PerRecruit | None = None,
) -> StockModel:
    """The model with the curve of this steepness, for an unfished stock of this `size` (pool).

    The size is its yearly recruits if `in_recruits`, and otherwise its SSB.

    Where the unfished spawning biomass has seasons, so has the curve's scale: a step's recruits
    then depend on depletion against the same season, and a year's are exactly `recruits`.
    `per_recruit` replaces the model's own first year, for a run that continues another.
    """
    steps, summed, state = model.calendar.steps, model.lumped(), None
    if per_recruit is not None:
        recruits = size if in_recruits else size / per_recruit.ssb
        spawners = per_recruit.parents * recruits
    else:
        cohorts = _unfished_cohorts(summed)
        if cohorts.shape[1] == 1:  # all is in proportion to the one pool's recruits
            numbers, spawners = cohorts.follow(np.ones((1, 1)))
            recruits = size if in_recruits else size / cohorts.ssb_of(numbers, spawners)
            numbers, spawners = numbers * recruits, spawners * recruits
        else:
            recruits = size if in_recruits else _recruits_for(cohorts, size)
            numbers, spawners = cohorts.follow(recruits[None])
        state = cohorts.state_of(numbers, spawners)
        spawners = cohorts.parents(spawners)
    most, scale = model.recruitment.law.from_steepness(steepness, recruits, spawners)
    recruitment = replace(
        model.recruitment,
        max_recruits=constant(most, steps),
        scale=Schedule(scale, np.arange(steps) % len(spawners)),
        unfished_recruits=recruits if per_recruit is None else None,
        unfished_parents=spawners,
    )
    calibrated = replace(model, recruitment=recruitment)
    if state is not None and summed.grid == model.grid:
        calibrated.solved["unfished"] = state
    return calibrated

"""What a forecast takes from an assessment, and the average year that it makes of it."""

from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

from fasst.models.reference_years import Years
from fasst.models.stock.equations.by_year import ByYear, by_year, record_step
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.run import run
from fasst.models.stock.equations.step import State
from fasst.models.stock.reference_points.reference_year import reference_year, seasonal
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.processes.schedule import Schedule, combined, constant, map_schedules

_NOT_BIOLOGY = ("calendar", "movement", "fleets", "recruitment", "spread")
_OF_THE_CATCH = ("retention", "discard_mortality", "landed_weight", "discard_weight")


@dataclass(frozen=True)
class Assessed:
    """A NumPy model that has run, or a stack of them. Its ages are not lumped."""

    model: StockModel
    fbar_ages: tuple[int, int]
    history: ByYear
    """From the model's first year, for as long as anything is averaged over."""
    first_year: int
    """The first that is forecast."""
    state: State
    """On 1 January of that year, after any process error and recruitment deviation of that day."""
    discards_are_the_rest: bool = False
    """Whether the model's `catch_weight` is that of landings and discards together."""

    def during(self, years: Years) -> ByYear:
        """Some years of the history."""
        first, last = (year - self.model.calendar.start for year in years)
        return ByYear(*(series[first : last + 1] for series in self.history))

    @property
    def last(self) -> ByYear:
        """The year before the forecast's first, without the axis of years."""
        return ByYear(*(series[0] for series in self.during((self.first_year - 1,) * 2)))


def run_assessed(
    model: StockModel, state: State, fbar_ages: tuple[int, int], first_year: int
) -> Assessed:
    """Run a model from its first `state`. `first_year` is at most the one after its last."""
    calendar, record = model.calendar, partial(record_step, grid=model.grid)
    first = (first_year - calendar.start) * calendar.steps_per_year
    before = run(model, state, record, steps=range(first))
    state, records = before.last, before.records
    if first < calendar.steps:
        rest = run(model, state, record, steps=range(first, calendar.steps), keep=[first])
        records = {name: np.concatenate([records[name], rest.records[name]]) for name in records}
        state = state._replace(numbers=rest.kept[0])
    return Assessed(model, fbar_ages, by_year(records, model, fbar_ages), first_year, state)


def average_year(assessed: Assessed, biology: Years, selectivity: Years) -> StockModel:
    """A model of one year with mean biology, whose fleets fish at the mean of F over Fbar.

    Movement and the stock-recruit curve are those of the model's last year.
    """
    model, calendar = assessed.model, assessed.model.calendar
    mean = partial(_mean_by_season, calendar=calendar, years=biology)
    selected, rates = _fishing_pattern(assessed, selectivity)
    year = reference_year(model, np.zeros((calendar.steps, 1, 1))).driven_by(seasonal(rates))
    of_fleets = {name: map_schedules(getattr(model.fleets, name), mean) for name in _OF_THE_CATCH}
    names = (field.name for field in fields(model) if field.name not in _NOT_BIOLOGY)
    means = {name: map_schedules(getattr(model, name), mean) for name in names}
    fleets = replace(year.fleets, selectivity=selected, **of_fleets)
    year = replace(year, **means, fleets=fleets, spread=None)
    return with_discards_as_the_rest(year) if assessed.discards_are_the_rest else year


def with_discards_as_the_rest(model: StockModel) -> StockModel:
    """The model whose discards weigh what makes the whole catch weigh its `catch_weight`.

    Where no discards can, the landed fish take that weight.
    """
    fleets = model.fleets
    if fleets.retention is None or fleets.landed_weight is None:
        return model

    def landed(caught: Array, kept: Array, stated: Array) -> Array:
        all_of_it = caught / np.where(kept > 0, kept, 1e-300)
        return np.where(kept < 1, np.minimum(stated, all_of_it), caught)

    def rest(caught: Array, kept: Array, landed: Array) -> Array:
        return np.maximum(caught - kept * landed, 0.0) / np.where(kept < 1, 1 - kept, 1.0)

    both = model.catch_weight.map(lambda values: values[:, :, None]), fleets.retention
    each = combined(landed, *both, fleets.landed_weight)
    fleets = replace(fleets, landed_weight=each, discard_weight=combined(rest, *both, each))
    return replace(model, fleets=fleets)


def _by_year(schedule: Schedule, calendar: Calendar, years: Years) -> Array:
    """The values (year, season, ...) in some years."""
    periods = schedule.period.reshape(calendar.years, -1)
    return schedule.values[periods[years[0] - calendar.start : years[1] + 1 - calendar.start]]


def _mean_by_season(schedule: Schedule, calendar: Calendar, years: Years) -> Schedule:
    if len(schedule.values) == 1:
        return constant(schedule.values[0], calendar.steps_per_year)
    return seasonal(_by_year(schedule, calendar, years).mean(axis=0))


def _fishing_pattern(assessed: Assessed, years: Years) -> tuple[Schedule, Array]:
    """A selectivity, and an F (season, ..., region, fleet), whose product is the mean of F / Fbar.

    They are scaled to the mean Fbar, so that a factor of 1 is a fair first guess.
    """
    past, calendar = assessed.during(years), assessed.model.calendar
    fbar = past.fbar[:, None, ..., None, None]
    relative = past.fishing_mortality / np.where(fbar > 0, fbar, np.inf)
    rates = relative.mean(axis=0) * fbar.mean(axis=0)
    selectivity = assessed.model.fleets.selectivity
    if len(selectivity.values) == 1:
        return _mean_by_season(selectivity, calendar, years), rates
    weights = np.where(relative.any(axis=0), relative, 1.0)
    weights = (weights / weights.sum(axis=0))[..., None, None, None]
    curves = _by_year(selectivity, calendar, years)
    if curves.ndim < weights.ndim:  # the replicates share them
        curves = curves[:, :, None]
    return seasonal((weights * curves).sum(axis=0)), rates

"""The one year that reference points and projections repeat."""

from dataclasses import replace
from typing import Any

import numpy as np

from fasst.models.reference_years import Years, mean_by_season
from fasst.models.stock.equations.model import StockModel
from fasst.processes.arrays import Array, namespace
from fasst.processes.schedule import Schedule, constant, map_schedules


def seasonal(values: Array) -> Schedule:
    """A year's values (season, ...), held once if no season differs, which is far cheaper."""
    if namespace(values) is np and (values == values[0]).all():
        return constant(values[0], len(values))
    return Schedule(values, np.arange(len(values)))


def reference_year(
    model: StockModel,
    fishing_mortality: Array,
    fishing_years: Years | None = None,
    recruitment_years: Years | None = None,
) -> StockModel:
    """A model of one year, with the last year's biology and gear, seasons included.

    Its fleets fish at their mean over `fishing_years` of `fishing_mortality` (step, region,
    fleet). Recruitment follows the curve, times the mean deviation of `recruitment_years`.
    """
    calendar, recruitment = model.calendar, model.recruitment
    seasons = calendar.steps_per_year

    def last(part: Any) -> Any:
        return map_schedules(part, in_last_year)

    def in_last_year(schedule: Schedule) -> Schedule:
        used, period = np.unique(schedule.period[-seasons:], return_inverse=True)
        return Schedule(
            schedule.values if len(schedule.values) == 1 else schedule.values[used], period
        )

    allocation = last(recruitment.usual_allocation or recruitment.allocation)
    if recruitment_years is not None:
        steps = np.arange(calendar.steps)
        realised = recruitment.allocation.at(steps) * recruitment.deviation.at(steps)
        realised = np.broadcast_to(realised, (calendar.steps, model.grid.groups))
        allocation = seasonal(mean_by_season(realised, calendar, recruitment_years))
    year = last(model)
    recruitment = replace(
        year.recruitment,
        allocation=allocation,
        deviation=constant(np.ones(1), seasons),
        unfished_recruits=None,
        usual_allocation=None,
        unknown_past=False,
        survival=recruitment.survival and constant(np.ones((1, 1, 1, 1)), seasons),
    )
    year = replace(year, calendar=calendar.following(1), recruitment=recruitment)
    return year.driven_by(seasonal(mean_by_season(fishing_mortality, calendar, fishing_years)))


def scaled(year: StockModel, multiplier: float) -> StockModel:
    """The year with all fishing multiplied by one number."""
    return year.driven_by(year.fleets.fishing_mortality.map(lambda rates: rates * multiplier))

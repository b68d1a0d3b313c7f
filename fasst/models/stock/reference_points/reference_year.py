"""The one year that reference points and projections repeat."""

from dataclasses import replace

import numpy as np

from fasst.models.reference_years import Years, mean_by_season
from fasst.models.stock.equations.model import StockModel
from fasst.processes.arrays import Array
from fasst.processes.schedule import Schedule, constant


def seasonal(values: Array) -> Schedule:
    """A year's values (season, ...), held once if no season differs, which is far cheaper."""
    if (values == values[0]).all():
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
    calendar, fleets, recruitment = model.calendar, model.fleets, model.recruitment
    seasons = calendar.steps_per_year

    def last(schedule: Schedule) -> Schedule:
        used, period = np.unique(schedule.period[-seasons:], return_inverse=True)
        return Schedule(
            schedule.values if len(schedule.values) == 1 else schedule.values[used], period
        )

    allocation = last(recruitment.usual_allocation or recruitment.allocation)
    if recruitment_years is not None:
        steps = np.arange(calendar.steps)
        realised = recruitment.allocation.at(steps) * recruitment.deviation.at(steps)
        realised = np.broadcast_to(realised, (calendar.steps, model.grid.regions))
        allocation = seasonal(mean_by_season(realised, calendar, recruitment_years))
    movement = model.movement and replace(
        model.movement,
        rates=last(model.movement.rates),
        probability=model.movement.probability and last(model.movement.probability),
    )
    fleets = replace(
        fleets.driven_by(seasonal(mean_by_season(fishing_mortality, calendar, fishing_years))),
        selectivity=last(fleets.selectivity),
        retention=fleets.retention and last(fleets.retention),
        discard_mortality=last(fleets.discard_mortality),
    )
    recruitment = replace(
        recruitment,
        max_recruits=last(recruitment.max_recruits),
        scale=last(recruitment.scale),
        allocation=allocation,
        deviation=constant(np.ones(1), seasons),
        unfished_recruits=None,
        usual_allocation=None,
    )
    return replace(
        model,
        calendar=calendar.following(1),
        growth=last(model.growth),
        movement=movement,
        natural_mortality=last(model.natural_mortality),
        weight=last(model.weight),
        catch_weight=last(model.catch_weight),
        maturity=last(model.maturity),
        fleets=fleets,
        recruitment=recruitment,
    )


def scaled(year: StockModel, multiplier: float) -> StockModel:
    """The year with all fishing multiplied by one number."""
    return year.driven_by(year.fleets.fishing_mortality.map(lambda rates: rates * multiplier))

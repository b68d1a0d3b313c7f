"""The stock as a fit has it, in the form in which a control rule otherwise sees the truth."""

from dataclasses import replace

import numpy as np

from fasst.assessment.problem import FitData
from fasst.management.measures.control_rule import ControlRule
from fasst.management.plan import ProcedureData, YearPlan
from fasst.management.procedures.assessment import Assessment
from fasst.management.stock.operating import (
    HistoricalSeries,
    StockOperatingState,
    baseline_of,
    run_history,
)
from fasst.models.reference_years import mean_by_season
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.step import State
from fasst.models.stock.inputs.build import build_model, first_state
from fasst.models.stock.reference_points.msy import ReferencePoints, named_points, reference_points
from fasst.models.stock.reference_points.reference_year import reference_year
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.processes.schedule import Schedule, map_schedules


def _between(model: StockModel, first: int, end: int) -> StockModel:
    """The model from one calendar year up to the start of another."""
    seasons, start = model.calendar.steps_per_year, model.calendar.start
    steps = slice((first - start) * seasons, (end - start) * seasons)
    part = map_schedules(model, lambda schedule: replace(schedule, period=schedule.period[steps]))
    return replace(part, calendar=Calendar(first, end - first, seasons))


def _landing(model: StockModel, tonnes: Array) -> StockModel:
    """The model with every fleet given its catch a year, (step, region, fleet)."""
    steps, everyone = np.arange(len(tonnes)), np.ones(tonnes.shape[-1], dtype=bool)
    fleets = replace(
        model.fleets,
        fishing_mortality=Schedule(0 * tonnes, steps),
        catch=Schedule(tonnes, steps),
        given_catch=everyone,
        in_numbers=~everyone,
    )
    return replace(model, fleets=fleets)


def _run(
    model: StockModel, state: State, tonnes: Array, data_end: int, end: int
) -> HistoricalSeries:
    """The fitted years, and then the intermediate years, in which `tonnes` are landed."""
    fitted = run_history(_between(model, model.calendar.start, data_end), state)
    if data_end == end:
        return fitted
    later = run_history(_between(_landing(model, tonnes), data_end, end), fitted.last)
    return replace(
        later,
        fishing_mortality=np.concatenate([fitted.fishing_mortality, later.fishing_mortality]),
        statuses=fitted.statuses[:-1] + later.statuses,
    )


def _forecast(model: StockModel, series: HistoricalSeries, year: int) -> StockOperatingState:
    """The stock as the TAC's year begins, with the gear and recruits that the fit expects in it."""
    calendar, deviation = model.calendar, model.recruitment.deviation
    last_year = series.fishing_mortality[-calendar.steps_per_year :, 0]
    coming = reference_year(_between(model, year, year + 1), last_year)
    factors = deviation.values[deviation.period[calendar.given.steps :], None]
    return StockOperatingState(coming, series.last, factors)


def estimated(
    assessment: Assessment,
    point: Array,
    data: FitData,
    tonnes: Array,
    *,
    data_end: int,
    year: int,
    truth: ProcedureData,
    rule: ControlRule,
) -> ProcedureData:
    """What a rule knows when it sets the TAC of a calendar `year`. Raises RunError for no stock.

    The fit has data up to the start of `data_end`. Reference points are for the study's reference
    years, as the operating model's are.
    """
    inputs, calendar = assessment.problem.inputs, assessment.fishery.calendar
    changes = assessment.problem.changes(point, data)
    model = build_model(inputs, changes)
    model = model if rule.needs_ages else model.lumped()
    first = State(*(part[None] for part in first_state(inputs, model, changes)))
    series = _run(model, first, tonnes, data_end, year)

    seasons, mortality = calendar.steps_per_year, series.fishing_mortality[: calendar.steps]
    past = _between(model, calendar.start, calendar.last_year + 1)
    years = assessment.projection.fishing_years, assessment.projection.recruitment_years
    if rule.keys_for_no_reference_points() is not None:
        points = reference_points(past, mortality[:, 0], *years, inputs=inputs)
    else:
        usual = reference_year(past, mortality[:, 0], *years)
        named = named_points(usual, inputs)
        points = ReferencePoints(usual, named.curve, unfished=None, msy=None, named=named)
    last_catch = tonnes[calendar.steps - seasons : calendar.steps, None] * calendar.step_length
    so_far = replace(series, last_catch=last_catch)
    baseline = baseline_of(so_far, mean_by_season(mortality, calendar, years[0]), [points], ())
    areas = assessment.fishery.areas
    return ProcedureData(
        replace(baseline, past=baseline.past[: calendar.years]),
        truth.replicates,
        truth.years,
        statuses=[*baseline.past, series.statuses[-1]],
        last_catch=series.last_catch.swapaxes(0, 1)[..., None],
        state=_forecast(model, series, year),
        plan=YearPlan(year - calendar.last_year - 1, baseline.fishing_mortality, areas),
    )

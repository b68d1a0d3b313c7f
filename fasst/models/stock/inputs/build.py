"""From inputs to the model's arrays and its first state: pure, on NumPy or JAX."""

import math
from dataclasses import replace

import numpy as np

from fasst.models.stock.equations.length_spread import LengthSpread, mean_over
from fasst.models.stock.equations.model import StockModel, substep_length
from fasst.models.stock.equations.recruitment import one_class_older
from fasst.models.stock.equations.step import State
from fasst.models.stock.inputs.growth import GrowthInputs, build_growth, build_keys
from fasst.models.stock.inputs.mean_length import keys_at
from fasst.models.stock.inputs.points import at_step_start, over_a_step
from fasst.models.stock.inputs.random_effects import acting_on, survival_factors
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.inputs.recruitment import build_recruitment, calibrated
from fasst.parameters.age_groups import age_changes
from fasst.parameters.fleets import build_fleets
from fasst.parameters.movement import MovementInputs, movement_rates
from fasst.parameters.quantities import Changes, Points, Quantity
from fasst.parameters.random_effects.spec import SURVIVAL
from fasst.processes.arrays import namespace
from fasst.processes.jumps import by_link, leaving
from fasst.processes.movement import Hints, Movement, plan_movement, yearly_movement
from fasst.processes.schedule import Schedule, combined
from fasst.processes.units import KG_PER_TONNE


def build_model(inputs: StockInputs, changes: Changes | None = None) -> StockModel:
    """The model's arrays, with `changes` in place of the `inputs.numbers` that they name."""
    model = baseline_model(inputs, changes)
    if inputs.ecosystem is None:
        return model
    return _with_rates(model, *inputs.ecosystem.followed(), over_a_step(inputs.grid, changes))


def at_baseline(
    inputs: StockInputs, model: StockModel, changes: Changes | None = None
) -> StockModel:
    """A model of these inputs, with its ecosystem, if it has one, held at its baseline."""
    if inputs.ecosystem is None or inputs.growth is None:
        return model
    points = over_a_step(inputs.grid, changes)
    return _with_rates(model, inputs.natural_mortality, inputs.growth, points)


def _with_rates(
    model: StockModel, mortality: Quantity, growth: GrowthInputs, points: Points
) -> StockModel:
    steps = model.calendar.steps
    return replace(
        model,
        natural_mortality=points.schedule(mortality, steps),
        growth=build_growth(growth, model.grid, points, steps),
    )


def baseline_model(inputs: StockInputs, changes: Changes | None = None) -> StockModel:
    """The model with the stock's own rates, to which steepness and the first state refer."""
    grid, calendar, solver = inputs.grid, inputs.calendar, inputs.spec.solver
    steps = calendar.steps
    during, at_start = over_a_step(grid, changes), at_step_start(grid, changes)

    def tonnes(points: Points) -> Schedule:
        return points.schedule(inputs.weight, steps).map(lambda kg: kg / KG_PER_TONNE)

    most = solver.max_fishing_mortality
    recruitment = build_recruitment(inputs.recruitment, grid, at_start, calendar)
    first_recruits = inputs.start.has_recruits and recruitment.spawning_time is not None
    survival = survival_factors(inputs.random_effects, at_start, calendar, first_recruits)
    flat = any(e.spec.first_year == "flat" for e in acting_on(SURVIVAL, inputs.random_effects))
    recruitment = replace(recruitment, survival=survival, unknown_past=flat)
    model = StockModel(
        grid=grid,
        calendar=calendar,
        splitting=solver.splitting,
        growth=None,
        movement=None,
        natural_mortality=during.schedule(inputs.natural_mortality, steps),
        weight=tonnes(at_start),
        catch_weight=tonnes(during),
        maturity=at_start.schedule(inputs.maturity, steps),
        fleets=build_fleets(inputs.fleets, during, steps, grid.regions, most, inputs.weight),
        recruitment=recruitment.with_first_recruits_given()
        if inputs.start.has_recruits
        else recruitment,
        fecundity=at_start.schedule(inputs.fecundity, steps) if inputs.fecundity else None,
        starts_by_age=inputs.start.by_age,
        pope=solver.catch_equation != "baranov",
        smooth_catch=solver.catch_equation == "smooth_pope",
    )
    if inputs.before_spawning:
        of_f, of_m = (at_start.schedule(share, steps) for share in inputs.before_spawning)
        model = replace(model, f_before_spawning=of_f, m_before_spawning=of_m)
    if inputs.growth is not None and grid.size == "joint":
        model = replace(model, growth=build_growth(inputs.growth, grid, during, steps))
    elif inputs.growth is not None:
        lengths = inputs.recruitment.shortest, inputs.recruitment.longest
        model = _averaged(model, *build_keys(inputs.growth, lengths, grid, changes, steps))
        model = _with_spawning_lengths(model, inputs, changes)
    if inputs.movement is not None:
        model = replace(model, movement=_movement(inputs.movement, model, during))
    return calibrated(model, inputs.recruitment, at_start, inputs.start.per_recruit)


def _averaged(model: StockModel, at_start: Schedule, during: Schedule) -> StockModel:
    """The model by age alone, with what it has by length averaged over these age-length keys."""
    spread = LengthSpread(
        at_start, during, model.fleets, model.weight, model.catch_weight, model.maturity
    )
    return replace(
        model,
        spread=spread,
        natural_mortality=combined(mean_over, during, model.natural_mortality),
        weight=combined(mean_over, at_start, model.weight),
        catch_weight=combined(mean_over, during, model.catch_weight),
        maturity=combined(mean_over, at_start, model.maturity, model.fecundity or model.weight),
        fecundity=model.fecundity and combined(mean_over, at_start, model.fecundity),
        fleets=spread.averaged_fleets(),
    )


def _with_spawning_lengths(
    model: StockModel, inputs: StockInputs, changes: Changes | None
) -> StockModel:
    """The model with the lengths of the subseason of spawning, unless that starts the step."""
    curve, time = inputs.growth and inputs.growth.curve, inputs.recruitment.spawning_time
    if not curve or time is None or model.spread is None:
        return model
    parts, steps = curve.spec.subseasons, model.calendar.steps
    if not (share := math.floor(time.fraction * parts + 1e-9) / parts):
        return model
    key, output = keys_at(curve, model.grid, changes, steps, share), model.spread.weight
    if inputs.fecundity is not None:
        output = at_step_start(model.grid, changes).schedule(inputs.fecundity, steps)
    maturity = combined(mean_over, key, model.spread.maturity, output)
    return replace(model, maturity=maturity, fecundity=combined(mean_over, key, output))


def _movement(
    inputs: MovementInputs, model: StockModel, points: Points, aged: bool = True
) -> Movement:
    calendar, links = model.calendar, inputs.links
    rates = movement_rates(inputs, points, calendar.steps)
    by_age = rates.values.shape[-2] > 1
    if model.spread is not None and rates.values.shape[-1] > 1:
        by_age = False  # every age has its own lengths, so no two are alike
        key = model.spread.during.map(lambda v: v[:, links.source] if v.shape[1] > 1 else v)
        rates = combined(mean_over, key, rates)
    if inputs.time is None:
        duration = substep_length(model.splitting, calendar.step_length)
        hints = None
        if namespace(rates.values) is not np:
            stated = movement_rates(inputs, replace(points, changes={}), calendar.steps).values
            hints = Hints(
                cells=math.prod(model.grid.shape[1:]),
                jumps=duration * float(leaving(links, by_link(stated)).max()),
                age_changes=age_changes(inputs.quantities(), points, calendar.steps)
                if by_age
                else None,
            )
        return plan_movement(links, rates, duration, hints)
    if inputs.time == "each_step":
        return yearly_movement(links, rates.map(one_class_older) if aged else rates, calendar, None)
    seasons = calendar.steps_per_year
    if (edge := round(inputs.time * seasons)) == 0:
        # Moving as a year begins is moving as the last one ends, by the shares of the coming age.
        rates = rates.ahead(seasons).map(one_class_older)
    return yearly_movement(links, rates, calendar, (edge - 1) % seasons)


def first_state(inputs: StockInputs, model: StockModel, changes: Changes | None = None) -> State:
    """The state at the start of the run. `model` may be lumped."""
    model, points = at_baseline(inputs, model, changes), over_a_step(inputs.grid, changes)
    if inputs.movement and getattr(inputs.start, "move_before_ageing", False):
        model = replace(model, movement=_movement(inputs.movement, model, points, aged=False))
    return inputs.start.state(model, points)

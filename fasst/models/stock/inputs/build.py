"""From inputs to the model's arrays and its first state: pure, on NumPy or JAX."""

from collections.abc import Mapping
from dataclasses import replace

from fasst.models.stock.equations.model import StockModel, substep_length
from fasst.models.stock.equations.step import State
from fasst.models.stock.inputs.growth import GrowthInputs, build_growth
from fasst.models.stock.inputs.points import at_step_start, over_a_step
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.inputs.recruitment import build_recruitment, calibrated
from fasst.parameters.fleets import build_fleets
from fasst.parameters.movement import build_movement
from fasst.parameters.quantities import Points, Quantity
from fasst.processes.arrays import Array
from fasst.processes.schedule import Schedule
from fasst.processes.units import KG_PER_TONNE


def build_model(inputs: StockInputs, changes: Mapping[str, Array] | None = None) -> StockModel:
    """The model's arrays, with `changes` in place of the `inputs.numbers` that they name."""
    model = baseline_model(inputs, changes)
    if inputs.ecosystem is None:
        return model
    return _with_rates(model, *inputs.ecosystem.followed(), over_a_step(inputs.grid, changes))


def at_baseline(
    inputs: StockInputs, model: StockModel, changes: Mapping[str, Array] | None = None
) -> StockModel:
    """A model of these inputs, with its ecosystem, if it has one, held at its baseline."""
    if inputs.ecosystem is None:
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


def baseline_model(inputs: StockInputs, changes: Mapping[str, Array] | None = None) -> StockModel:
    """The model with the stock's own rates, to which steepness and the first state refer."""
    grid, calendar, solver = inputs.grid, inputs.calendar, inputs.spec.solver
    steps, substep = calendar.steps, substep_length(solver.splitting, calendar.step_length)
    during, at_start = over_a_step(grid, changes), at_step_start(grid, changes)

    def tonnes(points: Points) -> Schedule:
        return points.schedule(inputs.weight, steps).map(lambda kg: kg / KG_PER_TONNE)

    model = StockModel(
        grid=grid,
        calendar=calendar,
        splitting=solver.splitting,
        growth=build_growth(inputs.growth, grid, during, steps),
        movement=build_movement(inputs.movement, during, steps, substep),
        natural_mortality=during.schedule(inputs.natural_mortality, steps),
        weight=tonnes(at_start),
        catch_weight=tonnes(during),
        maturity=at_start.schedule(inputs.maturity, steps),
        fleets=build_fleets(
            inputs.fleets, during, steps, grid.regions, solver.max_fishing_mortality
        ),
        recruitment=build_recruitment(inputs.recruitment, grid, at_start, calendar),
    )
    return calibrated(model, inputs.recruitment, at_start)


def first_state(
    inputs: StockInputs, model: StockModel, changes: Mapping[str, Array] | None = None
) -> State:
    """The state at the start of the run. `model` may be lumped."""
    return inputs.start.state(
        at_baseline(inputs, model, changes), over_a_step(inputs.grid, changes)
    )

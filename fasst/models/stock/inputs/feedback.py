"""A stock and a community that feel each other, taken through their years together."""

from dataclasses import replace

import numpy as np

from fasst.errors import Problems
from fasst.models.ecosystem.conditions import Conditions
from fasst.models.stock.equations.model import Rates
from fasst.models.stock.equations.run import run
from fasst.models.stock.equations.step import State
from fasst.models.stock.inputs.build import baseline_model, first_state
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.inputs.size import check_memory
from fasst.parameters.quantities import Changes
from fasst.progress import report_progress


def with_feedback(inputs: StockInputs, changes: Changes | None = None) -> StockInputs:
    """The inputs with the history that the stock and its community make together.

    In each step the community goes first, among the stock as it then is. Any later run of the
    stock under that history repeats this one, and so can be cut into blocks of regions.
    """
    coupling, calendar = inputs.ecosystem, inputs.calendar
    assert coupling is not None
    model, points = baseline_model(inputs, changes), over_a_step(inputs.grid, changes)
    if not any("age" in quantity.along for quantity in coupling.quantities()):
        model = model.lumped()
    state, rates_at = first_state(inputs, model, changes), model.reusing_rates()
    guests = coupling.guests(state.numbers, rates_at(0).weight)
    around = coupling.ecosystem.begin(calendar.start, guests)
    baseline = [coupling.baseline_of(around) for _ in range(calendar.steps)]
    relative: list[Conditions] = []

    def responding(index: int, state: State) -> Rates:
        report_progress("Running the ecosystem", index + 1, calendar.steps)
        rates = rates_at(index)
        guests = coupling.guests(state.numbers[0], rates.weight)
        within = (around.advance(guests) for _ in range(coupling.substeps))
        relative.append(coupling.relative(within, baseline[index]))
        here = replace(points, steps=np.array([index]), memo={})
        now = Conditions(*(values[None] for values in relative[-1]))
        return coupling.respond(rates, inputs.grid, here, now)

    run(model, State(*(part[None] for part in state)), lambda _: None, rates_at=responding)
    inputs, problems = (
        replace(inputs, ecosystem=coupling.after(relative, baseline, around)),
        Problems(),
    )
    check_memory(inputs.memory, problems)
    problems.raise_if_any()
    return inputs

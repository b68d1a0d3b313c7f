"""Fbar, and numbers, F and catch at age of a fitted stock.

The search needs none of them, and may even sum age out, so they come from runs of their own.
"""

from functools import partial

from fasst.assessment.problem import FitData, FitProblem
from fasst.models.stock.equations import by_population
from fasst.models.stock.equations.at_age import fbar, record_step, yearly
from fasst.models.stock.equations.run import run
from fasst.models.stock.inputs.build import build_model, first_state
from fasst.processes.arrays import Array, namespace


def at_age(problem: FitProblem, point: Array, data: FitData) -> dict[str, Array]:
    """`fbar`, and the variables of `records` that are by year and age, on NumPy or JAX."""
    inputs, changes = problem.inputs, problem.changes(point, data)
    model = build_model(inputs, changes)
    state, record = first_state(inputs, model, changes), partial(record_step, grid=model.grid)
    by_step = run(model, state, record, xp=namespace(point)).records
    by_year = yearly(by_step, inputs.calendar.steps_per_year)
    if inputs.populations:
        by_year["population_fbar"] = by_population.fbar(by_year, model.grid, inputs.fbar_ages)
    return by_year | {"fbar": fbar(by_year, model.grid, inputs.fbar_ages)}

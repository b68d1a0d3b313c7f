"""Fbar, and numbers, F and catch at age of a fitted stock.

The search needs none of them, and may even sum age out, so they come from runs of their own.
"""

from fasst.assessment.problem import FitData, FitProblem
from fasst.models.stock.equations import by_population
from fasst.models.stock.equations.at_age import fbar, numbers_at_age, record_at_age
from fasst.models.stock.equations.run import run
from fasst.models.stock.equations.step import Outcome
from fasst.models.stock.inputs.build import build_model, first_state
from fasst.processes.arrays import Array, namespace


def at_age(problem: FitProblem, point: Array, data: FitData) -> dict[str, Array]:
    """`fbar`, and the variables of `records` that are by year and age, on NumPy or JAX."""
    inputs, changes = problem.inputs, problem.changes(point, data)
    model, seasons = build_model(inputs, changes), inputs.calendar.steps_per_year

    def record(outcome: Outcome) -> tuple[Array, dict[str, Array]]:
        return numbers_at_age(outcome.numbers, model.grid), record_at_age(outcome.catch, model.grid)

    state = first_state(inputs, model, changes)
    numbers, by_step = run(model, state, record, xp=namespace(point)).records
    by_year = {
        name: values.reshape(inputs.calendar.years, seasons, *values.shape[1:]).sum(axis=1)
        for name, values in by_step.items()
    }
    by_year["numbers_at_age"] = numbers[::seasons]
    if inputs.populations:
        by_year["population_fbar"] = by_population.fbar(by_year, model.grid, inputs.fbar_ages)
    return by_year | {"fbar": fbar(by_year, model.grid, inputs.fbar_ages)}

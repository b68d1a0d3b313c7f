"""The functions of a problem that JAX compiles, in groups that are needed together.

Each takes the data and the parameters' transform as its last two arguments.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np

from fasst.assessment import nuts
from fasst.assessment.at_age import at_age
from fasst.assessment.at_equilibrium import Variables, at_equilibrium
from fasst.assessment.compiling import STRUCTURE, Lowerings, run_once
from fasst.assessment.folding import folded
from fasst.assessment.problem import Evaluation, FitData, FitProblem
from fasst.parameters.transforms import Transform
from fasst.processes.arrays import Array

_CELLS_IN_A_BATCH = 400_000
_MAX_BATCH = 96


def batch_size(problem: FitProblem) -> int:
    """The rows that a batched program takes: all products of a Hessian, or an equal share."""
    years = problem.years_of_effects
    products = min(3 * np.bincount(years).max(), len(years)) if problem.states else len(years)
    cells = math.prod(problem.inputs.grid.shape) * problem.inputs.calendar.steps
    most = np.clip(_CELLS_IN_A_BATCH // cells, 1, _MAX_BATCH)
    return math.ceil(products / math.ceil(products / most))


def _with(problem: FitProblem, transform: Transform) -> FitProblem:
    return replace(problem, parameters=replace(problem.parameters, transform=transform))


def _evaluate(
    problem: FitProblem, in_states: bool, point: Array, data: FitData, transform: Transform
) -> Evaluation:
    return _with(problem, transform).evaluate(point, data, in_states)


def _joint(problem: FitProblem) -> Lowerings:
    evaluate = jax.jit(partial(_evaluate, problem, False))  # so that the model is traced only once

    def nll(*arguments: Any) -> tuple[Array, Any]:
        evaluation = evaluate(*arguments)
        return evaluation.nll, evaluation.stock

    arguments = problem.parameters.start, problem.data, problem.parameters.transform
    yield "evaluate", evaluate.lower(*arguments)
    yield "value_and_grad", jax.jit(jax.value_and_grad(nll, has_aux=True)).lower(*arguments)


def _laplace(problem: FitProblem) -> Lowerings:
    point, rest = problem.parameters.start, (problem.data, problem.parameters.transform)
    rows = np.zeros((batch_size(problem), len(point)))

    def results(*arguments: Any) -> tuple[Array, Any]:
        evaluation = _evaluate(problem, True, *arguments)
        return evaluation.nll, (evaluation.point, evaluation.stock)

    yield STRUCTURE, jax.jit(results).lower(point, *rest)
    nll, outcome = folded(results, (point, *rest), run_once)
    joint = jax.jit(jax.value_and_grad(nll))

    def product(point: Array, direction: Array, *rest: Any) -> Array:
        return jax.jvp(lambda at: joint(at, *rest)[1], (point,), (direction,))[1]

    yield "joint", joint.lower(point, *rest)
    yield "products", jax.jit(jax.vmap(product, (0, 0, None, None))).lower(rows, rows, *rest)
    yield "outcomes", jax.jit(jax.vmap(outcome, (0, None, None))).lower(rows, *rest)


def _at_age(problem: FitProblem) -> Lowerings:
    def look(point: Array, data: FitData, transform: Transform) -> dict[str, Array]:
        return at_age(_with(problem, transform), point, data)

    parameters = problem.parameters
    yield "at_age", jax.jit(look).lower(parameters.start, problem.data, parameters.transform)


def _equilibrium(per_recruit: bool, problem: FitProblem) -> Lowerings:
    def slopes(here: Variables, tangent: Variables, *given: Any) -> dict[str, Array]:
        def equilibria(variables: Variables) -> dict[str, Array]:
            return at_equilibrium(problem, per_recruit, variables, *given[:-1])

        return jax.jvp(equilibria, (here,), (tangent,))[1]

    inputs = problem.inputs
    fishing = np.zeros((inputs.calendar.steps, inputs.grid.regions, len(inputs.fleets)))
    last_year = fishing[-inputs.calendar.steps_per_year :]
    here = Variables(problem.parameters.start, last_year, np.ones(2))
    populations = np.ones(inputs.grid.populations, dtype=bool)
    given = fishing, populations, problem.data, problem.parameters.transform
    yield "slopes", jax.jit(slopes).lower(here, here, *given)


def _nuts(problem: FitProblem) -> Lowerings:
    return nuts.lowerings(problem, jax.jit(partial(_evaluate, problem, True)))


GROUPS: dict[str, Callable[[FitProblem], Lowerings]] = {
    "at_age": _at_age,
    "joint": _joint,
    "laplace": _laplace,
    "nuts": _nuts,
    "equilibrium": partial(_equilibrium, False),
    "per_recruit": partial(_equilibrium, True),
}

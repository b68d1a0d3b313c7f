"""The functions of a problem that JAX compiles, in groups that are needed together.

Each takes the data and the parameters' transform as its last two arguments.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fasst.assessment import nuts
from fasst.assessment.at_age import at_age
from fasst.assessment.problem import Evaluation, FitData, FitProblem
from fasst.parameters.transforms import Transform
from fasst.processes.arrays import Array

Lowerings = Iterator[tuple[str, Any]]
"""Each program's name, and its lowering. The first decides whether the group is compiled anew."""

_CELLS_IN_A_BATCH = 400_000
_MAX_BATCH = 96


def batch_size(problem: FitProblem) -> int:
    """The rows that a batched program takes: all products of a Hessian, or an equal share."""
    years = problem.years_of_effects
    products = min(3 * np.bincount(years).max(), len(years)) if problem.states else len(years)
    cells = math.prod(problem.inputs.grid.shape) * problem.inputs.calendar.steps
    most = np.clip(_CELLS_IN_A_BATCH // cells, 1, _MAX_BATCH)
    return math.ceil(products / math.ceil(products / most))


def _evaluator(problem: FitProblem, in_states: bool) -> Any:
    import jax

    @jax.jit  # so that the model is traced only once
    def evaluate(point: Array, data: FitData, transform: Transform) -> Evaluation:
        parameters = replace(problem.parameters, transform=transform)
        return replace(problem, parameters=parameters).evaluate(point, data, in_states)

    return evaluate


def _joint(problem: FitProblem) -> Lowerings:
    import jax

    evaluate = _evaluator(problem, in_states=False)

    def nll(*arguments: Any) -> tuple[Array, Any]:
        evaluation = evaluate(*arguments)
        return evaluation.nll, evaluation.stock

    arguments = problem.parameters.start, problem.data, problem.parameters.transform
    yield "evaluate", evaluate.lower(*arguments)
    yield "value_and_grad", jax.jit(jax.value_and_grad(nll, has_aux=True)).lower(*arguments)


def _laplace(problem: FitProblem) -> Lowerings:
    import jax

    evaluate = _evaluator(problem, in_states=True)
    point, rest = problem.parameters.start, (problem.data, problem.parameters.transform)
    rows = np.zeros((batch_size(problem), len(point)))

    def outcome(*arguments: Any) -> tuple[Array, Any]:
        evaluation = evaluate(*arguments)
        return evaluation.point, evaluation.stock

    joint = jax.jit(jax.value_and_grad(lambda *arguments: evaluate(*arguments).nll))

    def product(point: Array, direction: Array, *rest: Any) -> Array:
        return jax.jvp(lambda at: joint(at, *rest)[1], (point,), (direction,))[1]

    yield "joint", joint.lower(point, *rest)
    yield "products", jax.jit(jax.vmap(product, (0, 0, None, None))).lower(rows, rows, *rest)
    yield "outcomes", jax.jit(jax.vmap(outcome, (0, None, None))).lower(rows, *rest)


def _at_age(problem: FitProblem) -> Lowerings:
    import jax

    def look(point: Array, data: FitData, transform: Transform) -> dict[str, Array]:
        parameters = replace(problem.parameters, transform=transform)
        return at_age(replace(problem, parameters=parameters), point, data)

    parameters = problem.parameters
    yield "at_age", jax.jit(look).lower(parameters.start, problem.data, parameters.transform)


def _nuts(problem: FitProblem) -> Lowerings:
    return nuts.lowerings(problem, _evaluator(problem, in_states=True))


GROUPS = {"at_age": _at_age, "joint": _joint, "laplace": _laplace, "nuts": _nuts}

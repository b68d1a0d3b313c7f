"""Many fits of one compiled problem, side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from fasst.assessment.fitting import Fit
from fasst.assessment.optimiser import GRADIENT_LIMIT, Optimum
from fasst.assessment.problem import Evaluation, FitData
from fasst.assessment.variables import derived
from fasst.errors import RunError, listing
from fasst.parallel.execution import Execution
from fasst.parallel.tasks import run_tasks
from fasst.processes.arrays import Array
from fasst.progress import watch_progress

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

Item = TypeVar("Item")


@dataclass(frozen=True)
class Base:
    """The fit from which others set out. A worker of a cluster compiles it once for itself."""

    objective: Objective
    data: FitData
    optimum: Optimum
    max_iterations: int


Search = Callable[[Base, Item], tuple[Optimum, FitData]]


@dataclass(frozen=True)
class Refit:
    """Where one search ended. All its values are NaN if the model could not be run there."""

    point: Array
    converged: bool
    data: FitData
    """The fit's, with the weights that the search ended on."""
    evaluation: Evaluation
    stock: dict[str, Array]
    """The `derived` quantities."""


def refuse_workers_without_jax(execution: Execution) -> None:
    """Raise now, and not after the main fit, for a cluster that could not run the refits."""
    client = execution.client
    has_jax = {} if client is None else client.run(lambda: find_spec("jax") is not None)
    if lacking := [address for address, found in has_jax.items() if not found]:
        raise RunError(
            f"Fitting needs JAX on every worker, and it is not installed for {listing(lacking)}. "
            "Install fasst there with its extra `fit`."
        )


def _task(search: Search[Any], base: Base, item: Any) -> Mapping[str, Any]:
    with watch_progress(None):
        try:
            optimum, data = search(base, item)
        except RunError:
            return {"point": np.nan * base.optimum.point, "gradient": np.inf, "nll": np.nan}
    weights = {f"weight{i}": part.weight for i, part in enumerate(data.sets)}
    ended = {"point": optimum.point, "gradient": optimum.largest_gradient, "nll": optimum.nll}
    return ended | weights


def refit(
    fit: Fit,
    search: Search[Item],
    items: Sequence[Item],
    max_iterations: int,
    execution: Execution,
    name: str,
) -> list[Refit]:
    """Run a search for each item. Threads share the fit's compilation."""
    found: dict[int, Refit] = {}

    def receive(index: int, result: Mapping[str, Array]) -> None:
        # The weights decide the best catchabilities, and with them an index's predictions.
        sets = tuple(
            part._replace(weight=result.get(f"weight{i}", part.weight))
            for i, part in enumerate(fit.data.sets)
        )
        data = fit.data._replace(sets=sets)
        evaluation = fit.objective.evaluate(result["point"], data)
        evaluation = evaluation.marginal(float(result.get("nll", np.nan)))
        stock = derived(evaluation.stock, fit.problem.inputs)
        converged = bool(result["gradient"] < GRADIENT_LIMIT)
        found[index] = Refit(result["point"], converged, data, evaluation, stock)

    objective = fit.objective.on_one_thread() if len(items) > 1 else fit.objective
    base = Base(objective, fit.data, fit.optimum, max_iterations)
    task = partial(_task, search)
    run_tasks(task, base, items, receive, execution, name=name, seconds_each=2.0, threads=True)
    return [found[index] for index in range(len(items))]

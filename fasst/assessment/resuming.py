"""A search that an interruption does not lose."""

from __future__ import annotations

import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from fasst.assessment.deviations import DeviationData
from fasst.assessment.optimiser import Optimum
from fasst.assessment.parameters import Vector
from fasst.assessment.problem import FitData
from fasst.assessment.starting import feasible_start
from fasst.assessment.tuning import Solution, solve
from fasst.parallel.checkpoint import Arrays, Checkpoint, Pacer

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective


def solve_or_resume(
    objective: Objective, max_iterations: int, checkpoint: Checkpoint, name: str
) -> Solution:
    """`solve` the scenario, from the best point that was saved under `name` if there is one.

    A search that had ended is taken as it was, since any saved refits set out from it.
    """
    so_far, finished = f"{name}-so-far", f"{name}-finished"
    problem, data, pacer = objective.problem, objective.problem.data, Pacer()
    if checkpoint.names(finished):
        return _restored(checkpoint.load(finished), data)
    if checkpoint.names(so_far):
        start = checkpoint.load(so_far)["point"]
    else:
        start = feasible_start(objective, data, problem.parameters.start)

    def keep(point: Vector) -> None:
        if pacer.due:
            started = time.monotonic()
            checkpoint.save(so_far, {"point": point})
            pacer.saved(started)

    solution = solve(objective, data, start, max_iterations, keep)
    if pacer.due or checkpoint.names(so_far):
        checkpoint.save(finished, _arrays(solution))
    return solution


def _arrays(solution: Solution) -> Arrays:
    arrays: dict[str, Any] = asdict(solution.optimum) | {"settled": solution.settled}
    for i, part in enumerate(solution.data.sets):
        arrays[f"weight{i}"] = part.weight
    for i, tuned in enumerate(solution.data.deviations):
        arrays[f"adjustment{i}"], arrays[f"evidence{i}"] = tuned
    return arrays


def _restored(saved: Arrays, data: FitData) -> Solution:
    sets = tuple(part._replace(weight=saved[f"weight{i}"]) for i, part in enumerate(data.sets))
    deviations = tuple(
        DeviationData(saved[f"adjustment{i}"], saved[f"evidence{i}"])
        for i in range(len(data.deviations))
    )
    nll, iterations = float(saved["nll"]), int(saved["iterations"])
    optimum = Optimum(saved["point"], nll, saved["gradient"], saved["hessian"], iterations)
    tuned = data._replace(sets=sets, deviations=deviations)
    return Solution(optimum, tuned, bool(saved["settled"]))

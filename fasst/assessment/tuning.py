"""What a fit tunes between its rounds: Francis weights and the bias adjustment."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fasst.assessment.deviations import DeviationData, Deviations
from fasst.assessment.information import information
from fasst.assessment.optimiser import MAX_ITERATIONS, Optimum, minimise
from fasst.assessment.parameters import Vector
from fasst.assessment.problem import FitData, FitProblem
from fasst.processes.arrays import Array

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective
    from fasst.processes.likelihoods.likelihood import Likelihood

_MAX_ROUNDS = 15
_SETTLED = 0.02  # the largest change in the log of a weight or a standard deviation
FEWEST_RESIDUALS = 4
"""A weight is tuned only on this many residuals or more."""
_WEIGHT_RANGE = (1e-4, 1e3)


def francis_weights(
    problem: FitProblem, data: FitData, predictions: tuple[Likelihood, ...]
) -> tuple[FitData, float]:
    """The data with the weights that their residuals call for, and the largest change in log."""
    sets, change = [], 0.0
    for found, part, prediction in zip(problem.sets, data.sets, predictions, strict=True):
        weight, groups = part.weight.copy(), found.units[found.weighted_by].to_numpy()
        for group in dict.fromkeys(groups) if found.spec.reweight else ():
            units = (groups == group) & (weight > 0)
            if units.sum() >= FEWEST_RESIDUALS:
                scatter = prediction.francis_ratio(part.observed, found.bins, units)
                new = float(np.clip(1 / max(scatter, 1e-12), *_WEIGHT_RANGE))
                change = max(change, abs(np.log(new / weight[units][0])))
                weight[units] = new
        sets.append(part._replace(weight=weight))
    return data._replace(sets=tuple(sets)), change


def _tuned_deviations(problem: FitProblem, data: FitData, point: Vector, hessian: Array) -> FitData:
    """The bias adjustment and the evidence, from how well the data pin each deviation down."""
    parameters = problem.parameters
    free = (parameters.lower < point) & (point < parameters.upper)
    free[[s.sd_position for s in problem.deviations if s.sd_position is not None]] = False
    for series in problem.deviations:
        free[series.members] = True
    covariance = np.zeros_like(hessian)
    covariance[np.ix_(free, free)] = np.linalg.inv(
        hessian[np.ix_(free, free)] + 1e-3 * np.eye(free.sum())
    )

    def tuned(series: Deviations, old: DeviationData) -> DeviationData:
        variance, members = series.sd(parameters.values(point)) ** 2, series.members
        own = covariance[np.ix_(members.ravel(), members.ravel())]
        explained = np.clip(1 - np.diag(own).reshape(members.shape) / variance, 0, 1)
        fresh = series.innovations(np.eye(members.size).reshape(*members.shape, -1))
        fresh = fresh.reshape(members.size, -1)
        evidence = 1 / np.maximum(np.linalg.eigvalsh(fresh @ own @ fresh.T), 1e-12) - 1 / variance
        adjustment = explained if series.adjusts_itself else old.bias_adjustment
        return DeviationData(adjustment, np.maximum(evidence, 0.0))

    return data._replace(deviations=tuple(map(tuned, problem.deviations, data.deviations)))


@dataclass(frozen=True)
class Solution:
    """An optimum, and the data with the weights and adjustments under which it is one."""

    optimum: Optimum
    data: FitData
    settled: bool = True
    """Whether the tuning had stopped changing."""


def solve(
    objective: Objective,
    data: FitData,
    point: Vector,
    most: int = MAX_ITERATIONS,
    keep: Callable[[Vector], None] | None = None,
) -> Solution:
    """Fit from a feasible point, in the rounds that tuning needs and `most` iterations in all."""
    problem = objective.problem
    sds = [s.sd_position for s in problem.deviations if s.sd_position is not None]
    by_information = bool(sds) or any(series.adjusts_itself for series in problem.deviations)
    by_residuals = any(found.spec.reweight for found in problem.sets)
    if sds:
        data = _tuned_deviations(problem, data, point, information(objective, point, data))
    hessian, iterations, change, drift = None, 0, 0.0, np.inf
    for _ in range(_MAX_ROUNDS if by_information or by_residuals else 0):
        found = minimise(
            objective, data, point, hessian, roughly=True, most=most - iterations, keep=keep
        )
        iterations += found.iterations
        change = abs(found.point - point)[sds].max(initial=0.0)
        point, hessian = found.point, found.hessian
        if by_residuals:
            predictions = objective.evaluate(point, data).predictions
            data, reweighted = francis_weights(problem, data, predictions)
            change = max(change, reweighted)
        drift += change
        if drift > (_SETTLED if sds else 0.3):
            hessian, drift = information(objective, point, data, exact=bool(sds)), 0.0
            if by_information:
                data = _tuned_deviations(problem, data, point, hessian)
        if change < _SETTLED:
            break
    found = minimise(objective, data, point, hessian, most=most - iterations, keep=keep)
    return Solution(
        replace(found, iterations=iterations + found.iterations), data, change < _SETTLED
    )

"""What a fit tunes between its rounds: Francis weights and the bias adjustment."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fasst.assessment.information import information
from fasst.assessment.optimiser import MAX_ITERATIONS, Optimum, minimise
from fasst.assessment.parameters import Vector
from fasst.assessment.problem import FitData, FitProblem
from fasst.models.stock.observations.observation_set import ObservationSet
from fasst.processes.arrays import Array

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective
    from fasst.processes.likelihoods.likelihood import Likelihood

_MAX_ROUNDS = 15
_TOLERANCE = 0.02  # the largest change in the log of a weight or a standard deviation
MIN_RESIDUALS = 4
"""A weight is tuned only on this many residuals or more."""
_WEIGHT_RANGE = (1e-4, 1e3)
_RIDGE = 1e-3  # bounds the variance of a parameter that the data do not determine


def _tuned_groups(found: ObservationSet, weight: Array) -> list[Array]:
    """A mask of the units in each group that has a Francis weight and enough residuals for it."""
    groups = found.units[found.weighted_by].to_numpy()
    masks = ((groups == group) & (weight > 0) for group in dict.fromkeys(groups))
    return [mask for mask in masks if found.spec.reweight and mask.sum() >= MIN_RESIDUALS]


def francis_weights(
    problem: FitProblem, data: FitData, predictions: tuple[Likelihood, ...]
) -> tuple[FitData, float]:
    """The data with the weights that their residuals call for, and the largest change in log."""
    sets, change = [], 0.0
    for found, part, prediction in zip(problem.sets, data.sets, predictions, strict=True):
        weight = part.weight.copy()
        for units in _tuned_groups(found, part.weight):
            ratio = prediction.francis_ratio(part.observed, found.bins, units)
            new = float(np.clip(1 / max(ratio, 1e-12), *_WEIGHT_RANGE))
            change = max(change, abs(np.log(new / weight[units][0])))
            weight[units] = new
        sets.append(part._replace(weight=weight))
    return data._replace(sets=tuple(sets)), change


def covariance_factor(problem: FitProblem, point: Vector, fisher: Array) -> Array:
    """A factor (parameter, direction) of the inverse of the `fisher` information.

    The deviations' standard deviations are held, and so is any other parameter at a bound.
    """
    parameters = problem.parameters
    free = (parameters.lower < point) & (point < parameters.upper)
    ridge = np.full(len(point), _RIDGE)
    for series in problem.deviations:
        free[series.members] = True
        ridge[series.members] = 0.0
        if series.sd_position is not None:
            free[series.sd_position] = False
    precisions, axes = np.linalg.eigh((fisher + np.diag(ridge))[np.ix_(free, free)])
    factor = np.zeros((len(point), free.sum()))
    factor[free] = axes / np.sqrt(np.maximum(precisions, 1e-9))
    return factor


def _tuned_deviations(problem: FitProblem, data: FitData, point: Vector, fisher: Array) -> FitData:
    """The data with each series of deviations tuned.

    The information must be `exact`: otherwise what a plus group shows of an old year class is
    credited to a young one that no datum has seen.
    """
    values = problem.parameters.values(point)
    factor = covariance_factor(problem, point, fisher)
    pairs = zip(problem.deviations, data.deviations, strict=True)
    return data._replace(deviations=tuple(s.tuned(old, values, factor) for s, old in pairs))


def data_end(problem: FitProblem) -> int:
    """The year after the last that has an observation."""
    calendar = problem.inputs.calendar
    for end in range(calendar.last_year, calendar.start, -1):
        kept = problem.until(problem.data, end).sets
        if any((a.weight != b.weight).any() for a, b in zip(kept, problem.data.sets, strict=True)):
            return end + 1
    return calendar.start + 1


def _ends_by_set(problem: FitProblem, end: int) -> list[float]:
    """As in SAM, each set loses as many of its own last years, so that the catch still lags."""
    lost, pairs = data_end(problem) - end, zip(problem.sets, problem.data.sets, strict=True)
    lasts = (found.known_at[part.weight > 0].max(initial=0.0) for found, part in pairs)
    return [math.ceil(last - 1e-6) - lost for last in lasts]


def peeled(problem: FitProblem, data: FitData, end: int, *, alike: bool = False) -> FitData:
    """The tuned `data` as an assessment at the start of the year `end` would have had them.

    Nothing that was tuned on later years stays, unless `solve` will tune it again. With `alike`,
    all sets end in that year even in a model with random effects.
    """
    ends = _ends_by_set(problem, end) if problem.random_effects and not alike else None
    data = problem.until(data, end, ends)
    stated = problem.until(problem.data, end, ends)
    sets = []
    for found, part, own in zip(problem.sets, data.sets, stated.sets, strict=True):
        if found.spec.reweight:
            retuned = sum(_tuned_groups(found, part.weight), np.zeros(len(part.weight), bool))
            part = part._replace(weight=np.where(retuned, part.weight, own.weight))
        sets.append(part)
    lost = data_end(problem) - end
    deviations = tuple(series.first_data(lost) for series in problem.deviations)
    return data._replace(sets=tuple(sets), deviations=deviations)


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
    max_iterations: int = MAX_ITERATIONS,
    keep: Callable[[Vector], None] | None = None,
    hessian: Array | None = None,
) -> Solution:
    """Fit from a feasible point, in the rounds that tuning needs and `max_iterations` in all.

    `hessian` may be that of the optimum for similar data.
    """
    problem = objective.problem
    sds = [s.sd_position for s in problem.deviations if s.sd_position is not None]
    by_information = bool(sds) or any(series.adjusts_itself for series in problem.deviations)
    by_residuals = any(found.spec.reweight for found in problem.sets)
    if sds:
        fisher = information(objective, point, data, exact=True)
        data = _tuned_deviations(problem, data, point, fisher)
    iterations, change, drift = 0, 0.0, np.inf
    for _ in range(_MAX_ROUNDS if by_information or by_residuals else 0):
        found = minimise(
            objective,
            data,
            point,
            hessian,
            roughly=True,
            max_iterations=max_iterations - iterations,
            keep=keep,
        )
        iterations += found.iterations
        change = abs(found.point - point)[sds].max(initial=0.0)
        point, hessian = found.point, found.hessian
        if by_residuals:
            predictions = objective.evaluate(point, data).predictions
            data, reweighted = francis_weights(problem, data, predictions)
            change = max(change, reweighted)
        drift += change
        if drift > (_TOLERANCE if sds else 0.3) and (by_information or not problem.random_effects):
            hessian = information(objective, point, data, exact=by_information)
            drift = 0.0
            if by_information:
                data = _tuned_deviations(problem, data, point, hessian)
        if change < _TOLERANCE:
            break
    found = minimise(
        objective, data, point, hessian, max_iterations=max_iterations - iterations, keep=keep
    )
    return Solution(
        replace(found, iterations=iterations + found.iterations), data, change < _TOLERANCE
    )

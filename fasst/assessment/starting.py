"""Starting values at which the stock lives and can supply its catch."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fasst.assessment.parameters import SCALE_KEYS, SIZE_KEYS, Parameters, Vector
from fasst.assessment.problem import SHORTFALL, FitData, dies_out
from fasst.errors import RunError, warn
from fasst.models.stock.observations.indices import Index
from fasst.parameters.quantities import constants

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

_MAX_MOVES = 20
_SLIGHT_SHORTFALL = 0.02  # the mean penalty of a catch, where some are meant to fall short


def _cures(parameters: Parameters) -> dict[str, Vector]:
    """Factors on the values that help a stock, each with more of them than the one before."""
    fishing = parameters.under({"fishing_mortality", "catchability", "effort"})
    fishing &= parameters.under({"fleets", "initial"})
    larger, spared = 2.0 ** parameters.under(SIZE_KEYS), 0.5**fishing
    hardier = 0.5 ** parameters.under({"natural_mortality", *SCALE_KEYS})
    hardier *= 1.1 ** parameters.under({"steepness"})
    return {
        "more recruits": larger,
        "less fishing": spared,
        "more recruits and less fishing": larger * spared,
        "a more productive stock": larger * spared * hardier,
    }


def _living(objective: Objective, data: FitData, point: Vector) -> Vector:
    """The point if its stock lives and supplies its catch; else one move past the first that does.

    A stock that no move lets supply its catch is left to the penalty on the shortfall.
    """
    parameters, tolerated = objective.problem.parameters, 0.0
    if objective.problem.inputs.spec.solver.catch_equation == "smooth_pope":
        tolerated = _SLIGHT_SHORTFALL * sum(map(np.count_nonzero, data.catches.values()))

    def faults(at: Vector) -> tuple[bool, bool]:
        evaluation = objective.evaluate(at, data)
        shortfall = float(evaluation.components.get(SHORTFALL, 0.0))
        return dies_out(evaluation, data), bool(shortfall > tolerated)

    def moved(at: Vector, factors: Vector) -> Vector:
        further = np.where(factors == 1, at, parameters.point(parameters.values(at) * factors))
        return further if objective.problem.allows(further) else at

    dead, short = faults(point)
    if not (dead or short):
        return point
    tried = [np.ones(len(point))]
    for cure, factors in _cures(parameters).items():
        trial = point
        for _ in range(0 if any((factors == other).all() for other in tried) else _MAX_MOVES):
            trial = moved(trial, factors)
            if not any(faults(trial)):
                if not short:
                    warn(
                        f"The stock dies out at its starting values, so the fit began with {cure}."
                    )
                return moved(trial, factors)
        tried.append(factors)
    if dead and not short:
        raise RunError(
            "The stock dies out at its starting values, and no change to the estimated "
            "recruitment, fishing or natural mortality lets it live, so there is nothing to fit. "
            "Run `fasst simulate`, and lower the fishing mortality or raise the steepness until "
            "the stock lasts, or add them to `estimate`."
        )
    return point


def feasible_start(objective: Objective, data: FitData, point: Vector) -> Vector:
    """A point with a stock that lives and supplies its catch, and catchabilities of the right size.

    Once a stock has collapsed its predictions say nothing about where the optimum lies, whereas
    from a stock that is too large the way is smooth.
    """
    problem, parameters = objective.problem, objective.problem.parameters
    for series, tuned in zip(problem.deviations, data.deviations, strict=True):
        centred = series.centred(parameters.values(point), tuned)
        point = point.copy()
        point[series.members] = parameters.point(centred)[series.members]
    point = _living(objective, data, point)
    predictions = objective.evaluate(point, data).predictions
    for found, part, prediction in zip(problem.sets, data.sets, predictions, strict=True):
        if isinstance(found, Index) and found.catchability is not None and prediction.log_scale:
            own = np.isin(parameters.names, list(constants([found.catchability])))
            own &= ~parameters.under({"random_effects"})
            used = (part.weight > 0) | ~part.weight.any()
            ratio = np.median(np.log(part.observed / prediction.expected(part.observed))[used])
            if np.isfinite(ratio) and abs(ratio) > 0.2:
                point = np.clip(point + ratio * own, parameters.lower, parameters.upper)
    return point

"""One replicate's assessments, each from the estimates of the one before."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fasst.assessment.optimiser import GRADIENT_LIMIT, Optimum
from fasst.assessment.problem import FitData
from fasst.assessment.starting import feasible_start
from fasst.assessment.tuning import peeled, solve
from fasst.errors import RunError, without_warnings
from fasst.management.procedures.assessment import Assessment, catch_fleet, effort_name
from fasst.processes.arrays import Array
from fasst.progress import watch_progress

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

_MAX_ITERATIONS = 400
_MAX_KEPT = 4  # for each stock
_MIN_CATCH = 1e-6  # of the largest; a lognormal catch cannot be that of a closed fishery

_objectives: dict[str, Objective] = {}
_lock = threading.Lock()


class Reported(NamedTuple):
    """What is known of the fishing, a year: (step, region, fleet), as the assessment has those."""

    tonnes: Array
    fish: Array
    effort: Array
    """In any unit."""


def _objective(assessment: Assessment, stocks: int) -> Objective:
    """A process compiles an assessment once, for all replicates and options."""
    from fasst.assessment.objective import Objective

    with _lock:
        kept = _objectives.pop(assessment.token, None) or Objective(assessment.problem, 1)
        _objectives[assessment.token] = kept
        for oldest in list(_objectives)[: -_MAX_KEPT * stocks]:
            del _objectives[oldest]
    own = kept.on_one_thread()
    own.memo = {}  # or rounding would depend on which replicates a worker had run before
    own.aim = GRADIENT_LIMIT  # each further digit costs two Hessians, and changes no TAC
    return own


def data_in(
    assessment: Assessment, year: int, observations: Mapping[str, Array], reported: Reported
) -> FitData:
    """The data of an assessment that is made at the start of a calendar year."""
    problem, spec = assessment.problem, assessment.spec
    calendar, stated = problem.inputs.calendar, problem.data
    steps = np.arange(calendar.steps)
    projected = steps >= calendar.given.steps
    replaced = projected | (spec.history == "sampled")
    end = year - min(spec.lag_of(found.name) for found in problem.sets)

    def catch_of(fleet: int) -> Array:
        return (reported.fish if problem.inputs.fleets[fleet].in_numbers else reported.tonnes)[
            ..., fleet
        ]

    catches = dict(stated.catches)
    for index, fleet in enumerate(assessment.fishery.fleets):
        if fleet in catches:
            catch = np.where(replaced[:, None], catch_of(index), catches[fleet])
            catches[fleet] = catch * (calendar.year_of_step < end)[:, None]
        if effort_name(fleet) in catches:
            effort = reported.effort[..., index]
            usual = effort[calendar.given_steps]
            known = (projected & (calendar.year_of_step < end))[:, None] & (usual > 0)
            catches[effort_name(fleet)] = np.divide(
                effort, usual, np.ones(usual.shape), where=known
            )

    sets = []
    for found, part in zip(problem.sets, stated.sets, strict=True):
        known_by = year - spec.lag_of(found.name)
        if (own := catch_fleet(found, problem.inputs)) is not None:
            step, region = found.cells.step, found.cells.region  # type: ignore[attr-defined]
            catch = catch_of(own)[step, region, None] * calendar.step_length
            catch = np.maximum(catch, _MIN_CATCH * part.observed.max())
            known_by, observed = end, np.where(replaced[step, None], catch, part.observed)
        elif found.name in observations:
            observed = observations[found.name][assessment.within(found.name)]
        else:
            known_by, observed = min(known_by, calendar.given.last_year + 1), part.observed
        known_units = found.known_at <= known_by + 1e-6
        observed = np.where(known_units[:, None], observed, part.observed)
        sets.append(part._replace(observed=observed, weight=part.weight * known_units))
    return peeled(problem, stated._replace(sets=tuple(sets), catches=catches), end, alike=True)


class Refits:
    """Fits one assessment again and again."""

    def __init__(self, assessment: Assessment, stocks: int):
        with watch_progress(None):
            self._objective = _objective(assessment, stocks)
        self._last: Optimum | None = None

    def fit(self, data: FitData) -> Array | None:
        """The best point, or None if neither the last estimates nor the first guess lead to one."""
        found = self._search(data, self._last) if self._last else None
        found = found or self._search(data, None)
        self._last = found or self._last
        return None if found is None else found.point

    def _search(self, data: FitData, last: Optimum | None) -> Optimum | None:
        objective = self._objective
        point = last.point if last else objective.problem.parameters.start
        hessian = last.hessian if last else None
        try:
            with watch_progress(None), without_warnings():
                if last is None or data.catches:  # the last estimates may not supply a new catch
                    point = feasible_start(objective, data, point)
                found = solve(objective, data, point, _MAX_ITERATIONS, hessian=hessian).optimum
        except (RunError, np.linalg.LinAlgError):
            return None
        return found if found.largest_gradient < GRADIENT_LIMIT else None

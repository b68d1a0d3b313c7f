"""One-step-ahead (OSA) residuals: each observation against its forecast from those before it.

Random effects bend towards the data, so ordinary residuals are too small and correlated, as those
of a composition always are. These are independent standard normals if the model is right.
"""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, solve_triangular
from scipy.special import wrightomega

from fasst.assessment.fitting import Fit
from fasst.assessment.problem import FitData
from fasst.assessment.random_effects.marginal import Marginal, Mode
from fasst.models.stock.observations.catches import ObservedCatches
from fasst.processes.arrays import Array
from fasst.processes.noise import stream
from fasst.progress import report_progress

_FLAT_SD = 10.0  # stands in for a flat prior, from which nothing could be forecast
_FLAT_FISH = 1000.0  # its centre for numbers at age: 1 in the thousands in which SAM counts
_NO_FORECAST = 5.0  # a standard deviation of a log that is owed to that stand-in
_DIFFERENCE_STEP = 1e-5
_DATA_STEP = 1e-6
_MODE_TOLERANCE = 1e-7  # which leaves errors of about 0.001
_BLOCK = 200  # values that the filter takes at once


def _in_order(fit: Fit) -> pd.DataFrame:
    """The `set` and `unit` of all that has weight: by time, with catches before surveys."""
    frames = [
        pd.DataFrame(
            {
                "time": found.units["time"].to_numpy().round(6),
                "survey": not isinstance(found, ObservedCatches),
                "set": index,
                "unit": np.arange(len(found.units)),
            }
        )[part.weight > 0]
        for index, (found, part) in enumerate(zip(fit.problem.sets, fit.data.sets, strict=True))
    ]
    return pd.concat(frames).sort_values(["time", "survey", "set", "unit"], ignore_index=True)


def _flat(fit: Fit) -> Array:
    """Which random effects have a flat prior."""
    masks = [
        (np.arange(entry.numbers.size) < entry.numbers[0].size) & (entry.spec.first_year == "flat")
        for entry in fit.problem.random_effects
    ]
    return np.concatenate(masks)


def _flat_centres(fit: Fit) -> Array:
    """As in SAM, the effects that make numbers `_FLAT_FISH` and F 1; for others, the estimates."""
    problem, best, rates = fit.problem, fit.optimum.point, fit.evaluation.stock["fishing_mortality"]
    states = problem.in_states(best, fit.data)
    centres = np.where(states == best, best, best - states + np.log(_FLAT_FISH))
    paths = [f"fleets.{fleet.name}.fishing_mortality" for fleet in problem.inputs.fleets]
    start = problem.fixed_effects
    for entry in problem.random_effects:
        first = slice(start, start + entry.numbers[0].size)
        if entry.path in paths and (rate := rates[0, :, paths.index(entry.path)].mean()) > 0:
            centres[first] = best[first].mean() - np.log(rate)
        start += entry.numbers.size
    return centres


def _given_effects(fit: Fit, point: Array) -> list[Array]:
    """The quantile residuals (unit, bin) of each set, were the effects known to be the point's."""
    problem, found = fit.problem, []
    predictions = fit.objective.evaluate(point, fit.data).predictions
    for own, part, prediction in zip(problem.sets, fit.data.sets, predictions, strict=True):
        generator = stream(problem.scenario.spec.seed, "osa", own.name)
        uniforms = np.asarray(generator.random(part.observed.shape))
        found.append(prediction.quantile_residuals(part.observed, part.weight[:, None], uniforms))
    return found


def _filtered(fit: Fit, order: pd.DataFrame) -> list[Array]:
    """By a Kalman filter on the quantile residuals, which are taken as linear in the effects."""
    problem, best, fixed = fit.problem, fit.optimum.point, fit.problem.fixed_effects
    if problem.states is not None:
        fit.objective.value_and_grad(best, fit.data)  # so that the many runs below are compiled
    residuals = _given_effects(fit, best)
    if not problem.random_effects:
        return residuals
    starts = np.cumsum([0, *(part.size for part in residuals)])
    scores, units = (
        np.concatenate(residuals, axis=None),
        zip(order["set"], order["unit"], strict=True),
    )
    cells = np.split(np.arange(len(scores)), starts[1:-1])
    rows = np.concatenate([cells[i].reshape(residuals[i].shape)[unit] for i, unit in units])
    rows = rows[np.isfinite(scores[rows])]

    def slopes(position: int) -> Array:
        moved = _given_effects(fit, best + _DIFFERENCE_STEP * (np.arange(len(best)) == position))
        change = np.concatenate(moved, axis=None)[rows] - scores[rows]
        return (change / _DIFFERENCE_STEP).astype(np.float32)

    jacobian = np.array(list(fit.objective.each(slopes, range(fixed, len(best))))).T
    changes = problem.changes(best)
    processes = [
        (entry.process(changes), entry.values(changes)) for entry in problem.random_effects
    ]
    precision = block_diag(*(process.precision(values.shape) for process, values in processes))
    covariance = np.linalg.inv(precision + np.diag(_flat(fit) / _FLAT_SD**2))
    fitted = np.concatenate([values - process.mean for process, values in processes], axis=None)
    mean = -covariance @ precision @ fitted  # of the effects, less their estimates
    for first in range(0, len(rows), _BLOCK):
        report_progress("One-step-ahead residuals", first, len(rows))
        own, slope = rows[first : first + _BLOCK], jacobian[first : first + _BLOCK].astype(float)
        root = np.linalg.cholesky(np.eye(len(own)) + slope @ covariance @ slope.T)
        gain = solve_triangular(root, slope @ covariance, lower=True)
        scores[own] = solve_triangular(root, scores[own] + slope @ mean, lower=True)
        mean, covariance = mean - gain.T @ scores[own], covariance - gain.T @ gain
    pairs = zip(cells, residuals, strict=True)
    return [scores[own].reshape(part.shape) for own, part in pairs]


def _off_mode(rise: float, slope: float) -> float:
    """The residual z of a normal forecast, from its nll and that nll's slope at the observation.

    They are log(sd) + z²/2, without the constant, and z/sd (Thygesen et al. 2017).
    """
    with np.errstate(divide="ignore"):
        residual = np.sign(slope) * np.sqrt(wrightomega(2 * (rise + np.log(abs(slope)))).real)
    return float(residual) if abs(residual) < _NO_FORECAST * abs(slope) else np.nan


def _by_laplace(fit: Fit, order: pd.DataFrame, residuals: list[Array]) -> None:
    """Fill in those of lognormal values, from the marginal likelihood as each is added."""
    best, fixed = fit.optimum.point, fit.problem.fixed_effects
    wide = np.pad(_flat(fit) / _FLAT_SD**2, (fixed, 0))
    base = fit.data._replace(pin=_flat_centres(fit), pin_precision=wide)
    ranks = [np.full(len(part.weight), np.inf) for part in base.sets]
    for index, own in order.groupby("set"):
        ranks[index][own["unit"]] = own.index
    lognormal = [prediction.log_scale for prediction in fit.evaluation.predictions]
    done = []

    def first(count: int, nudged: bool = False) -> FitData:
        sets = (
            part._replace(
                weight=part.weight * (rank < count),
                observed=part.observed * np.exp(_DATA_STEP * nudged * (rank == count - 1))[:, None],
            )
            for part, rank in zip(base.sets, ranks, strict=True)
        )
        return base._replace(sets=tuple(sets))

    def follow(stretch: tuple[int, int]) -> None:
        marginal, known = Marginal(fit.objective, base, best), -1
        latest: Mode | None = None

        def mode_of(count: int) -> Mode | None:
            nonlocal latest, known
            if count != known:
                marginal.data, known = first(count), count
                latest = marginal.mode(best[:fixed], latest, _MODE_TOLERANCE)
            return latest

        for rank, index, unit in order[slice(*stretch)][["set", "unit"]].itertuples():
            if lognormal[index] and (before := mode_of(rank)) and (after := mode_of(rank + 1)):
                slope = marginal.slope_in_data(after, first(rank + 1, nudged=True)) / _DATA_STEP
                # A weight w makes the variance 1/w as large, and the nll lacks that constant.
                weight = base.sets[index].weight[unit]
                variance = fit.evaluation.predictions[index].log.variance[unit, 0]
                constant = ((1 - weight) * np.log(variance) - np.log(weight)) / 2
                residuals[index][unit] = _off_mode(after.nll - before.nll + constant, slope)
            done.append(rank)
            report_progress("One-step-ahead residuals", len(done), len(order))

    edges = np.linspace(0, len(order), fit.objective.threads + 1).astype(int)
    list(fit.objective.each(follow, pairwise(edges.tolist())))


def one_step_residuals(fit: Fit) -> list[Array]:
    """Those of each set, (unit, bin), at the estimated parameters; NaN where there is none."""
    order, sets = _in_order(fit), fit.data.sets
    residuals = [np.full(part.observed.shape, np.nan) for part in sets]
    lognormal = [prediction.log_scale for prediction in fit.evaluation.predictions]
    if fit.problem.states is None or not all(lognormal):
        residuals = _filtered(fit, order)
    if fit.problem.states is not None:
        _by_laplace(fit, order, residuals)
    pairs = zip(residuals, sets, strict=True)
    return [np.where(part.weight[:, None] > 0, own, np.nan) for own, part in pairs]

"""Reference points of a fitted stock, and their uncertainty."""

import numpy as np

from fasst.assessment.areas import areas_against_msy
from fasst.assessment.fitting import Fit
from fasst.assessment.parameters import Vector
from fasst.assessment.uncertainty import Uncertainty
from fasst.assessment.variables import derived, ssb_of_status
from fasst.errors import RunError, warn
from fasst.models.stock.inputs.build import build_model
from fasst.models.stock.reference_points.msy import ReferencePoints, reference_points
from fasst.models.stock.reference_points.populations import PopulationPoints, population_points
from fasst.models.stock.variables import ssb_basis
from fasst.processes.arrays import Array
from fasst.processes.noise import stream
from fasst.progress import report_progress
from fasst.results.intervals import kobe_probabilities

_DIFFERENCE_STEP = 0.02  # of a standard error; the search for MSY is too coarse for much less
_MAX_DIRECTIONS = 24
_RANDOM_DIRECTIONS = 8


def _status(
    fit: Fit, point: Vector, near: float | None, near_each: PopulationPoints | None = None
) -> tuple[ReferencePoints, PopulationPoints, dict[str, Array]]:
    problem, stock = fit.problem, fit.objective.evaluate(point, fit.data).stock
    model = build_model(problem.inputs, problem.changes(point)).lumped()
    points = reference_points(model, stock["fishing_mortality"], inputs=problem.inputs, near=near)
    each = population_points(model, stock["fishing_mortality"], problem.inputs, near=near_each)
    if points.msy is None:
        return points, each, {}
    yearly = points.yearly_mortality(model, stock["fishing_mortality"])
    at_msy, inputs = points.msy.spawning_biomass, problem.inputs
    assert points.named is not None
    return (
        points,
        each,
        {
            **each.status(model, stock),
            **areas_against_msy(stock["ssb"], at_msy, inputs.regions),
            "msy": np.array(points.msy.total),
            "f_msy": np.array(points.f_msy),
            "fbar_msy": np.array(points.named.fbar(points.msy.multiplier)),
            "f_multiplier_msy": np.array(points.msy.multiplier),
            "spawning_biomass_msy": at_msy,
            "total_spawning_biomass_msy": at_msy.sum(),
            "stock_fishing_mortality": yearly,
            "f_over_f_msy": yearly / points.f_msy,
            "spawning_biomass_over_msy": ssb_of_status(stock, inputs).sum(axis=1) / at_msy.sum(),
        },
    )


def _total_ssb(fit: Fit) -> str:
    """The derived series that is set against SSB_MSY."""
    return "total_ssb" if ssb_basis(fit.problem.inputs).is_late else "total_spawning_biomass"


def _directions(fit: Fit, covariance: Uncertainty) -> Array:
    """Columns over which the squares of a reference point's derivatives add up to its variance.

    Each costs a search for MSY. With many parameters, those are taken exactly that move the
    biology, the stock's size and the last year's fishing, and the rest are sampled.
    """
    count, steps = covariance.factor.shape[1], fit.problem.inputs.calendar.steps_per_year
    if count <= _MAX_DIRECTIONS:
        return np.eye(count)
    parameters, factors, stock = fit.problem.parameters, covariance.factors, fit.evaluation.stock
    biology = parameters.under({"stock", "movement"}) & ~parameters.under({"given"})
    last = stock["fishing_mortality"][-steps:].sum()
    leading = np.vstack(
        [
            covariance.factor[biology] * 0.3,
            factors["fishing_mortality"][-steps:].sum(axis=0).reshape(-1, count) * 3 / (last or 1),
            factors["total_spawning_biomass_unfished"] * 10 / stock["spawning_biomass"][0].sum(),
            factors[_total_ssb(fit)][-1] * 10 / stock["spawning_biomass"][-1].sum(),
            factors["total_harvest_rate"][-1]
            * 10
            / np.linalg.norm(factors["total_harvest_rate"][-1]),
        ]
    )
    if "population_ssb" in stock:
        last_ssb = factors["population_ssb"][-1] * 10 / stock["population_ssb"][-1][:, None]
        leading = np.vstack([leading, last_ssb])
    axes = np.linalg.svd(np.nan_to_num(leading))[2].T
    exact, rest = np.split(axes, [_MAX_DIRECTIONS - _RANDOM_DIRECTIONS], axis=1)
    mixes = stream(0, "reference points").standard_normal((rest.shape[1], _RANDOM_DIRECTIONS))
    sampled = rest @ np.linalg.qr(mixes)[0] * np.sqrt(rest.shape[1] / _RANDOM_DIRECTIONS)
    return np.hstack([exact, sampled])


def fitted_status(fit: Fit) -> dict[str, Array]:
    """Reference points under the last year's fishing, each with its `_se` if the fit has those."""
    if fit.extinct or fit.at_extinction:
        return {}
    try:
        return _with_errors(fit)
    except (RunError, np.linalg.LinAlgError) as error:  # no fit is lost for its reference points
        warn(f"The fitted stock's reference points could not be worked out: {error}")
        return {}


def _with_errors(fit: Fit) -> dict[str, Array]:
    points, each, found = _status(fit, fit.optimum.point, None)
    covariance, parameters = fit.uncertainty, fit.problem.parameters
    for note in filter(None, (points.note, points.doubt, *each.notes(points))):
        warn(note)
    if points.msy is None or covariance is None or not covariance.positive_definite:
        return found
    directions = _directions(fit, covariance)
    jacobians = {name: np.zeros((*np.shape(v), directions.shape[1])) for name, v in found.items()}
    for column, move in enumerate((covariance.factor @ directions).T):
        difference_step = _DIFFERENCE_STEP / max(abs(move).max(), 1.0)
        shifted = np.clip(
            fit.optimum.point + difference_step * move, parameters.lower, parameters.upper
        )
        there = _status(fit, shifted, points.msy.multiplier, each)[-1]
        for name, jacobian in jacobians.items():
            jacobian[..., column] = (there.get(name, np.nan) - found[name]) / difference_step
        report_progress("Reference points", column + 1, directions.shape[1])
    errors = {name: np.linalg.norm(jacobian, axis=-1) for name, jacobian in jacobians.items()}
    if directions.shape[0] > _MAX_DIRECTIONS:
        errors |= _ratio_errors(fit, covariance, found, jacobians, directions)
    kobe = _last_quadrant(found, errors, jacobians)
    return found | kobe | {f"{name}_se": error for name, error in errors.items()}


def _last_quadrant(
    found: dict[str, Array], errors: dict[str, Array], jacobians: dict[str, Array]
) -> dict[str, Array]:
    """The last year's `kobe_probability`, unless an error is unknown."""
    ratios, spreads, slopes = (
        np.array([series[name][-1] for name in ("spawning_biomass_over_msy", "f_over_f_msy")])
        for series in (found, errors, jacobians)
    )
    if not np.isfinite(slopes).all():
        return {}
    correlation = slopes[0] @ slopes[1] / (np.linalg.norm(slopes, axis=1).prod() or 1.0)
    return {"kobe_probability": np.array(kobe_probabilities(ratios, spreads, correlation))}


def _ratio_errors(
    fit: Fit,
    covariance: Uncertainty,
    found: dict[str, Array],
    jacobians: dict[str, Array],
    directions: Array,
) -> dict[str, Array]:
    """Errors of the series, with what sampling misses of a like series whose errors are known."""
    values, errors = derived(fit.evaluation.stock, fit.problem.inputs), {}
    for name, twin in (
        ("spawning_biomass_over_msy", _total_ssb(fit)),
        ("stock_fishing_mortality", "total_harvest_rate"),
        ("f_over_f_msy", "total_harvest_rate"),
        *[("population_ssb_over_msy", "population_ssb")] * ("population_ssb" in values),
        *[("area_ssb_over_msy", "area_depletion")] * ("area_ssb" in values),
    ):
        scale = found[name] / np.where(values[twin] > 0, values[twin], 1.0)
        exact = covariance.factors[twin] * scale[..., None]
        missed = (exact**2).sum(axis=-1) - ((exact @ directions) ** 2).sum(axis=-1)
        variance = (jacobians[name] ** 2).sum(axis=-1) + missed
        errors[name] = np.sqrt(np.where(variance > 0, variance, (exact**2).sum(axis=-1)))
    return errors

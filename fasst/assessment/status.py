"""Reference points of a fitted stock, and their uncertainty."""

import numpy as np

from fasst.assessment.areas import areas_against_msy, areas_against_msy_slopes
from fasst.assessment.fitting import Fit
from fasst.assessment.status_slopes import StatusSlopes, ratio_slope
from fasst.assessment.variables import ssb_of_status
from fasst.errors import RunError, warn
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.inputs.build import build_model
from fasst.models.stock.reference_points.msy import ReferencePoints, reference_points
from fasst.models.stock.reference_points.populations import PopulationPoints, population_points
from fasst.processes.arrays import Array
from fasst.results.intervals import kobe_probabilities

# A population's variables, by the names that they have for the whole stock.
_OF_A_POPULATION = {
    "population_msy": "msy",
    "population_ssb_msy": "total_spawning_biomass_msy",
    "population_fbar_msy": "fbar_msy",
    "population_f_over_f_msy": "f_over_f_msy",
    "population_ssb_over_msy": "spawning_biomass_over_msy",
}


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
    problem, stock, covariance = fit.problem, fit.evaluation.stock, fit.uncertainty
    inputs, fishing = problem.inputs, stock["fishing_mortality"]
    model = build_model(inputs, problem.changes(fit.optimum.point)).lumped()
    points = reference_points(model, fishing, inputs=inputs)
    each = population_points(model, fishing, inputs)
    for note in filter(None, (points.note, points.doubt, *each.notes(points))):
        warn(note)
    if points.msy is None:
        return {}
    assert points.named is not None
    yearly, at_msy = points.yearly_mortality(model, fishing), points.msy.spawning_biomass
    ssb = ssb_of_status(stock, inputs).sum(axis=1)
    found = {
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
        "spawning_biomass_over_msy": ssb / at_msy.sum(),
    }
    if covariance is None or not covariance.positive_definite:
        return found
    of_ssb = ssb_of_status(covariance.factors, inputs).sum(axis=1, dtype=float)
    everyone = np.ones(inputs.grid.populations, dtype=bool)
    slopes = _slopes(fit, model, points, everyone, (ssb, of_ssb))
    of_both = covariance.factors["ssb"], slopes["spawning_biomass_msy"]
    slopes |= areas_against_msy_slopes(stock["ssb"], at_msy, *of_both, inputs.regions)
    errors = {name: np.linalg.norm(own, axis=-1) for name, own in slopes.items()}
    errors |= _errors_of_populations(fit, model, each, found)
    kobe = _last_quadrant(found, errors, slopes)
    return found | kobe | {f"{name}_se": error for name, error in errors.items()}


def _slopes(
    fit: Fit,
    model: StockModel,
    points: ReferencePoints,
    populations: Array,
    ssb: tuple[Array, Array],
) -> dict[str, Array]:
    """`ssb` is the series that is set against SSB_MSY, and its slopes."""
    assert points.msy is not None
    with np.errstate(divide="ignore", invalid="ignore"):  # an error that has no meaning is missing
        slopes = StatusSlopes(fit, model, points, populations).slopes()
        at_msy = points.msy.spawning_biomass.sum(), slopes["total_spawning_biomass_msy"]
        return slopes | {"spawning_biomass_over_msy": ratio_slope(*ssb, *at_msy)}


def _errors_of_populations(
    fit: Fit, model: StockModel, each: PopulationPoints, found: dict[str, Array]
) -> dict[str, Array]:
    assert fit.uncertainty is not None
    errors = {name: np.nan * found[name] for name in _OF_A_POPULATION if name in found}
    for index, points in enumerate(each.points):
        if points.msy is not None:
            ssb = fit.evaluation.stock["population_ssb"][:, index]
            of_ssb = fit.uncertainty.factors["population_ssb"][:, index]
            own = np.arange(len(each.points)) == index
            slopes = _slopes(fit, model, points, own, (ssb, of_ssb))
            for name, whole in _OF_A_POPULATION.items():
                errors[name][..., index] = np.linalg.norm(slopes[whole], axis=-1)
    return errors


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

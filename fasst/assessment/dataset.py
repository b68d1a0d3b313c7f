"""From a fit to its result: the run of the fitted scenario, with estimates and uncertainty."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fasst.assessment.convergence import verdict
from fasst.assessment.errors_at_age import errors_at_age
from fasst.assessment.fitting import Fit
from fasst.assessment.preferences import fitted_preferences
from fasst.assessment.status import fitted_status
from fasst.assessment.variables import FIT_VARIABLES, derived
from fasst.geography.region_map import RegionMap
from fasst.models.stock.dataset import in_result_order
from fasst.models.stock.observations.indices import Index
from fasst.models.stock.variables import STOCK_VARIABLES, age_dimension, for_grid
from fasst.processes.arrays import Array
from fasst.results.intervals import QUADRANTS
from fasst.results.ssb_basis import SsbBasis
from fasst.results.variables import build_dataset


def _by_region(found: Index, values: Array, regions: RegionMap) -> Array:
    """An index's best catchabilities in each region that it covers."""
    of_place = dict(zip(found.units["region"], values[found.alike], strict=True))
    by_region = np.full(len(regions.names), np.nan)
    for name, members in reversed([*zip([*regions.places, ""], regions.members, strict=True)]):
        by_region[members] = of_place.get(name, by_region[members])
    return by_region


def _catchabilities(fit: Fit, arrays: dict[str, Any]) -> list[str]:
    """Replace each index's own array by a row of `catchability`, and give the indices' names."""
    indices = [s for s in fit.problem.sets if isinstance(s, Index) and s.name in arrays]
    regions = fit.problem.inputs.regions
    for ending in ("", "_se") if indices else ():
        if f"{indices[0].name}{ending}" in arrays:
            rows = [_by_region(s, arrays.pop(s.name + ending), regions) for s in indices]
            arrays[f"catchability{ending}"] = rows
    return [str(found.key[-1]) for found in indices]


def nll_constant(fit: Fit) -> float:
    """What the search leaves out of the negative log likelihood, its priors and its penalties."""
    problem, values = fit.problem, fit.problem.parameters.values(fit.optimum.point)
    sets = zip(fit.data.sets, fit.evaluation.predictions, strict=True)
    terms = [(part.weight * own.nll_constant(part.observed)).sum() for part, own in sets]
    terms += [prior.constant() for priors in problem.priors.values() for prior in priors]
    terms += [series.constant(values) for series in problem.deviations]
    return float(sum(terms))


def fit_facts(fit: Fit) -> dict[str, Any]:
    """The attributes that say how the fit ended."""
    covariance, nll = fit.uncertainty, fit.optimum.nll + nll_constant(fit)
    free = fit.problem.parameters.lower < fit.problem.parameters.upper
    definite = (
        "not taken" if covariance is None else "yes" if covariance.positive_definite else "no"
    )
    return {
        "converged": "yes" if fit.converged else "no",
        "verdict": verdict(fit),
        "largest_gradient": fit.optimum.largest_gradient,
        "hessian_positive_definite": definite,
        "iterations": fit.optimum.iterations,
        "total_misfit": fit.optimum.nll,
        "nll": nll,
        "aic": 2 * (nll + int(free[: fit.problem.fixed_effects].sum())),
    }


def fit_dataset(fit: Fit, run: xr.Dataset) -> xr.Dataset:
    """The `run` of the fitted scenario, with all that the fit adds to it."""
    evaluation, covariance, estimates = fit.evaluation, fit.uncertainty, fit.estimates()
    arrays: dict[str, Any] = derived(evaluation.stock, fit.problem.inputs)
    grid = fit.problem.inputs.grid
    axes = ("time", "step", "year", "region", "population", "sex", "fleet", age_dimension(grid))
    coords: dict[str, Any] = {name: run[name].values for name in axes if name in run.coords}
    if areas := fit.problem.inputs.regions.area_shares:
        coords["area_name"] = list(areas)
    if covariance is not None:
        arrays |= {f"{name}_se": covariance.standard_error(name) for name in arrays}
        errors = errors_at_age(fit)
        errors |= in_result_order(errors, grid)
        arrays |= {f"{name}_se": own for name, own in errors.items()}
        arrays["correlation"] = covariance.correlations
        coords["other_parameter"] = estimates["parameter"]
    if indices := _catchabilities(fit, arrays):
        coords["index"] = indices
    components: Mapping[str, Array] = evaluation.components
    coords |= {"parameter": estimates["parameter"], "component": list(components)}
    arrays |= {
        "estimate": estimates["value"],
        "standard_error": estimates["standard_error"],
        "gradient": estimates["gradient"],
        "misfit": list(components.values()),
        **fitted_status(fit),
    }
    if fit.problem.random_effects:
        effects = fit.effects()
        coords["effect"] = effects["parameter"]
        arrays |= {"random_effect": effects["value"], "random_effect_se": effects["standard_error"]}
    curves, of_curves = fitted_preferences(fit)
    arrays |= curves
    coords |= of_curves
    if "kobe_probability" in arrays:
        coords["quadrant"] = QUADRANTS
    declared = SsbBasis.of(run).declared(for_grid(STOCK_VARIABLES | FIT_VARIABLES, grid))
    added = build_dataset({n: v for n, v in arrays.items() if n not in run}, coords, declared)
    return run.assign(added.data_vars).assign_attrs(fit_facts(fit))

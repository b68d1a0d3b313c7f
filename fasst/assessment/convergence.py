"""Says in words whether a fit converged, and which parameters are in trouble."""

import numpy as np

from fasst.assessment.expansion import with_values
from fasst.assessment.fitting import Fit
from fasst.assessment.optimiser import GRADIENT_LIMIT
from fasst.assessment.problem import SHORTFALL
from fasst.assessment.tuning import MIN_RESIDUALS
from fasst.assessment.uncertainty import Uncertainty, at_bounds
from fasst.errors import Key, listing, warn
from fasst.models.stock.inputs.growth import least_variance
from fasst.models.stock.inputs.points import over_a_step
from fasst.scenario.scenario import Scenario

_ALIKE = 0.995
_VAGUE = 3.0  # a standard error on the optimiser's scale: a factor of 20
_UNSTABLE = 30  # the relative change of the biomass, over that of the catches which causes it
_MAX_RATES = 1000  # more fishing mortalities than this are not estimated unasked
CATCH_SE_LOG = 0.01


def verdict(fit: Fit) -> str:
    """One sentence or two, with which every account of a fit begins."""
    optimum, names = fit.optimum, fit.problem.parameters.names
    gradient = f"the largest gradient is {optimum.largest_gradient:.2g}"
    if fit.extinct:
        return (
            "The fit did not converge: its stock dies out, so no estimate means anything. Start "
            "from less fishing or more recruits, or estimate them."
        )
    if fit.at_extinction:
        return (
            "The fit did not converge: the fishing of its first year is about the most that the "
            "stock-recruit curve can sustain, so the fished start is under 1% of the unfished SSB, "
            "and the unfished stock and MSY are not determined. Raise or estimate the steepness, "
            "give the unfished recruits a prior, or start the run in a year of less fishing."
        )
    if optimum.largest_gradient >= GRADIENT_LIMIT:
        return (
            f"The fit did not converge: after {optimum.iterations:,} iterations {gradient}, for "
            f"{names[abs(optimum.gradient).argmax()]}, and it must be under {GRADIENT_LIMIT:g}. "
            "Fit fitted.yaml to go on from the best point, or estimate less."
        )
    if fit.uncertainty is None:
        return f"The fit converged: {gradient}. The Hessian was not taken."
    if not fit.uncertainty.positive_definite:
        return (
            f"The fit did not converge to a single best point: {gradient}, but the Hessian is not "
            "positive definite."
        )
    return f"The fit converged: {gradient}, and the Hessian is positive definite."


def stalled_by_catches(fit: Fit) -> bool:
    """Whether a fit failed where exact catches make the stock unstable, or are beyond it."""
    data, evaluation = fit.data, fit.evaluation
    if fit.converged or not data.catches:
        return False
    step, steps = 1e-8, np.count_nonzero(data.in_fit) + 1
    less = data._replace(catches={name: c * (1 - step) for name, c in data.catches.items()})
    biomass = evaluation.stock["biomass"][:steps]
    change = fit.objective.evaluate(fit.optimum.point, less).stock["biomass"][:steps] - biomass
    unstable = (abs(change) > _UNSTABLE * step * biomass).any()
    return bool(unstable or evaluation.components[SHORTFALL] > 0)


def with_observed_catches(fit: Fit) -> Scenario | None:
    """The scenario with F estimated for its given catches, if they stalled the fit and are few."""
    counts = {name: np.count_nonzero(catch) for name, catch in fit.data.catches.items()}
    if not 0 < sum(counts.values()) <= _MAX_RATES or not stalled_by_catches(fit):
        return None
    fleets = [name for name, count in counts.items() if count]
    warn(
        f"With exact catches the fit did not converge, so it estimated F for {listing(fleets)}, "
        f"with each catch as an observation. Give each fleet catch_se_log: {CATCH_SE_LOG} to do so "
        "from the start."
    )
    keys: list[Key] = [("fleets", name, "catch_se_log") for name in fleets]
    return with_values(fit.problem.scenario, dict.fromkeys(keys, CATCH_SE_LOG))


def _undetermined(covariance: Uncertainty, names: list[str]) -> list[str]:
    alone = [names[group[0]] for group in covariance.flat_groups() if len(group) == 1]
    found = [
        f"The data cannot tell apart {listing(names[i] for i in group)}. Fix one of them, or "
        "give it a prior."
        for group in covariance.flat_groups()
        if len(group) > 1
    ]
    if alone:
        found.append(f"The data do not determine {listing(alone)}. Fix each, or give it a prior.")
    return found


def _weakly_determined(covariance: Uncertainty, fit: Fit) -> list[str]:
    parameters, found = fit.problem.parameters, []
    names, correlations = parameters.names, np.triu(np.nan_to_num(covariance.correlations), 1)
    shares = parameters.transform.is_share[: len(correlations)]  # they add up to 1 anyway
    correlations[np.ix_(shares, shares)] = 0
    pairs = [
        f"{names[i]} and {names[j]} ({correlations[i, j]:.3f})"
        for i, j in np.argwhere(abs(correlations) > _ALIKE)
    ]
    if pairs:
        found.append(f"The data can hardly tell apart, by their correlation, {listing(pairs)}.")
    vague = (np.linalg.norm(covariance.factor, axis=1) > _VAGUE) & ~covariance.undetermined[
        "values"
    ]
    vague[fit.problem.fixed_effects :] = False
    if vague.any():
        found.append(
            f"The data say little about {listing(np.array(names)[vague])}, so standard errors and "
            "draws are rough there. Consider a prior."
        )
    return found


def _grid_too_coarse(fit: Fit) -> list[str]:
    """The bins are split for the starting growth, which may spread more than the fitted growth."""
    problem = fit.problem
    growth = problem.inputs.growth if problem.inputs.grid.size == "joint" else None
    if growth is None or not problem.parameters.under({"growth"}).any():
        return []
    grid, changes = problem.inputs.grid, problem.changes(fit.optimum.point)
    points, steps = over_a_step(grid, changes), problem.inputs.calendar.steps
    shortest = points.value(problem.inputs.recruitment.shortest).min()
    if least_variance(growth, grid, points, steps, shortest) >= grid.width**2 / 4:
        return []
    return [
        f"The fitted growth spreads lengths less than the fit's bins of {grid.width:g} cm do by "
        "themselves, so stock.growth.dispersion cannot be trusted. Fit fitted.yaml, whose bins are "
        "split further up to solver.max_refinement, or lower grid.length_bin."
    ]


def _left_untuned(fit: Fit) -> list[str]:
    return [
        f"{found.name}: too few observations of {group or 'it'} to reweight."
        for found, part in zip(fit.problem.sets, fit.data.sets, strict=True)
        for group, count in found.units[found.weighted_by][part.weight > 0].value_counts().items()
        if found.spec.reweight and count < MIN_RESIDUALS
    ]


def concerns(fit: Fit) -> list[str]:
    """What the user should know besides the verdict, the gravest first."""
    parameters, covariance = fit.problem.parameters, fit.uncertainty
    if fit.extinct:
        return []  # every other sign of trouble follows from that
    found = _grid_too_coarse(fit)
    if stalled_by_catches(fit):
        found.append(
            "Exact catches hinder the search, as this stock can hardly or never supply them. Give "
            f"the fleets catch_se_log: {CATCH_SE_LOG}, so that their F is estimated. On many "
            "cells, set solver.catch_equation to smooth_pope instead."
        )
    found += [] if covariance is None else _undetermined(covariance, parameters.names)
    if fit.evaluation.components.get(SHORTFALL, 0.0) > 0:
        found.append(
            "The fitted stock cannot supply all of its catch, and a penalty for that is part of "
            "the objective. Check the catch, and the selectivity of the fleets that fall short."
        )
    bound = np.array(parameters.names)[at_bounds(parameters, fit.optimum.point)]
    if bound.size:
        found.append(
            f"At a bound: {listing(f'{name} = {fit.values[name]:.4g}' for name in bound)}. The "
            "standard errors of the others take such values as known."
        )
    found += _left_untuned(fit)
    if not fit.settled:
        found.append("The weights or the deviations' sd were still changing after the last round.")
    return found + ([] if covariance is None else _weakly_determined(covariance, fit))

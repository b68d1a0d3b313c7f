"""`model: arino`: whether the population persists, and its steady states."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fasst.errors import InputError, Problem, warn
from fasst.models.spectra.arino import renewal
from fasst.models.spectra.arino.dynamics import Arino
from fasst.models.spectra.arino.inputs import (
    ArinoInputs,
    prepare,
    warn_of_grid,
)
from fasst.models.spectra.arino.steady_state import branch, long_run_bounds
from fasst.models.spectra.variables import ARINO
from fasst.results.findings import Findings, rows_of
from fasst.results.report import Section
from fasst.results.variables import build_dataset
from fasst.scenario.scenario import Scenario

_LISTED_SIZES = 16
_MAX_EIGENVALUE_BINS = 1600


def _bounds(inputs: ArinoInputs) -> dict[str, Any]:
    """Equations 19 and 20, or which of their assumptions fails."""
    population, reason = inputs.population, None
    if population.cannibalism is None:
        reason = "there is no cannibalism"
    elif population.efficiency:
        reason = "growth depends on food, and the theorem takes it as given"
    elif inputs.kernel is None:
        reason = "at a fixed ratio, l(s, u) is 0 for almost every pair of sizes"
    elif population.cannibalism.newborn_food > 1e-6 * population.cannibalism.food[1, 0]:
        reason = "l(s, u) is not bounded"
    else:
        sizes = np.append(1e-12 * population.grid.width, population.grid.edges[1:])
        rates = inputs.kernel(sizes[:, None], sizes)[np.triu_indices(sizes.size)]
        if rates.min() > 1e-9 * rates.max():
            bounds = long_run_bounds(population, inputs.last_fishing, rates.min(), rates.max())
            return {
                "bound_applies": True,
                "long_run_bound": bounds.total,
                "attractor_condition": bounds.attractor,
            }
        reason = "l(s, u) falls to 0 for some sizes, and the theorem needs a floor above 0"
    return {
        "bound_applies": False,
        "bound_fails_because": reason,
        "long_run_bound": None,
        "attractor_condition": None,
    }


def analyse(scenario: Scenario) -> Findings:
    """Persistence, the steady state and its branch, under the last year's fishing."""
    inputs = prepare(scenario.spec)
    population, fishing = inputs.population, inputs.last_fishing
    grid = population.grid
    offspring = renewal.lifetime_offspring(population, fishing)
    if math.isinf(offspring):
        message = (
            "is 0 for the largest fish, which breed for ever, so the integral for lifetime "
            "offspring (equation 21) diverges. Give them some mortality."
        )
        raise InputError(Problem(message, ("mortality",)))
    rate, stable_shares = renewal.growth_rate(population, fishing)
    points, crossings = branch(population, fishing)
    # At the threshold itself, the steady total is too small for the branch to have reached it.
    empty = offspring <= 1 or (bool(points) and points[0].fecundity_multiplier > 1)
    facts: dict[str, Any] = {
        "growth_rate": rate,
        "persists": offspring > 1,
        "lifetime_offspring": offspring,
        "threshold_fecundity_multiplier": 1 / offspring if offspring else None,
        "collapse_fishing_mortality": renewal.collapse_multiplier(population, inputs.selectivity),
        "steady_total": 0.0 if empty else None,
        "steady_yield": 0.0 if empty else None,
        "stable": None if offspring > 1 else True,
    }
    arrays: dict[str, Any] = {"branch_total": [point.total for point in points]}
    if stable_shares is not None:
        if not crossings:
            warn_of_grid(stable_shares, inputs)
        arrays["stable_distribution"] = stable_shares[:-1] / grid.width
    if crossings:
        steady = crossings[-1].state
        warn_of_grid(steady, inputs)
        arrays["steady_density"] = steady[:-1] / grid.width
        facts |= {"steady_total": steady.sum(), "steady_yield": fishing @ steady, "stable": None}
        if grid.bins <= _MAX_EIGENVALUE_BINS:
            leading = Arino(population).leading_eigenvalue(steady, fishing)
            facts |= {"stable": leading.real < 0, "leading_eigenvalue": leading.real}
        if len(crossings) > 1:
            facts["all_steady_totals"] = [crossing.total for crossing in crossings]
    elif points and not empty:
        warn(
            "No steady state was found: cannibalism does not check this population at any total "
            f"up to {points[-1].total:.3g}."
        )
    facts |= _bounds(inputs)

    listed = slice(None, None, math.ceil(grid.bins / _LISTED_SIZES))
    columns: dict[str, Any] = {
        name: arrays[name][listed]
        for name in ("stable_distribution", "steady_density")
        if name in arrays
    }
    facts["size_distribution"] = rows_of({"size": grid.sizes[:-1][listed], **columns})
    multipliers = np.array([point.fecundity_multiplier for point in points])
    shown = [p for p in points if p.total > points[-1].total / 100]
    facts["branch"] = [
        {"fecundity_multiplier": point.fecundity_multiplier, "total": point.total}
        for point in shown
    ]
    coords = {"size": grid.sizes[:-1], "fecundity_multiplier": multipliers}
    dataset = build_dataset(arrays, coords, ARINO)

    def report() -> Sequence[Section]:
        from fasst.models.spectra.arino.report import analysis_sections

        return analysis_sections(dataset, facts)

    return Findings(dataset, report, facts=facts)

"""What reference points are made of, as a pure function of parameters, fishing and a multiplier."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fasst.assessment.problem import FitData, FitProblem
from fasst.models.stock.equations.at_age import fbar, numbers_at_age, record_at_age
from fasst.models.stock.equations.by_population import alone
from fasst.models.stock.equations.step import Outcome
from fasst.models.stock.inputs.build import build_model
from fasst.models.stock.reference_points.msy import by_fbar_ages, mortality_per_f
from fasst.models.stock.reference_points.reference_year import reference_year
from fasst.models.stock.reference_points.yields import at_unfished_recruits, equilibrium_year
from fasst.parameters.indexing import PARAMETERS
from fasst.processes.arrays import Array, namespace, scan

_TRACE = 1e-100  # so that a stock that has died out still has finite shares


class Variables(NamedTuple):
    """All that the equilibria vary with."""

    values: Array
    """The parameters' own."""
    last_fishing: Array
    """The last year's F, (season, region, fleet)."""
    multipliers: Array
    """On that F, one for each equilibrium."""


def at_equilibrium(
    problem: FitProblem,
    per_recruit: bool,
    variables: Variables,
    fishing_mortality: Array,
    populations: Array,
    data: FitData,
) -> dict[str, Array]:
    """The equilibria (multiplier, ...) of the `populations` that are True, on NumPy or JAX.

    `yearly` is the stock-wide F of each year of the run's `fishing_mortality`, under their weights.
    """
    inputs, grid, calendar = problem.inputs, problem.inputs.grid, problem.inputs.calendar
    xp = namespace(*variables)
    changes = problem.changes(problem.parameters.start, data) | {PARAMETERS: variables.values}
    own = xp.where(populations, np.arange(grid.populations), -1)
    model = alone(build_model(inputs, changes), own)
    every_year = xp.tile(variables.last_fishing, (calendar.years, 1, 1))
    year = replace(reference_year(model, every_year), grid=grid)
    year = at_unfished_recruits(year) if per_recruit else year

    def record(outcome: Outcome) -> dict[str, Array]:
        catch = outcome.catch
        return {
            "catch": catch.landed.sum(),
            "exposure": catch.exposure * catch.gear.weight,
            "numbers_at_age": numbers_at_age(outcome.numbers, grid),
            "f_at_age": record_at_age(catch, grid)["f_at_age"],
        }

    def one(_: None, index: Array) -> tuple[None, dict[str, Array]]:
        ssb, group_ssb, by_step = equilibrium_year(year, variables.multipliers[index], record)
        by_year = {
            "numbers_at_age": by_step["numbers_at_age"][0],
            "f_at_age": by_step["f_at_age"].sum(axis=0),
        }
        exposure = by_step["exposure"] + _TRACE
        if "f_msy" in inputs.spec.reference_points:
            weights = by_fbar_ages(exposure, grid, inputs.fbar_ages)
        else:
            weights = exposure / exposure.sum()
        by_fleet = fishing_mortality * mortality_per_f(model, weights)
        recruitment = year.recruitment
        return None, {
            "yield": by_step["catch"].sum(),
            "ssb": ssb.sum(),
            "shares": (ssb + _TRACE) / (ssb + _TRACE).sum(),
            "over_scale": recruitment.pool(group_ssb) / (recruitment.scale.at(0) + _TRACE),
            "fbar": fbar(by_year, grid, inputs.fbar_ages),
            "yearly": by_fleet.reshape(calendar.years, -1).sum(axis=1),
        }

    return scan(xp, one, None, range(np.shape(variables.multipliers)[0]))[1]

"""What is reported of each population: its SSB, recruits, biomass, catch and Fbar."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fasst.models.stock.equations import at_age
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.populations import by_population, group_totals, split
from fasst.models.stock.equations.step import Outcome
from fasst.processes.arrays import Array, stack
from fasst.processes.fishing import CatchRecord


def alone(model: StockModel, population: Array | int) -> StockModel:
    """The model in which only one population gets recruits, or those whose own index is given."""
    own = np.arange(model.grid.populations) == population
    most = model.recruitment.max_recruits.map(lambda values: values * own)
    return replace(model, recruitment=replace(model.recruitment, max_recruits=most))


def _members(grid: Grid) -> Array:
    """1 for the kinds of each population and otherwise 0, (population, kind, 1, 1)."""
    return np.repeat(np.eye(grid.populations), grid.sexes, axis=1)[..., None, None]


def biomasses(numbers: Array, rates: Rates) -> dict[str, Array]:
    """Tonnes of all fish and of spawners, (..., region, population); nothing for one population."""
    if (count := rates.populations) == 1:
        return {}
    return {
        "population_biomass": split(group_totals(numbers, rates.weight, count), count),
        "population_spawning_biomass": split(rates.spawners(numbers), count),
    }


def landings(catch: CatchRecord, grid: Grid) -> Array:
    """Tonnes, (..., region, fleet, population)."""

    def landed(members: Array) -> Array:
        own = tuple(part._replace(exposure=part.exposure * members) for part in catch.harvests)
        return CatchRecord(catch.gear, own).landed

    return stack([landed(members) for members in _members(grid)], axis=-1)


def record_totals(outcome: Outcome) -> dict[str, Array]:
    """A step's SSB and recruits, (..., population); nothing for one population."""
    if (count := outcome.rates.populations) == 1:
        return {}
    return {
        "population_ssb": by_population(at_age.group_ssb(outcome), count),
        "population_recruits": by_population(outcome.group_recruits, count),
    }


def fbar(by_year: Mapping[str, Array], grid: Grid, ages: tuple[int, int]) -> Array:
    """`at_age.fbar` of each population, (..., population)."""

    def of_kinds(first: int) -> Array:
        kinds = np.s_[..., first : first + grid.sexes, :]
        own = {name: by_year[name][kinds] for name in ("numbers_at_age", "f_at_age")}
        return at_age.fbar(own, grid, ages)

    return stack([of_kinds(first) for first in range(0, grid.kinds, grid.sexes)], axis=-1)
